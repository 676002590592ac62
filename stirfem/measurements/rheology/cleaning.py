"""Leaving out the points that are not steady shear, and saying which."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..notes import Notes
from .curve import Curve


def numbered_sweeps(curves: list[Curve], keep_all: bool, notes: Notes) -> list[Curve]:
    """The curves without unusable points, each sweep on its own, with its number."""
    usable = [curve for raw in curves if len(curve := _usable(raw, notes))]
    steady = usable if keep_all else [_without_start_up(curve, notes) for curve in usable]
    sweeps = [sweep for curve in steady for sweep in _sweeps(curve)]
    namesakes = Counter(curve.name for curve in sweeps)
    for number, curve in enumerate(sweeps, 1):
        curve.number = number
        if namesakes[curve.name] > 1:
            curve.name += f", from {curve.places[0].rpartition(', ')[2]}"
    return sweeps


def _usable(curve: Curve, notes: Notes) -> Curve:
    curve = curve.without(~np.isfinite(curve.rate + curve.stress), "as a value is missing", notes)
    if (curve.rate < 0).all() and (curve.stress < 0).all():  # it turned the other way
        curve = curve.flowing()
    values = np.array([curve.rate, curve.stress])
    impossible = ((values < 1e-12) | (values > 1e12)).any(axis=0)
    return curve.without(impossible, "as a value is zero, negative or impossible", notes)


def _without_start_up(curve: Curve, notes: Notes) -> Curve:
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
    climbs = smooth.max() - level[0] >= 0.15 + 4 * noise
    if not climbs or span[steady] > span[-1] / 2 or len(curve) - steady < 4:
        return curve
    reason = "as start-up: the viscosity is still climbing (--keep-all keeps them)"
    return curve.without(np.arange(len(curve)) < steady, reason, notes)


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
    kept = " (--keep-all keeps them)"
    notes.leave_out(curve.places[start_up], f"as start-up: the stress is still too low{kept}")
    notes.leave_out(curve.places[strays], f"as far from the neighbouring points{kept}")
    return curve.only(~(strays | start_up))


def _sweeps(curve: Curve) -> list[Curve]:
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
    moves = np.diff(np.log(curve.rate))
    way = np.sign(np.sum(np.sign(moves[abs(moves) > 0.02])))
    parts = np.split(np.arange(len(curve)), np.flatnonzero(way * moves < -0.5) + 1)
    repeats = [curve.only(part) for part in parts]
    return repeats if all(part.count_rates() > 3 for part in repeats) else [curve]
