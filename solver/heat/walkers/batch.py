"""A batch in time, by Alexander's two-stage method: second order, and stable at any step."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from stirfem.cases.errors import InputError, SolveError
from stirfem.cases.heat_checks import celsius

from ...transport.lags import BOTH
from ...transport.samples import COLUMNS
from .. import properties
from .flown import FlownBalances
from .settings import Budget
from .state import Balance, Course, State
from .vessel import LEFT_AT_END, WalkerVessel

STAGE = 1 - math.sqrt(0.5)  # each stage is a backward Euler step of this share of the whole
_FIRST_STEPS = 0.3, 0.7  # of the usual one, while the film forms
_LAST_STEPS = 1.4  # for which the last flow is held, at most
_FRICTION_STEPS = 3  # a step lasts at most so many of `_friction_time`, over the number of steps
_MOST_STEPS = 5000  # strong buoyancy may take a thousand in a lifetime
_SETTLED = 1e-4  # of the change so far, still to come


def solve_batch(flows: FlownBalances, end: float, steps: int, budget: Budget) -> State:
    """`end` is roughly when it will end, which `steps` should reach."""
    history, stopped_by = [], ""
    try:
        for *moment, target in _marched(flows, end, steps, budget):
            history.append(moment)
            times, states, torques = zip(*history, strict=True)
            if _has_ended(times, states, target):
                break
    except SolveError as error:
        if len(history) < 3:
            raise
        stopped_by = str(error)
    state = _at_its_end(np.array(times), states, np.array(torques), target, stopped_by)
    if not flows.follows or not (course := state.course):
        return state
    # Each step's errors act on the next flow, which the replicates do not see.
    begun = max((each for each in state.space.vessel.corners if each < times[-1]), default=0.0)
    late = course.times > (begun + times[-1]) / 2
    return replace(
        state, course=replace(course, scatter=scatter(course.times[late], course.h[late, 0]))
    )


def scatter(times: np.ndarray, values: np.ndarray) -> float:
    """Twice the standard deviation about a parabola, over the values' size."""
    if len(times) <= 3 or not values.any():
        return 0.0
    weights = np.gradient(times)
    parabolas = np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(times / times[-1], 3)).Q
    weighted = np.sqrt(weights) * values
    left = weighted - parabolas @ (parabolas.T @ weighted)
    unfitted = np.average(1 - (parabolas**2).sum(axis=1), weights=weights)  # of the variance
    return float(2 * np.linalg.norm(left) / np.linalg.norm(weighted) / math.sqrt(unfitted))


