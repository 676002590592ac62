"""Heat transfer by walkers, from a case and its flows to the outcome with its error bars."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.geometries.mesh.tagged import TaggedMesh
from stirfem.geometries.meshing.wall_layers import with_wall_layers

from ...progress import Progress, silent
from ...reaction.outcome import with_reaction
from ...refinement import plan_for
from ...transport.meshes import CarryingFlows
from ...transport.samples import COLUMNS
from .. import guess, properties
from ..outcome import HeatOutcome
from ..results import BatchCurve, HeatResult, Profile
from ..statistics import Describer, Totals, jackknife
from ..temperature_errors import with_temperature_errors
from . import fields
from .stages import Stage, error_of, error_of_h, largest_error, run_stages
from .state import State

_UNSTEADY_SWING = 0.03  # of the temperature in time, over its excess
_THIN_FILM = 0.08  # in radii: thinner than the mesh's own cells can show


def solve_by_walkers(
    case: Case, carriers: CarryingFlows, progress: Progress = silent
) -> HeatOutcome:
    stages, budget = run_stages(case, carriers, progress)
    stage, aim = stages[-1], stages[-1].settings.aim
    last, best = stage.state, stage.state.changed(stage.best)
    temperature = best.temperature()
    if temperature.bulk <= 0:
        raise InputError(
            "heat.source.power: the wall cannot supply this much heat, and the liquid would fall "
            "below absolute zero. Take less heat out."
        )
    progress("Gathering the temperature field", None)
    mesh = _showing_the_film(carriers.shown_on or carriers.flows[-1].mesh, best)
    service = last.space.vessel.services(best.course.end[0] if best.course else math.inf)[0]
    profile, nodal_flux = fields.wall_flux(best.space, temperature, mesh, best.heats[0, 0], service)
    describe = partial(_described, Describer(case, "walkers", last.space.vessel.locator), profile)
    result, *replicates = describe(stage, range(COLUMNS))
    others = [*describe(stages[-2]), *describe(stage, off=1)]
    if last.early:
        others += describe(replace(stage, state=last.early))
    pairs = [(other, result, 1.0) for other in others]

    def bar(measure: Callable[[Any], np.ndarray], known: Sequence[Stage] = stages) -> float:
        return math.hypot(error_of(known, measure), carriers.shared_error)

    error = 0.0
    if not properties.is_insulated(case):
        error = math.hypot(error_of_h(stages), carriers.shared_error)
    uncertainty = _balance_errors(best, error, plan_for(case.solver).aim, service)
    uncertainty["temperature_std_K"] = bar(lambda state: fields.spread(state.space, state.field))
    if core := result.core_std_K:
        noise = jackknife([each.core_std_K for each in (result, *replicates)])[1]
        changes = (each.core_std_K - core for each in others)
        uncertainty["core_std_K"] = math.hypot(math.hypot(noise, *changes) / core, error)
    reached = [s for s in stages if s.state.course and s.state.course.time_to_target is not None]
    if reached and reached[-1] is stage and _has_target(case):
        own = bar(lambda state: state.course.time_to_target, reached) if reached[1:] else error
        uncertainty["time_to_target_s"] = own
    rise_error, is_free = uncertainty["bulk_temperature_rise_K"], not properties.bulk_is_given(case)
    share, unseen = is_free * rise_error, stage.settings.unseen
    result = with_temperature_errors(case, result, pairs, share, replicates, unseen)
    result = replace(result, batch=_curve(stage, best), time_averaged=best.swing > _UNSTEADY_SWING)

    factor = case.fluid.effective().viscosity.temperature_factor
    rise = abs(result.bulk_temperature_K - result.wall_temperature_K)
    warmer = result.bulk_temperature_K + share * rise
    nodal = fields.without_overshoot(temperature.at(mesh.points), mesh)
    largest = math.hypot(largest_error(stages), carriers.shared_error)
    outcome = HeatOutcome(
        result,
        mesh,
        {"temperature": nodal, "wall_heat_flux": nodal_flux},
        uncertainty,
        _warnings(case, stages[-1], largest, carriers.shared_error, budget.has_cut_short),
        converged=largest <= aim,
        temperature=temperature if properties.acts_on_flow(case) else None,
        torque_scatter=abs(math.log(factor(warmer) / factor(result.bulk_temperature_K))),
    )
    return with_reaction(outcome, stages, bar) if case.reaction else outcome


def _has_target(case: Case) -> bool:
    return bool(case.heat and case.heat.batch and case.heat.batch.target_temperature)


def _showing_the_film(mesh: TaggedMesh, state: State) -> TaggedMesh:
    case = state.space.vessel.case
    if state.film > _THIN_FILM or guess.wall_layers(case):
        return mesh
    return with_wall_layers(mesh, case.vessel, 4 * state.film * case.vessel.radius)


def _balance_errors(
    state: State, error: float, friction_error: float, service: float
) -> dict[str, float]:
    """h is heat over a difference of temperature. Its error falls on whichever is not given."""
    vessel, heats, rise = state.space.vessel, state.heats[:, 0], state.rise[0]
    heat_noise, rise_noise = (
        float(jackknife(each)[1] / (abs(each[0]) or math.inf))
        for each in (state.heats[0], state.rise)
    )
    heat_error, rise_error = max(error, heat_noise), max(error, rise_noise)
    if properties.bulk_is_given(vessel.case):
        # Only the wall's temperature can be off, by the error in the drop across a jacket.
        rise_error = heat_error * abs((state.surfaces[0, 0] - service) / (rise or math.inf))
    elif not vessel.heat.batch:
        exchanged = np.abs(heats[1:]) @ [not each.power for each in vessel.surfaces[1:]]
        doubtful = math.hypot(error * exchanged, friction_error * state.friction)
        heat_error = math.hypot(heat_noise, doubtful / (abs(heats[0]) or math.inf))
    found = {}
    if vessel.heat.bulk_temperature is not None and state.source[0]:
        found["source_W"] = float(heat_error * np.abs(heats).sum() / abs(state.source[0]))
    return found | {
        "nusselt": error,
        "h_W_m2K": error,
        "wall_heat_W": heat_error,
        "wall_heat_flux_W_m2": heat_error,
        "bulk_temperature_rise_K": float(rise_error),
    }


def _described(
    describer: Describer,
    wall_flux: Profile,
    stage: Stage,
    columns: Iterable[int] = (0,),
    off: float = 0.0,
) -> Iterator[HeatResult]:
    state, vessel = stage.state.changed(partial(stage.best, off=off)), stage.state.space.vessel
    spreads = stage.best(fields.spread(state.space, stage.state.field), off)
    for column in columns:
        totals = Totals(
            bulk_temperature=vessel.reference + float(state.bulk[column]),
            temperature_std=max(float(spreads[column]), 0.0),
            heats=tuple(state.heats[:, column].tolist()),
            surface_temperatures=tuple((vessel.reference + state.surfaces[:, column]).tolist()),
            areas=tuple(vessel.areas.tolist()),
            source=float(state.source[column]),
            viscous_heat=state.friction,
            balance_error=state.imbalance,
        )
        seen = partial(fields.seen_at, state.space, state.field[:, column], state.limits)
        yield describer(totals, seen, wall_flux)


def _curve(stage: Stage, state: State) -> BatchCurve | None:
    if not (course := state.course):
        return None

    def best(columns: np.ndarray) -> np.ndarray:
        return stage.best(columns)[..., 0]

    vessel, end, reached = state.space.vessel, best(course.end), course.time_to_target
    bulk, kept = best(course.bulk), course.times < (1 - 1e-6) * end
    if reached is course.end:
        kept &= (bulk - state.bulk[0]) * (bulk[0] - state.bulk[0]) > 0
    times = np.append(course.times[kept], end)
    return BatchCurve(
        tuple((times / vessel.speed).tolist()),
        tuple((vessel.reference + np.append(bulk[kept], state.bulk[0])).tolist()),
        tuple(np.append(stage.extrapolation(course.h)[kept, 0], state.h[0]).tolist()),
        None
        if reached is None or not _has_target(vessel.case)
        else float(best(reached) / vessel.speed),
        tuple(np.interp(times, course.times, course.torque).tolist()),
    )


def _warnings(
    case: Case, stage: Stage, error: float, shared_error: float, out_of_time: bool
) -> list[str]:
    best, aim, warnings = stage.state, stage.settings.aim, []
    if error > aim:
        finest = case.solver.accuracy == "fine"
        remedy = "Lower solver.heat_uncertainty" if finest else "Raise solver.accuracy"
        remedy = "Raise solver.time_budget" if out_of_time else remedy
        subject = "The reaction's course" if case.reaction else "Nu"
        warnings.append(
            f"{subject} is known to ±{error:.1%}, short of the ±{aim:.1%} aimed for. "
            + (
                "At this Péclet number it needs a mesh that is finer in the bulk, which did not "
                "fit in memory or did not converge. The true Nu is likely to be lower."
                if shared_error
                else f"{remedy} for a narrower error bar."
            )
        )
    if out_of_time and properties.acts_on_flow(case):
        warnings.append(
            "The time budget cut the work short, so the flow may not have followed the temperature "
            "to the end, which the error bars do not cover. Raise solver.time_budget."
        )
    if best.course and best.course.stopped_by:
        warnings.append(
            f"The batch was followed only part of the way, and the results are for that moment. "
            f"{best.course.stopped_by}"
        )
    if best.swing > _UNSTEADY_SWING:
        cause = "Buoyancy" if case.fluid.expansion else "The viscosity's change with temperature"
        warnings.append(
            f"{cause} keeps the flow unsteady: temperatures swing by about {best.swing:.0%} of "
            "their difference from the wall's. The results are time averages."
        )
    return warnings
