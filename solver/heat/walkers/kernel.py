"""The walkers' kernel: follow the flow, take a Brownian kick, and perhaps leave through a wall.

Lengths are in vessel radii and times in revolutions. Each walker has its own random numbers and
all counts are whole numbers, so no result depends on how the walkers are shared out.
"""

import math
from typing import NamedTuple

import numpy as np

from stirfem.parallel.compiling import kernel

from ...particles import motion, tiles
from ...particles.cells import Cells
from ...particles.coordinates import VesselShape, bottom
from ...particles.tiles import TILE, TIME, inline
from .walls import Walls, meet_walls

# A kick is the sum of four five-bit numbers: near enough to normal, and never beyond _REACH.
_BITS_MEAN, KICK_UNIT, _REACH = 62, math.sqrt(3 / (32**2 - 1)), 3.4
CHANCE_UNIT = 2.0**-30
VISITS, OUTWARD, UPWARD, SURPRISE = range(4)
GONE = -1  # in place of the number of kicks that a walker has left


class Pace(NamedTuple):
    interval: float  # between two kicks, on average
    kick: float  # its standard deviation along each axis
    span: float  # the vessel's time that an interval stands for


class Walkers(NamedTuple):
    coordinates: np.ndarray  # (3 + movers, walkers)
    seeds: np.ndarray  # the state of each one's random numbers
    kicks: np.ndarray  # that each has yet to take
    rows: np.ndarray  # of the counts: one for each group and origin
    halves: np.ndarray  # likewise, for the even and the odd groups together


class Bins(NamedTuple):
    radii: np.ndarray
    levels: np.ndarray
    # The bin in which each of the flow's cells starts, along the radius and upward.
    of_radii: np.ndarray
    of_levels: np.ndarray
    start: float
    sectors: int


class Counts(NamedTuple):
    # [row, r, level, 4]: the visits; then the sums of outward and of upward kicks, and of exits
    # less their probabilities. Those three are pure noise, and so measure a group's share of it.
    rings: np.ndarray
    # [row, place]: the sum of exit probabilities. Places run out along the bottom's bins, up the
    # side's, and out along the surface's.
    exits: np.ndarray
    # Resolved round the axis: [half, r, level, angle] and [half, place, angle].
    visits_around: np.ndarray
    exits_around: np.ndarray


@inline
def _random_bits(seeds: np.ndarray, walker: int) -> np.uint64:
    """Steele, Lea and Flood's SplitMix."""
    seeds[walker] = bits = seeds[walker] + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def _uniform(seeds: np.ndarray, walker: int) -> float:
    return np.int64(_random_bits(seeds, walker) >> np.uint64(11)) * 2.0**-53


@inline
def _nearly_normal(bits: int) -> int:
    return (bits & 31) + (bits >> 5 & 31) + (bits >> 10 & 31) + (bits >> 15 & 31) - _BITS_MEAN


@inline
def _interval(pace: Pace, walkers: Walkers, walker: int) -> float:
    """Uneven, so that kicks cannot keep time with the impeller."""
    return pace.interval * (0.5 + _uniform(walkers.seeds, walker))


@inline
def _kicked(
    vessel: VesselShape, r: float, level: float, out: float, across: float, up: float
) -> tuple:
    """As if there were no walls: r, level, the turns gained, and the distance to a wall."""
    new_r = math.sqrt((r + out) ** 2 + across**2)
    if r + out > 16 * abs(across):
        tangent = across / (r + out)
        radians = tangent * (1 - tangent * tangent * (1 / 3))
    else:
        radians = math.atan2(across, r + out)
    height, outward, upward = bottom(vessel, min(new_r, 1.0))
    depth = vessel.height - height
    level += (up - (1 - level) * (height - bottom(vessel, r)[0])) / depth
    above = level * depth * upward / math.sqrt(outward * outward + upward * upward)
    return new_r, level, radians * (0.5 / math.pi), min(1 - new_r, (1 - level) * depth, above)


