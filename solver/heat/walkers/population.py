"""Walkers in independent groups, shared among ranks and threads, and the tally of what they did."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...particles.field import Field
from ...particles.threads import on_threads, thread_count
from ...particles.tiles import TILE, new_tile
from ...simd.particle_lanes import WIDTH
from . import kernel
from .kernel import CHANCE_UNIT, GONE, KICK_UNIT, Bins, Counts, Pace, Walkers
from .vessel import WalkerVessel

GROUPS = 32


@dataclass(frozen=True)
class Tally:
    """Sums over a stretch of time, each walker counted by its heat. Tallies add up, and scale."""

    revolutions: float
    departures: np.ndarray  # [origin]: the number of walkers that left
    time: np.ndarray  # [group, origin, r, level]: heat times revolutions
    # [group, origin, r, level, 4]: the kernel's three sums of pure noise, and the gain in heat
    # beyond what births bring on average.
    noise: np.ndarray
    exits: np.ndarray  # [group, origin, place]
    # Resolved round the axis, for the even and the odd groups: [2, origin, ..., angle].
    time_around: np.ndarray
    exits_around: np.ndarray

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def __mul__(self, factor: float) -> "Tally":
        return Tally(*(getattr(self, f.name) * factor for f in fields(self)))

    def weighted(self, weights: np.ndarray) -> "Tally":
        """With each origin's heat times its weight."""
        sums = (getattr(self, f.name) for f in fields(self)[2:])
        scaled = (np.einsum("go...,o->go...", each, weights) for each in sums)
        return Tally(self.revolutions, self.departures, *scaled)


def apportion(walkers: float, shares: np.ndarray) -> np.ndarray:
    """How many of about so many walkers each group gives to each origin."""
    shares = np.abs(shares) if shares.any() else np.ones(len(shares))
    return np.maximum(np.round(shares / shares.sum() * walkers / GROUPS), 1).astype(int)


