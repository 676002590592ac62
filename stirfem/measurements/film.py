"""h and Nu, with their 95% limits, from a heat flux and a temperature difference."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError

from .screening import Rows

SMALLEST_DIFFERENCE_K = 1.0  # below it the thermocouples' error outweighs the reading


@dataclass(frozen=True)
class Film:
    """The liquid's film, in series with a resistance."""

    case: Case
    resistance: float
    thermometer_error: float

    def __post_init__(self) -> None:
        if not (0 <= self.resistance < math.inf and 0 <= self.thermometer_error < math.inf):
            raise InputError("The resistance and the thermometers' error must be zero or more.")

    def coefficients(self, flux: Any, flux_error: Any, difference: Any) -> dict[str, np.ndarray]:
        """h and Nu with their 95% limits. The upper one is infinite if the errors allow any h."""
        conductivity = self.case.fluid.effective().conductivity
        if not conductivity:
            raise InputError("fluid.conductivity: the Nusselt number needs it. Add this key.")
        with np.errstate(all="ignore"):
            apparent = flux / difference
            share = np.hypot(flux_error / flux, 2**0.5 * self.thermometer_error / difference)
            limits = apparent * np.maximum(1 + np.outer([0, -1, 1], np.nan_to_num(share)), 0)
            films = limits / np.maximum(1 - limits * self.resistance, 0)
        is_large = np.abs(difference) >= SMALLEST_DIFFERENCE_K
        films[:, ~(is_large & (apparent > 0) & np.isfinite(films[0]))] = np.nan
        factors = {"h_W_m2K": 1.0, "nusselt": self.case.vessel.diameter / conductivity}
        return {
            name + end: factor * values
            for name, factor in factors.items()
            for end, values in zip(("", "_low", "_high"), films, strict=True)
        }

    def of_each(
        self, rows: Rows, flux: np.ndarray, flux_error: Any, bulk: np.ndarray, difference: Any
    ) -> dict[str, np.ndarray]:
        found = self.coefficients(flux, flux_error, difference)
        none, small = np.isnan(found["h_W_m2K"]), np.abs(difference) < SMALLEST_DIFFERENCE_K
        if none.all():
            raise InputError(
                f"No reading gives a coefficient. That takes at least {SMALLEST_DIFFERENCE_K:g} K "
                "between bulk and wall, and heat that flows from the warmer to the cooler. Check "
                "the columns and the resistance."
            )
        rows.remark(small, f"no h, as bulk and wall are within {SMALLEST_DIFFERENCE_K:g} K")
        rows.remark(none & ~small, "no h, as the heat does not follow the temperatures")
        del found["nusselt_low"], found["nusselt_high"]
        return {"bulk_temperature_K": bulk, "wall_heat_flux_W_m2": flux, **found}
