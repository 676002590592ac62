"""What the built-in impellers share: blades of one thickness on a round shaft."""

from typing import Any

from pydantic import Field

from ..schema import Length
from ..shapes import Shape
from ..vessel import Vessel
from . import fit
from .base import BOTTOM_CLEARANCE_RATIO, SHAFT_RATIO, THICKNESS_RATIO, Impeller, shaft, share_of
from .fit import mm, require

THINNEST = 0.001  # in impeller diameters


class Shafted(Impeller):
    """Blades on a shaft. A new kind adds its `kind`, its dimensions and `blades_in`."""

    thickness: Length = Field(default_factory=share_of("diameter", THICKNESS_RATIO))
    """Thickness of the blades. Default: 0.015 diameters."""
    shaft_diameter: Length = Field(default_factory=share_of("diameter", SHAFT_RATIO))
    """Default: 0.07 diameters."""
    bottom_clearance: Length = Field(default_factory=share_of("diameter", BOTTOM_CLEARANCE_RATIO))
    """Height of the impeller's lowest point above the vessel's. Default: 0.07 diameters, or as
    much as clears a curved bottom; for a paddle or turbine, a third of the liquid height."""

    def blades_in(self, vessel: Vessel) -> list[Shape]:
        """Every solid but the shaft."""
        raise NotImplementedError

    def shaft_end(self, vessel: Vessel) -> float:
        return self.bottom_clearance

    def shapes(self, vessel: Vessel) -> list[Shape]:
        return [*self.blades_in(vessel), shaft(self.shaft_diameter, self.shaft_end(vessel), vessel)]

    def lowest_radius(self, vessel: Vessel) -> float:
        """How far out the impeller reaches at its lowest level."""
        return self.diameter / 2

    def defaults_in(self, vessel: Vessel) -> dict[str, Any]:
        usual = BOTTOM_CLEARANCE_RATIO * self.diameter
        gap = min(usual, (vessel.diameter - self.diameter) / 2)
        clear = fit.clearing_height(self.lowest_radius(vessel), gap, vessel)
        return {"bottom_clearance": max(usual, clear)}

    def check_in(self, vessel: Vessel, margin: float) -> None:
        self.check_ratio("thickness", THINNEST, 0.2, margin)
        self.check_ratio("shaft_diameter", 0.01, 0.8, margin)
        gap, reach = fit.LEAST_CLEARANCE * self.diameter, self.lowest_radius(vessel)
        least = fit.clearing_height(reach, gap, vessel)
        require(
            self.bottom_clearance >= fit.clearing_height(reach, margin * gap, vessel) * (1 - 1e-9),
            f"at a bottom_clearance of {mm(self.bottom_clearance)} it strikes or grazes the "
            f"{vessel.bottom} bottom. Make impeller.bottom_clearance at least {mm(1.001 * least)}, "
            f"or leave it out{self.other_remedy(vessel)}.",
        )
        require(
            self.bottom_clearance <= vessel.liquid_height - 0.05 * self.diameter,
            f"at a bottom_clearance of {mm(self.bottom_clearance)} it hangs above the liquid, or "
            "barely in it. Lower impeller.bottom_clearance, or raise vessel.liquid_height.",
        )

    def other_remedy(self, vessel: Vessel) -> str:
        """Another way out when it strikes the bottom."""
        return ""

    def check_width(self, width: float, margin: float) -> None:
        """Refuse a blade, measured inward from the rim, that leaves no liquid round the shaft."""
        widest = 0.49 * self.diameter - self.shaft_diameter / 2
        require(
            width <= widest + (1 - margin) * 0.01 * self.diameter,
            f"a blade width of {mm(width)} leaves no room between blade and shaft in a radius of "
            f"{mm(self.diameter / 2)}. Make impeller.width at most {mm(0.999 * widest)}.",
        )
        self.check_ratio("width", 0.01, 0.5, margin)

    def top(self, height: float, vessel: Vessel) -> float:
        """The level at which blades of this overall height end."""
        return fit.clear_of_surface(self.bottom_clearance + height, self.diameter, vessel)

    def check_height(self, height: float, vessel: Vessel, margin: float) -> None:
        room = vessel.liquid_height - self.bottom_clearance
        require(
            height <= 2 * room,
            f"with a height of {mm(height)}, more than half of it is out of the liquid. Check "
            f"impeller.height ({mm(room)} reaches the surface) and vessel.liquid_height. "
            "A bare number is in metres.",
        )
        self.check_ratio("height", 0.05, 20, margin)
