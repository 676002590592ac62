"""A batch: walkers start evenly spread, and those that survive hold the heat that is left.

When few are left, each is split in two with half the heat, so the noise stays the same to the end.
"""

import math
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np
from scipy import ndimage

from stirfem.cases.errors import InputError, SolveError
from stirfem.cases.heat_checks import celsius

from ..results import BatchCurve
from .estimate import StageEstimate
from .flow import MeshFlow
from .population import GROUPS, Population, Tally, apportion
from .response import Response, relative_error
from .settings import StageTask
from .vessel import LEFT_AT_END, Origin

_WINDOWS = 30  # to the end, after the short ones at the start
# The end's h is its mean between these shares of the end's time. That is exact for a steady h,
# and within 0.2% for that of a fresh wall, which falls as the root of time.
_FROM, _UNTIL = 0.67, 1.39
_SETTLED = 8  # lifetimes, after which only exponential decay is left
_TRIAL, _MOST_WALKERS = 512, 400_000
_FEW = 0.7  # of the walkers at the start


class Batches:
    """Call it for each stage. Each batch sizes the next, and a small trial the first."""

    def __init__(self, flow: MeshFlow) -> None:
        self._end, self._lifetime = flow.vessel.rough_end(flow.powers), flow.vessel.rough_lifetime
        self._noise_of_one = 0.0  # the noise, times the root of the number of walkers
        self._streams = 0

    def __call__(self, flow: MeshFlow, task: StageTask) -> StageEstimate:
        estimate, size = None, 0
        while True:
            work = flow.work(min(_UNTIL * self._end, _SETTLED * self._lifetime))
            wanted = float(_TRIAL)
            if self._noise_of_one:
                wanted = max((self._noise_of_one / task.noise) ** 2, task.least_work / work, wanted)
            wanted = min(wanted, _MOST_WALKERS)
            walkers = max(min(wanted, 0.7 * task.affordable() / work), 2 * GROUPS)
            if estimate:
                if walkers < 1.5 * size:
                    return replace(estimate, out_of_time=walkers < wanted)
                if flow.coupled:
                    flow.renew(None)
            task.expect((walkers + (0 if self._noise_of_one else task.usual_walkers)) * work)
            run, is_trial = _Batch(flow, walkers, self._end, self._streams), not self._noise_of_one
            latest = run.run(task)
            if latest.unfinished and estimate and not estimate.unfinished:
                return replace(estimate, out_of_time=True)
            estimate, size, noise = latest, run.size, max(latest.noise, latest.time_noise)
            self._end, self._lifetime = run.end, estimate.response.lifetime
            self._noise_of_one, self._streams = noise * math.sqrt(run.size), self._streams + 1
            flow.note(estimate.response)
            if task.spent() >= 1 or (noise <= 1.3 * task.noise and not is_trial):
                return replace(estimate, out_of_time=task.spent() >= 1 or walkers < wanted)


@dataclass(frozen=True)
class _Moment:
    """The mean over one window. Arrays have the response's axis of estimates."""

    time: float  # of its middle, in revolutions
    levels: np.ndarray
    bulk: np.ndarray
    h: float  # NaN if it is mostly noise
    age: float  # in lifetimes
    torque: float


