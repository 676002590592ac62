"""Temperature and conversion through one step, by Ascher, Ruuth and Spiteri's method (2, 2, 2).

Transport is implicit, with the stages of a plain batch, and the reaction is explicit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..heat import properties
from ..heat.walkers.batch import STAGE
from ..heat.walkers.state import Balance, State
from ..transport.lags import BOTH, Extrapolation
from ..transport.operator import Solve
from ..transport.samples import COLUMNS
from .source import Reading, Source

_EARLY = 1 - 1 / (2 * STAGE)  # the weight of the rate at the step's start
_NO_SUPPLY = np.zeros((0, BOTH))


@dataclass(frozen=True)
class Moment:
    time: float
    fields: np.ndarray  # temperature and conversion, as each lag carries them
    carried: np.ndarray  # the rates at which transport takes them away
    best: State  # extrapolated
    reading: Reading
    thickening: float = 0.0  # the rate of the viscosity's mean logarithm
    weight: float = 0.0  # of the extrapolation


class Stepper:
    """In one flow. Friction follows the viscosity, whose mean logarithm that flow `felt`."""

    def __init__(
        self,
        balance: Balance,
        felt: float,
        source: Source,
        extrapolation: Callable[[State], Extrapolation],
    ) -> None:
        self._balance, self._felt, case = balance, felt, balance.space.vessel.case
        assert case.reaction
        self._source, self._extrapolation = source, extrapolation
        self._transports = balance.transport, balance.transport.without_exits()
        self._yields = np.array([case.reaction.adiabatic_rise(case.fluid), 1.0])[:, None, None]
        self._watts = np.full(BOTH, properties.given_powers(case)[0])
        self._step = 0.0
        self._solvers: list[Solve] = []

    def first(self, fields: np.ndarray, reading: Reading) -> Moment:
        supply = self._balance.supply(self._watts, 0.0)
        state = self._balance.state(fields[0], 0 * fields[0], supply, self._watts)
        return Moment(0.0, fields, 0 * fields, replace(state, conversion=fields[1]), reading)

    def __call__(self, start: Moment, step: float, age: float, alike: bool) -> Moment:
        """`age` is how long the flow will have been held. `alike` is as in `Source.read`."""
        if not math.isclose(step, self._step):
            self._solvers = []  # their memory is needed
            self._solvers = [each.solver(1 / (STAGE * step)) for each in self._transports]
            self._step = step
        first = self._yields * start.reading.source
        found, carried, base, made = start.fields, start.carried, start.fields, first
        for reach in STAGE, 1:
            thicker = (
                start.reading.mean_log_viscosity + reach * step * start.thickening - self._felt
            )
            balance = replace(self._balance, friction=math.exp(thicker) * self._balance.friction)
            supply = balance.supply(self._watts, start.time + reach * step)
            found, carried = self._stage(found, carried, base + STAGE * step * made, supply)
            state = balance.state(found[0], carried[0], supply, self._watts)
            extrapolation = self._extrapolation(state)
            if reach == 1:
                change = (found[0] - start.fields[0]) * age / step
                change = balance.held_back(start.fields[0], change, age) * step / age
                # A change of the extrapolation's weight must not make heat.
                apart = np.subtract(*np.split(balance.space.bulk @ start.fields[0], 2))
                change -= (extrapolation.weight - start.weight) * np.tile(apart, 2)
                found[0] = start.fields[0] + change
            reading = self._source.read(list(found), extrapolation, step, alike)
            base = start.fields - (1 - STAGE) * step * carried
            made = (_EARLY * first + (1 - _EARLY) * self._yields * reading.source) / STAGE
        best = replace(state, field=found[0]).changed(extrapolation.applied)
        best = replace(best, conversion=extrapolation.applied(found[1]))
        thickening = (reading.mean_log_viscosity - start.reading.mean_log_viscosity) / step
        time = start.time + step
        return Moment(time, found, carried, best, reading, thickening, extrapolation.weight)

    def _stage(
        self, last: np.ndarray, carried: np.ndarray, unmoved: np.ndarray, supply: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A backward Euler step of transport from `unmoved`. The `last` stage gives the guess."""
        step = STAGE * self._step
        # The other columns get one pass, and their own rates would amplify what that leaves.
        change = (unmoved - step * carried - last)[..., ::COLUMNS]
        found = last + np.repeat(change, COLUMNS, axis=-1)
        given = self._transports, self._solvers, (supply, _NO_SUPPLY)
        for field, before, transport, solve, supplied in zip(found, unmoved, *given, strict=True):
            # In single precision a field's level would leak away, where no wall holds it.
            level, supplied = self._balance.space.bulk @ field, supplied.copy()
            supplied[:-2] -= level
            field += solve(transport.rates(field - level, (before - field) / step, supplied))
        return found, (unmoved - found) / step
