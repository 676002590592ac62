"""Leaving out the points that are not steady shear, and saying which."""

from dataclasses import replace

import numpy as np

from ..notes import Notes
from .curve import Curve


def leave_out(curve: Curve, unwanted: np.ndarray, reason: str, notes: Notes) -> Curve:
    notes.leave_out(curve.places[unwanted], reason)
    return curve.only(~unwanted)


def usable(curve: Curve, notes: Notes) -> Curve:
    known = np.isfinite(curve.rate) & np.isfinite(curve.stress)
    curve = leave_out(curve, ~known, "as a value is missing", notes)
    if (curve.rate < 0).all() and (curve.stress < 0).all():  # it turned the other way
        curve = replace(curve, rate=-curve.rate, stress=-curve.stress)
    least = np.minimum(curve.rate, curve.stress)
    curve = leave_out(curve, least <= 0, "as a value is zero or negative", notes)
    extreme = np.maximum(abs(np.log10(curve.rate)), abs(np.log10(curve.stress))) > 12
    return leave_out(curve, extreme, "as a value is beyond any rheometer's range", notes)


def without_start_up(curve: Curve, notes: Notes) -> Curve:
    """Drop the first points of a rising sweep, where the viscosity climbs to its peak.

    The sample is then still stretching elastically. A liquid that thickens with shear is told
    apart by climbing over most of the range.
    """
    rising = curve.only(slice(int(np.argmax(curve.rate)) + 1))
    if len(rising) < 6:
        return curve
    level = np.log(rising.viscosity)
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(level, 3), axis=1)
    noise = np.median(abs(np.diff(level, 2))) / 1.65  # its standard deviation
    steady = int(np.argmax(level >= smooth.max() - 0.03 - 2 * noise))
    if steady + 1 < len(level) and level[steady + 1] > level[steady] + 0.03 + 2 * noise:
        steady += 1  # smoothing flattens a sharp peak
    span = np.log(rising.rate / rising.rate.min())
    if smooth.max() - level[0] < 0.15 + 4 * noise or span[steady] > span[-1] / 2:
        return curve
    if len(curve) - steady < 4:
        return curve
    reason = "as start-up: the viscosity is still climbing (--keep-all keeps them)"
    return leave_out(curve, np.arange(len(curve)) < steady, reason, notes)


def without_strays(curve: Curve, far: np.ndarray, misfit: np.ndarray, notes: Notes) -> Curve:
    """Drop the `far` points, except three or more in a row: there the sweeps differ.

    A row of low stresses that opens a rising sweep is start-up, and goes all the same.
    """
    side = np.sign(misfit) * (abs(misfit) > 1)
    strays, start_up = far.copy(), np.zeros_like(far)
    for run in np.split(np.arange(len(curve)), np.flatnonzero(np.diff(side)) + 1):
        if len(run) > 2:
            strays[run] = False
            opens = run[0] == 0 and side[0] > 0 and curve.rate[run[-1]] < np.median(curve.rate)
            start_up[run] = far[run] & opens
    for unwanted, reason in (
        (start_up, "as start-up: the stress is still below the other sweeps'"),
        (strays, "as far from the neighbouring points"),
    ):
        leave_out(curve, unwanted, f"{reason} (--keep-all keeps them)", notes)
    return curve.only(~(strays | start_up))


def sweeps(curve: Curve) -> list[Curve]:
    """The two halves of a curve that goes up and comes down, or the reverse; else its repeats."""
    for turn in (int(np.argmax(curve.rate)), int(np.argmin(curve.rate))):
        halves = [curve.only(slice(turn + 1)), curve.only(slice(turn + 1, None))]
        if min(map(len, halves)) >= 3:
            trends = [np.mean(np.sign(np.diff(half.rate))) for half in halves]
            if trends[0] * trends[1] < -0.5:
                return [
                    replace(half, name=f"{curve.name}, {'up' if trend > 0 else 'down'}")
                    for half, trend in zip(halves, trends, strict=True)
                ]
    return _repeats(curve)


def _repeats(curve: Curve) -> list[Curve]:
    """Sweeps that follow one another the same way, each starting anew."""
    moves = np.diff(np.log(curve.rate))
    way = np.sign(np.sum(np.sign(moves[abs(moves) > 0.02])))
    parts = np.split(np.arange(len(curve)), np.flatnonzero(way * moves < -0.5) + 1)
    repeats = [curve.only(part) for part in parts]
    return repeats if all(part.count_rates() > 3 for part in repeats) else [curve]
