"""A result's figures, by name. To add one, write its function and list it in FIGURES."""

from collections.abc import Callable

from matplotlib.figure import Figure

from stirfem.cases.errors import InputError
from stirfem.cases.schema import choice

from . import flow_figures, heat_figures, mixing_figures, sections
from .data import ResultData
from .display import unit_system
from .figures import styled, thin_crowded_ticks
from .mixing_times import with_all_directions
from .plotter import Drawn, Plotter

# Each gives a figure and its caption, or None if the result holds nothing for it.
FIGURES: dict[str, Callable[[Plotter], Drawn]] = {
    "impeller": flow_figures.impeller,
    "batch_torque": flow_figures.batch_torque,
    "torque": flow_figures.torque,
    "velocity": sections.velocity,
    "circulation": flow_figures.circulation,
    "shear_rate": sections.shear_rate,
    "viscosity": sections.viscosity,
    "flow_curve": flow_figures.flow_curve,
    "temperature": sections.temperature,
    "temperature_profiles": heat_figures.profiles,
    "film": heat_figures.film,
    "wall_flux": heat_figures.wall_flux,
    "batch": heat_figures.batch,
    "mixing": mixing_figures.mixing,
    "poincare": mixing_figures.poincare,
    "convergence": flow_figures.convergence,
}


def captioned(plotter: Plotter, name: str) -> Drawn:
    drawn = FIGURES[name](plotter)
    for axes in drawn[0].axes if drawn else ():
        thin_crowded_ticks(axes)
    return drawn


@styled()
def draw(result: ResultData, name: str, units: str) -> Figure:
    plotter = Plotter(with_all_directions(result), unit_system(units))
    if choice(name) in FIGURES and (drawn := captioned(plotter, choice(name))):
        return drawn[0]
    known = ", ".join(other for other, figure in FIGURES.items() if figure(plotter))
    raise InputError(f'This result has no figure "{name}". Choose from: {known}.')
