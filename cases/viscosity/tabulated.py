"""A flow curve given point by point."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..errors import InputError
from ..schema import Rate
from .base import Thickness, ViscosityLaw


class Tabulated(ViscosityLaw):
    """Straight lines between the points on logarithmic axes, continued beyond both ends."""

    model: Literal["table"] = "table"
    shear_rates: Annotated[tuple[Rate, ...], Field(min_length=2, max_length=10_000)]
    """Shear rates, rising."""
    viscosities: tuple[Thickness, ...]
    """The viscosity at each."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.viscosities) != len(self.shear_rates):
            raise InputError("give one of viscosities for each of shear_rates.")
        rates = np.array(self.shear_rates)
        for name, values in (("shear rate", rates), ("stress", rates * self.viscosities)):
            falls = np.flatnonzero(np.diff(values) <= 0)
            if falls.size:
                raise InputError(
                    f"the {name} must rise from point to point, and does not at point "
                    f"{falls[0] + 2}. Correct it, or fit a law with `stirfem fit-rheology`."
                )
        return self

    def measured_range(self) -> tuple[float, float]:
        return self.measured_shear_rates or (self.shear_rates[0], self.shear_rates[-1])

    def parameters(self) -> np.ndarray:
        return np.log(np.array([*self.shear_rates, *self.viscosities]))

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        count = len(parameters) // 2
        x, y = parameters[:count], parameters[count:]
        at = np.log(rate)
        left = np.minimum(np.maximum(np.searchsorted(x, at) - 1, 0), count - 2)
        slope = (y[left + 1] - y[left]) / (x[left + 1] - x[left])
        return np.exp(y[left] + slope * (at - x[left]))
