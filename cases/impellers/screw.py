"""The helical screw, alone or inside a ribbon."""

import dataclasses
import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..errors import require
from ..schema import Count, Length
from ..shapes import Cylinder, Shape
from ..vessel import Vessel
from .base import share_of
from .fit import mm
from .helix import Helix
from .ribbon import Flights, Helical, Pumping, RibbonFrame


def _screw_blades(helix: Helix, diameter: float, shaft_diameter: float) -> list[Shape]:
    # From the very end of the shaft, the flight would touch its rim in a point.
    raised = dataclasses.replace(helix, lowest=helix.lowest + 0.015 * diameter)
    return raised.blades("screw", 0.3 * shaft_diameter, diameter / 2)


class Screw(Helical):
    """A helical screw, which may run in a `vessel.draught_tube`."""

    kind: Literal["screw"] = "screw"
    shaft_diameter: Length = Field(default_factory=share_of("diameter", 0.16))
    """Default: 0.16 diameters."""
    flights: Flights = 1
    """Number of flights."""
    pumping: Pumping = "up"
    """Direction in which the screw moves the liquid between its flights."""

    def check_in(self, vessel: Vessel, margin: float) -> None:
        super().check_in(vessel, margin)
        self.check_pitch("pitch", self.flights, margin)

    def blades_in(self, vessel: Vessel) -> list[Shape]:
        helix = self.helix(vessel, self.pitch, self.flights, self.pumping)
        return _screw_blades(helix, self.diameter, self.shaft_diameter)


class RibbonScrew(RibbonFrame):
    """A ribbon with an inner screw that pumps the other way."""

    kind: Literal["ribbon_screw"] = "ribbon_screw"
    screw_diameter: Length = Field(default_factory=share_of("diameter", 0.35))
    """Default: 0.35 diameters."""
    screw_pitch: Length = Field(default_factory=share_of("screw_diameter", 1.5))
    """Rise of the screw per turn. Default: 1.5 screw diameters."""
    screw_flights: Annotated[Count, Field(ge=1, le=4)] = 1
    """Number of flights of the screw."""

    def check_in(self, vessel: Vessel, margin: float) -> None:
        super().check_in(vessel, margin)
        least = self.shaft_diameter + 0.04 * self.diameter
        most = 0.96 * self.diameter - 2 * self.width
        slack = (1 - margin) * 0.04 * self.diameter
        require(
            least - slack <= self.screw_diameter <= most + slack,
            f"a screw of {mm(self.screw_diameter)} does not fit between shaft and ribbon. Make "
            f"impeller.screw_diameter between {mm(least)} and {mm(most)}, or the width smaller.",
        )
        self.check_pitch("screw_pitch", self.screw_flights, margin)

    def blades_in(self, vessel: Vessel) -> list[Shape]:
        ribbons = self.ribbons(vessel)
        arms = [shape.end for shape in ribbons if isinstance(shape, Cylinder)]
        pumping = "down" if self.pumping == "up" else "up"
        helix = self.helix(vessel, self.screw_pitch, self.screw_flights, pumping)
        angles = np.linspace(0, 2 * math.pi, 24, endpoint=False)
        screws = [dataclasses.replace(helix, start_angle=angle) for angle in angles]
        clearest = max(screws, key=lambda screw: round(screw.angle_to(np.array(arms)), 6))
        return ribbons + _screw_blades(clearest, self.screw_diameter, self.shaft_diameter)
