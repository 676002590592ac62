"""Telling a sweep from a hold, a start-up or a rest, by what the points do."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .curve import Curve

# Each completes a sentence about a step.
HOLD = "stays at one shear rate"
REST = "is at rest, or has no values"
CREEP = "stays at one stress"
TRANSIENT = "records a start-up or a relaxation"
CHANGE = "is only a change of speed beside a hold"
FALLING = "has a stress that does not rise with the shear rate"

_SAME_RATE = 0.02
_LONG_HOLD_POINTS = 8
_SHORT_HOLD_POINTS = 4


def unlike_a_sweep(step: Curve) -> str:
    """What the step does instead of sweeping; empty if it may be a flow curve."""
    flowing = step.flowing()
    known = np.count_nonzero(np.isfinite(step.rate * step.stress))
    if not known or (len(flowing) < 3 <= known and len(flowing) < known / 2):
        return REST
    rates = np.sort(flowing.rate)
    # The first points of a hold are still speeding up.
    if (len(rates) > 2 and rates[-1] < 1.2 * rates[len(rates) // 10]) or _spins_up(flowing):
        return HOLD
    if len(flowing) < 5:
        return ""
    # Over in a second; or with milliseconds between its first points, and far longer later.
    gaps = np.diff(step.time)
    quick = gaps[(gaps > 0) & (gaps < 0.05)]
    if (gaps.min() > 0 and gaps.sum() < 1) or (
        len(quick) > len(step) / 5 and np.nanmax(gaps) > 30 * quick.min()
    ):
        return TRANSIENT
    if np.mean(abs(flowing.stress / np.median(flowing.stress) - 1) < 0.002) > 0.8:
        return CREEP
    spread = np.cov(np.log(flowing.rate), np.log(flowing.stress))
    return "" if spread[0, 1] > 0.3 * np.sqrt(spread[0, 0] * spread[1, 1]) else FALLING


def _spins_up(step: Curve) -> bool:
    """Whether the rate settles at one value, after a motor's approach and not after a ramp."""
    away = np.flatnonzero(abs(step.rate / step.rate[-1:] - 1) > _SAME_RATE)
    if not away.size or len(step) - away[-1] - 1 < max(3, len(step) / 10):
        return False
    gains = np.diff(step.rate[: away[-1] + 2])[-4:]
    eases_in = len(gains) == 4 and gains.min() > 0 and (gains[1:] < 0.9 * gains[:-1]).all()
    return bool(eases_in or 0 < step.time[away[-1] + 1] - step.time[0] < 1)


def around_holds(log: Curve) -> Iterator[Curve]:
    """The holds of a log and the stretches between them, each with its fault if it is no sweep.

    A sweep includes the point of a hold that it sets out from or arrives at.
    """
    holds = _holds(log)
    if not holds:
        yield log
        return
    if _spins_up(log.only(slice(holds[0].stop)).flowing()):
        holds[0] = slice(0, holds[0].stop)
    for before, after in zip([None, *holds], [*holds, None], strict=True):
        start, stop = before.stop if before else 0, after.start if after else len(log)
        gap = log.only(slice(start, stop))
        first, last = log.rate[max(start - 1, 0) : stop + 1][[0, -1]]
        returns = bool(before and after and abs(last - first) <= _SAME_RATE * abs(first))
        leaves = bool(before) and _leads_into(first, gap.flowing().rate)
        arrives = bool(after) and _leads_into(last, gap.flowing().rate[::-1])
        sweep = log.only(slice(start - leaves, stop + (arrives and not (returns and leaves))))
        shorter = min(hold.stop - hold.start for hold in (before, after) if hold)
        fewest = min(10, max(4, shorter / 5)) if before and after and not returns else 3
        if len(gap.flowing()) >= fewest and sweep.count_rates() > 2:
            yield sweep
        elif len(gap):
            yield replace(gap, fault=CHANGE)
        if after:
            yield replace(log.only(after), fault=HOLD)


def _leads_into(held: float, rates: np.ndarray) -> bool:
    """Whether the rates go on the way that they left the held one, with no jump back."""
    later = rates[abs(rates / rates[:1] - 1) > _SAME_RATE]
    return bool(later.size) and bool((rates[0] - abs(held)) * (later[0] - rates[0]) > 0)


def _holds(log: Curve) -> list[slice]:
    known = np.flatnonzero(np.isfinite(log.rate))
    runs: list[list[int]] = []
    for index, rate in zip(known.tolist(), log.rate[known].tolist(), strict=True):
        if runs and abs(rate - log.rate[runs[-1][0]]) <= _SAME_RATE * abs(rate):
            runs[-1].append(index)
        else:
            runs.append([index])
    # Rates that are written with too few digits repeat too, but also in twos and threes.
    is_sharp = not any(1 < len(run) < _SHORT_HOLD_POINTS for run in runs)
    least = _SHORT_HOLD_POINTS if is_sharp else _LONG_HOLD_POINTS
    held = [run for run in runs if len(run) >= least and _stands_out(log.rate, run)]
    held = [run for run in held if len(run) >= _LONG_HOLD_POINTS or _drifts(log.stress[run])]
    if not held:
        return []
    # In a staircase of like steps all the points count, unless the stress is still settling.
    # A hold that is sampled seldom is long only by the clock.
    usual, usual_s = np.median([(len(run), np.ptp(log.time[run])) for run in runs], axis=0)
    settles = usual >= _LONG_HOLD_POINTS and any(_drifts(log.stress[run]) for run in held)
    return [
        slice(run[0], run[-1] + 1)
        for run in held
        if settles or len(run) >= 4 * usual or np.ptp(log.time[run]) > 10 * usual_s > 0
    ]


def _stands_out(rate: np.ndarray, run: list[int]) -> bool:
    """A finely sampled ramp moves little too, but as much within a run as at its ends."""
    around = abs(np.diff(rate[max(run[0] - 1, 0) : run[-1] + 2]))
    within = np.median(abs(np.diff(rate[run])))
    return bool(10 * within < np.nan_to_num(around[[0, -1]], nan=np.inf).max())


def _drifts(stress: np.ndarray) -> bool:
    """Whether the stress moves by over 5%, steadily or by more than it scatters."""
    early, _, late = map(np.median, np.array_split(stress, 3))
    moves = np.diff(stress)
    scatter = 3 * np.median(abs(moves)) if moves.min() < 0 < moves.max() else 0
    return bool(abs(early - late) > max(0.05 * abs(late), scatter))
