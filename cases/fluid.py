"""The liquid and its properties."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .errors import InputError
from .schema import Conductivity, Density, HeatCapacity, PerKelvin, Table, Temperature
from .solids import Solids, maxwell
from .viscosity import AnyLaw, Newtonian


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
    solids: Solids | None = None

    @model_validator(mode="after")
    def _check_solids(self) -> Self:
        if self.solids is None:
            return self
        for key in ("heat_capacity", "conductivity"):
            if getattr(self, key) is not None and getattr(self.solids, key) is None:
                raise InputError(f"the liquid has a {key}, so add the solid's to [fluid.solids].")
        if self.solids.viscosity != "measured" and not isinstance(self.viscosity, Newtonian):
            raise InputError(
                "solids thicken by a known law only in a Newtonian liquid. Put the suspension's "
                'own flow curve in [fluid.viscosity], and set viscosity = "measured" in '
                "[fluid.solids]."
            )
        self.solids.thickening(self.density)  # refuses a suspension that is not dilute
        return self

    def effective(self) -> "Fluid":
        """The single liquid that simulation and estimates work with."""
        solids = self.solids
        if solids is None or solids.density is None:
            return self
        weight, volume = solids.fractions(self.density)
        mixed: dict[str, Any] = {"density": self.density + volume * (solids.density - self.density)}
        if self.heat_capacity and solids.heat_capacity:
            change = solids.heat_capacity - self.heat_capacity
            mixed["heat_capacity"] = self.heat_capacity + weight * change
        if self.conductivity and solids.conductivity:
            mixed["conductivity"] = maxwell(self.conductivity, solids.conductivity, volume)
        if self.expansion:
            mixed["expansion"] = (1 - volume) * self.expansion  # solids hardly expand
        if isinstance(self.viscosity, Newtonian):
            thickened = self.viscosity.viscosity * solids.thickening(self.density)
            mixed["viscosity"] = self.viscosity.model_copy(update={"viscosity": thickened})
        return self.model_copy(update={**mixed, "solids": None})
