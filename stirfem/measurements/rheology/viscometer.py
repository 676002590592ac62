"""A cylinder turning in a cup or in a wide bath: torque and speed as stress and shear rate."""

import math
from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.cases.schema import Length, Quantity, Table


class Spindle(Table):
    """The geometry of a rotating-cylinder viscometer."""

    diameter: Length
    length: Length
    """The immersed length, with the maker's allowance for the ends."""
    cup_diameter: Length | None = None
    """Default: a bath much wider than the spindle."""
    full_scale_torque: Annotated[float, Quantity(units.TORQUE), Field(gt=0)] | None = None
    """The torque that reads as 100%."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cup_diameter and self.cup_diameter < 1.001 * self.diameter:
            raise InputError("the cup's diameter must be larger than the spindle's.")
        return self

    @property
    def stress_ratio(self) -> float:
        """The stress at the cup over that at the spindle."""
        return (self.diameter / self.cup_diameter) ** 2 if self.cup_diameter else 0.0

    def stress(self, torque: np.ndarray) -> np.ndarray:
        return 2 * torque / (math.pi * self.diameter**2 * self.length)

    def newtonian_rate(self, speed: np.ndarray) -> np.ndarray:
        """The shear rate at the spindle in a Newtonian liquid, at speeds in rev/s."""
        return 4 * math.pi * speed / (1 - self.stress_ratio)

    def true_rate(
        self, newtonian_rate: np.ndarray, viscosity: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """The shear rate at the spindle in a liquid of this viscosity.

        For any liquid, 2Ω = ∫ γ d(ln τ) from the cup's stress to the spindle's. That holds too
        when a yield stress leaves the outer part of the gap at rest.
        """
        rate = np.geomspace(1e-5 * newtonian_rate.min(), 1e4 * newtonian_rate.max(), 2000)
        log_stress = np.log(rate * viscosity(rate))
        steps = np.sqrt(rate[1:] * rate[:-1]) * np.maximum(np.diff(log_stress), 1e-14)
        integral = np.cumsum(np.concatenate([steps[:1], steps]))
        if self.stress_ratio:
            at_cup = log_stress + math.log(self.stress_ratio)
            integral -= np.interp(at_cup, log_stress, integral, left=0)
        nominal = np.maximum.accumulate(integral) / (1 - self.stress_ratio)
        return np.exp(np.interp(np.log(newtonian_rate), np.log(nominal), np.log(rate)))
