"""Solids suspended in the liquid, and the rules that make one fluid of the two."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .errors import InputError
from .schema import Conductivity, Density, Fraction, HeatCapacity, Length, Table

# Kaolin and iron oxide (at 25 °C) from Horzepa, 1970; chalk from Wisla and Kukowski, 1956.
MATERIALS = {
    "kaolin": {"density": 2580.0, "heat_capacity": 938.0, "conductivity": 0.190},
    "iron_oxide": {"density": 5150.0, "heat_capacity": 620 + 1.42 * 25, "conductivity": 0.479},
    "chalk": {"density": 2710.0, "heat_capacity": 875.0, "conductivity": 0.692},
}
# μ/μ_f = 1 + 2.5 φ + b φ²: each law's b, and the φ beyond which particles crowd each other.
DILUTE_LAWS = {"einstein": (0.0, 0.05), "frantisak": (7.54, 0.2)}


def maxwell(liquid: Any, solid: Any, volume_fraction: Any) -> Any:
    """The conductivity of spheres dispersed in a liquid."""
    contrast = volume_fraction * (liquid - solid)
    return liquid * (2 * liquid + solid - 2 * contrast) / (2 * liquid + solid + contrast)


def _of_material(key: str) -> Callable[[dict[str, Any]], Any]:
    return lambda given: MATERIALS.get(given.get("material") or "", {}).get(key)


class Solids(Table):
    """Evenly suspended particles. With this table, `[fluid]` describes the liquid alone."""

    material: Literal["kaolin", "iron_oxide", "chalk"] | None = None
    """A solid whose density, heat capacity and conductivity are built in."""
    weight_fraction: Fraction | None = None
    """Mass of solids over mass of suspension. Give this or `volume_fraction`."""
    volume_fraction: Fraction | None = None
    """Volume of solids over volume of suspension."""
    density: Density | None = Field(default_factory=_of_material("density"))
    """Density of the solid itself, not of its powder."""
    heat_capacity: HeatCapacity | None = Field(default_factory=_of_material("heat_capacity"))
    """Specific heat capacity of the solid."""
    conductivity: Conductivity | None = Field(default_factory=_of_material("conductivity"))
    """Thermal conductivity of the solid."""
    particle_size: Annotated[Length, Field(ge=1e-9, le=0.05)] | None = None
    """Mean particle diameter; needed in a `[pipe]`."""
    viscosity: Literal["frantisak", "einstein", "measured"] = "frantisak"
    """The law that thickens a dilute suspension; `measured` if `[fluid.viscosity]` is its own."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.weight_fraction is None) == (self.volume_fraction is None):
            raise InputError("give either weight_fraction or volume_fraction, as in 0.18.")
        if self.density is None:
            raise InputError(f"give the solid's density, or a material: {', '.join(MATERIALS)}.")
        return self

    def fractions(self, liquid_density: float) -> tuple[float, float]:
        """The solids' share of the mass and of the volume. Volumes add."""
        assert self.density is not None
        heavier = self.density / liquid_density
        if self.volume_fraction is not None:
            volume = self.volume_fraction
            return volume * heavier / (volume * heavier + 1 - volume), volume
        weight = self.weight_fraction or 0.0
        return weight, weight / (weight + (1 - weight) * heavier)

    def thickening(self, liquid_density: float) -> float:
        """The suspension's viscosity over the liquid's."""
        if self.viscosity == "measured":
            return 1.0
        _, volume = self.fractions(liquid_density)
        second_order, limit = DILUTE_LAWS[self.viscosity]
        if volume > limit + 1e-12:
            raise InputError(
                f"the solids fill {volume:.1%} of the volume, and {self.viscosity.title()}'s law "
                f"holds up to {limit:.0%}. Put the suspension's own flow "
                'curve in [fluid.viscosity], and set viscosity = "measured" in [fluid.solids].'
            )
        return 1 + 2.5 * volume + second_order * volume**2
