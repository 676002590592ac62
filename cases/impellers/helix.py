"""The flights of ribbons and screws, and the arms that hold them."""

import math
from dataclasses import dataclass

import numpy as np

from ..shapes import Cylinder, Flight, Shape, turned

MOST_TURNS = 60  # of all flights together
_STATIONS_PER_TURN = 24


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

    @property
    def turns(self) -> float:
        return (self.top - self.lowest - self.thickness) / self.pitch

    def heights(self) -> np.ndarray:
        """The level of the underside at each station."""
        count = max(math.ceil(_STATIONS_PER_TURN * self.turns), 12) + 1
        return np.linspace(self.lowest, self.top - self.thickness, count)

    def _angles(self, heights: np.ndarray, flight: int) -> np.ndarray:
        # Turning anticlockwise, a left-handed helix lifts the liquid.
        hand = -1 if self.pumping == "up" else 1
        turns = flight / self.flights + hand * (heights - self.lowest) / self.pitch
        return self.start_angle + 2 * math.pi * turns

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
        self, count: int, diameter: float, reach: np.ndarray, shaft_diameter: float
    ) -> list[Shape]:
        """Level rods from the shaft out to `reach`, which is given at each of `heights`."""
        z = self.heights()
        # Set in from the ends of the flight, so that each rod meets the blade all round.
        slope = self.pitch / (2 * math.pi * reach.min())
        inset = min(diameter * max(1, 1.5 * slope), (z[-1] - z[0]) / 3)
        levels = np.linspace(z[0] + inset, z[-1] - inset, count) if count != 1 else [z.mean()]
        root = 0.4 * math.sqrt(max(shaft_diameter**2 - diameter**2, 0))
        rods: list[Shape] = []
        for flight in range(self.flights):
            for level, angle in zip(levels, self._angles(np.array(levels), flight), strict=True):
                middle = level + self.thickness / 2
                ends = np.array([(root, 0, middle), (np.interp(level, z, reach), 0, middle)])
                start, end = turned(ends, angle)
                rods.append(Cylinder("arm", start, end, diameter))
        return rods
