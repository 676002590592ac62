"""Two operators at once, with long flights and with short ones, to take out numerical diffusion.

A field holds the columns of the first, and then those of the second.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from ..particles.threads import on_threads
from .banded import Banded
from .basis import Basis
from .flights import GROUPS, Flights, Frequency, Medium
from .operator import Solve, TransferOperator
from .samples import COLUMNS

BOTH = 2 * COLUMNS
_SHORTER = 4
_MOST_EXTRA = 3  # times that the extra frequency is raised, where there are flights to spare
_AMPLE = 0.05  # a lag, over the time to diffuse across a cell, that shows a zone's true warmth
_LONGEST = 0.3  # likewise, beyond which nothing is gained
_SHARP = 0.15  # the change of a field's spread with the lag that shows a sharp-edged zone


class Transport:
    """As `TransferOperator`. `limits` bound the walkers' steps, their flights, and the lag.

    `extra` is the frequency to add to that which gives all the basis's cells as many flights.
    """

    def __init__(
        self,
        basis: Basis,
        medium: Medium,
        mass: Banded,
        extra: Frequency,
        limits: tuple[float, float, float],
        seed: Any,
        comm: Any,
    ) -> None:
        (work, most_flights, longest), grid = limits, basis.grid
        middle = np.array([0.6])
        crowding = basis.crowding(middle, middle)[0, 0]
        crossing = np.interp(0.6, grid.centres[0], np.diff(grid.radii)) ** 2 / medium.diffusivity
        duration = work / (medium.work * (1 + 1 / _SHORTER))
        # The time that one flight from each of the basis's cells takes in all.
        span = min(duration / GROUPS, crowding * min(longest, _LONGEST * crossing))

        even, more = (
            np.average(each(*grid.centres[:2]), weights=grid.ring_volumes)
            for each in (basis.crowding, extra)
        )
        duration = max(min(duration, most_flights / (even / span + more)), GROUPS * span)
        raised = np.clip((most_flights / duration - even / span) / (more or 1), 1, _MOST_EXTRA)

        def flown(by: float) -> Flights:
            def frequency(r: np.ndarray, level: np.ndarray) -> np.ndarray:
                return by * (basis.crowding(r, level) / span + raised * extra(r, level))

            return Flights.flown(basis, medium, frequency, duration / by, seed, comm)

        flights = flown(1), flown(_SHORTER)
        self._operators = on_threads(lambda each: TransferOperator(basis, each, mass), flights)
        self.lag, self.count = span / crowding, self._operators[0].count
        self.contacts = np.hstack([each.contacts for each in self._operators]).clip(1e-300)
        # How many fourfold steps the lag is short of ample.
        self.shortfall = max(math.log(_AMPLE * crossing / self.lag, _SHORTER), 0)

    def without_exits(self) -> "Transport":
        view = copy.copy(self)
        view._operators = on_threads(TransferOperator.without_exits, self._operators)
        return view

    def rates(self, field: np.ndarray, source: np.ndarray, supply: np.ndarray) -> np.ndarray:
        return _each([each.rates for each in self._operators], field, source, supply)

    def outflows(self, field: np.ndarray, source: np.ndarray, supply: np.ndarray) -> np.ndarray:
        return _each([each.outflows for each in self._operators], field, source, supply)

    def solver(self, decay: float = 0.0) -> Solve:
        solvers = on_threads(lambda each: each.solver(decay), self._operators)
        return lambda rates: _each(solvers, rates)


class Extrapolation(NamedTuple):
    """To an endless lag. Both numbers multiply the change from the short lag to the long one."""

    weight: float
    doubt: float

    @classmethod
    def of(cls, spreads: np.ndarray, shortfall: float) -> "Extrapolation":
        """From the standard deviation of each of a field's columns, over its level.

        The error falls as 1/τ where the basis follows the field. At the sharp edge of a vortex
        ring it falls as 1/√τ, and more slowly still until the lag is ample.
        """
        sharp = min(abs(1 - spreads[COLUMNS] / (spreads[0] or math.inf)) / _SHARP, 1.0)
        return cls((1 + 2 * sharp) / 3, 1 / 3 + sharp * (0.2 + 0.6 * shortfall))

    def __call__(self, values: np.ndarray, off: float = 0.0) -> np.ndarray:
        """Along the last axis, and `off` by so many times the doubt."""
        long, short = np.split(values, 2, axis=-1)
        return long + (self.weight + off * self.doubt) * (long - short)

    def applied(self, values: np.ndarray) -> np.ndarray:
        """As many columns as before, for `EXTRAPOLATED`. The replicates then show noise alone.

        Near a runaway they part too far to tell a bias, and taking that out would hide it.
        """
        found = self(values), self(values, off=-1)
        for each in found:
            each[..., 1:] += each[..., :1] - each[..., 1:].mean(axis=-1, keepdims=True)
        return np.concatenate(found, axis=-1)


EXTRAPOLATED = Extrapolation(0.0, 1.0)


def _each(functions: list, *arrays: np.ndarray) -> np.ndarray:
    halves = zip(functions, *(np.split(each, 2, axis=-1) for each in arrays), strict=True)
    return np.hstack(on_threads(lambda given: given[0](*given[1:]), halves))
