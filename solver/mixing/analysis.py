"""How well a flow mixes, from passive tracers. docs/methods/mixing.md defines each figure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.settings import Mixing
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.tagged import TaggedMesh

from ..particles.field import MeshSampler
from ..particles.nodal import NodalFlow
from ..particles.passing import PassingSampler
from ..progress import Progress, silent
from .decay import ZONES, Decay
from .results import DIRECTIONS, MixingResult, Reading, final_segregation, with_times
from .tracers import (
    DyedTracers,
    Journeys,
    Report,
    follow_until,
    journeys,
    poincare_section,
    scatter,
)


@dataclass(frozen=True)
class _Detail:
    resolution: float  # of the grid that carries the tracers
    followed: int  # tracers that are followed for the whole time
    work: float  # tracers × revolutions, to find the mixing time


_DETAILS = {
    "draft": _Detail(0.7, 4_000, 1.5e6),
    "standard": _Detail(1.0, 10_000, 4e6),
    "fine": _Detail(1.4, 30_000, 2e7),
}
_COARSER = 0.7  # the resolution of the second analysis, which gives the error bar
_MOST_TRACERS = 2_000_000
_USUAL_STEPS = 200  # in a revolution, at most; a fast second shaft takes far more
_STRAY = 0.02  # in radii
_SECTION_TRACERS, _SECTION_REVOLUTIONS = 24, 200
_SHEAR_SAMPLES = 50_000
_SHEAR_EDGES = np.logspace(-2, 3, 31)  # over the speed; the end bins take all beyond them
_WIDE_BAR = 0.5


def analyse_mixing(
    case: Case,
    flow: NodalFlow,
    shear_rate: tuple[TaggedMesh, np.ndarray],
    progress: Progress = silent,
    comm: Any = None,
    power: float | None = None,
    coarser: NodalFlow | None = None,
) -> tuple[MixingResult, dict[str, float], list[str]]:
    """The result, its relative uncertainties, and warnings.

    `power`, in W, gives the energy to mix. With the same flow on a `coarser` mesh, the
    uncertainties take in the error of the flow as well as that of the tracers.
    """
    settings, speed = case.mixing or Mixing(), case.impeller.speed
    detail, goal = _DETAILS[case.solver.accuracy], 1 - settings.homogeneity
    main = _Tracing(case, flow, detail.resolution, progress, comm, "Mixing")
    seen = main.journeys(detail.followed)
    rough = _Tracing(
        case, coarser or flow, _COARSER * detail.resolution, progress, comm, "Checking"
    )
    checked = rough.journeys(detail.followed)
    uncertainty = _journey_errors(seen, checked, settings.revolutions)

    decay, other = seen.decay, checked.decay
    # The directions that may mix are timed again with more tracers.
    if possible := [i for i, time in enumerate(decay.times_to(goal, noise=-1)) if time]:
        slowest = max(decay.times_to(goal)[i] or math.inf for i in possible)
        expected = min(1.3 * slowest, settings.revolutions)
        # Fainter streaks take more tracers to tell from noise.
        work = detail.work * np.clip(0.05 / goal, 0.3, 4) * min(_USUAL_STEPS / main.steps, 1)
        tracers = int(np.clip(work / expected, 2 * detail.followed, _MOST_TRACERS))
        decay = main.decay(tracers, goal, possible, expected)
        other = rough.decay(tracers // 2, goal, possible, expected)
    readings = dict(zip(DIRECTIONS, _readings(decay, other, settings), strict=True))
    decay = decay.continued_by(seen.decay)

    progress("Mixing: Poincaré section", None)
    top_bottom, inner_outer, side_side = (tuple(each) for each in decay.segregation.T.tolist())
    circulates = "circulation_time_s" in uncertainty
    result = MixingResult(
        definition=_definition(settings),
        homogeneity=settings.homogeneity,
        circulation_time_s=1 / (seen.round_trips * speed) if circulates else None,
        segregated_share=seen.segregated_share,
        revolutions=tuple(decay.revolutions.tolist()),
        segregation_top_bottom=top_bottom,
        segregation_inner_outer=inner_outer,
        segregation_side_side=side_side,
        shear_rate_edges_1_s=tuple((speed * _SHEAR_EDGES).tolist()),
        shear_rate_volume_share=main.shear_shares(shear_rate[0], shear_rate[1] / speed),
        poincare_m=main.section(),
    )
    result, errors = with_times(result, readings, speed, power)
    warnings = _warnings(result, readings, errors.get("mixing_time_s", 0.0), settings)
    return result, uncertainty | errors, warnings


class _Tracing:
    """Tracers in one flow on one grid."""

    def __init__(
        self,
        case: Case,
        flow: NodalFlow,
        resolution: float,
        progress: Progress,
        comm: Any,
        name: str,
    ) -> None:
        progress(f"{name}: preparing the flow for tracers", None)
        self._vessel, self._comm, self._progress, self._name = case.vessel, comm, progress, name
        self._revolutions = (case.mixing or Mixing()).revolutions
        self._rng = np.random.default_rng([case.solver.seed, round(100 * resolution)])
        sampler: MeshSampler | PassingSampler
        if flow.company:
            sampler = PassingSampler(flow.mesh, flow.company[0], case.vessel, resolution)
            sampler.disturb(flow.company[1], case.impeller.speed)
        else:
            sampler = MeshSampler(flow.mesh, case.vessel, resolution)
        self._locator = sampler.locator
        # Nothing diffuses here, so the length of the run limits how far tracers may stray.
        diffusivity = _STRAY**2 / self._revolutions
        self._field = sampler.field(
            flow.velocity, case.impeller.speed, flow.reversible, diffusivity
        )

    @property
    def steps(self) -> float:
        return self._field.steps

    def journeys(self, tracers: int) -> Journeys:
        points, report = self._scatter(tracers), self._reporter(tracers)
        return journeys(self._field, points, self._revolutions, self._comm, report)

    def decay(self, tracers: int, goal: float, directions: list[int], expected: float) -> Decay:
        cloud = DyedTracers(self._field, self._scatter(tracers), self._revolutions, self._comm)
        return follow_until(cloud, goal, directions, expected, self._reporter(tracers))

    def section(self) -> tuple[tuple[tuple[float, float], ...], ...]:
        revolutions = min(self._revolutions, _SECTION_REVOLUTIONS)
        paths = poincare_section(self._field, self._scatter(_SECTION_TRACERS), revolutions)
        return tuple(tuple(map(tuple, path.round(6).tolist())) for path in paths)

    def shear_shares(self, mesh: TaggedMesh, nodal: np.ndarray) -> tuple[float, ...]:
        edges = np.log(_SHEAR_EDGES)
        locator = Locator(mesh)
        sampler = locator(scatter(self._vessel, locator, _SHEAR_SAMPLES, self._rng))
        values = sampler(np.log(np.maximum(nodal, _SHEAR_EDGES[0] / 2)))
        counts = np.histogram(np.clip(values, edges[0], edges[-1]), edges)[0]
        return tuple((counts / counts.sum()).tolist())

    def _scatter(self, count: int) -> np.ndarray:
        return scatter(self._vessel, self._locator, count, self._rng)

    def _reporter(self, tracers: int) -> Report:
        step = f"{self._name}: following {tracers:,} tracers"
        return lambda finished: self._progress(step, finished)


def _journey_errors(seen: Journeys, other: Journeys, revolutions: int) -> dict[str, float]:
    errors, tracers = {}, seen.decay.tracers
    if share := seen.segregated_share:
        noise = 1.96 * math.sqrt(share * (1 - share) / tracers) + 3 / tracers
        errors["segregated_share"] = (noise + abs(other.segregated_share - share)) / share
    if seen.round_trips * revolutions >= 1:
        change = abs(other.round_trips - seen.round_trips)
        errors["circulation_time_s"] = (seen.round_trip_noise + change) / seen.round_trips
    return errors


def _readings(decay: Decay, coarser: Decay, settings: Mixing) -> Iterator[Reading]:
    """Each error is the sampling noise, plus the change on a coarser grid and mesh."""
    goal = 1 - settings.homogeneity
    bounds = decay.times_to(goal, noise=-1), decay.times_to(goal, noise=1), coarser.times_to(goal)
    for turns, *ends in zip(decay.times_to(goal), *bounds, strict=True):
        if turns is None:
            yield Reading(None)
            continue
        early, late, rough = (abs((end or settings.revolutions) / turns - 1) for end in ends)
        yield Reading(turns, max(max(early, late) + rough, 1.0 if None in ends else 0.0))


def _warnings(
    result: MixingResult, readings: dict[str, Reading], error: float, settings: Mixing
) -> list[str]:
    goal = f"{settings.homogeneity:.0%} homogeneity in {settings.revolutions} revolutions"
    if apart := [name for name, reading in readings.items() if reading.revolutions is None]:
        reached = "; ".join(
            f"{DIRECTIONS[name]} get to about {1 - final_segregation(result, name):.0%}"
            for name in apart
        )
        return [
            f"The liquid does not reach {goal}, so there is no mixing time: {reached}. The "
            "Poincaré section shows any liquid that circulates on its own. If the curve is still "
            "falling, raise mixing.revolutions."
        ]
    if error >= 1:
        return [
            "The mixing time is not resolved: it may be far longer than its estimate. Raise "
            "mixing.revolutions or solver.accuracy, or lower mixing.homogeneity."
        ]
    if error > _WIDE_BAR:
        return [
            f"The mixing time is known only to {error:.0%}. Raise solver.accuracy, or lower "
            "mixing.homogeneity."
        ]
    return []


def _definition(settings: Mixing) -> str:
    return (
        "Half the liquid is dyed, with a dye that does not diffuse: the upper half, the outer half "
        f"or one side. Segregation is the dye's variance between {ZONES} zones of the vessel, over "
        "that at the start, and homogeneity is one minus that. The mixing time is when the slowest "
        f"of the three reaches {settings.homogeneity:.0%}: the dye's standard deviation is then "
        f"{math.sqrt(1 - settings.homogeneity):.0%} of its first."
    )