class Population:
    """Every rank holds all walkers and moves its share. `heat` is what each origin's carry."""

    def __init__(self, vessel: WalkerVessel, comm: Any, stream: int) -> None:
        """`stream` picks one of the seed's sequences."""
        self._vessel, self._comm = vessel, comm
        self.random = np.random.default_rng([vessel.case.solver.seed, stream])
        self.heat = np.ones(len(vessel.origins))
        self._coordinates, self._rows = np.empty((3 + vessel.movers, 0)), np.empty(0, np.int64)
        self.ages = np.empty(0)  # in revolutions
        self.walked = 0.0  # revolutions, by all together in the last walk
        self._delays = np.empty(0)  # the share of the next walk that passes before each is born
        self._born = np.zeros((GROUPS, len(self.heat), *vessel.bins.shape[:2]))  # on average

    @property
    def size(self) -> int:
        return len(self._rows)

    @property
    def living(self) -> np.ndarray:
        """[group, origin]"""
        return np.bincount(self._rows, minlength=GROUPS * len(self.heat)).reshape(GROUPS, -1)

    def add(self, counts: np.ndarray, births: np.ndarray, gradually: bool = False) -> None:
        """`counts[group, origin]` walkers, at once or over the next walk, at random `births`."""
        counts = np.broadcast_to(counts, self._born.shape[:2])
        rows = np.repeat(np.arange(counts.size), counts.ravel())
        places = births[
            rows % len(births), :, self.random.integers(births.shape[2], size=len(rows))
        ]
        origins = np.repeat(np.arange(len(births)), births.shape[2])
        spread = self._census(np.hstack(list(births)), origins)[0] / births.shape[2]
        self._born += counts[..., None, None] * spread
        places = np.vstack([places.T, self.random.random((self._vessel.movers, len(rows)))])
        self._append(places, rows, np.zeros(len(rows)), gradually * self.random.random(len(rows)))

    def split(self, origin: int) -> None:
        """Make two of each of an origin's walkers, with half the heat."""
        own = self._rows % len(self.heat) == origin
        self._append(self._coordinates[:, own], self._rows[own], self.ages[own], self._delays[own])
        self.heat[origin] /= 2

    def _append(
        self, places: np.ndarray, rows: np.ndarray, ages: np.ndarray, delays: np.ndarray
    ) -> None:
        self._coordinates = np.hstack([self._coordinates, places])
        self._rows, self.ages = np.append(self._rows, rows), np.append(self.ages, ages)
        self._delays = np.append(self._delays, delays)

    def walk(self, field: Field, pace: Pace, kicks: int, haste: np.ndarray | float = 1.0) -> Tally:
        """Each walker takes `haste` times so many kicks. Those that leave take their heat."""
        origins = len(self.heat)
        taken = (kicks * haste * (1 - self._delays) + self.random.random(self.size)).astype(
            np.int64
        )
        seeds = self.random.integers(2**64, size=self.size, dtype=np.uint64)
        halves = self._rows // origins % 2 * origins + self._rows % origins
        before = self._census(self._coordinates, self._rows)
        walkers = Walkers(self._coordinates, seeds, taken, self._rows, halves)
        counts, moved = self._move(walkers, field, pace)

        alive = moved[-1] != GONE
        self.walked = float(counts[0][..., kernel.VISITS].sum() * pace.span)
        departures = np.bincount(self._rows[~alive] % origins, minlength=origins)
        self._coordinates, self._rows = moved[:-1, alive], self._rows[alive]
        self.ages, self._delays = (self.ages + taken * pace.span)[alive], np.zeros(self.size)
        gain = self._census(self._coordinates, self._rows) - before + self._born
        self._born[:] = 0
        rings, exits, visits, exits_around = (
            np.einsum("go...,o->go...", each.reshape(-1, origins, *each.shape[1:]), self.heat)
            for each in counts
        )
        time = pace.span * rings[..., kernel.VISITS]
        rings[..., :3] = rings[..., 1:] * [
            KICK_UNIT * pace.kick,
            KICK_UNIT * pace.kick,
            CHANCE_UNIT,
        ]
        rings[..., 3] = gain * self.heat[:, None, None]
        return Tally(
            kicks * pace.span,
            departures,
            time,
            rings,
            CHANCE_UNIT * exits,
            pace.span * visits,
            CHANCE_UNIT * exits_around,
        )

    def _move(self, walkers: Walkers, field: Field, pace: Pace) -> tuple[list, np.ndarray]:
        """The counts of all ranks, and each walker's new coordinates and kicks as rows."""
        vessel, grid, origins = self._vessel, self._vessel.bins, len(self.heat)
        radial, axial, around = grid.shape
        places = 2 * radial + axial
        of_radii = np.searchsorted(grid.radii[1:-1], field.grid.radii)
        of_levels = np.searchsorted(grid.levels[1:-1], field.grid.levels)
        bins = Bins(grid.radii, grid.levels, of_radii, of_levels, grid.start, grid.symmetry.turns)
        shapes = (
            (GROUPS * origins, radial, axial, 4),
            (GROUPS * origins, places),
            (2 * origins, radial, axial, around),
            (2 * origins, places, around),
        )
        moved = np.zeros((len(self._coordinates) + 1, self.size))

        def move(share: np.ndarray) -> Counts:
            own = Walkers(*(np.ascontiguousarray(each[..., share]) for each in walkers))
            counts = Counts(*(np.zeros(shape, np.int64) for shape in shapes))
            room = new_tile(), np.zeros(TILE, np.int64)
            kernel.walk(own, field.cells, vessel.shape, vessel.walls, pace, bins, counts, *room)
            moved[:-1, share], moved[-1, share] = own.coordinates, own.kicks
            return counts

        # The longest walks start first, so that few lanes are idle at the end.
        mine = np.argsort(-walkers.kicks, kind="stable")[self._comm.rank :: self._comm.size]
        threads = max(1, min(thread_count(), math.ceil(len(mine) / WIDTH)))
        parts = on_threads(move, [mine[index::threads] for index in range(threads)])
        return [
            self._total(np.sum(each, axis=0)) for each in zip(*parts, strict=True)
        ], self._total(moved)

    def _total(self, local: np.ndarray) -> np.ndarray:
        """The sum over all ranks."""
        if self._comm.size == 1:
            return local
        total = np.empty_like(local)
        self._comm.Allreduce(local, total)
        return total

    def _census(self, coordinates: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The number of walkers: [group, origin, r, level]."""
        shape = self._born.shape
        index = (rows, *self._vessel.bins.rings_of(coordinates))
        rings = np.ravel_multi_index(index, (shape[0] * shape[1], *shape[2:]))
        return np.bincount(rings, minlength=self._born.size).reshape(shape)
