"""What a user should know before trusting a fitted law."""

from itertools import pairwise

import numpy as np

from stirfem.cases.errors import InputError

from ..notes import Notes, listed
from . import laws
from .curve import Curve
from .temperature import temperature_levels
from .viscometer import Spindle

POOR_FIT = 0.1
_MOST_TRIED_ALONE = 20
_DISAGREEMENT = 0.1
_IN_A_ROW = 4
_FLOOR_PA = 0.05  # a few micronewton metres on the usual cones and cylinders
_NARROW_RANGE_K = 5


def comparable(curves: list[Curve], are_chosen: bool, notes: Notes) -> list[Curve]:
    """The curves to fit together. Differently named liquids must agree, or be chosen."""
    if temperature_levels([curve.temperature for curve in curves if curve.temperature]).any():
        files = {curve.file for curve in curves if curve.temperature}
        for curve in (curve for curve in curves if not curve.temperature):
            reason = f"{_choices([curve])} states no temperature, while other curves do"
            if curve.file not in files:
                raise InputError(f"{reason}. Give --temperature once for each file.")
            notes.leave_out(curve.places, f"as {reason}")
        curves = [curve for curve in curves if curve.temperature]
    firsts: dict[int, Curve] = {}
    worst, remark = _DISAGREEMENT, ""
    levels = temperature_levels([curve.temperature or np.nan for curve in curves])
    for level, curve in zip(levels, curves, strict=True):
        first = firsts.setdefault(level, curve)
        gap, part = _gap(first, curve) if curve is not first else (0, "")
        change = abs(np.expm1(gap))
        if curve.sample != first.sample and not (are_chosen or change <= _DISAGREEMENT):
            raise InputError(
                f'"{first.sample}" and "{curve.sample}" seem to be different liquids. Choose the '
                f"curves to fit: {_choices(curves)}."
            )
        if change > worst:
            side = "above" if gap > 0 else "below"
            worst, remark = change, f'"{curve.name}" lies {change:.0%} {side} "{first.name}"{part}'
    if remark:
        notes.add(
            f"The sweeps differ: {remark}. The liquid depends on its shear history (thixotropy), "
            "or the samples or temperatures differ. The fit runs between them; choose with --curve."
        )
    return curves


def _choices(curves: list[Curve]) -> str:
    return listed([f'--curve {curve.number} ("{curve.name}")' for curve in curves])


def _gap(first: Curve, other: Curve) -> tuple[float, str]:
    """The mean gap in log stress; or, if that is small, the gap over a stretch, and where."""
    first = first.only(np.argsort(first.rate))
    shared = other.only((other.rate >= first.rate[0]) & (other.rate <= first.rate[-1]))
    there = np.interp(np.log(shared.rate), np.log(first.rate), np.log(first.stress))
    gaps = np.log(shared.stress) - there
    mean = float(gaps.mean()) if gaps.size else np.nan
    if abs(np.expm1(mean)) > _DISAGREEMENT:
        return mean, ""
    for sign in (1, -1):
        apart = np.flatnonzero(sign * gaps > 2 * _DISAGREEMENT)
        run = max(np.split(apart, np.flatnonzero(np.diff(apart) > 1) + 1), key=len)
        if len(run) >= _IN_A_ROW:
            rates = shared.rate[run]
            return float(gaps[run].mean()), f" from {rates.min():.3g} to {rates.max():.3g} 1/s"
    return mean, ""


def check_temperatures(
    rate: np.ndarray, kelvin: np.ndarray, levels: np.ndarray, log_factors: np.ndarray, notes: Notes
) -> None:
    if log_factors[-1] > log_factors[0]:
        notes.add("The viscosity rises with temperature, which is rare. Check the temperatures.")
    if np.ptp(kelvin) < _NARROW_RANGE_K:
        notes.add(
            f"The temperature law rests on a range of {np.ptp(kelvin):.1f} K, so any other "
            "difference between the curves distorts it."
        )
    ranges = [rate[levels == level] for level in range(len(log_factors))]
    if any(a.min() > b.max() or b.min() > a.max() for a, b in pairwise(ranges)):
        notes.add("The temperature law is extrapolated between curves that share no shear rate.")


def poor_fit(fit: laws.LawFit, curves: list[Curve]) -> list[str]:
    """The warning that goes before all others, if it applies."""
    if fit.rms_error <= POOR_FIT:
        return []
    alone = [
        curve
        for curve in (curves[:_MOST_TRIED_ALONE] if curves[1:] else ())
        if curve.count_rates() > 2
        and laws.simplest(laws.fit_laws(curve.rate, curve.viscosity)).rms_error <= POOR_FIT
    ]
    remedy = (
        f"Each of these would fit alone: {_choices(alone)}."
        if alone
        else "Look at the plot, and fit the vessel's range with --min-rate and --max-rate."
    )
    return [f"The {fit.model} law misses the points by {fit.rms_error:.0%} on average. {remedy}"]


def check_parameters(
    fit: laws.LawFit, curves: list[Curve], spindle: Spindle | None, notes: Notes
) -> None:
    for name in fit.at_limit:
        notes.add(f"{name} is at the limit that the law allows; the points ask for more.")
    if vague := [name for name, spread in fit.uncertainty.items() if spread > 0.5]:
        notes.add(
            f"The points do not determine {' or '.join(vague)} to within 50%. Do not use the law "
            "outside the measured shear rates."
        )
    # A torque that does not read zero at rest looks exactly like a yield stress.
    floor = max(_FLOOR_PA, min(1.0, 0.005 * max(curve.stress.max() for curve in curves)))
    if spindle and spindle.full_scale_torque:
        floor = max(floor, float(spindle.stress(np.array(0.01 * spindle.full_scale_torque))))
    if 0 < (found := fit.parameters.get("yield_stress", 0)) < floor:
        affected = max(c.rate[c.stress < 50 * found].max(initial=c.rate.min()) for c in curves)
        has_more = sum(np.sum(curve.rate > 1.1 * affected) for curve in curves) > 2 * len(curves)
        option = f"--min-rate {1.05 * affected:.2g}" if has_more and not spindle else "--min-rate"
        notes.add(
            f"The yield stress of {found:.2g} Pa may be the instrument's floor: an offset in the "
            f"torque looks the same. If the liquid has none, give {option} and a law without one, "
            "such as --model newtonian."
        )
