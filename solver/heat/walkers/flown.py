"""The heat equation in one stage's flow, from fresh flights each time that the flow changes."""

import math

import numpy as np

from ...progress import Progress
from ...transport.lags import EXTRAPOLATED, Extrapolation, Transport
from .fields import Temperature, spread
from .flow import MeshFlow
from .layering import Layering
from .settings import Settings
from .state import Balance, State
from .vessel import Temperatures

_LONGEST_LAG = 0.25  # of the time that heat stays, or that a batch lasts


class FlownBalances:
    """`follows` says that the flow follows the temperature."""

    def __init__(
        self,
        flow: MeshFlow,
        space: Temperatures,
        settings: Settings,
        random: np.random.Generator,
        follows: bool,
        progress: Progress,
    ) -> None:
        self._flow, self._space, self._random, self._progress = flow, space, random, progress
        self.follows, self._settings = follows, settings
        self._shortfalls: list[tuple[float, float]] = []
        self.rough_end = space.vessel.rough_end(space.film, flow.friction)
        self.is_buoyant = follows and bool(space.vessel.case.fluid.effective().expansion)
        self._layering = None
        if self.is_buoyant:
            self._layering = Layering(space, flow.locator, flow.unheated, settings.grid)
        self._longest_lag = _LONGEST_LAG * min(self.rough_end, space.vessel.lifetime(space.film))

    @property
    def longest_step(self) -> float:
        """For which the next flow may be held, in revolutions."""
        return self._layering.longest_step if self._layering else math.inf

    def report(self, finished: float) -> None:
        self._progress("", min(finished, 1.0))

    def torque_at(self, temperature: Temperature) -> float:
        self._flow.follow(temperature)
        return self._flow.torque

    def extrapolation(self, state: State) -> Extrapolation:
        """For a state that these balances gave. Each counts by the work behind it."""
        if state.course and state.course.reaction:
            return EXTRAPOLATED
        shortfalls, shares = zip(*self._shortfalls, strict=True)
        spreads = spread(self._space, state.field)
        unevenness = spreads / np.maximum(np.hypot(spreads / 2, state.rise), 1e-300)
        return Extrapolation.of(unevenness, float(np.average(shortfalls, weights=shares)))

    def balance(
        self, temperature: Temperature | None, finished: float, share: float = 1.0
    ) -> Balance:
        """`finished` is how much of the stage is done, and `share` how much of its work to use."""
        self._progress("", min(finished, 1.0) if self.follows else None)
        flow, space = self._flow, self._space
        if temperature and self._shortfalls:
            counts_more = share > self._shortfalls[-1][1]
            (flow.renew if counts_more else flow.follow)(temperature)
        if self._layering:
            self._layering.follow(flow.velocity, temperature.thickening if temperature else 1.0)
        # The short steps of a buoyant flow need flights that are no longer than they.
        lag = min(self.longest_step, self._longest_lag)
        limits = share * self._settings.work, share * self._settings.flights, lag
        given = space.basis, flow.medium, space.mass, space.in_film, limits
        transport = Transport(*given, self._random.integers(2**63), flow.comm)
        self._shortfalls.append((transport.shortfall, share))
        return Balance(space, transport, flow.friction, flow.torque, self._layering)
