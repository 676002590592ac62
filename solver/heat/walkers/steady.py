"""The steady state: sources give birth to walkers, and walls take them away.

How fast they leave gives h, and the heat balance then gives the temperature at once, without the
slow warming of a real vessel. Stages are counted in lifetimes of a walker. Each origin's walkers
hold heat in units of what it releases in one revolution.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from ...progress import Progress
from ..guess import first_temperature
from .answer import Answer, discretisation_error
from .effort import STEPS_A_SECOND
from .population import Population, Tally
from .response import Response, relative_error
from .stirring import Stirring
from .vessel import Origin

_FORGETTING, _COARSE, _SETTLING, _FINE = 1.0, 1.0, 0.25, 1.25  # the stages, in lifetimes
_NOISE = 1.7  # the 95% error of Nu, times the root of the number of walkers that left
_MOST_WALKERS, _LEAST_WHEN_COUPLED = 50_000, 1500
_MOST_BLOCKS = 16
_LIVELY = 0.04  # a swing of the temperature that calls for more frequent flows


@dataclass(frozen=True)
class _Block:
    """A stretch of the march. Torque and friction are summed over its revolutions."""

    tally: Tally
    lifetimes: float
    torque: float
    friction: float

    def __add__(self, other: "_Block") -> "_Block":
        return _Block(*(getattr(self, name) + getattr(other, name) for name in vars(self)))


def solve_steady(stirring: Stirring, progress: Progress) -> tuple[Answer, Answer]:
    """The answers on the coarse and on the fine mesh."""
    march, clock, effort = _March(stirring, progress), stirring.clock, stirring.effort
    march.run(lambda _: march.age >= _FORGETTING or clock.spent() > 0.25, hasten=True)
    blocks = march.run(lambda blocks: _length(blocks) >= _COARSE or clock.spent() > 0.4)
    coarse = march.answer(blocks)
    if coarse.swing > _LIVELY:
        # A flow that lags the temperature would feed the swings.
        march.windows, march.memory = march.windows * (2 if coarse.swing < 4 * _LIVELY else 3), 0.0
    stirring.refine(coarse.response)
    march.run(lambda blocks: _length(blocks) >= _SETTLING or clock.spent() > 0.5)

    def is_enough(blocks: list[_Block]) -> bool:
        if clock.spent() >= 1 or _length(blocks) < _FINE:
            return clock.spent() >= 1
        fine = march.answer(blocks)
        aim = effort.statistical_aim(discretisation_error(coarse, fine, effort))
        march.expect(_length(blocks) * ((fine.noise / aim) ** 2 - 1))
        return fine.noise <= aim

    return coarse, march.answer(march.run(is_enough))


def _length(blocks: list[_Block]) -> float:
    return sum(block.lifetimes for block in blocks) + 1e-9


class _March:
    def __init__(self, stirring: Stirring, progress: Progress) -> None:
        self.stirring, self.vessel, self._progress = stirring, stirring.vessel, progress
        self._lifetime = stirring.vessel.rough_lifetime
        self.windows = stirring.effort.updates if stirring.coupled else 6  # in a lifetime
        self.memory = 0.5  # the weight of earlier windows in the temperature that the flow feels
        self._revolutions = self._shown = 0.0
        self._expected = _FORGETTING + _COARSE + _SETTLING + _FINE
        self._population = Population(
            self.vessel, stirring.comm, self._walkers(), self._rough_levels()
        )
        self._population.held[:], self._owed = self._lifetime, 0.0
        self._recent: Tally | None = None
        self._longer: Tally | None = None

    def _walkers(self) -> float:
        effort = self.stirring.effort
        steps = 1.3 * self._expected * self.stirring.steps_in(self._lifetime)
        wanted = (_NOISE / effort.statistical_aim(effort.allowance)) ** 2 / _FINE
        wanted = max(
            wanted, effort.least_steps / steps, self.stirring.coupled * _LEAST_WHEN_COUPLED
        )
        return min(wanted, _MOST_WALKERS, 0.4 * effort.seconds * STEPS_A_SECOND / steps)

    def _rough_levels(self) -> np.ndarray:
        vessel = self.vessel
        levels = (
            self.stirring.powers * self._lifetime / (vessel.capacity * vessel.case.impeller.speed)
        )
        if vessel.heat.bulk_temperature is not None:
            missing = first_temperature(vessel.case) - vessel.reference - levels.sum()
            levels[vessel.origins.index(Origin.SOURCE)] = missing
        return levels

    @property
    def age(self) -> float:
        return self._revolutions / self._lifetime

    def expect(self, lifetimes: float) -> None:
        """For the progress bar: about this much is still to do."""
        self._expected = self.age + max(lifetimes, 0)

    def run(self, is_enough: Callable[[list[_Block]], bool], hasten: bool = False) -> list[_Block]:
        """With `hasten` the heat held jumps to its steady amount; without, time runs truly."""
        blocks, span = [self._window(hasten)], 0.0
        while not is_enough(blocks):
            block = self._window(hasten)
            if blocks[-1].lifetimes < span:
                block += blocks.pop()
            blocks.append(block)
            if len(blocks) > _MOST_BLOCKS:
                span = 0.95 * _length(blocks) / (_MOST_BLOCKS // 2)
                blocks = [reduce(add, blocks[at : at + 2]) for at in range(0, len(blocks), 2)]
                if self.stirring.is_fine and self.stirring.coupled:
                    self.stirring.refine(self._response(reduce(add, blocks)))
        return blocks

    def _window(self, hasten: bool) -> _Block:
        stirring = self.stirring
        time = stirring.affordable(self._population, self._lifetime / self.windows)
        # Heat comes in doses, each for the half windows before and after it.
        doses = np.full(len(self.vessel.origins), self._owed + time / 2)
        self._population.renew(doses, stirring.births)
        tally, self._owed = stirring.walk(self._population, time), time / 2
        block = _Block(
            tally, time / self._lifetime, stirring.torque * time, stirring.friction * time
        )
        self._revolutions += time

        # The shape of the temperature follows the last windows, its size a longer stretch.
        self._recent = tally + self._recent * self.memory if self._recent else tally
        fading = math.exp(-3 * time / min(self._revolutions, 2 * self._lifetime))
        self._longer = tally + self._longer * fading if self._longer else tally
        state = Response.of(self.vessel, self._longer).steady(stirring.powers)
        self._lifetime = min(state.lifetime, 2 * self._lifetime)
        stirring.note_coefficient(state.coefficient[0])
        if hasten:
            held = np.minimum(1 / state.rate[0], 4 * self._lifetime)
            self._population.held[:] = np.maximum(held - time / 2, held / 2)
        if stirring.coupled:
            now = state if hasten else state.when(self._recent)
            stirring.follow(replace(now, tally=self._recent))
        self._shown = min(max(self._shown, self.age / self._expected, stirring.clock.spent()), 1)
        self._progress("Heat transfer by walkers", self._shown)
        return block

    def _response(self, block: _Block) -> Response:
        powers = self.vessel.powers(block.friction / block.tally.revolutions)
        return Response.of(self.vessel, block.tally).steady(powers)

    def answer(self, blocks: list[_Block]) -> Answer:
        whole = reduce(add, blocks)
        response = self._response(whole)
        noise, torque_scatter, swing = relative_error(response.coefficient), 0.0, 0.0
        if self.stirring.coupled and len(blocks) >= 4:
            # The groups share one flow, so its wandering shows only from one time to another.
            cuts = np.linspace(0, len(blocks), min(len(blocks), 6) + 1).astype(int)
            parts = [reduce(add, blocks[a:b]) for a, b in zip(cuts[:-1], cuts[1:], strict=True)]
            noise = max(noise, _wandering([self._response(p).coefficient[0] for p in parts]))
            torque_scatter = _wandering([p.torque / p.tally.revolutions for p in parts])
            swing = _swing([replace(response, tally=block.tally) for block in blocks])
        # The even start is forgotten at least twice as fast as a walker leaves.
        started = (self._revolutions - whole.tally.revolutions / 2) / response.lifetime
        memory = math.exp(-2.5 * started) / math.sqrt(min(started, 1))
        return Answer(
            response,
            friction=whole.friction / whole.tally.revolutions,
            noise=noise,
            unfinished=memory if memory > 0.02 else 0.0,
            torque_scatter=torque_scatter,
            swing=swing,
        )


def _wandering(values: list[float]) -> float:
    """The relative 95% error of the mean of successive values."""
    mean = abs(np.mean(values))
    return float(2.2 * np.std(values, ddof=1) / math.sqrt(len(values)) / mean) if mean else 0.0


def _swing(moments: list[Response]) -> float:
    """How far the temperature's shape moves in time, beyond noise, over its mean excess."""
    liquid = moments[0].vessel.liquid.sum(axis=2)
    pairs = np.array([moment.halves().mean(axis=3) for moment in moments])
    mean = pairs.mean(axis=0)
    variance = ((pairs - mean).prod(axis=1) * liquid).sum() / len(pairs)
    return math.sqrt(max(variance, 0) / max((mean.mean(axis=0) ** 2 * liquid).sum(), 1e-300))
