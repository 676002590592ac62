"""A reacting batch in time: the length of its steps, when the flow is solved again, and its end."""

import contextlib
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from stirfem.cases.errors import SolveError
from stirfem.cases.viscosity.conversion import GELLED

from ..heat.guess import first_temperature
from ..heat.walkers.batch import time_to
from ..heat.walkers.flown import FlownBalances
from ..heat.walkers.settings import Budget
from ..heat.walkers.state import Course, State
from ..heat.walkers.vessel import LEFT_AT_END
from ..transport.lags import BOTH, EXTRAPOLATED
from .course import ReactionCourse, runaway_onset
from .source import Source
from .stepper import Moment, Stepper

# These are divided by the number of updates in the settings. In one step: the change of the rate's
# logarithm, and the heat released in Semenov's rises. With one flow: the change in the pattern of
# the viscosity's logarithm, and in its mean.
_RATE_CHANGE, _RELEASE, _PATTERN, _LEVEL = 0.8, 4.0, 2.0, 5.0
_AFTER_ONSET = 1.5  # times as long are steps and flows, once the verdict is known
_STEPS_PER_UPDATE, _MOST_STEPS = 3, 3000


class _Row(NamedTuple):
    time: float
    bulk: np.ndarray
    h: np.ndarray
    conversion: np.ndarray
    hottest: np.ndarray
    place: np.ndarray
    removed: np.ndarray
    released: np.ndarray
    excess: np.ndarray
    fastest: float
    log_viscosity: float


