"""From flow curves to a recommended law."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stirfem.cases.errors import InputError
from stirfem.cases.schema import choice, suggest
from stirfem.cases.viscosity import ViscosityLaw

from ..notes import Notes
from . import checks, cleaning, laws
from .curve import Curve
from .curve_temperatures import temperature_levels
from .temperature import fit_temperature_law
from .viscometer import Spindle

LIMIT_POINTS = 20_000
_OTHER_NAMES = {"carreau": "carreau_yasuda", "ostwald": "power_law", "powerlaw": "power_law"}


@dataclass(frozen=True, eq=False)
class Candidate:
    """One law fitted to the curves. Errors are relative, in viscosity."""

    law: ViscosityLaw
    fitted: tuple[str, ...]
    uncertainty: dict[str, float]
    """Half the 95% interval of each fitted parameter, relative to its value."""
    rms_error: float
    max_error: float

    @property
    def model(self) -> str:
        return str(self.law.model_dump()["model"])


def law_name(model: str) -> str:
    name = _OTHER_NAMES.get(choice(model), choice(model))
    if name not in laws.LAWS:
        raise InputError(f'the model "{model[:40]}" is unknown. {suggest(name, list(laws.LAWS))}')
    return name


def prepare(curves: list[Curve], keep_all: bool, notes: Notes) -> list[Curve]:
    """The curves without unusable points, each sweep on its own, with its number."""
    if sum(map(len, curves)) > LIMIT_POINTS:
        raise InputError(f"there are over {LIMIT_POINTS:,} points. Export fewer.")
    usable = [curve for raw in curves if len(curve := cleaning.usable(raw, notes))]
    steady = usable if keep_all else [cleaning.without_start_up(c, notes) for c in usable]
    sweeps = [sweep for curve in steady for sweep in cleaning.sweeps(curve)]
    namesakes = Counter(curve.name for curve in sweeps)
    return [
        replace(curve, number=number, name=curve.name + start * (namesakes[curve.name] > 1))
        for number, curve in enumerate(sweeps, 1)
        for start in [f", from {curve.places[0].rpartition(', ')[2]}"]
    ]


def fit_curves(
    curves: list[Curve],
    model: str | None,
    spindle: Spindle | None,
    keep_all: bool,
    notes: Notes,
) -> tuple[list[Curve], list[Candidate]]:
    """The curves as fitted, and a candidate for each law with the chosen one first."""
    curves = _at_known_temperatures(curves, notes)
    _check_enough(curves, notes)
    points = _Points(curves, spindle)
    for level in np.unique(points.curve_levels):
        checks.compare([curves[i] for i in np.flatnonzero(points.curve_levels == level)], notes)
    # The first pass finds the curves' shape, whatever their level at each temperature.
    fits = laws.fit_laws(points.rate, points.stress / points.rate, points.residuals)
    if not keep_all:
        far, misfit = laws.outliers(fits, points.residuals, points.rate)
        parts = zip(curves, points.split(far), points.split(misfit), strict=True)
        curves = [kept for part in parts if len(kept := cleaning.without_strays(*part, notes))]
    if sum(map(len, curves)) < len(points.rate):
        _check_enough(curves, notes)
        points = _Points(curves, spindle)
        fits = laws.fit_laws(points.rate, points.stress / points.rate, points.residuals)
    shape = laws.simplest(fits).viscosity
    rate = points.true_rate(shape)
    curves = [replace(c, rate=part) for c, part in zip(curves, points.split(rate), strict=True)]
    viscosity = points.stress / rate
    shared: dict[str, Any] = {"measured_shear_rates": (rate.min().item(), rate.max().item())}
    if points.levels.any():
        factors = points.means(np.log(viscosity / shape(rate)))
        shared["temperature"] = fit_temperature_law(points.means(points.kelvin), factors)
        viscosity = viscosity / shared["temperature"].factor(points.kelvin)
        checks.check_temperatures(points.rate, points.kelvin, points.levels, factors, notes)
    if spindle or points.levels.any():
        fits = laws.fit_laws(rate, viscosity)

    def candidate(table: dict[str, Any], fit: laws.LawFit | None = None) -> Candidate:
        law = laws.LAWS[table["model"]].read(table | shared)
        errors = law.at(rate) / viscosity - 1
        free, spread = (fit.free, fit.uncertainty) if fit else ((), {})
        return Candidate(law, free, spread, np.sqrt(np.mean(errors**2)).item(), max(abs(errors)))

    best = {
        name: laws.simplest(own)
        for name in laws.LAWS
        if (own := [fit for fit in fits if fit.model == name])
    }
    found = {name: candidate({"model": name, **f.parameters}, f) for name, f in best.items()}
    if model == "table":
        found[model] = candidate(laws.tabulate(rate, viscosity).model_dump(exclude_none=True))
    elif model and model not in found:
        raise InputError(f"{len(rate)} points are too few for {model}. Choose a simpler law.")
    chosen = found.pop(model or laws.simplest(list(best.values())).model)
    if fit := best.get(chosen.model):
        checks.check_parameters(fit, notes)
        checks.check_floor(fit, curves, spindle, notes)
    return curves, [chosen, *sorted(found.values(), key=lambda other: other.rms_error)]


def _at_known_temperatures(curves: list[Curve], notes: Notes) -> list[Curve]:
    """Without the curves that state no temperature where others of their file state several."""
    kelvin = np.array([curve.temperature for curve in curves], dtype=float)
    if not temperature_levels(kelvin[~np.isnan(kelvin)]).any():
        return curves
    files = {curve.file for curve in curves if curve.temperature}
    unknown = [curve for curve in curves if not curve.temperature and curve.file in files]
    for curve in unknown:
        step = f'"{curve.name}" (--curve {curve.number})'
        notes.about(step, "Not used, as it states no temperature while the others do: {}.")
    return [curve for curve in curves if curve not in unknown]


class _Points:
    """The points of all the curves, grouped by temperature."""

    def __init__(self, curves: list[Curve], spindle: Spindle | None) -> None:
        self.spindle, self.sizes = spindle, [len(curve) for curve in curves]
        self.rate = np.concatenate([curve.rate for curve in curves])
        self.stress = np.concatenate([curve.stress for curve in curves])
        kelvin = np.array([curve.temperature for curve in curves], dtype=float)
        self.curve_levels = temperature_levels(kelvin)
        if self.curve_levels.any() and np.isnan(kelvin).any():
            raise InputError(
                f'"{curves[int(np.argmax(np.isnan(kelvin)))].name}" states no temperature, and '
                "the other curves differ in theirs. Give --temperature once for each file."
            )
        self.kelvin = np.repeat(kelvin, self.sizes)
        self.levels = np.repeat(self.curve_levels, self.sizes)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, np.cumsum(self.sizes)[:-1])

    def means(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.levels, values) / np.bincount(self.levels)

    def true_rate(self, viscosity: laws.Viscosity) -> np.ndarray:
        return self.spindle.true_rate(self.rate, viscosity) if self.spindle else self.rate

    def residuals(self, viscosity: laws.Viscosity) -> np.ndarray:
        rate = self.true_rate(viscosity)
        misfit = np.log(viscosity(rate) * rate / self.stress)
        if not self.levels.any():
            return misfit
        return misfit - self.means(misfit)[self.levels] + misfit.mean()


def _check_enough(curves: list[Curve], notes: Notes) -> None:
    rates = {round(float(np.log(rate)), 2) for curve in curves for rate in curve.rate}
    if len(rates) < 3:
        left_out = "".join(f" {note}" for note in notes.messages() if "left out" in note)[:400]
        raise InputError(
            f"too few points for a fit: {len(rates)} usable shear rates, and it needs 3.{left_out}"
        )
