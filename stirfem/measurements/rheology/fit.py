"""From flow curves to a recommended law."""

from dataclasses import replace
from typing import Any

import numpy as np

from stirfem.cases.errors import InputError
from stirfem.cases.viscosity import LAWS, ViscosityLaw

from ..notes import Notes
from . import checks, cleaning, laws
from .curve import Curve
from .temperature import fit_temperature_law, temperature_levels
from .viscometer import Spindle


def fit_curves(
    curves: list[Curve], model: str | None, spindle: Spindle | None, keep_all: bool, notes: Notes
) -> tuple[list[Curve], ViscosityLaw, list[laws.LawFit]]:
    """The curves as fitted, the chosen law, and the fit of each law with that one's first."""
    # The first pass finds the curves' shape, whatever their level at each temperature.
    points = _Points(curves, spindle, notes)
    if not keep_all:
        far, misfit = map(points.split, laws.outliers(points.fits, points.residuals, points.rate))
        parts = zip(curves, far, misfit, strict=True)
        curves = [kept for part in parts if len(kept := cleaning.without_strays(*part, notes))]
    if sum(map(len, curves)) < len(points.rate):
        points = _Points(curves, spindle, notes)
    shape = laws.simplest(points.fits).viscosity
    rate = points.true_rate(shape)
    curves = [replace(c, rate=part) for c, part in zip(curves, points.split(rate), strict=True)]
    viscosity = points.stress / rate
    shared: dict[str, Any] = {"measured_shear_rates": (rate.min().item(), rate.max().item())}
    if points.levels.any():
        factors = points.means(np.log(viscosity / shape(rate)))
        shared["temperature"] = fit_temperature_law(points.means(points.kelvin), factors)
        viscosity = viscosity / shared["temperature"].factor(points.kelvin)
        checks.check_temperatures(points.rate, points.kelvin, points.levels, factors, notes)
    fits = laws.fit_laws(rate, viscosity) if spindle or points.levels.any() else points.fits
    best = {fit.model: laws.simplest([f for f in fits if f.model == fit.model]) for fit in fits}
    if model == "table":
        best[model] = laws.tabulate(rate, viscosity)
    elif model and model not in best:
        raise InputError(f"{len(rate)} points are too few for {model}. Choose a simpler law.")
    chosen = best.pop(model or laws.simplest(list(best.values())).model)
    checks.check_parameters(chosen, curves, spindle, notes)
    law = LAWS[chosen.model].read({"model": chosen.model, **chosen.parameters, **shared})
    return curves, law, [chosen, *sorted(best.values(), key=lambda other: other.rms_error)]


class _Points:
    """The points of all the curves, grouped by temperature, and the laws fitted to their shape."""

    def __init__(self, curves: list[Curve], spindle: Spindle | None, notes: Notes) -> None:
        count = len({round(float(np.log(rate)), 2) for curve in curves for rate in curve.rate})
        if count < 3:
            reason = f"too few points for a fit: {count} usable shear rates, and it needs 3."
            raise InputError(" ".join([reason, *notes.messages()]))
        self.spindle, self.sizes = spindle, [len(curve) for curve in curves]
        self.rate = np.concatenate([curve.rate for curve in curves])
        self.stress = np.concatenate([curve.stress for curve in curves])
        self.kelvin = np.repeat([curve.temperature or np.nan for curve in curves], self.sizes)
        self.levels = temperature_levels(self.kelvin)
        self.fits = laws.fit_laws(self.rate, self.stress / self.rate, self.residuals)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, np.cumsum(self.sizes)[:-1])

    def means(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.levels, values) / np.bincount(self.levels)

    def true_rate(self, viscosity: laws.Viscosity) -> np.ndarray:
        return self.spindle.true_rate(self.rate, viscosity) if self.spindle else self.rate

    def residuals(self, viscosity: laws.Viscosity) -> np.ndarray:
        rate = self.true_rate(viscosity)
        misfit = np.log(viscosity(rate) * rate / self.stress)
        return misfit - self.means(misfit)[self.levels] + misfit.mean()
