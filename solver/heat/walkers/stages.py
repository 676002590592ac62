"""A coarse stage, a fine one, and more where they disagree. Their changes make the error bar.

A stage has two parts that can be refined apart: the flow's mesh, and the walkers' own grid and
steps.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from stirfem.cases.case import Case

from ...progress import Progress
from ...transport.disturbance import PassingFlow
from ...transport.meshes import CarryingFlows, StageFlow
from ..properties import acts_on_flow
from .batch import Batches
from .cohort import follow_cohorts
from .estimate import StageEstimate
from .flow import MeshFlow
from .layering import Layering
from .march import March
from .passing_flow import PassingMeshFlow
from .settings import FINEST, UNSEEN, Clock, StageTask, settings_for
from .vessel import WalkerVessel

MESH, GRID = "the mesh", "the walkers' grid and steps"
BOTH = f"{MESH} and {GRID}"
_REFINEMENT = 1.5  # of the resolution
_NOISES = 0.6, 0.48, 0.42  # of the aim: in the first stage, the second, and later ones
_MOST_STAGES = 6
_ROOM = 2.5  # the time that must be left for a finer stage, over what the last one took

# A value and its relative noise.
Measure = Callable[[StageEstimate], tuple[float, float]]
Pair = tuple[StageEstimate, StageEstimate]  # the rougher first


def coefficient(estimate: StageEstimate) -> tuple[float, float]:
    return float(estimate.response.coefficient[0]), estimate.noise


def time_to_target(estimate: StageEstimate) -> tuple[float, float]:
    curve = estimate.batch
    assert curve is not None
    return curve.time_to_target_s or curve.time_s[-1], estimate.time_noise


def _change(pair: Pair, measure: Measure) -> float:
    """Relative to the finer value."""
    rough, fine = (measure(each)[0] for each in pair)
    return 1 - rough / fine if fine else 0.0


@dataclass
class Stages:
    """The best estimate, and for each part the latest pair of stages that differ in it."""

    best: StageEstimate
    pairs: dict[str, Pair]
    resolution: float  # of the best
    out_of_time: bool = False
    shared_error: float = 0.0  # the carrying flows'
    # For each part, the pairs before its latest, with how many refinements ago each was replaced.
    earlier: dict[str, list[tuple[Pair, int]]] = field(default_factory=dict)

    def refine(self, part: str, estimate: StageEstimate, outdated: list[str]) -> None:
        """Take a new best. Its change from the old one replaces those of the outdated parts."""
        before = [(self.pairs.pop(each), 0) for each in outdated]
        before += [entry for each in outdated for entry in self.earlier.pop(each, [])]
        self.earlier[part] = [(pair, age + 1) for pair, age in before]
        self.pairs[part], self.best = (self.best, estimate), estimate

    def changes(self, measure: Measure = coefficient) -> dict[str, float]:
        """What refining each part did."""
        return {part: _change(pair, measure) for part, pair in self.pairs.items()}

    def doubts(self, measure: Measure = coefficient) -> dict[str, float]:
        """The size of each part's change, but no less than its earlier ones leave at second order.

        Where stages scatter, two of them may agree by chance.
        """
        return {
            part: max(
                abs(_change(pair, measure)) / _REFINEMENT ** (2 * age)
                for pair, age in [(latest, 0), *self.earlier.get(part, [])]
            )
            for part, latest in self.pairs.items()
        }

    def noise_of_change(self, measure: Measure = coefficient) -> float:
        """A standard deviation."""
        noises = ([measure(each)[1] for each in pair] for pair in self.pairs.values())
        return max(math.hypot(*pair) for pair in noises) / 2

    def bias(self, measure: Measure = coefficient) -> float:
        """The error that is not noise. Refining takes away over half, so a change bounds it.

        Noise may hide a change by its standard deviation. A large change says that neither stage
        is near its limit, and counts for more than itself.
        """
        change = math.hypot(*self.doubts(measure).values())
        widened = change * (1 + 2 * change)
        if sum(self.changes(measure).values()) < 0:
            widened = min(widened, 1.0)  # it cannot fall below zero
        hidden = max(self.noise_of_change(measure), UNSEEN / self.resolution**2)
        others = self.best.unfinished, self.best.unsettled, self.shared_error
        return math.hypot(widened, hidden, *others)

    def error(self, measure: Measure = coefficient) -> float:
        return math.hypot(measure(self.best)[1], self.bias(measure))


def run_stages(case: Case, carriers: CarryingFlows, progress: Progress) -> Stages:
    settings, finer = settings_for(case), carriers.finer
    coarse, mesh, resolution = carriers.flows[0], carriers.flows[-1], settings.resolution
    run = _Runner(case, carriers.quickest or coarse, progress)
    first = run(coarse, resolution / _REFINEMENT, share=0.35)
    stages = Stages(run(mesh, resolution), {}, resolution)
    stages.pairs[BOTH] = first, stages.best
    while _worst_error(stages) > settings.aim and len(run.history) < _MOST_STAGES:
        if not run.has_room():
            stages.out_of_time = True
            break
        # Finding the part at fault takes a whole stage, which may cost more than refining both.
        if len(run.history) == 2 and coarse is not mesh and not carriers.is_cheap:
            between = run(coarse, resolution, share=0.4)
            stages.pairs = {GRID: (first, between), MESH: (between, stages.best)}
        sizes = stages.doubts()
        at_fault = {part for part, size in sizes.items() if size >= max(sizes.values()) / 2}
        better_mesh = next(finer, None) if at_fault & {MESH, BOTH} else None
        better_grid = bool(at_fault & {GRID, BOTH}) and resolution * _REFINEMENT <= FINEST
        if not (better_mesh or better_grid):
            break
        mesh, resolution = better_mesh or mesh, resolution * _REFINEMENT**better_grid
        estimate = run(mesh, resolution)
        if estimate.unfinished > stages.best.unfinished + settings.aim:
            stages.out_of_time = True
            break
        part = BOTH if better_mesh and better_grid else MESH if better_mesh else GRID
        covers_all = part == BOTH or coarse is mesh  # with one mesh there is no other part
        stages.refine(part, estimate, [each for each in stages.pairs if covers_all or each == part])
        stages.resolution = resolution
    stages.out_of_time |= any(each.out_of_time for each in run.history)
    stages.shared_error = carriers.shared_error  # only now, as no stage could lessen it
    return stages


def _worst_error(stages: Stages) -> float:
    timed = stages.best.batch and stages.best.batch.time_to_target_s
    return max(stages.error(), stages.error(time_to_target) if timed else 0.0)


class _Runner:
    """Runs one stage after another, within the time budget."""

    def __init__(self, case: Case, quickest: StageFlow, progress: Progress) -> None:
        self._settings, self._quickest, self._progress = settings_for(case), quickest, progress
        movers = len(quickest.periodic.counts) if isinstance(quickest, PassingFlow) else 0
        self._vessel, self._clock = WalkerVessel(case, quickest.mesh, movers), Clock(quickest.comm)
        self._layering = Layering(self._vessel)
        self._method: Callable[[MeshFlow, StageTask], StageEstimate] | None = None
        self._took = 0.0
        self.history: list[StageEstimate] = []

    def has_room(self) -> bool:
        return self._settings.seconds - self._clock() > _ROOM * self._took

    def __call__(self, problem: StageFlow, resolution: float, share: float = 1.0) -> StageEstimate:
        """It may take that share of the time that is left."""
        settings, number, started = self._settings, len(self.history), self._clock()
        seconds = share * max(settings.seconds - started, 0.2 * settings.seconds)
        noise = settings.aim * _NOISES[min(number, len(_NOISES) - 1)]
        least = settings.least_work * share
        task = StageTask(number, noise, least, seconds, problem.comm, self._progress)
        before = self.history[-1].response if self.history else None
        kind: Any = PassingMeshFlow if isinstance(problem, PassingFlow) else MeshFlow
        flow = kind(self._vessel, problem, self._quickest, resolution, before, self._layering)
        self._method = self._method or _method_for(flow)
        self.history.append(self._method(flow, task))
        self._took = self._clock() - started
        return self.history[-1]


def _method_for(flow: MeshFlow) -> Callable[[MeshFlow, StageTask], StageEstimate]:
    if flow.vessel.heat.batch:
        return Batches(flow)
    return March(flow) if acts_on_flow(flow.vessel.case) else follow_cohorts