class _Batch:
    def __init__(self, flow: MeshFlow, walkers: float, end: float, stream: int) -> None:
        self._flow, self.vessel, self.end = flow, flow.vessel, end
        assert self.vessel.heat.batch is not None
        self._batch, self._speed = self.vessel.heat.batch, self.vessel.case.impeller.speed
        excess = self._batch.initial_temperature - self.vessel.reference
        start = excess * np.array([origin is Origin.START for origin in self.vessel.origins])
        held = start + self._warming * min(end, self.vessel.rough_lifetime)  # at most, roughly
        self._slots, self._signs = apportion(walkers, held - start / 2), np.where(held < 0, -1, 1)
        self._population = Population(self.vessel, flow.comm, stream)
        self._population.heat = np.maximum(np.abs(held), 1e-100) / self._slots  # in kelvin
        self._population.add(self._slots * (start != 0), flow.births)
        self.size, levels = GROUPS * int(self._slots.sum()), np.tile(start, (GROUPS + 1, 1))
        bulk = np.full(len(levels), self._batch.initial_temperature)
        self._moments = [_Moment(0.0, levels, bulk, math.nan, 0.0, flow.torque)]
        self._tallies: list[tuple[float, Tally, float]] = []  # middle, tally, friction

    @property
    def _warming(self) -> np.ndarray:
        """Kelvin a revolution, from each origin."""
        return self._flow.powers / (self.vessel.capacity * self._speed)

    def run(self, task: StageTask) -> StageEstimate:
        flow, time, followed, renewed = self._flow, 0.0, 0.0, 0.0
        lifetime, end = self.vessel.rough_lifetime, None
        felt: list[Tally] = []
        while end is None or time < _UNTIL * end - self._tallies[-1][1].revolutions / 2:
            span = min(max(self.end, time), lifetime)
            longest = min(max(self.end, time) / _WINDOWS, lifetime / 6)
            longest = min(longest, span / flow.updates) if flow.coupled else longest
            window = min(max(time / 4, longest / 50), longest)
            if end is not None:
                window = min(window, end / 10)
            response = self._window(time, window, task)
            time += response.tally.revolutions
            lifetime = max(min(response.lifetime, 2 * lifetime), 3 * window)
            end = self._crossing(self._finished())
            while self._tallies[0][0] < _FROM * (end or time) and self._tallies[1:]:
                del self._tallies[0]
            if self._moments[-1].age > _SETTLED or task.spent() >= 1:
                break
            if not flow.coupled:
                continue
            felt.append(response.tally)
            # The film forms early, so updates come sooner at first.
            if time - followed >= 0.9 * min(span / flow.updates, max(followed, longest)):
                response = replace(response, tally=reduce(add, felt))
                if flow.needs_renewing and time > max(3 * renewed, self.end / 15):
                    flow.renew(response)
                    renewed = time
                else:
                    flow.follow(response)
                followed, felt = time, []
        return self._estimate(time)

    def _window(self, start: float, window: float, task: StageTask) -> Response:
        flow, population = self._flow, self._population
        for origin, living in enumerate(population.living.mean(axis=0)):
            if self.vessel.origins[origin] is Origin.START and living < _FEW * self._slots[origin]:
                population.split(origin)
        window = flow.within_portion(max(population.size, self.size), window, task)
        births = np.abs(self._warming) * window / population.heat
        rounded = births + population.random.random((GROUPS, len(births)))
        population.add(rounded.astype(int), flow.births, gradually=True)
        tally = flow.walk(population, window, task)
        tally.noise[..., 3] = 0  # a batch's change in heat is real
        response = Response.of(self.vessel, tally, controlled=False)
        evenly = tally.weighted(1 / np.maximum(response.levels[0], population.heat / GROUPS))
        response = replace(response, levels=self._signs * response.levels)
        age = self._moments[-1].age + window / max(response.lifetime, window)
        middle, is_known = start + window / 2, relative_error(response.coefficient) < 0.5
        h = response.coefficient[0] if is_known and response.coefficient[0] > 0 else math.nan
        bulk = response.bulk_temperature
        self._moments.append(_Moment(middle, response.levels, bulk, h, age, flow.torque))
        self._tallies.append((middle, evenly, flow.friction))
        if tally.departures.sum() > GROUPS:
            flow.note(response)
        return response

    def _finished(self) -> np.ndarray:
        """A measure that passes 1 at the batch's end: [moment]."""
        moments = self._moments
        if self._batch.duration:
            return np.array([m.time for m in moments]) / (self._batch.duration * self._speed)
        if self._batch.target_temperature is not None:
            return self._toward_target()[:, 0]
        if Origin.START in self.vessel.origins:
            return np.array([1 - m.levels[0, 0] / moments[0].levels[0, 0] for m in moments]) / (
                1 - LEFT_AT_END
            )
        return np.array([m.age for m in moments]) / -math.log(LEFT_AT_END)

    def _toward_target(self) -> np.ndarray:
        start, target = self._batch.initial_temperature, self._batch.target_temperature
        assert target is not None
        return (np.array([moment.bulk for moment in self._moments]) - start) / (target - start)

    def _crossing(self, measure: np.ndarray) -> float | None:
        """When a measure first reaches 1."""
        after = int(np.argmax(measure >= 1))
        pair = slice(after - 1, after + 1)
        times = [moment.time for moment in self._moments[pair]]
        return float(np.interp(1, measure[pair], times)) if after else None

    def _extend(self, response: Response, time: float) -> None:
        """Carry the curve on from `time`, at the last rates of loss."""
        last = self._moments[-1]
        final = self._warming / response.rate
        limit = max((self._batch.duration or 0) * self._speed, time + 14 * response.lifetime)
        for later in np.geomspace(time, 1.001 * limit, 120):
            # Stop the decay while the differences that define h can still be told from zero.
            decay = np.exp(-np.minimum(response.rate * (later - last.time), 14))
            then = replace(response, levels=final + (last.levels - final) * decay)
            age = last.age + (later - last.time) / response.lifetime
            bulk, h = then.bulk_temperature, then.coefficient[0]
            self._moments.append(_Moment(later, then.levels, bulk, h, age, last.torque))

    def _estimate(self, time: float) -> StageEstimate:
        age, (_, tallies, frictions) = self._moments[-1].age, zip(*self._tallies, strict=True)
        response = Response.of(self.vessel, reduce(add, tallies))
        end, unfinished = self._crossing(self._finished()), 0.0
        if end is None:
            self._extend(replace(response, levels=self._moments[-1].levels), time)
            end = self._crossing(self._finished())
            unfinished = 0.0 if age > _SETTLED else math.exp(-2.5 * age) / math.sqrt(min(age, 1))
        if end is None:
            raise _unreachable(self._moments[-1].bulk[0], sure=age > 2)
        self.end, times = end, np.array([moment.time for moment in self._moments])
        shares = [np.interp(end, times, unit) for unit in np.eye(len(times))]
        levels = np.tensordot(shares, [moment.levels for moment in self._moments], axes=1)
        response = replace(response, levels=levels)

        reached, time_noise = None, 0.0
        if self._batch.target_temperature is not None:
            crossings = [self._crossing(each) for each in self._toward_target().T]
            if crossings[0] is not None and crossings[0] <= end:
                reached = crossings[0] / self._speed
                time_noise = relative_error(np.array([each or times[-1] for each in crossings]))
        before = [moment for moment in self._moments if moment.time < end]
        h = np.array([moment.h for moment in before[1:]] + [response.coefficient[0]])
        known = np.flatnonzero(np.isfinite(h))
        h = np.interp(np.arange(len(h)), known, h[known])
        # Early windows grow by a steady factor, so a fresh wall's h is straight in its logarithm.
        logarithms = np.log(np.maximum(np.abs(h), 1e-300))
        h[3:-1] = np.exp(ndimage.gaussian_filter1d(logarithms, 2.0, mode="nearest"))[3:-1]
        bulk = np.dot(shares, [moment.bulk[0] for moment in self._moments])
        torques = [moment.torque for moment in self._moments]
        curve = BatchCurve(
            tuple(float(moment.time / self._speed) for moment in before) + (end / self._speed,),
            tuple(float(moment.bulk[0]) for moment in before) + (float(bulk),),
            (float(h[0]), *h.tolist()),
            reached,
            tuple(np.interp([*times[: len(before)], end], times, torques).tolist()),
        )
        noise = relative_error(response.coefficient)
        return StageEstimate(
            response,
            float(np.mean(frictions)),
            noise,
            unfinished,
            batch=curve,
            time_noise=time_noise,
        )


def _unreachable(settles_at: float, sure: bool) -> Exception:
    if not sure:
        return SolveError(
            "The time budget ran out too early in the batch to tell whether it reaches its target. "
            "Raise solver.time_budget."
        )
    return InputError(
        f"heat.batch.target_temperature: the batch never reaches it, as it settles at about "
        f"{celsius(settles_at)}, where gain and loss of heat balance. Choose a target short "
        "of that, or change the source or the wall."
    )
