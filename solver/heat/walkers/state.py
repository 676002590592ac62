"""What the walkers find, and the heat that drives it. Arrays end in the columns of `Transport`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...reaction.course import ReactionCourse
from ...transport.lags import BOTH, Transport
from .. import properties
from .fields import Temperature
from .layering import Layering
from .vessel import Temperatures

PASSES = 5  # each leaves about a fifth of the error in the columns that leave a group out


@dataclass(frozen=True)
class Course:
    """Of a batch, from its start. Times are in revolutions."""

    times: np.ndarray
    bulk: np.ndarray
    h: np.ndarray
    torque: np.ndarray
    end: np.ndarray  # the time of the state that holds this
    time_to_target: np.ndarray | None
    stopped_by: str = ""  # why it ended early
    reaction: ReactionCourse | None = None
    scatter: float = 0.0  # of h from one flow to the next, relative and at 95%


@dataclass(frozen=True)
class State:
    space: Temperatures
    field: np.ndarray
    source: np.ndarray  # in W
    friction: float
    # For each surface: the watts that leave through it, and its temperature on the liquid's side.
    heats: np.ndarray
    surfaces: np.ndarray
    imbalance: float = 0.0  # of the heat, relative
    course: Course | None = None
    swing: float = 0.0  # of the field in time, beyond noise, over its size
    early: "State | None" = None  # of a mean over time, that over its first half
    conversion: np.ndarray | None = None  # on the same basis

    @property
    def bulk(self) -> np.ndarray:
        return self.space.bulk @ self.field

    @property
    def rise(self) -> np.ndarray:
        """Of the bulk over the first surface."""
        return self.bulk - self.surfaces[0]

    @property
    def h(self) -> np.ndarray:
        return self.heats[0] / (self.space.vessel.areas[0] * np.where(self.rise, self.rise, np.inf))

    @property
    def film(self) -> float:
        """k/h in radii. Where sources cancel, h may be anything, so it is kept near a guess."""
        vessel, h = self.space.vessel, self.h[0]
        if self.course and (self.course.reaction or vessel.corners):  # which may end at any h
            h = np.median(self.course.h[:, 0])
        film = vessel.coefficient(1.0) / max(abs(h), 1e-300)
        thinnest = vessel.rough_film / (100 if self.course else 10)  # a batch's may be fresh
        return float(np.clip(film, thinnest, min(10 * vessel.rough_film, 0.5)))

    @property
    def limits(self) -> tuple[float, float]:
        return properties.possible_range(self.space.vessel.case, self.source[0], self.friction)

    def temperature(self) -> Temperature:
        return Temperature(self.space, self.field, self.limits, self.conversion)

    def changed(self, change: Callable[..., np.ndarray], *others: "State") -> "State":
        """With each of its arrays changed alike, given the others' of the same name."""
        found: dict[str, Any] = {
            name: change(*(getattr(each, name) for each in (self, *others)))
            for name in ("field", "source", "heats", "surfaces")
        }
        return replace(self, **found)


@dataclass(frozen=True)
class Balance:
    """The heat equation in one flow."""

    space: Temperatures
    transport: Transport
    friction: float  # in W
    torque: float
    layering: Layering | None

    def held_back(self, field: np.ndarray, change: np.ndarray, step: float) -> np.ndarray:
        return self.layering.held_back(field, change, step) if self.layering else change

    def supply(self, source: np.ndarray | float, time: float = math.inf) -> np.ndarray:
        """With so many watts from the case's own source."""
        vessel = self.space.vessel
        supply = np.zeros((len(vessel.surfaces) + 2, BOTH))
        for row, each, service, contact in zip(
            supply, vessel.surfaces, vessel.services(time), self.transport.contacts, strict=False
        ):
            row += service + each.power / (vessel.watts * contact)
        supply[-2], supply[-1] = source / vessel.watts, self.friction / vessel.watts
        return supply

    def settled(self, supply: np.ndarray) -> np.ndarray:
        """The steady field."""
        solve = self.transport.solver()
        found = nothing = np.zeros((self.space.basis.size, BOTH))
        for _ in range(PASSES):
            found = found + solve(self.transport.rates(found, nothing, supply))
        return found

    def state(
        self, field: np.ndarray, local: np.ndarray, supply: np.ndarray, source: np.ndarray
    ) -> State:
        """`local` is the source on the basis, less the rate at which the field rises."""
        vessel, outflows = self.space.vessel, self.transport.outflows(field, local, supply)
        heats, drops = vessel.watts * outflows, outflows / self.transport.contacts
        for way, each in enumerate(vessel.surfaces):
            if each.temperature:
                drops[way] = heats[way] * each.resistance / vessel.areas[way]
        gains = np.array([*supply[-2:, 0], self.space.bulk @ local[:, 0], *-outflows[:, 0]])
        imbalance = float(abs(gains.sum()) / (np.abs(gains).max() or 1))
        surfaces = supply[:-2] + drops
        return State(self.space, field, source, self.friction, heats, surfaces, imbalance)
