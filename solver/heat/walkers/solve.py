"""Heat transfer by walkers, from a case and its flows to the outcome with its error bars."""

import math
from dataclasses import replace
from functools import partial

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.geometries.mesh.tagged import TaggedMesh
from stirfem.geometries.meshing.wall_layers import with_wall_layers

from ...progress import Progress, silent
from ...refinement import plan_for
from ...transport.meshes import CarryingFlows
from .. import guess, properties
from ..outcome import HeatOutcome
from ..results import HeatResult, Profile
from ..statistics import Totals, describe
from ..temperature_errors import with_temperature_errors
from . import fields
from .estimate import StageEstimate
from .flow import film_of
from .pockets import Pockets
from .response import Response, relative_error
from .settings import settings_for
from .stages import MESH, Stages, run_stages, time_to_target
from .vessel import Origin

_UNSTEADY_SWING = 0.03  # of the temperature in time, over its excess
_BULKY_SOLID = 0.08  # of the vessel
_THIN_FILM = 0.08  # in radii: thinner than the mesh's own cells can show


def solve_by_walkers(
    case: Case, carriers: CarryingFlows, progress: Progress = silent
) -> HeatOutcome:
    stages = run_stages(case, carriers, progress)
    best, response = stages.best, stages.best.response
    if response.bulk_temperature[0] <= 0:
        raise InputError(
            "heat.source.power: the wall cannot supply this much heat, and the liquid would fall "
            "below absolute zero. Take less heat out."
        )
    progress("Gathering the temperature field", None)
    mesh = _showing_the_film(carriers.shown_on or carriers.flows[-1].mesh, response)
    pockets = Pockets(response)
    profile, wall_flux = fields.wall_flux(response, mesh)
    compared = {id(each): each for pair in (*stages.pairs.values(), [best]) for each in pair}
    described = {key: _describe(each, profile) for key, each in compared.items()}
    result, core_noise = described[id(best)]
    pairs = [(described[id(a)][0], described[id(b)][0], 1.0) for a, b in stages.pairs.values()]

    bias, error = stages.bias(), stages.error()
    uncertainty = _balance_errors(best, result, bias, plan_for(case.solver).aim)
    for key, noise in ("core_std_K", core_noise), ("temperature_std_K", 0.0):
        if spread := getattr(result, key):
            changes = (getattr(a, key) - getattr(b, key) for a, b, _ in pairs)
            uncertainty[key] = math.hypot(math.hypot(noise, *changes) / spread, error)
    if best.batch and best.batch.time_to_target_s:
        uncertainty["time_to_target_s"] = stages.error(time_to_target)
    rise_error = uncertainty["bulk_temperature_rise_K"]
    is_free = not properties.bulk_is_given(case)
    result, left_out = with_temperature_errors(case, result, pairs, is_free * rise_error)
    drawn, too_noisy = pockets.map_of(result.mean_temperature_K)

    factor = case.fluid.effective().viscosity.temperature_factor
    rise = abs(result.bulk_temperature_K - result.wall_temperature_K)
    warmer = result.bulk_temperature_K + is_free * rise_error * rise
    thinning = math.log(factor(warmer) / factor(result.bulk_temperature_K))
    return HeatOutcome(
        replace(result, mean_temperature_K=drawn),
        mesh,
        {"temperature": pockets.at_nodes(mesh), "wall_heat_flux": wall_flux},
        uncertainty,
        _warnings(case, stages) + left_out + too_noisy,
        converged=error <= settings_for(case).aim,
        temperature=fields.Temperature(response) if properties.acts_on_flow(case) else None,
        torque_scatter=math.hypot(best.torque_scatter, thinning),
    )


def _showing_the_film(mesh: TaggedMesh, response: Response) -> TaggedMesh:
    case, film = response.vessel.case, film_of(response)
    if film > _THIN_FILM or guess.wall_layers(case):
        return mesh
    return with_wall_layers(mesh, case.vessel, 4 * film * case.vessel.radius)


