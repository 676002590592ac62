"""A reaction's course as the walkers find it, and whether it has run away.

Arrays have a row for each time, in revolutions, and end in the columns of `Transport`.
"""

from dataclasses import dataclass

import numpy as np

# In Semenov's rises. A lumped vessel is stable up to 1, and a still one up to about 1.6.
_FIRST_LEVEL, _SPACING = 0.75, 0.25


@dataclass(frozen=True)
class ReactionCourse:
    conversion: np.ndarray
    hottest: np.ndarray  # in K
    places: np.ndarray  # the hottest liquid's radius and height, in m
    removed: np.ndarray  # in W
    released: np.ndarray
    # Of the hottest liquid over the start and all that a surface has had, in Semenov's rises.
    excess: np.ndarray
    peak: np.ndarray  # of `hottest`, over the coldest of those, and no less than about a rise
    onset: np.ndarray | None  # of a runaway
    reached_limit: bool
    flow_failure: str  # why the last flow was held to the end, if it had to be


def runaway_onset(times: np.ndarray, excess: np.ndarray, rates: np.ndarray) -> np.ndarray | None:
    """Thomas and Bowes's criterion: the temperature's rise speeds up before its maximum.

    Liquid far from any wall does so for a while in the safest batch, so it counts only beyond
    Semenov's rise. Speeds are taken between evenly spaced levels, which noise hardly disturbs.
    The reaction's `rates` must be rising too, since stirring also warms a thickening batch ever
    faster.
    """
    levels = np.arange(_FIRST_LEVEL, excess[:, 0].max(), _SPACING)
    after = np.argmax(excess[:, :1] >= levels, axis=0)
    pace = np.diff(times)[after - 1] / np.diff(excess[:, 0])[after - 1]
    late = (excess[after].T - levels) * pace
    passed = times[after] - late
    quickens = np.diff(np.interp(passed[0], times, rates))[1:] > 0
    quicker = np.flatnonzero((np.diff(passed[0], 2) < 0) & quickens)
    if not quicker.size:
        return None
    # A column that is warmer then was there sooner, at the first one's pace.
    return passed[:, quicker[0] + 2]
