"""The flights of ribbons and screws, and the arms that hold them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..shapes import Cylinder, Flight, Shape

MOST_TURNS = 60  # of all flights together


@dataclass(frozen=True)
class Helix:
    """Equally spaced flights between two levels."""

    lowest: float
    top: float
    pitch: float
    thickness: float
    flights: int
    pumping: str
    start_angle: float = 0.0
    stations_per_turn: int = 24

    @property
    def turns(self) -> float:
        return (self.top - self.lowest - self.thickness) / self.pitch

    def heights(self) -> np.ndarray:
        """The level of the underside at each station."""
        count = max(math.ceil(self.stations_per_turn * self.turns), 12) + 1
        return np.linspace(self.lowest, self.top - self.thickness, count)

    def _angles(self, heights: Any, flight: int) -> Any:
        # Turning anticlockwise, a left-handed helix lifts the liquid.
        hand = -1 if self.pumping == "up" else 1
        turns = flight / self.flights + hand * (heights - self.lowest) / self.pitch
        return self.start_angle + 2 * math.pi * turns

    def angle_to(self, points: np.ndarray) -> float:
        """The least angle by which the flights miss any of these points, at its height."""
        x, y, z = points.reshape(-1, 3).T
        between = 2 * math.pi / self.flights
        apart = (np.arctan2(y, x) - self._angles(z, 0)) % between
        return float(np.minimum(apart, between - apart).min(initial=between))

    def blades(
        self, name: str, inner: float | np.ndarray, outer: float | np.ndarray
    ) -> list[Shape]:
        """The flights between two radii, each a number or one value for each of `heights`."""
        z = self.heights()
        return [
            Flight(name, self._angles(z, flight), z, inner + 0 * z, outer + 0 * z, self.thickness)
            for flight in range(self.flights)
        ]

    def arms(
        self, count: int, diameter: float, reach: np.ndarray, shaft_diameter: float, surface: float
    ) -> list[Shape]:
        """Level rods from the shaft out to `reach`, which is given at each of `heights`."""
        z = self.heights() + self.thickness / 2
        # Set in from the ends of the flight, so that each rod meets the blade all round.
        slope = self.pitch / (2 * math.pi * reach.min())
        inset = min(diameter * max(1, 1.5 * slope), (z[-1] - z[0]) / 3)
        levels = (
            np.linspace(z[0] + inset, z[-1] - inset, count) if count != 1 else z.mean(keepdims=True)
        )
        levels = np.minimum(levels[levels < surface], surface - diameter)  # none half submerged
        root = 0.4 * math.sqrt(max(shaft_diameter**2 - diameter**2, 0))
        rods: list[Shape] = []
        for level in levels:
            ends = np.array([(root, 0, level), (np.interp(level, z, reach), 0, level)])
            rod = Cylinder("arm", ends[0], ends[1], diameter)
            underside = level - self.thickness / 2
            rods += [rod.turned(self._angles(underside, flight)) for flight in range(self.flights)]
        return rods
