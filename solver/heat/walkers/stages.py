"""The temperature on coarse meshes and grids, and on finer ones until the error bar will do."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from stirfem.cases.case import Case

from ...progress import Progress, never_backward
from ...reaction.march import solve_reacting
from ...transport.disturbance import PassingFlow
from ...transport.lags import BOTH, Extrapolation
from ...transport.meshes import CarryingFlows, StageFlow
from ..properties import acts_on_flow
from ..statistics import jackknife
from .batch import solve_batch
from .fields import Temperature
from .flow import MeshFlow
from .flown import FlownBalances
from .passing_flow import PassingMeshFlow
from .settings import Budget, Settings, settings_for
from .state import State
from .steady import first_guess, response, solve_steady
from .vessel import WalkerVessel

_TRIAL = 0.1  # of the first stage's work


@dataclass(frozen=True)
class Stage:
    state: State
    settings: Settings
    extrapolation: Extrapolation

    def best(self, columns: np.ndarray, off: float = 0.0) -> np.ndarray:
        """At an endless lag, and all moved alike so that the first has the jackknife's value."""
        found = self.extrapolation(columns, off)
        return found + (jackknife(np.moveaxis(found, -1, 0))[0] - found[..., 0])[..., None]


def run_stages(
    case: Case, carriers: CarryingFlows, progress: Progress
) -> tuple[list[Stage], Budget]:
    run, settings = _Run(case, carriers, progress), settings_for(case)
    flow, first = carriers.flows[-1], settings.coarser()
    stages = [run.stage(1, carriers.flows[0], first, run.trial(carriers.flows[0], first))]
    while True:
        stages.append(run.stage(len(stages) + 1, flow, settings, stages[-1].state))
        is_enough = largest_error(stages) <= settings.aim
        if is_enough or len(stages) == settings.stages or run.budget.stops():
            return stages, run.budget
        flow, settings = next(carriers.finer, flow), settings.finer()


def largest_error(stages: Sequence[Stage]) -> float:
    """Of the results that decide whether another stage is needed."""
    if stages[-1].state.conversion is None:
        return error_of_h(stages)
    return max(
        error_of(stages, attrgetter(name)) for name in ("course.reaction.peak", "course.end")
    )


def error_of_h(stages: Sequence[Stage]) -> float:
    """Its heat and its rise are extrapolated apart, as in the result."""

    def h(stage: Stage, off: float) -> np.ndarray:
        return stage.state.changed(lambda columns: stage.extrapolation(columns, off)).h

    course = stages[-1].state.course
    return math.hypot(_error(stages, h), course.scatter if course else 0.0)


def error_of(stages: Sequence[Stage], measure: Callable[[State], np.ndarray]) -> float:
    return _error(stages, lambda stage, off: stage.extrapolation(measure(stage.state), off))


def _error(stages: Sequence[Stage], extrapolated: Callable[[Stage, float], np.ndarray]) -> float:
    """Relative, at about 95%.

    Refining takes away over half of an error, so a change bounds what is left. A large change says
    that neither stage is near its limit, and counts for more than itself. Two stages may also agree
    by chance, so the change before theirs counts, as second order would leave it.
    """
    last, columns = stages[-1], [extrapolated(each, 0.0) for each in stages]
    values, noises = jackknife(np.transpose(columns))
    size = abs(values[-1]) or math.inf
    change = max(abs(np.diff(values)) / size / 2.0 ** np.arange(len(stages) - 1)[::-1])
    doubted = jackknife(np.transpose([extrapolated(last, off) for off in (-1, 1)]))[0]
    of_lag = max(abs(doubted - values[-1])) / size
    early = extrapolated(replace(last, state=last.state.early or last.state), 0.0)
    drift = (early[0] - columns[-1][0]) / size
    # The jackknife takes out a bias to first order, and not what it has done to the flow.
    sampling = math.hypot(noises[-1], (values[-1] - columns[-1][0]) / 3) / size
    return math.hypot(sampling, change * (1 + 2 * change), of_lag, last.settings.unseen, drift)


class _Run:
    def __init__(self, case: Case, carriers: CarryingFlows, progress: Progress) -> None:
        self._quickest, self._progress = carriers.quickest or carriers.flows[0], progress
        self._vessel = WalkerVessel(case, self._quickest.mesh)
        self.budget = Budget(case, self._quickest.comm)
        self._random, self._follows = np.random.default_rng(case.solver.seed), acts_on_flow(case)

    def trial(self, stage: StageFlow, settings: Settings) -> State:
        """A first guess, with the film that few flights find at a uniform temperature."""
        vessel, film = self._vessel, self._vessel.rough_film
        flow = self._flow(stage, settings, film / 2, None)
        report = never_backward(self._progress, "Temperature")
        brief = replace(settings, work=_TRIAL * settings.work, flights=0)
        for _ in range(2):
            flown = FlownBalances(
                flow, vessel.temperatures(film, settings.basis), brief, self._random, False, report
            )
            before, film = film, response(flown.balance(None, 0.0)).film
            if 0.5 < film / before < 2:
                break
        if vessel.case.fluid.effective().expansion:  # which stirs what the impeller does not
            film = min(film, vessel.rough_film)
        if vessel.heat.batch:
            time = vessel.rough_end(film, flow.friction)
            film = min(film, math.sqrt(math.pi * vessel.diffusivity * time))
        return first_guess(vessel.temperatures(film, settings.basis), flow.friction)

    def stage(self, number: int, stage: StageFlow, settings: Settings, before: State) -> Stage:
        report = never_backward(self._progress, f"Temperature, stage {number}")
        is_batch = bool(self._vessel.heat.batch)
        report("", None)
        space = self._vessel.temperatures(
            before.film if number > 1 else before.space.film, settings.basis
        )
        start = replace(
            before, space=space, field=space.basis.fitted(before.space.basis, before.field[:, :1])
        )
        start = start.changed(lambda each: np.repeat(each[..., :1], BOTH, axis=-1))
        felt = start.temperature() if self._follows and not is_batch else None
        flow = self._flow(stage, settings, space.film, felt)
        flown = FlownBalances(flow, space, settings, self._random, self._follows, report)
        if is_batch:
            end = (
                start.course.end[0]
                if start.course and not start.course.stopped_by
                else flown.rough_end
            )
            # Buoyancy makes a flow follow the whole pattern, and viscosity alone mostly its level.
            steps = settings.updates * (2 if flown.is_buoyant else 1 if self._follows else 3)
            solve = solve_reacting if self._vessel.case.reaction else solve_batch
            state = solve(flown, end, steps, self.budget)
        else:
            state = solve_steady(flown, start, settings, self.budget)
        return Stage(state, settings, flown.extrapolation(state))

    def _flow(
        self, stage: StageFlow, settings: Settings, film: float, felt: Temperature | None
    ) -> MeshFlow:
        kind: Any = PassingMeshFlow if isinstance(stage, PassingFlow) else MeshFlow
        flow = kind(self._vessel, stage, self._quickest, settings.grid, film)
        flow.renew(felt)
        return flow
