"""How long each source's heat stays, relative to the others', from walkers that run backward.

Where friction heats and a sink cools, the bulk temperature is a small difference of two large
ones, and their noises add. But the life of a walker born at a place is the time that evenly born
walkers spend there in the reversed flow. One such cohort compares all sources with little noise.
"""

from collections.abc import Callable

import numpy as np

from .flow import WalkerFlow
from .lives import to_the_end
from .population import GROUPS, Population, Tally, apportion
from .response import Response, pooled
from .settings import StageTask

_CANCELLING = 1.3  # the sum of the temperatures' sizes over their sum, from which this pays
_SHARE, _FEWEST = 0.3, 192  # of the walkers that have run forward
_SETTLING = 2.0  # lifetimes
_STREAM = 1000  # apart from the forward walkers' random numbers


class Reciprocity:
    """In a flow that does not change."""

    def __init__(self, flow: WalkerFlow, task: StageTask) -> None:
        self._flow, self._task = flow, task
        self._population = Population(flow.vessel, flow.comm, _STREAM + task.number)
        self._tally: Tally | None = None

    def relative_lives(self, response: Response) -> np.ndarray | None:
        """[estimate, origin], or None if the sources do not cancel."""
        if self._tally is None and not sources_cancel(response):
            return None
        done = self._tally.departures.sum() if self._tally else 0
        wanted = max(_SHARE * response.tally.departures.sum(), _FEWEST)
        if wanted > 1.5 * done and self._task.spent() < 0.8:
            self._run_backward(1.25 * wanted - done, 1 / response.rate[0].mean())
        return lives_at_births(self._flow, self._tally) if self._tally else None

    def _run_backward(self, walkers: float, lifetime: float) -> None:
        flow, population = self._flow, self._population
        _add_evenly(flow, population, apportion(walkers, np.ones(1)))
        flow.field.reverse()
        tally, foreseen = to_the_end(flow, population, lifetime, self._task)
        flow.field.reverse()
        if not foreseen:
            self._tally = tally + self._tally if self._tally else tally


class BackwardMarch:
    """Beside a march, through each of its flows in turn.

    Noise makes each of those trap heat in its own way. If one stood for all, no group would show
    the error.
    """

    def __init__(self, flow: WalkerFlow) -> None:
        self._population = Population(flow.vessel, flow.comm, _STREAM)
        self._slots, self._age = _FEWEST // GROUPS, 0.0

    def walk(
        self,
        flow: WalkerFlow,
        revolutions: float,
        task: StageTask,
        forward: int,
        lifetime: float,
        haste: Callable[[np.ndarray], np.ndarray],
    ) -> Tally | None:
        """Beside so many `forward` walkers. None, while the even start still shows."""
        population = self._population
        while 1.5 * self._slots * GROUPS < _SHARE * forward:
            population.split(0)
            self._slots *= 2
        _add_evenly(flow, population, self._slots - population.living, gradually=True)
        flow.field.reverse()
        tally = flow.walk(population, revolutions, task, haste(population.ages))
        flow.field.reverse()
        self._age += revolutions / lifetime
        return tally if self._age > _SETTLING else None


def sources_cancel(response: Response) -> bool:
    levels = response.levels[0] * [origin.is_released for origin in response.vessel.origins]
    return bool(np.abs(levels).sum() > _CANCELLING * abs(levels.sum()))


def lives_at_births(flow: WalkerFlow, backward: Tally) -> np.ndarray:
    """[estimate, origin], to any scale."""
    bins = flow.vessel.bins
    around = backward.time_around[:, 0].sum(axis=0)
    pattern = around / np.maximum(around.mean(axis=2, keepdims=True), 1e-300)
    density, lives = pooled(backward.time[:, 0]) / bins.ring_volumes, []
    for places in flow.births:
        i, k = bins.rings_of(places)
        j = np.digitize(bins.angle_at(places[1]), bins.angles[1:-1])
        lives.append(density[:, i, k] @ pattern[i, k, j])
    return np.transpose(lives)


def _add_evenly(
    flow: WalkerFlow, population: Population, counts: np.ndarray, gradually: bool = False
) -> None:
    """Backward walkers are all counted as the first origin's."""
    only_first = np.arange(len(flow.births)) == 0
    evenly = flow.vessel.everywhere(population.random.random((3, flow.births.shape[2])))
    population.add(counts * only_first, np.broadcast_to(evenly, flow.births.shape), gradually)