def _balance_errors(
    estimate: StageEstimate, result: HeatResult, bias: float, friction_error: float
) -> dict[str, float]:
    """h is heat over a difference of temperature. Its error falls on whichever is not given."""
    response, heat = estimate.response, estimate.response.vessel.heat
    error = math.hypot(estimate.noise, bias)
    rise_noise = relative_error(response.bulk_temperature - response.wall_temperature)
    heat_noise = relative_error(response.wall_heat)
    if properties.bulk_is_given(response.vessel.case):
        heat_error = max(error, heat_noise)
        # Only the wall's temperature can be off, by the error in the drop across a jacket.
        drop = result.wall_temperature_K - response.vessel.reference
        rise = result.bulk_temperature_K - result.wall_temperature_K
        rise_error = heat_error * abs(drop / rise) if rise else 0.0
    elif heat.batch:
        heat_error, rise_error = math.hypot(heat_noise, error), math.hypot(rise_noise, bias)
    else:
        doubtful = math.hypot(error * result.surface_loss_W, friction_error * estimate.friction)
        heat_error = math.hypot(heat_noise, doubtful / abs(result.wall_heat_W or math.inf))
        rise_error = max(error, rise_noise)
    found = {}
    if heat.bulk_temperature is not None and result.source_W:
        lost = abs(result.wall_heat_W) + abs(result.surface_loss_W)
        found["source_W"] = heat_error * lost / abs(result.source_W)
    return found | {
        "nusselt": error,
        "h_W_m2K": error,
        "wall_heat_W": heat_error,
        "wall_heat_flux_W_m2": heat_error,
        "bulk_temperature_rise_K": rise_error,
    }


def _describe(estimate: StageEstimate, wall_flux: Profile) -> tuple[HeatResult, float]:
    response, vessel = estimate.response, estimate.response.vessel
    source = 0.0
    if Origin.SOURCE in vessel.origins:
        powers = vessel.powers(0.0) if vessel.heat.bulk_temperature is None else response.outflow[0]
        source = float(powers[vessel.origins.index(Origin.SOURCE)])
    gains, losses = (source, estimate.friction), (response.wall_heat[0], response.surface_loss[0])
    # A batch stores the difference. Its walkers are counted, so none of its heat can go missing.
    missing = 0.0 if estimate.batch else abs(sum(gains) - sum(losses))
    totals = Totals(
        bulk_temperature=float(response.bulk_temperature[0]),
        temperature_std=fields.temperature_std(response),
        wall_temperature=float(response.wall_temperature[0]),
        wall_heat=float(losses[0]),
        source=source,
        viscous_heat=estimate.friction,
        surface_loss=float(losses[1]),
        balance_error=float(missing / max(*map(abs, gains + losses), 1e-300)),
    )
    mean = partial(fields.mean_temperature, response)
    unsteady = estimate.swing > _UNSTEADY_SWING
    return describe(
        vessel.case, "walkers", totals, mean, vessel.locator, wall_flux, estimate.batch, unsteady
    )


def _short_of_aim(case: Case, stages: Stages) -> str:
    settings, changes, doubts = settings_for(case), stages.changes(), stages.doubts()
    part = max(doubts, key=lambda part: doubts[part])
    text = f"Nu is known to ±{stages.error():.1%}, short of the ±{settings.aim:.1%} aimed for. "
    if stages.shared_error:
        return text + (
            "At this Péclet number it needs a mesh that is finer in the bulk, which did not fit in "
            "memory or did not converge. The true value is likely to be lower."
        )
    if doubts[part] > 2 * max(abs(changes[part]), stages.noise_of_change()):
        text += (
            "Coarser stages differed so much that the last two may agree by chance, and the true "
            "value may lie on either side. "
        )
    elif abs(changes[part]) > 2 * stages.noise_of_change():
        went, likely = ("rose", "higher") if changes[part] > 0 else ("fell", "lower")
        text += (
            f"It still {went} by {abs(changes[part]):.0%} on refining {part}, so the true value is "
            f"likely to be {likely}. "
        )
    if stages.out_of_time:
        return text + (
            f"The time budget of {settings.seconds:g} s allowed no more: raise solver.time_budget "
            "for a narrower error bar."
        )
    finest = case.solver.accuracy == "fine" and MESH in part
    remedy = "Lower solver.mesh_scale" if finest else "Raise solver.accuracy"
    return text + f"{remedy} for a narrower error bar."


def _warnings(case: Case, stages: Stages) -> list[str]:
    estimate = stages.best
    warnings = [_short_of_aim(case, stages)] if stages.error() > settings_for(case).aim else []
    if estimate.unfinished > 0.02:
        warnings.append(
            "The time budget ended before the temperature field had formed, so h and Nu are "
            "probably too high, and any batch curve is extrapolated. Raise solver.time_budget."
        )
    if estimate.swing > _UNSTEADY_SWING:
        cause = "Buoyancy" if case.fluid.expansion else "The viscosity's change with temperature"
        warnings.append(
            f"{cause} keeps the flow unsteady: temperatures swing by about {estimate.swing:.0%} "
            "of their difference from the wall's. The results are time averages."
        )
    if (solid := 1 - estimate.response.vessel.liquid_share) > _BULKY_SOLID:
        warnings.append(
            f"Solid parts fill {solid:.0%} of the vessel, and the walkers take them to conduct "
            "heat as the liquid does. The error bars do not cover that."
        )
    return warnings