def _marched(
    flows: FlownBalances, end: float, steps: int, budget: Budget
) -> Iterator[tuple[float, State, float, np.ndarray | None]]:
    """Times, states, the torques halfway to them from the ones before, and the bulk's target."""
    share = 1 / steps if flows.follows else 1.0
    balance = flows.balance(None, 0.0, share)
    space, vessel = balance.space, balance.space.vessel
    assert vessel.heat.batch is not None
    source = np.full(BOTH, properties.given_powers(vessel.case)[0])
    start = vessel.heat.batch.initial_temperature - vessel.reference
    field = np.full((space.basis.size, BOTH), start)
    time, step, held_until, solve, rate = 0.0, 0.0, 0.0, None, 0 * field
    state = balance.state(field, rate, balance.supply(source, time), source)
    yield time, state, balance.torque, (target := _target(balance, source))
    span = min(end, 3 * vessel.lifetime(space.film) / max(_thickening(vessel), 1))
    since = 0  # the steps since a film began to form
    # The flow looks ahead by the rate over two steps. That of one would make flow and film swing.
    trend, previous = rate, 0.0
    for done in range(_MOST_STEPS + 5 * len(vessel.corners)):
        # A batch that outlasts its forecast is settling slowly, and its steps grow.
        corner = min((each for each in vessel.corners if each > time), default=math.inf)
        begun = max((each for each in vessel.corners if each <= time), default=0.0)
        usual = max(span, time - begun) / steps
        wanted = usual * (_FIRST_STEPS[since] if since < len(_FIRST_STEPS) else 1)
        longest = min(flows.longest_step, _FRICTION_STEPS / steps * _friction_time(state))
        wanted = min(wanted, math.inf if budget.has_cut_short else longest)
        if corner < math.inf:
            wanted = (corner - time) / math.ceil((corner - time) / wanted - 1e-6)
        left, soonest = (_time_left(state, rate, time, end, lag) for lag in (0, COLUMNS))
        soonest = soonest if 0 < soonest < left else left
        is_held = time < held_until or (held_until > 0 and _is_past(state, target).any())
        if flows.follows and done and not is_held and not budget.stops():
            # The results are those of the end, so the flow there gets the most flights. A new flow
            # jolts h, so it must come well before the end with either lag.
            is_last = 0 < soonest < _LAST_STEPS * wanted and time < 2 * end
            lead = min(0.6 * left, wanted) if is_last else wanted / 2
            ahead = replace(state, field=field + lead * trend)
            balance = flows.balance(ahead.temperature(), time / end, 1.0 if is_last else share)
            solve, target = None, _target(balance, source)
            if is_last:  # in steps so short that the end lies between two of them
                held_until = time + max(1.7 * soonest, wanted / 2)
                step = max(soonest / 2.5, wanted / 8)
        wanted = min(step, corner - time) if time < held_until else wanted
        # A film's first step is four of backward Euler, as its start would make it overshoot.
        reaches = (STAGE, 1) if since else (0.25, 0.5, 0.75, 1)
        part = reaches[0]
        if solve is None or not math.isclose(wanted, step) or since < 2:
            step, solve = wanted, balance.transport.solver(1 / (part * wanted))
        base, found, earlier = field, field, previous * rate
        felt = step / 2 * trend[:, :1]  # the change that the flow has allowed for
        for reach in reaches:
            supply = balance.supply(source, time + reach * step)
            # The other columns are solved roughly, and their own rates would amplify what is left.
            found = found + part * step * np.repeat(rate[:, ::COLUMNS], COLUMNS, axis=1)
            for _ in range(1 if since else 2):
                local = (base - found) / (part * step)
                found += solve(balance.transport.rates(found, local, supply))
            rate = (found - base) / (part * step)
            base = field + (1 - part) * step * rate if since else found
        state = balance.state(found, -rate, supply, source)
        change = felt + balance.held_back(field, found - field - felt, step)
        # The first change is the film's, which does not go on at that rate.
        time, field, rate = time + step, field + change, change / step * bool(since)
        trend, previous = (earlier + change) / (previous + step) * bool(since), step * bool(since)
        time, since = (corner, 0) if math.isclose(time, corner) else (time, since + 1)
        yield time, (state := replace(state, field=field)), balance.torque, target
    raise SolveError(f"It needs over {_MOST_STEPS} steps.")


def _thickening(vessel: WalkerVessel) -> float:
    """The range of the viscosity's logarithm, over the temperatures that the case imposes."""
    factor = vessel.case.fluid.effective().viscosity.temperature_factor
    return float(np.ptp(np.log([factor(each) for each in vessel.heat.imposed_temperatures])))


def _friction_time(state: State) -> float:
    """In which friction's heat changes itself e-fold. A flow held for longer would overshoot."""
    vessel = state.space.vessel
    factor = vessel.case.fluid.effective().viscosity.temperature_factor
    bulk = vessel.reference + state.bulk[0]
    pace = abs(math.log(factor(bulk + 1) / factor(bulk))) * state.friction / vessel.watts
    return 1 / pace if pace else math.inf


def _target(balance: Balance, source: np.ndarray) -> np.ndarray | None:
    """The case's own or, with no duration either, most of the way to the steady state."""
    vessel, batch = balance.space.vessel, balance.space.vessel.heat.batch
    assert batch is not None
    if batch.target_temperature:
        return np.full(BOTH, batch.target_temperature - vessel.reference)
    if batch.duration:
        return None
    final = balance.space.bulk @ balance.settled(balance.supply(source))
    return final + LEFT_AT_END * (batch.initial_temperature - vessel.reference - final)


def _time_left(state: State, rate: np.ndarray, time: float, end: float, column: int) -> float:
    """By the present rate, if the batch ends at its target."""
    vessel, bulk, pace = state.space.vessel, state.bulk[column], state.space.bulk @ rate[:, column]
    if not (batch := vessel.heat.batch) or not batch.target_temperature or batch.duration:
        return end - time
    target = batch.target_temperature - vessel.reference
    if not pace or not 0 < target / (bulk or math.inf) < 1:
        return (target - bulk) / pace if pace else math.inf
    return bulk / pace * math.log(target / bulk)  # it slows as it nears the wall's


