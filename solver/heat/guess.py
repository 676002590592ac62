"""Rough figures to start from, before any heat transfer is solved. No result depends on them."""

import numpy as np

from stirfem.cases.case import Case

from .properties import acts_on_flow, conductivity, heat_of, heated_area, peclet

# Beyond this Péclet number, affordable meshes add too much numerical diffusion to be worth a try.
_ELEMENTS_UP_TO = 5e3


def suits_elements(case: Case) -> bool:
    method = case.solver.heat_method
    is_easy = case.is_plain and peclet(case) <= _ELEMENTS_UP_TO
    return method == "finite_elements" or (method == "auto" and is_easy)


def wall_layers(case: Case) -> float:
    """The thickness of the thin cells that let the flow feel the wall's film, or 0 for none."""
    if not case.heat or not acts_on_flow(case) or suits_elements(case):
        return 0.0
    film = conductivity(case) / rough_coefficient(case)
    # Rounded to a power of two, so that cases which differ a little share their meshes.
    return float(2 ** np.round(np.log2(2 * film / case.vessel.radius))) * case.vessel.radius


def rough_coefficient(case: Case) -> float:
    """A typical film coefficient at this Péclet number."""
    return (12 + 0.4 * peclet(case) ** (1 / 3)) * conductivity(case) / case.vessel.diameter


def rough_conductances(case: Case, h: float | None = None) -> tuple[float, float]:
    """In W/K, from the bulk to the service fluid and to the surroundings."""
    heat, film = heat_of(case), 1 / (h or rough_coefficient(case))
    wall = surface = 0.0
    if heat.service_temperature is not None:
        wall = heated_area(case) / (film + (heat.jacket.resistance if heat.jacket else 0.0))
    if heat.surface:
        surface = case.vessel.surface_area / (film + 1 / heat.surface.coefficient)
    return wall, surface


def first_temperature(case: Case) -> float:
    """The uniform temperature at which the flow is first solved."""
    heat = heat_of(case)
    if heat.batch:
        return heat.batch.initial_temperature
    if heat.bulk_temperature is not None:
        return heat.bulk_temperature
    wall, surface = rough_conductances(case)
    ambient = heat.surface.ambient_temperature if heat.surface else 0.0
    unheated = (wall * (heat.service_temperature or 0.0) + surface * ambient) / (wall + surface)
    power = (heat.source.power if heat.source else None) or 0.0
    return unheated + float(np.clip(power / (wall + surface), -0.2 * unheated, 150))
