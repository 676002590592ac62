"""A batch in time, by Alexander's two-stage method: second order, and stable at any step."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..statistics import Totals
from .coupling import FlowAt
from .problem import EnergyProblem, EnergyState

_STAGE = 1 - math.sqrt(0.5)  # each stage is a backward Euler step of this share of the whole
_AT_REST = 1e-5  # of the change so far, still to come


@dataclass(frozen=True)
class Schedule:
    initial_temperature: float
    target: float | None  # a bulk temperature, whose time is wanted
    duration: float | None  # None to end at the target
    time_constant: float  # roughly that of the bulk temperature
    first_step: float
    pace: float = 1.0  # multiplies every step


@dataclass(frozen=True)
class History:
    times: list[float]  # after the start
    totals: list[Totals]
    torques: list[float]  # halfway to each of those times from the one before
    last: EnergyState
    physical_share: float  # the mean over time
    time_to_target: float | None


def march(
    problem: EnergyProblem,
    flow_at: FlowAt,
    schedule: Schedule,
    report: Callable[[float], None] = lambda finished: None,
) -> History:
    """Ends at the duration, or else at the target, or else when nothing changes any more."""
    start, target = schedule.initial_temperature, schedule.target
    end = schedule.duration or math.inf
    times: list[float] = []
    totals: list[Totals] = []
    torques: list[float] = []
    last: EnergyState | None = None
    now, step, shares, reached = 0.0, schedule.pace * schedule.first_step, 0.0, None

    def advance(seconds: float) -> tuple[EnergyState, float]:
        before = expected = np.full(len(problem.mesh.points), start)
        if last:
            before, seen = last.temperature, last.bounded
            expected = np.clip(before + seconds / 2 * last.rate, seen.min(), seen.max())
        flow = flow_at(expected)  # halfway through the step
        stage = problem.step(flow, before, _STAGE * seconds)
        before = before + (1 - _STAGE) * seconds * stage.rate
        return problem.step(flow, before, _STAGE * seconds, initial=(start,)), flow.torque

    while now < end:
        seconds = min(step, end - now)
        state, torque = advance(seconds)
        bulk = state.totals.bulk_temperature
        if target is not None and reached is None and (bulk - target) * (start - target) <= 0:
            part = _crossing(last, state, start, target, seconds)
            reached = now + part
            if schedule.duration is None:
                seconds, end, (state, torque) = part, reached, advance(part)
        now = end if seconds >= end - now else now + seconds
        shares += seconds * problem.indicators(state).physical_share
        times.append(now)
        totals.append(state.totals)
        torques.append(torque)
        last = state
        report(max(now / end, abs((bulk - start) / (target - start)) if target else 0.0))

        change = max(abs(each.bulk_temperature - start) for each in totals)
        to_come = np.abs(state.rate).mean() * schedule.time_constant
        if now < end and now > schedule.time_constant and to_come <= _AT_REST * change + 1e-9:
            if math.isfinite(end):
                times.append(end)
                totals.append(state.totals)
                torques.append(torque)
            break
        # Steps only ever double, so that each matrix serves several.
        longest = min(now / 2, max(schedule.time_constant / 4, now / 10))
        if 2 * step <= schedule.pace * longest * (1 + 1e-9):
            step *= 2
    return History(times, totals, torques, state, shares / now, reached)


def _crossing(
    before: EnergyState | None, after: EnergyState, start: float, target: float, seconds: float
) -> float:
    """How far into a step the bulk reaches the target."""
    last = after.totals.bulk_temperature
    if before is None:
        return seconds * (target - start) / (last - start)
    bulks, slopes = [before.totals.bulk_temperature, last], [before.warming, after.warming]
    roots = CubicHermiteSpline([0, seconds], bulks, slopes).solve(target, extrapolate=False)
    return float(roots.min(initial=seconds))