def _is_past(state: State, targets: np.ndarray | None) -> np.ndarray:
    """For each column, whether it has reached a target that ends the batch."""
    vessel, batch = state.space.vessel, state.space.vessel.heat.batch
    if targets is None or not batch or batch.duration:
        return np.zeros(BOTH, bool)
    return (state.bulk - targets) * (batch.initial_temperature - vessel.reference - targets) <= 0


def _has_ended(times: Sequence[float], states: Sequence[State], targets: np.ndarray | None) -> bool:
    vessel, batch = states[0].space.vessel, states[0].space.vessel.heat.batch
    assert batch is not None
    if len(states) < 3:
        return False
    start, before, now = (states[at].bulk[0] for at in (0, -2, -1))
    to_come = abs(now - before) / (times[-1] - times[-2]) * vessel.lifetime(states[-1].film)
    if times[-2] < max(vessel.corners, default=0):
        to_come = math.inf
    if batch.duration:
        has_run = times[-1] >= (1 - 1e-9) * batch.duration * vessel.speed
        return has_run or to_come < _SETTLED * abs(now - start)
    assert targets is not None
    if (past := _is_past(states[-1], targets))[0]:  # the other columns may take a little longer
        first = next(at for at, each in enumerate(states) if _is_past(each, targets)[0])
        return bool(past.all()) or times[-1] > 1.5 * times[first]
    if to_come < 0.02 * abs(now - targets[0]) and times[-1] > 3 * vessel.lifetime(states[-1].film):
        if not batch.target_temperature:
            return True
        raise InputError(
            "heat.batch.target_temperature: the batch never reaches it, as it settles at about "
            f"{celsius(vessel.reference + now)}, where gain and loss of heat balance. Choose a "
            "target short of that, or change the source or the wall."
        )
    return False


def _at_its_end(
    times: np.ndarray,
    states: Sequence[State],
    torques: np.ndarray,
    target: np.ndarray | None,
    stopped_by: str,
) -> State:
    """Each column at its own end."""
    vessel, batch = states[0].space.vessel, states[0].space.vessel.heat.batch
    assert batch is not None
    bulks, end, reached = np.array([state.bulk for state in states]), np.full(BOTH, times[-1]), None
    if target is not None and (reached := time_to(times, bulks, target)) is not None:
        end = reached
    if batch.duration and not stopped_by:
        end = np.full(BOTH, batch.duration * vessel.speed)
        reached = reached if reached is not None and reached[0] <= end[0] else None

    ends = np.clip(end, times[1], times[-1])
    of_lags = np.repeat(ends[::COLUMNS], COLUMNS)

    def at_end(*values: np.ndarray) -> np.ndarray:
        """Replicates move along the tangent, as the jackknife would take a bend for a bias."""
        curve = PchipInterpolator(times[1:], values)
        level, slope = (np.einsum("c...c->...c", curve(of_lags, order)) for order in (0, 1))
        return level + (ends - of_lags) * slope

    films = np.array([state.h for state in (states[1], *states[1:])])  # at first it is infinite
    torques = np.interp(times, np.append(0, (times[1:] + times[:-1]) / 2), torques)
    return replace(
        states[1].changed(at_end, *states[2:]),
        imbalance=max(state.imbalance for state in states[1:]),
        friction=float(np.interp(end[0], times, [state.friction for state in states])),
        course=Course(times, bulks, films, torques, end, reached, stopped_by),
    )


def time_to(times: np.ndarray, values: np.ndarray, target: np.ndarray | float) -> np.ndarray | None:
    """Each column's, if the first gets there."""
    left = values - target
    if not left[0].all() or (left := left / left[0])[:, 0].min() > 0:
        return None
    return np.array([_crossing(times, column) for column in left.T])


def _crossing(times: np.ndarray, left: np.ndarray) -> float:
    """When a share that is left first falls to 0, or would at its last rate."""
    if left.min() <= 0:
        return float(PchipInterpolator(times, left).roots(extrapolate=False)[0])
    fall = max((left[-2] - left[-1]) / (times[-1] - times[-2]), left[-1] / times[-1])
    return float(times[-1] + left[-1] / fall)