@inline
def _kick(
    tile: np.ndarray,
    lane: int,
    walkers: Walkers,
    walker: int,
    cells: Cells,
    vessel: VesselShape,
    walls: Walls,
    kick: float,
    bins: Bins,
    counts: Counts,
) -> bool:
    """Count a walker where it is, and kick it. Returns whether it has left the vessel."""
    cell, (r, level, angle) = tiles.indices(tile, lane), tiles.position(tile, lane, cells)
    i = np.uintp(tiles.interval(bins.radii, r, bins.of_radii[cell[0]]))
    k = np.uintp(tiles.interval(bins.levels, level, bins.of_levels[cell[1]]))
    sectors = (tiles.turn(tile, lane, cells, angle) - bins.start) * bins.sectors
    around = counts.visits_around.shape[3]
    j = min(int((sectors - math.floor(sectors)) * around), around - 1)
    bits = np.int64(_random_bits(walkers.seeds, walker))
    out, across, up = _nearly_normal(bits), _nearly_normal(bits >> 20), _nearly_normal(bits >> 40)
    row, half = walkers.rows[walker], walkers.halves[walker]
    counts.visits_around[half, i, k, j] += 1
    counts.rings[row, i, k, VISITS] += 1
    counts.rings[row, i, k, OUTWARD] += out
    counts.rings[row, i, k, UPWARD] += up

    unit = kick * KICK_UNIT
    new_r, new_level, turns, gap = _kicked(vessel, r, level, unit * out, unit * across, unit * up)
    if gap < _REACH * kick:
        new_r, new_level, by_bottom, by_side, by_surface = meet_walls(
            r, level, new_r, new_level, vessel, walls, kick
        )
        radial, axial, total = len(bins.radii) - 1, len(bins.levels) - 1, 0
        for place, chance in (
            (np.intp(i), by_bottom),
            (radial + np.intp(k), by_side),
            (radial + axial + np.intp(i), by_surface),
        ):
            if chance > 0:
                units = int(chance / CHANCE_UNIT + 0.5)
                counts.exits[row, place] += units
                counts.exits_around[half, place, j] += units
                total += units
        leaves = _uniform(walkers.seeds, walker) < total * CHANCE_UNIT
        counts.rings[row, i, k, SURPRISE] += leaves * int(1 / CHANCE_UNIT) - total
        if leaves:
            return True
    tiles.put(tile, lane, cells, (new_r, new_level, angle + turns * cells.sectors), cell)
    return False


@kernel(nogil=True, error_model="numpy")
def walk(
    walkers: Walkers,
    cells: Cells,
    vessel: VesselShape,
    walls: Walls,
    pace: Pace,
    bins: Bins,
    counts: Counts,
    tile: np.ndarray,
    held: np.ndarray,
) -> None:
    """Move each walker until it has taken its kicks or has left, and add to the counts.

    `tile` and `held`, the walker in each of its lanes, are room to work in.
    """
    started = size = 0
    while size or started < len(walkers.kicks):
        for lane in range(size - 1, -1, -1):
            if tile[TIME + lane] > 0 or tiles.goes_on(tile, lane, cells):
                continue
            walker = held[lane]
            if _kick(tile, lane, walkers, walker, cells, vessel, walls, pace.kick, bins, counts):
                walkers.kicks[walker] = GONE
            else:
                walkers.kicks[walker] -= 1
            if walkers.kicks[walker] > 0:
                tiles.allow(tile, lane, cells, _interval(pace, walkers, walker))
                continue
            tiles.leave(tile, lane, cells, walkers.coordinates, walker)
            size -= 1
            held[lane] = held[size]
            tiles.shift(tile, size, lane)
        while size < TILE and started < len(walkers.kicks):
            if walkers.kicks[started] > 0:
                tiles.enter(tile, size, cells, walkers.coordinates, started)
                tiles.allow(tile, size, cells, _interval(pace, walkers, started))
                held[size] = started
                size += 1
            started += 1
        for _ in range(motion.SWEEPS if pace.interval > 0.1 and not cells.stops.movers else 1):
            motion.advance(tile, size, cells.table, cells.shape, cells.densities)
