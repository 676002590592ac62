"""A flow that repeats in time, as a ring of steady ones.

Bodies that pass each other are held at one *stop* after another. While they are held, each ring of
liquid is seen from a frame that turns with the nearest body, and so no body moves. At the *hop* to
the next stop, each ring is turned by what its frame has gained, which brings every body to its new
place. Both parts keep volume, run backward exactly, and smear no body. Their error is of second
order in the angle between two stops.

A *phase* is how many turns a mover has made past the held bodies. See `geometries/solids/cycle.py`.
"""

from typing import NamedTuple

import numpy as np

MOST_MOVERS = 2


class Stops(NamedTuple):
    """The stops of two movers are numbered as the entries of a table, row by row."""

    movers: int
    counts: np.ndarray  # [mover]: stops in one turn
    rates: np.ndarray  # [mover]: stops a revolution, negative if its phase falls
    # [mover, r, level]: on the grid's lines, the turns of a hop forward, times the density.
    twists: np.ndarray
    grids: np.ndarray  # [stop]: which grid holds its flow
    starts: np.ndarray  # [stop]: the turn at which that grid's sector starts


def one_stop(start: float) -> Stops:
    """Of a steady flow."""
    counts, rates = np.ones(MOST_MOVERS, np.int64), np.zeros(MOST_MOVERS)
    return Stops(0, counts, rates, np.zeros((0, 0, 0)), np.zeros(1, np.int64), np.array([start]))
