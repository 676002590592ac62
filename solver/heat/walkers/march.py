"""The steady state of a flow that temperature acts on: both march on together until they settle.

Each walker that leaves is replaced by a newborn. How fast they leave gives h, and the heat balance
then gives the temperature at once, without the slow warming of a real vessel. Times are counted in
lifetimes of a walker.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from ..statistics import half_width
from .estimate import StageEstimate, doubt_of_extrapolation
from .flow import MeshFlow
from .population import Population, Tally, apportion
from .reciprocity import BackwardMarch, lives_at_births, sources_cancel
from .response import Response, relative_error
from .settings import StageTask

_FIRST_WALKERS, _MOST_WALKERS = 256, 50_000
_WORK_AN_UPDATE = 1e7  # a part of what solving the flow costs, and so well spent on less noise
_FORGOTTEN = 0.05  # the share of the first generation at which the even start no longer shows
_OLD = 2.0  # the age beyond which walkers hurry, so that a hidden core fills up in good time
_SETTLING, _SHORTEST, _USUAL = 0.5, 1.5, 3.0  # after a change of mesh; and of a measurement
_LONGEST_WINDOW = 1 / 6
_MOST_BLOCKS = 16
_BEYOND_CHANCE = 2  # a swing, over the noise of h. Noise alone gives up to about 1.


@dataclass(frozen=True)
class _Block:
    """A stretch of the march. Torque and friction are summed over its revolutions."""

    tally: Tally
    lifetimes: float
    torque: float
    friction: float
    backward: Tally | None = None  # where the sources cancel

    def __add__(self, other: "_Block") -> "_Block":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Block(*(b if a is None else a if b is None else a + b for a, b in pairs))


class March:
    """Call it for each stage. The walkers go on from one to the next."""

    def __init__(self, flow: MeshFlow) -> None:
        self._vessel, self._flow = flow.vessel, flow
        self._lifetime = flow.vessel.lifetime_with(flow.film)
        self._shares = flow.vessel.rough_powers(flow.friction)  # of the heat, among the origins
        self._slots = apportion(_FIRST_WALKERS, self._shares)
        self._population = Population(flow.vessel, flow.comm, 0)
        self._population.add(self._slots, flow.births)
        self._revolutions = self._eldest = 0.0
        self._lives_wanted = self._noise = 0.0  # to reach that noise
        self._longer: Tally | None = None
        self._felt: Tally | None = None
        self._lives: np.ndarray | None = None  # of each origin, relative to the others
        self._backward: BackwardMarch | None = None
        self._unfelt = 0.0  # lifetimes since the flow was updated

    def __call__(self, flow: MeshFlow, task: StageTask) -> StageEstimate:
        flow.updates = max(
            flow.updates, self._flow.updates * flow.resolution / self._flow.resolution
        )
        self._flow, self._task = flow, task
        if self._revolutions:
            self._lives_wanted *= (self._noise / task.noise) ** 2
            task.expect(self._lives_wanted * (1 + _SETTLING / _USUAL) * flow.work(self._lifetime))
            self._run(lambda blocks: _length(blocks) >= _SETTLING or task.spent() > 0.3)
        else:
            task.expect((4 * _FIRST_WALKERS + task.usual_walkers) * flow.work(self._lifetime))
            self._run(lambda _: self._first_generation() < _FORGOTTEN or task.spent() > 0.6)
            self._lives_wanted = task.usual_walkers
        remembered = self._first_generation()
        blocks = self._run(self._is_enough)
        estimate = self._estimate(blocks)
        self._noise = task.noise
        if remembered >= _FORGOTTEN and task.spent() > 0.6:
            share = (remembered + self._first_generation()) / 2
            estimate = replace(estimate, unfinished=doubt_of_extrapolation(share))
        return replace(estimate, out_of_time=task.spent() >= 1)

    def _is_enough(self, blocks: list[_Block]) -> bool:
        task, length = self._task, _length(blocks)
        if task.spent() >= 1:
            return True
        lives = sum(block.tally.departures.sum() for block in blocks)
        # Looking at the noise after every window would stop the run whenever it happened to dip.
        if length >= _SHORTEST and lives >= self._lives_wanted:
            noise = self._estimate(blocks).noise
            self._lives_wanted = 1.15 * lives * (noise / task.noise) ** 2
            if noise <= task.noise:
                return True
        missing = max(self._lives_wanted - lives, (_SHORTEST - length) * self._population.size)
        task.expect(missing * self._flow.work(self._lifetime))
        return False

    def _haste(self, ages: np.ndarray | float) -> np.ndarray:
        """A steady temperature counts whole lives, however fast they are lived."""
        return np.maximum(np.multiply(ages, not self._flow.is_lively) / (_OLD * self._lifetime), 1)

    def _first_generation(self) -> float:
        """Its share of the time that walkers spend."""
        ages = self._population.ages
        haste = self._haste(ages)
        return float(haste[ages >= 0.98 * self._eldest].sum() / max(haste.sum(), 1))

    def _run(self, is_enough: Callable[[list[_Block]], bool]) -> list[_Block]:
        blocks, span, renew_at = [self._window()], 0.0, 1.0
        while not is_enough(blocks):
            block = self._window()
            if blocks[-1].lifetimes < span:
                block += blocks.pop()
            blocks.append(block)
            if len(blocks) > _MOST_BLOCKS:
                span = 0.95 * _length(blocks) / (_MOST_BLOCKS // 2)
                blocks = [reduce(add, blocks[at : at + 2]) for at in range(0, len(blocks), 2)]
            if _length(blocks) > renew_at and self._flow.needs_renewing:
                self._flow.renew(self._response(reduce(add, blocks)))
                renew_at *= 3
        return blocks

    def _window(self) -> _Block:
        flow, population = self._flow, self._population
        self._grow()
        population.add(np.maximum(self._slots - population.living, 0), flow.births, gradually=True)
        window = self._lifetime * min(_LONGEST_WINDOW, 1 / flow.updates)
        haste = self._haste(population.ages)
        time = flow.within_portion(haste.sum(), window, self._task)
        tally = flow.walk(population, time, self._task, haste)
        block = _Block(tally, time / self._lifetime, flow.torque * time, flow.friction * time)
        if self._backward:
            beside = population.size, self._lifetime, self._haste
            block = replace(block, backward=self._backward.walk(flow, time, self._task, *beside))
        self._revolutions += time
        self._eldest += time * float(self._haste(self._eldest))

        # The shape of the temperature follows the last windows, its size a longer stretch.
        fading = math.exp(-3 * time / min(self._revolutions, 3 * self._lifetime))
        self._longer = tally + self._longer * fading if self._longer else tally
        self._felt = tally + self._felt if self._felt else tally
        state = Response.of(self._vessel, self._longer, relative_lives=self._lives).steady(
            flow.powers
        )
        self._unfelt += block.lifetimes
        self._lifetime = min(state.lifetime, 2 * self._lifetime)
        self._shares = state.levels[0]
        flow.note(state)
        if not self._backward and self._revolutions > self._lifetime / 2 and sources_cancel(state):
            self._backward = BackwardMarch(flow)
        if self._unfelt * flow.updates > 0.9:
            flow.follow(replace(state, tally=self._felt))
            # A flow that lags the temperature would feed its swings.
            self._felt, self._unfelt = None if flow.is_lively else self._felt * 0.4, 0.0
        return block

    def _grow(self) -> None:
        """Double an origin's walkers, if the aim or the flow's updates call for more."""
        flow, work = self._flow, self._flow.work(self._lifetime)
        wanted = max(self._lives_wanted / _USUAL, _WORK_AN_UPDATE * flow.updates / work)
        wanted = min(wanted, _MOST_WALKERS, self._task.most_work / (2 * _USUAL * work))
        for origin, slots in enumerate(apportion(wanted, self._shares)):
            while 1.5 * self._slots[origin] < slots:
                self._population.split(origin)
                self._slots[origin] *= 2

    def _response(self, block: _Block) -> Response:
        powers = self._vessel.powers(block.friction / block.tally.revolutions)
        lives = self._lives_in(block)
        return Response.of(self._vessel, block.tally, relative_lives=lives).steady(powers)

    def _lives_in(self, block: _Block) -> np.ndarray | None:
        return lives_at_births(self._flow, block.backward) if block.backward else self._lives

    def _estimate(self, blocks: list[_Block]) -> StageEstimate:
        whole = reduce(add, blocks)
        self._lives = self._lives_in(whole)
        response = self._response(whole)
        noise, torque_scatter, swing = relative_error(response.coefficient), 0.0, 0.0
        is_calm = self._flow.is_calm
        if len(blocks) >= 4:
            cuts = np.linspace(0, len(blocks), min(len(blocks), 8) + 1).astype(int)
            parts = [reduce(add, blocks[a:b]) for a, b in zip(cuts[:-1], cuts[1:], strict=True)]
            torque_scatter = _wandering([p.torque / p.tally.revolutions for p in parts])
            swing = _swing([replace(response, tally=block.tally) for block in blocks])
            if is_calm and swing < _BEYOND_CHANCE * noise:
                swing = 0.0
            if swing or not is_calm or self._backward:
                # The groups share one flow, so its wandering shows only from one time to another.
                noise = max(noise, _wandering([self._response(p).coefficient[0] for p in parts]))
        friction = whole.friction / whole.tally.revolutions
        # What moves in a calm flow moves too slowly for the march to average it out.
        estimate = StageEstimate(response, friction, noise, torque_scatter=torque_scatter)
        return replace(estimate, swing=swing, unsettled=is_calm * swing)


def _length(blocks: list[_Block]) -> float:
    return sum(block.lifetimes for block in blocks) + 1e-9


def _wandering(values: list[float]) -> float:
    """The relative 95% error of the mean of successive values."""
    mean = abs(np.mean(values))
    return float(half_width(np.array(values)) / mean) if mean else 0.0


def _swing(moments: list[Response]) -> float:
    """How far the temperature's shape moves in time, beyond noise, over its mean excess."""
    liquid = moments[0].vessel.liquid.sum(axis=2)
    pairs = np.array([moment.halves().mean(axis=3) for moment in moments])
    mean = pairs.mean(axis=0)
    variance = ((pairs - mean).prod(axis=1) * liquid).sum() / len(pairs)
    return math.sqrt(max(variance, 0) / max((mean.mean(axis=0) ** 2 * liquid).sum(), 1e-300))