def solve_reacting(flows: FlownBalances, end: float, steps: int, budget: Budget) -> State:
    """As `solve_batch`, but all that it returns is extrapolated to an endless lag already.

    The reaction feels the extrapolated fields, so both lags run away together or not at all.
    """
    return _March(flows, end, steps if flows.follows else steps // 3, budget).run()


class _March:
    def __init__(self, flows: FlownBalances, end: float, updates: int, budget: Budget) -> None:
        self._flows, self._end, self._updates, self._budget = flows, end, updates, budget
        self._share = 1 / updates if flows.follows else 1.0
        balance = flows.balance(None, 0.0, self._share)
        self._vessel, self._source = balance.space.vessel, Source(balance.space)
        case, vessel = self._vessel.case, self._vessel
        assert case.reaction and vessel.heat.batch
        self._reaction, self._batch = case.reaction, vessel.heat.batch
        self._rise, self._warmest = (
            case.reaction.adiabatic_rise(case.fluid),
            first_temperature(case),
        )
        self._duration = (self._batch.duration or math.inf) * vessel.speed
        gel_point = getattr(case.fluid.viscosity.conversion, "gel_point", math.inf)
        self._last_conversion = min(
            GELLED * gel_point, math.inf if self._batch.duration else 1 - LEFT_AT_END
        )

        fields = np.zeros((2, balance.space.basis.size, BOTH))
        fields[0] = self._warmest - vessel.reference
        reading = self._source.read(list(fields), EXTRAPOLATED, 1e-300, alike=True)
        felt = reading.mean_log_viscosity
        self._stepper = Stepper(balance, felt, self._source, flows.extrapolation)
        self._recent = [self._stepper.first(fields, reading)]
        self._solved_at, self._failure = self._recent[0], ""
        self._rows = [self._row(self._recent[0])]
        self._torques = [(0.0, balance.torque / math.exp(felt))]  # at a mean viscosity of 1
        self._onset: np.ndarray | None = None

    def run(self) -> State:
        step = 0.0
        while not self._is_over():
            if self._needs_new_flow(step):
                self._solve_flow()
            now, step = self._recent[-1], self._next_step(step)
            age = now.time + step - self._solved_at.time
            moment = self._stepper(now, step, age, alike=self._onset is not None)
            self._recent = [*self._recent[-2:], moment]
            self._rows.append(self._row(moment))
            self._flows.report(self._finished)
            if self._onset is None:
                self._onset = runaway_onset(*map(self._column, ("time", "excess", "fastest")))
        return self._at_its_end()

    def _column(self, name: str) -> np.ndarray:
        return np.array([getattr(row, name) for row in self._rows])

    def _row(self, moment: Moment) -> _Row:
        state, reading, vessel = moment.best, moment.reading, self._vessel
        services = zip(vessel.services(moment.time), vessel.surfaces, strict=True)
        around = [vessel.reference + each for each, surface in services if surface.temperature]
        self._warmest = max(self._warmest, *around)
        return _Row(
            moment.time,
            state.bulk,
            state.h,
            state.space.bulk @ state.conversion,
            reading.hottest,
            reading.place,
            state.heats.sum(axis=0),
            state.space.bulk @ reading.source * self._rise * vessel.watts,
            (reading.hottest - self._warmest) / self._reaction.semenov_rise(self._warmest),
            reading.fastest,
            reading.mean_log_viscosity,
        )

    @property
    def _finished(self) -> float:
        return self._rows[-1].time / self._end

    @property
    def _slack(self) -> float:
        return (1 if self._onset is None else _AFTER_ONSET) / self._updates

    def _is_over(self) -> bool:
        last = self._rows[-1]
        if len(self._rows) > _MOST_STEPS:
            raise SolveError(
                f"The reaction needs over {_MOST_STEPS} steps. Shorten heat.batch.duration to the "
                f"{last.time / self._vessel.speed / 3600:.2g} h that they reached, or check "
                "reaction.rate_constant and reaction.heat."
            )
        return len(self._rows) > 2 and bool(
            last.time >= (1 - 1e-9) * self._duration
            or last.hottest[0] >= self._source.limit
            or last.conversion[0] >= self._last_conversion
        )

    def _next_step(self, last: float) -> float:
        """The last one halved or doubled, since each new length costs a factorisation."""
        now, vessel = self._recent[-1], self._vessel
        corners = [0.0, *vessel.corners, self._duration]
        begun = max(each for each in corners if each <= now.time * (1 + 1e-9))
        left = min(each for each in corners if each > now.time * (1 + 1e-9)) - now.time
        since = now.time - begun
        settling = 2 * max(3 * vessel.lifetime(now.best.space.film), since)
        usual = max(min(self._end, settling), since) / (_STEPS_PER_UPDATE * self._updates)
        longest = min(usual, max(usual / 4, since), self._allowed_by_reaction(last))
        if not self._budget.has_cut_short:
            longest = min(longest, self._flows.longest_step)
        if since < 1e-9 * now.time or not last:
            return left / math.ceil(left / longest) if left < math.inf else longest
        if longest < last:
            return last / 2 ** min(math.ceil(math.log2(last / longest)), 4)
        fits = left == math.inf or round(left / last) % 2 == 0
        return 2 * last if fits and longest > 2.2 * last else last

    def _allowed_by_reaction(self, last: float) -> float:
        now, before = self._recent[-1].reading, self._recent[-2:][0].reading
        semenov = self._reaction.semenov_rise(now.hottest[0])
        # What a unit of conversion can do to the logarithm of the rate.
        gain = max(abs(self._rise) / semenov, 8.0)
        allowed = _RELEASE * self._slack / (gain * now.fastest + 1e-300)
        if not last:
            return allowed * _RATE_CHANGE / _RELEASE / (1 + self._reaction.autocatalysis / gain)
        # A rate that is too slow to matter may change by any factor.
        changes = [
            min(abs(new - old) / (max(new, old) or 1), math.sqrt(gain * last * abs(new - old)))
            for new, old in ((now.fastest, before.fastest), (now.mean, before.mean))
        ]
        changes.append(abs(now.mean_log_viscosity - before.mean_log_viscosity) / 2)
        changes.append((now.hottest[0] - before.hottest[0]) / now.hottest[0] * 5)
        return min(allowed, last * _RATE_CHANGE * self._slack / max(*changes, 1e-9))

    def _needs_new_flow(self, step: float) -> bool:
        now, then = self._recent[-1], self._solved_at
        if not self._flows.follows or self._failure or now is then or self._budget.stops():
            return False
        change = now.reading.log_viscosity - then.reading.log_viscosity
        change = change.clip(*np.percentile(change, (1, 99)))
        moved = math.hypot(change.std() / _PATTERN, change.mean() / _LEVEL)
        # Each flow is held for longer than the last, which bounds their number.
        allowed = self._slack * max(len(self._torques) / self._updates, 1)
        return moved > allowed or now.time + step - then.time > self._flows.longest_step

    def _solve_flow(self) -> None:
        """For the middle of the time that it will be held, if that is as long as the last."""
        now, then = self._recent[-1], self._solved_at
        share = 0.5 * bool(then.time)  # the first change is the film's, which does not go on
        field, conversion = (
            new + share * (new - old)
            for new, old in zip(_fields(now.best), _fields(then.best), strict=True)
        )
        ahead = replace(now.best, field=field, conversion=conversion)
        felt = self._source.read(_fields(ahead), EXTRAPOLATED, 1.0, alike=True).mean_log_viscosity
        try:
            balance = self._flows.balance(ahead.temperature(), self._finished, self._share)
        except SolveError as error:
            self._failure = str(error)
            return
        self._stepper = Stepper(balance, felt, self._source, self._flows.extrapolation)
        if share:  # the last flow's torque belongs to the middle of its time
            self._torques[-1] = (then.time + now.time) / 2, self._torques[-1][1]
        self._torques.append((now.time, balance.torque / math.exp(felt)))
        self._solved_at = now

    def _at_its_end(self) -> State:
        times = self._column("time")
        at_limit = time_to(times, self._column("hottest"), self._source.limit)
        converted = None
        if self._last_conversion < 1:
            converted = time_to(times, self._column("conversion"), self._last_conversion)
        ends = [each for each in (at_limit, converted) if each is not None]
        ends.append(np.full(BOTH, self._duration))
        first = min(ends, key=lambda each: each[0])
        end, moments = min(first[0], times[-1]), self._recent

        def at_end(*values: np.ndarray) -> np.ndarray:
            return PchipInterpolator(times[-3:], values)(end)

        state = moments[0].best.changed(at_end, *(each.best for each in moments[1:]))
        state = replace(
            state,
            conversion=at_end(*(_fields(each.best)[1] for each in moments)),
            friction=moments[-1].best.friction,
            imbalance=moments[-1].best.imbalance,
        )
        last = _Row(*(at_end(*values) for values in zip(*self._rows[-3:], strict=True)))  # type: ignore[arg-type]
        self._rows = [*(row for row in self._rows if row.time < (1 - 1e-6) * end), last]
        self._rows[0] = self._rows[0]._replace(h=self._rows[1].h, removed=self._rows[1].removed)
        return replace(state, course=self._course(state, first, first is at_limit))

    def _course(self, state: State, end: np.ndarray, reached_limit: bool) -> Course:
        found = _Row(*map(self._column, _Row._fields))  # type: ignore[arg-type]
        times, vessel, target = self._column("time"), self._vessel, self._batch.target_temperature
        coldest = min(vessel.heat.imposed_temperatures)
        floor = min(self._reaction.semenov_rise(coldest), 10)
        peak = found.hottest[found.hottest[:, 0].argmax()] - coldest
        onset = runaway_onset(times, found.excess, self._column("fastest"))
        reaction = ReactionCourse(
            *(found.conversion, found.hottest, found.place, found.removed, found.released),
            excess=found.excess,
            peak=peak + max(floor - peak[0], 0),
            onset=end if onset is None and reached_limit else onset,
            reached_limit=reached_limit,
            flow_failure=self._failure,
        )
        reached = time_to(times, found.bulk, target - vessel.reference) if target else None
        # The columns' own ends serve only for error bars, and must not move the first.
        end = end - np.append(0, np.full(BOTH - 1, end[1 : BOTH // 2].mean() - end[0]))
        return Course(times, found.bulk, found.h, self._torque(state), end, reached, "", reaction)

    def _torque(self, end: State) -> np.ndarray:
        """It follows the mean viscosity from one flow to the next."""
        times, viscosity = self._column("time"), np.exp(self._column("log_viscosity"))
        if self._flows.follows and not self._failure and self._vessel.case.impeller.speed:
            with contextlib.suppress(SolveError):
                torque = self._flows.torque_at(end.temperature())
                self._torques.append((times[-1], torque / viscosity[-1]))
        return viscosity * np.interp(times, *np.transpose(self._torques))


def _fields(state: State) -> tuple[np.ndarray, np.ndarray]:
    assert state.conversion is not None
    return state.field, state.conversion
