"""Least-squares fits of each viscosity law, and the choice among them.

Residuals are differences of logarithms, so each point counts by its relative error.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import fdtrc

from stirfem.cases.errors import InputError
from stirfem.cases.viscosity import LAWS, Tabulated, ViscosityLaw

from ..fitting import half_intervals

Viscosity = Callable[[np.ndarray], np.ndarray]
Residuals = Callable[[Viscosity], np.ndarray]

# A simpler law is preferred if it comes this close, as rheometers repeat no better.
GOOD_ENOUGH = 0.005
_CLEARLY_WORSE = 1.25
_SIGNIFICANCE = 0.01
_WIDE = math.log(1e9)


@dataclass(frozen=True, eq=False)
class LawFit:
    model: str
    parameters: dict[str, Any]
    viscosity: Viscosity
    residuals: np.ndarray
    uncertainty: dict[str, float] = field(default_factory=dict)
    """Half the 95% interval of each fitted parameter, relative to its value."""
    at_limit: tuple[str, ...] = ()

    @property
    def free(self) -> tuple[str, ...]:
        """The parameters fitted; the others keep their defaults."""
        return tuple(self.uncertainty)

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def rms_error(self) -> float:
        """Relative, in viscosity."""
        return float(np.sqrt(np.mean(np.expm1(self.residuals) ** 2)))

    @property
    def max_error(self) -> float:
        return float(abs(np.expm1(self.residuals)).max())


def _viscosity(law: type[ViscosityLaw], values: dict[str, float], rate: np.ndarray) -> np.ndarray:
    return law.formula(rate, np.array([values[name] for name in law.parameter_names]))


def fit_laws(
    rate: np.ndarray, viscosity: np.ndarray, residuals: Residuals | None = None
) -> list[LawFit]:
    """Every law, with and without its optional parameters, that the points can determine."""
    residuals = residuals or (lambda law: np.log(law(rate) / viscosity))
    distinct = max(len(np.unique(np.round(np.log(rate), 2))), 2)
    guesses = list(_guesses(rate, viscosity))
    fits = []
    for model, law in LAWS.items():
        for free in (free for free in _choices(law) if 0 < len(free) < distinct):
            fit = _fit(model, free, guesses[0], residuals)
            if fit.rms > GOOD_ENOUGH and len(free) > 2:
                fit = min(fit, _fit(model, free, guesses[1], residuals), key=lambda fit: fit.rms)
            fits.append(fit)
            if fit.rms < GOOD_ENOUGH:
                break
    return fits


def _choices(law: type[ViscosityLaw]) -> list[tuple[str, ...]]:
    choices = [tuple(name for name in law.parameter_names if law.model_fields[name].is_required())]
    for name in law.parameter_names:
        if name not in choices[0]:
            choices += [(*choice, name) for choice in choices]
    return choices


def _guesses(rate: np.ndarray, viscosity: np.ndarray) -> Iterator[dict[str, float]]:
    """Starting values, by parameter name, for a bend early and a bend late in the curve."""
    x, stress = np.log(rate), rate * viscosity
    slope = np.cov(x, np.log(stress))[0, 1] / max(np.var(x, ddof=1), 1e-12)
    for share in (0.15, 0.7):
        bend = math.exp(x.min() + share * np.ptp(x))
        near = int(np.argmin(abs(x - math.log(bend))))
        index = float(np.clip(slope * (1.2 - share), 0.1, 1.9))
        yield {
            "viscosity": viscosity[near],
            "consistency": stress[near] / rate[near] ** index,
            "flow_index": index,
            "yield_stress": stress.min() * share,
            "plastic_viscosity": viscosity.min() / 2,
            "zero_shear_viscosity": viscosity[np.argmin(rate)] * 1.2,
            "infinite_shear_viscosity": viscosity.min() * share,
            "time_constant": 1 / bend,
            "half_stress": stress[near],
            "transition": 2 * share + 0.5,
            "cross.exponent": max(1 - index, 0.2),
            "ellis.exponent": max(1 / index, 1.5),
        }


def _limits(model: str, name: str) -> tuple[float, float]:
    """The logarithms of the limits that the case file sets on a parameter."""
    rules = LAWS[model].model_fields[name].metadata
    low = max((getattr(rule, "ge", 0) for rule in rules), default=0)
    high = min((getattr(rule, "le", math.inf) for rule in rules), default=math.inf)
    return math.log(low) if low else -math.inf, math.log(high)


def _fit(
    model: str,
    free: tuple[str, ...],
    guess: dict[str, float],
    residuals: Residuals,
    robust: bool = False,
) -> LawFit:
    law = LAWS[model]
    fixed = {n: law.model_fields[n].default for n in law.parameter_names if n not in free}
    start = np.log([guess.get(f"{model}.{name}") or guess.get(name) or 1.0 for name in free])
    least, most = np.array([_limits(model, name) for name in free]).T
    low, high = np.maximum(least, start - _WIDE), np.minimum(most, start + _WIDE)

    def values(x: np.ndarray) -> dict[str, float]:
        return fixed | dict(zip(free, np.exp(x).tolist(), strict=True))

    def misfit(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = residuals(functools.partial(_viscosity, law, values(x)))
        return np.where(np.isfinite(found), found, 100.0)

    result = least_squares(
        misfit,
        np.clip(start, low + 1e-9, high - 1e-9),
        bounds=(low, high),
        loss="cauchy" if robust else "linear",
        f_scale=0.05,
        ftol=1e-5,
        gtol=1e-9,
        max_nfev=60,
    )
    # Just inside the limits, so that rounding cannot carry a value out of them.
    x = np.clip(result.x, least + 1e-12, most - 1e-12)
    pinned = np.minimum(x - least, most - x) < 1e-4
    spread = dict(zip(free, half_intervals(result.jac, result.fun).tolist(), strict=True))
    at_limit = tuple(name for name, is_pinned in zip(free, pinned, strict=True) if is_pinned)
    return LawFit(
        model,
        values(x),
        functools.partial(_viscosity, law, values(x)),
        result.fun,
        spread,
        at_limit,
    )


def simplest(fits: Sequence[LawFit]) -> LawFit:
    """The fit with the fewest parameters that no fuller one clearly beats."""

    def rank(fit: LawFit) -> tuple[int, float]:
        # A law held back by a limit has the wrong shape, and will extrapolate worse.
        return len(fit.free), round(fit.rms * (_CLEARLY_WORSE if fit.at_limit else 1), 6)

    ordered = sorted(fits, key=rank)
    return next(fit for fit in ordered if not any(_beats(other, fit) for other in fits))


def _beats(fuller: LawFit, fit: LawFit) -> bool:
    """By an F test, and by a margin that matters however many points there are."""
    extra = len(fuller.free) - len(fit.free)
    if extra <= 0 or fit.rms < max(GOOD_ENOUGH, _CLEARLY_WORSE * fuller.rms):
        return False
    freedom = len(fit.residuals) - len(fuller.free)
    gain = (fit.rms / max(fuller.rms, 1e-9)) ** 2 - 1
    # With one or two points to spare the test has no power, and a large misfit speaks for itself.
    is_plain = fit.rms > max(0.1, 3 * fuller.rms)
    return is_plain or fdtrc(extra, freedom, gain * freedom / extra) < _SIGNIFICANCE


def outliers(
    fits: Iterable[LawFit], residuals: Residuals, rate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The points far from a fit that ignores them, and from their neighbours in rate too.

    Also gives each point's misfit over the limit, which is positive where the stress is too low.
    """
    none = np.zeros(len(rate), dtype=bool)
    few = [fit for fit in fits if 2 * len(fit.free) < len(rate) and len(rate) >= 6]
    if not few or min(abs(fit.residuals).max() for fit in few) < 0.05:
        return none, np.zeros(len(rate))
    robust = [_fit(fit.model, fit.free, fit.parameters, residuals, robust=True) for fit in few]
    misfit = min((fit.residuals for fit in robust), key=lambda r: np.log1p((r / 0.05) ** 2).sum())
    limit = max(0.2, 9 * np.median(abs(misfit)))  # six standard deviations
    order = np.argsort(rate, kind="stable")
    steps = abs(np.diff(misfit[order], prepend=np.inf, append=np.inf))
    lone = np.empty_like(none)
    lone[order] = np.minimum(steps[1:], steps[:-1]) > limit
    found = lone & (abs(misfit) > limit)
    return found if found.mean() <= 0.2 else none, misfit / limit


def tabulate(rate: np.ndarray, viscosity: np.ndarray) -> LawFit:
    """The points themselves, averaged where they lie closer than ten to a decade."""
    x, y = np.log(rate), np.log(viscosity)
    _, group, sizes = np.unique(np.round(10 * np.log10(rate)), False, True, True)
    rates, viscosities = (np.exp(np.bincount(group, values) / sizes) for values in (x, y))
    falls = np.flatnonzero(np.diff(np.log(rates * viscosities)) < 1e-4)
    if falls.size or len(rates) < 2:
        where = rates[falls[0] if falls.size else 0]
        raise InputError(
            f"the stress does not rise after {where:.3g} 1/s, so the points cannot serve as a "
            "table. Leave out --model, to fit a law."
        )
    parameters = {"shear_rates": rates.tolist(), "viscosities": viscosities.tolist()}
    law = Tabulated.read(parameters)
    return LawFit("table", parameters, law.at, np.log(law.at(rate) / viscosity))
