"""The liquid and its properties."""

from typing import Annotated

from pydantic import Field

from .schema import Conductivity, Density, HeatCapacity, PerKelvin, Table, Temperature
from .viscosity import AnyLaw


class Fluid(Table):
    """The liquid."""

    density: Density
    """Density."""
    viscosity: AnyLaw
    heat_capacity: HeatCapacity | None = None
    """Specific heat capacity; needed with `[heat]`."""
    conductivity: Conductivity | None = None
    """Thermal conductivity; needed with `[heat]`."""
    expansion: Annotated[PerKelvin, Field(ge=-0.01, le=0.01)] | None = None
    """Volumetric thermal expansion coefficient. Giving it turns buoyancy on."""
    temperature: Temperature | None = None
    """Temperature of a run without `[heat]`. Default: the temperature law's reference."""

    def effective(self) -> "Fluid":
        """The single liquid that simulation and estimates work with."""
        return self
