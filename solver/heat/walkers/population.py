"""Walkers in independent groups, shared among ranks and threads, and the tally of what they did.

Each group has its own random numbers, so no result depends on how the groups are shared.
"""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...tracking.field import Field
from ...tracking.lanes import WIDTH
from ...tracking.threads import on_threads
from .kernel import Counts, Pace, walk
from .vessel import WalkerVessel

GROUPS = 24
_LONGEST_KICK = 0.02  # in radii: the walls are taken as plane over a kick
_KICKS_IN_FILM = 8  # across the wall's thermal film


@dataclass(frozen=True)
class Tally:
    """Sums over a stretch of time. Tallies add up, and scale."""

    revolutions: float
    time: np.ndarray  # [group, origin, r, level], in walker-revolutions
    luck: np.ndarray  # [group, origin, r, level, 4]: the kernel's three, and the gain in walkers
    exits: np.ndarray  # [group, origin, place]
    # Resolved round the axis, for the even and the odd groups: [2, origin, ..., turn].
    time_around: np.ndarray
    exits_around: np.ndarray

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def __mul__(self, factor: float) -> "Tally":
        return Tally(*(getattr(self, f.name) * factor for f in fields(self)))


@dataclass
class Group:
    index: int
    random: np.random.Generator
    coordinates: np.ndarray  # (3, walkers)
    origins: np.ndarray  # for each walker; one past the last for the dead


def pace_for(vessel: WalkerVessel, field: Field, film: float, window: float) -> tuple[Pace, int]:
    """Steps that fill a window of time, and the number of kicks. `film` is k/h, in metres."""
    film /= vessel.radius
    kick = min(_LONGEST_KICK, film / _KICKS_IN_FILM)
    # Behind a poor jacket h rests on a small difference, which magnifies the wall's curvature.
    kick *= min(1, max(0.3, math.sqrt((vessel.walls.side or vessel.walls.surface) * film)))
    between_kicks = min(kick**2 / (2 * vessel.diffusivity), 0.1, window / 4)
    steps = max(1, int(between_kicks * field.steps_per_revolution))
    kicks = math.ceil(window / min(between_kicks, steps / field.steps_per_revolution))
    between_kicks = window / kicks
    return Pace(
        between_kicks / steps, steps, math.sqrt(2 * vessel.diffusivity * between_kicks)
    ), kicks


def group_count(comm: Any) -> int:
    return max(GROUPS, comm.size + comm.size % 2)


def apportion(size: int, weights: np.ndarray) -> np.ndarray:
    """How many of a group's walkers carry the heat of each origin."""
    shares = np.abs(weights) / np.abs(weights).sum() if weights.any() else 1 / len(weights)
    counts = np.maximum(np.floor(shares * size * np.ones(len(weights))).astype(int), 2)
    counts[np.argmax(counts)] += size - counts.sum()
    return counts


class Population:
    def __init__(self, vessel: WalkerVessel, comm: Any, walkers: float, stream: int = 0) -> None:
        """About that many walkers, spread evenly. `stream` picks one of the seed's sequences."""
        self.vessel, self.comm = vessel, comm
        self.group_count = group_count(comm)
        self.group_size = WIDTH * max(1, round(walkers / self.group_count / WIDTH))
        self.groups = []
        for index in range(comm.rank, self.group_count, comm.size):
            random = np.random.default_rng([vessel.case.solver.seed, stream, index])
            places = vessel.everywhere(random.random((3, self.group_size))).astype(np.float32)
            self.groups.append(Group(index, random, places, np.zeros(self.group_size, np.uint32)))

    @property
    def size(self) -> int:
        return self.group_count * self.group_size

    def assign(self, weights: np.ndarray) -> None:
        """Share the walkers among the origins, by the heat that each is expected to hold."""
        self.counts = apportion(self.group_size, weights)
        for group in self.groups:
            group.origins[:] = np.repeat(np.arange(len(weights)), self.counts)

    def renew(self, levels: np.ndarray, doses: np.ndarray, births: np.ndarray) -> np.ndarray:
        """Replace the dead, and add a dose of heat from each origin.

        `levels` [group, origin] is the heat that the walkers held when all were alive. Returns
        what they hold now.
        """
        renewed, ends = np.zeros_like(levels), np.cumsum(self.counts)
        for group in self.groups:
            for origin, (count, end) in enumerate(zip(self.counts, ends, strict=True)):
                own = slice(end - count, end)
                living = group.coordinates[:, own][:, group.origins[own] == origin]
                level = levels[group.index, origin] * living.shape[1] / count + doses[origin]
                fresh = count * (doses[origin] / level if level else 1.0) + group.random.random()
                fresh = min(int(fresh), count)
                kept = np.resize(group.random.permutation(living.shape[1]), count - fresh)
                born = group.random.integers(births.shape[2], size=fresh)
                group.coordinates[:, own] = np.hstack([living[:, kept], births[origin][:, born]])
                group.origins[own], renewed[group.index, origin] = origin, level
        return self.total(renewed)

    def walk(self, field: Field, pace: Pace, kicks: int, births: np.ndarray | None) -> Tally:
        """Move every walker. Without `births`, those that leave stay dead."""
        vessel, origins = self.vessel, len(self.vessel.origins)
        radial, axial, around = vessel.bins.shape
        places = 2 * radial + axial
        interval = pace.step * pace.steps
        reborn = np.empty((origins, 3, 0), np.float32) if births is None else births
        time = np.zeros((self.group_count, origins, radial, axial))
        luck = np.zeros((*time.shape, 4))
        exits = np.zeros((self.group_count, origins, places))

        def move(group: Group) -> Counts:
            counts = Counts(
                np.zeros((origins + 1, radial, axial, around), np.uint32),
                np.zeros((origins + 1, radial, axial, 3)),
                np.zeros((origins + 1, places, around)),
            )
            before = self._census(group)
            flow = field.table, field.grid.chart, field.grid.shape
            state = group.coordinates, group.origins
            walk(*state, *flow, pace, kicks, vessel.walls, reborn, counts, group.random)
            time[group.index] = interval * counts.visits[:-1].sum(axis=-1)
            luck[group.index, ..., :3] = counts.luck[:-1]
            if births is not None:  # else the change is real, and no matter of luck
                luck[group.index, ..., 3] = self._census(group) - before
            exits[group.index] = counts.exits[:-1].sum(axis=-1)
            return counts

        visits = np.zeros((2, origins, radial, axial, around))
        exits_around = np.zeros((2, origins, places, around))
        for group, counts in zip(self.groups, on_threads(move, self.groups), strict=True):
            visits[group.index % 2] += counts.visits[:-1]
            exits_around[group.index % 2] += counts.exits[:-1]
        time, luck, exits, visits, exits_around = map(
            self.total, (time, luck, exits, visits, exits_around)
        )
        return Tally(interval * kicks, time, luck, exits, interval * visits, exits_around)

    def total(self, local: np.ndarray) -> np.ndarray:
        """The sum over all ranks."""
        if self.comm.size == 1:
            return local
        total = np.empty_like(local)
        self.comm.Allreduce(local, total)
        return total

    def _census(self, group: Group) -> np.ndarray:
        shape = (len(self.vessel.origins) + 1, *self.vessel.bins.shape[:2])
        r, level, _ = self.vessel.bins.indices(group.coordinates).astype(int)
        rings = np.ravel_multi_index((group.origins, r, level), shape, mode="clip")
        return np.bincount(rings, minlength=math.prod(shape)).reshape(shape)[:-1]
