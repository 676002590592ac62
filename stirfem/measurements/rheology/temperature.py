"""The temperatures of flow curves, and the law that follows from the factors between them."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.cases.viscosity import Arrhenius, Exponential, Wlf

SAME_TEMPERATURE_K = 1.5
IN_TEXT = re.compile(
    r"(?:\b(?:at|bei|à) |@ ?|\bT ?= ?)?(?<![\d.,])((?<!\w)-)?(\d{1,3}(?:[.,]\d{1,2})?)[ _]?"
    r"((?i:(?:°|º|deg) ?[CF])|℃|C|(?<=\d{3} )K|(?<=\d{3})K|(?<=\.\d\d )K)(?![^\W_])"
)
_GOOD_ENOUGH = 0.01


def temperature_in(text: str) -> float | None:
    """The temperature that a title or a file name states, if it states just one."""
    found = {
        units.to_si(float(sign + number.replace(",", ".")), unit, units.TEMPERATURE)
        for sign, number, unit in IN_TEXT.findall(text)
    }
    return found.pop() if len(found) == 1 and min(found) > 0 else None


def temperature_levels(kelvin: ArrayLike) -> np.ndarray:
    """The number of each temperature's group, from the coldest. Unknown ones join the last."""
    values = np.asarray(kelvin, dtype=float)
    known = np.sort(values[~np.isnan(values)])
    return np.searchsorted(known[1:][np.diff(known) > SAME_TEMPERATURE_K], values, side="right")


def fit_temperature_law(
    kelvin: np.ndarray, log_factors: np.ndarray
) -> Arrhenius | Exponential | Wlf:
    """Arrhenius' law, unless another halves its error. The reference is the middle temperature."""
    reference = round(float(np.sort(kelvin)[(len(kelvin) - 1) // 2]), 2)
    excess, common = kelvin - reference, {"reference": f"{reference} K"}

    def line(x: np.ndarray) -> tuple[float, float]:
        """The slope of the log factors against x, and the scatter about that line."""
        slope, level = np.polyfit(x, log_factors, 1)
        return float(slope), float(np.std(slope * x + level - log_factors))

    coefficient, error = line(-excess)
    if abs(coefficient) > 0.5:
        raise InputError(
            f"the viscosity changes {math.exp(abs(coefficient)):.3g} times per kelvin between the "
            "curves. Check that they are of one liquid, and their units and temperatures."
        )
    law: Arrhenius | Exponential | Wlf = Exponential.read({"coefficient": coefficient, **common})
    activation, arrhenius_error = line(1 / kelvin - 1 / reference)
    if 0 <= activation <= 1e5 and arrhenius_error < max(2 * error, _GOOD_ENOUGH / 2):
        law = Arrhenius.read({"activation_temperature": activation, **common})
        error = arrhenius_error
    if len(kelvin) > 3 and error > _GOOD_ENOUGH:

        def wlf(c2: float) -> tuple[float, float]:
            return line(-math.log(10) * excess / (c2 + excess))

        nearest = max(-excess.min() / 0.7, 5.0)  # where the law is cut off, before its pole
        c2 = float(minimize_scalar(lambda c2: wlf(c2)[1], bounds=(nearest, nearest + 1000)).x)
        c1, wlf_error = wlf(c2)
        if 0 < c1 <= 100 and 2 * wlf_error < error:
            law = Wlf.read({"c1": c1, "c2": c2, **common})
    return law
