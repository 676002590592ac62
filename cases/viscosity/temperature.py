"""How viscosity changes with temperature: a factor on the whole flow curve."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ..schema import Interval, Number, PerKelvin, Table, Temperature


class Arrhenius(Table):
    """exp(B (1/T − 1/T_ref))."""

    model: Literal["arrhenius"] = "arrhenius"
    reference: Temperature
    """The temperature at which the flow curve holds as given."""
    activation_temperature: Annotated[Interval, Field(ge=0, le=1e5)]
    """B, the activation energy over the gas constant."""

    def factor(self, temperature: Any) -> Any:
        return np.exp(self.activation_temperature * (1 / temperature - 1 / self.reference))


class Exponential(Table):
    """exp(−b (T − T_ref))."""

    model: Literal["exponential"] = "exponential"
    reference: Temperature
    """The temperature at which the flow curve holds as given."""
    coefficient: Annotated[PerKelvin, Field(ge=-1, le=1)]
    """b, the relative fall of viscosity per kelvin."""

    def factor(self, temperature: Any) -> Any:
        return np.exp(-self.coefficient * (temperature - self.reference))


class Wlf(Table):
    """Williams-Landel-Ferry: 10^(−c1 (T − T_ref) / (c2 + T − T_ref))."""

    model: Literal["wlf"] = "wlf"
    reference: Temperature
    """The temperature at which the flow curve holds as given."""
    c1: Annotated[Number, Field(gt=0, le=100)]
    """First constant, for logarithms to base 10."""
    c2: Annotated[Interval, Field(gt=0)]
    """Second constant."""

    def factor(self, temperature: Any) -> Any:
        # The law has a pole at T_ref − c2; the liquid is glass well before that.
        excess = np.maximum(temperature - self.reference, -0.7 * self.c2)
        return 10 ** (-self.c1 * excess / (self.c2 + excess))


TemperatureLaw = Annotated[Arrhenius | Exponential | Wlf, Field(discriminator="model")]
