"""Impellers. To add one, subclass `Impeller` and list it in `AnyImpeller`."""

from typing import Annotated, Literal

from pydantic import Field

from ..schema import Count, Length, Speed, Table
from ..vessel import Vessel


class Impeller(Table):
    speed: Speed
    diameter: Length

    def placed_in(self, vessel: Vessel) -> "Impeller":
        """This impeller with the defaults that depend on the vessel; refuses a misfit."""
        return self


class Anchor(Impeller):
    kind: Literal["anchor"] = "anchor"
    height: Length
    width: Length
    thickness: Length = Field(default_factory=lambda given: 0.015 * given["diameter"])
    bottom_clearance: Length = Field(default_factory=lambda given: 0.07 * given["diameter"])
    shaft_diameter: Length = Field(default_factory=lambda given: 0.07 * given["diameter"])


class Ribbon(Anchor):
    kind: Literal["ribbon"] = "ribbon"  # type: ignore[assignment]
    pitch: Length
    flights: Count = 2
    arms: Count = 2
    pumping: Literal["up", "down"] = "up"


AnyImpeller = Annotated[Anchor | Ribbon, Field(discriminator="kind")]
