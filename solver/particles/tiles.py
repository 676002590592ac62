"""A tile of particles as the kernels hold it, and what is done to one particle at a time."""

import math

import numpy as np
from numba.extending import register_jitable

from stirfem.parallel.compiling import kernel

from ..simd.particle_lanes import aligned, prefetch
from .cells import Cells
from .stops import MOST_MOVERS

TILE = 64
# A tile's rows. The first three have one for each direction: the index of the cell; the distance
# from one of its faces; and whether that is the upper face. Then come the cell's row of the table,
# the density and its slope there, the number of sectors passed, and the time for which to move.
INDEX, PLACE, UPPER = 0, 3 * TILE, 6 * TILE
CELL, DENSITY, SLOPE, LAPS, TIME = (TILE * row for row in range(9, 14))
# The particle's stop, with its grid's first row, first angle and number of azimuthal intervals.
# Counted from when TIME runs out: what is left of the time allowed, and to each mover's hop.
_STOP, FIRST_ROW, _FIRST_ANGLE, AROUND, _LATER, _HOP = (TILE * row for row in range(14, 20))
# The rows from WORK on hold nothing from one step to the next.
WORK = _HOP + MOST_MOVERS * TILE
_WORK_ROWS = 69  # see motion.py
inline = register_jitable(forceinline=True, error_model="numpy")


def new_tile() -> np.ndarray:
    return aligned(WORK + _WORK_ROWS * TILE)


@inline
def look_ahead(tile: np.ndarray, lane: int, table: np.ndarray, densities: np.ndarray) -> None:
    at = np.uintp(lane)
    prefetch(table, int(tile[np.uintp(CELL) + at]))
    ring = np.uintp(np.int32(tile[at]))
    tile[np.uintp(DENSITY) + at] = densities[ring, 0]
    tile[np.uintp(SLOPE) + at] = densities[ring, 1]


@inline
def indices(tile: np.ndarray, lane: int) -> tuple[int, int, int]:
    """The radial, axial and azimuthal index of a particle's cell."""
    at = INDEX + lane
    return int(tile[at]), int(tile[at + TILE]), int(tile[at + 2 * TILE])


@inline
def _along(tile: np.ndarray, at: int, lines: np.ndarray) -> float:
    return lines[np.uintp(tile[INDEX + at] + tile[UPPER + at])] + tile[PLACE + at]


@inline
def _stop(tile: np.ndarray, lane: int) -> np.uintp:
    return np.uintp(np.int32(tile[_STOP + lane]))


@inline
def _angle(tile: np.ndarray, lane: int, cells: Cells) -> float:
    at = lane + 2 * TILE
    line = tile[_FIRST_ANGLE + lane] + tile[INDEX + at] + tile[UPPER + at]
    return cells.angles[np.uintp(np.int32(line))] + tile[PLACE + at]


@inline
def position(tile: np.ndarray, lane: int, cells: Cells) -> tuple[float, float, float]:
    """A particle's r, level and angle. The last may lie just outside the sector."""
    r = min(max(_along(tile, lane, cells.radii), 0.0), 1.0)
    level = min(max(_along(tile, lane + TILE, cells.levels), 0.0), 1.0)
    return r, level, _angle(tile, lane, cells)


@inline
def turn(tile: np.ndarray, lane: int, cells: Cells, angle: float) -> float:
    return cells.stops.starts[_stop(tile, lane)] + (tile[LAPS + lane] + angle) / cells.sectors


@inline
def interval(lines: np.ndarray, value: float, near: int) -> int:
    """The index of the interval that holds a value, searched for from a guess."""
    while near > 0 and value < lines[np.uintp(near)]:
        near -= 1
    while near < len(lines) - 2 and value > lines[np.uintp(near + 1)]:
        near += 1
    return near


@inline
def _put_along(tile: np.ndarray, at: int, lines: np.ndarray, value: float, near: int) -> None:
    index = interval(lines, value, near)
    tile[INDEX + at], tile[PLACE + at], tile[UPPER + at] = index, value - lines[index], 0


@inline
def _put_around(tile: np.ndarray, lane: int, cells: Cells, angle: float, near: int) -> None:
    laps = math.floor(angle)
    tile[LAPS + lane] += laps
    first = np.int32(tile[_FIRST_ANGLE + lane])
    _put_along(tile, lane + 2 * TILE, cells.angles, angle - laps, first + near)
    tile[INDEX + 2 * TILE + lane] -= first
    i, k, j = indices(tile, lane)
    tile[CELL + lane] = tile[FIRST_ROW + lane] + (i * cells.shape[1] + k) * tile[AROUND + lane] + j
    look_ahead(tile, lane, cells.table, cells.densities)


@inline
def put(tile: np.ndarray, lane: int, cells: Cells, place: tuple, near: tuple) -> None:
    """The reverse of `position`. `near` is a cell to search from."""
    _put_along(tile, lane, cells.radii, place[0], near[0])
    _put_along(tile, lane + TILE, cells.levels, place[1], near[1])
    _put_around(tile, lane, cells, place[2], near[2])


@inline
def _put_at_stop(tile: np.ndarray, lane: int, cells: Cells, stop: int, at_turn: float) -> None:
    """Its r and level stay."""
    grid = np.uintp(cells.stops.grids[stop])
    tile[_STOP + lane], tile[LAPS + lane] = stop, 0
    tile[FIRST_ROW + lane], tile[AROUND + lane] = cells.first_rows[grid], cells.around[grid]
    tile[_FIRST_ANGLE + lane] = cells.first_angles[grid]
    angle = (at_turn - cells.stops.starts[stop]) * cells.sectors
    near = int((angle - math.floor(angle)) * (cells.around[grid] - 0.5))
    _put_around(tile, lane, cells, angle, near)


@inline
def _twist(tile: np.ndarray, lane: int, cells: Cells, mover: int) -> float:
    """The turns by which a hop forward moves this particle."""
    i, k = np.uintp(np.int32(tile[INDEX + lane])), np.uintp(np.int32(tile[INDEX + TILE + lane]))
    one, twists = np.uintp(1), cells.stops.twists
    out = _along(tile, lane, cells.radii) - cells.radii[i]
    x = out / (cells.radii[i + one] - cells.radii[i])
    y = _along(tile, lane + TILE, cells.levels) - cells.levels[k]
    y /= cells.levels[k + one] - cells.levels[k]
    inner = twists[mover, i, k] + y * (twists[mover, i, k + one] - twists[mover, i, k])
    outer = twists[mover, i + one, k] + y * (
        twists[mover, i + one, k + one] - twists[mover, i + one, k]
    )
    density = cells.densities[i, 0] + cells.densities[i, 1] * out
    return (inner + x * (outer - inner)) / max(density, 1e-4)


@inline
def allow(tile: np.ndarray, lane: int, cells: Cells, time: float) -> None:
    """Let a particle move for this time, with a pause at each hop. See `goes_on`."""
    leg = np.float32(time)
    for mover in range(cells.stops.movers):
        leg = min(leg, tile[_HOP + mover * TILE + lane])
    for mover in range(cells.stops.movers):
        tile[_HOP + mover * TILE + lane] -= leg
    tile[TIME + lane], tile[_LATER + lane] = leg, np.float32(time) - leg


@inline
def goes_on(tile: np.ndarray, lane: int, cells: Cells) -> bool:
    """For a particle whose TIME has run out: whether that was only for a hop, which it makes."""
    if tile[_LATER + lane] <= 0:
        return False
    stops = cells.stops
    mover = int(stops.movers > 1 and tile[_HOP + TILE + lane] < tile[_HOP + lane])
    step, stride = 1 if stops.rates[mover] > 0 else -1, 1 if mover else stops.counts[1]
    stop, count = int(tile[_STOP + lane]), stops.counts[mover]
    own = (stop % count if mover else stop // stride) if stops.movers > 1 else stop
    stop += stride * (step if 0 <= own + step < count else step * (1 - count))
    now = turn(tile, lane, cells, _angle(tile, lane, cells))
    _put_at_stop(tile, lane, cells, stop, now + step * _twist(tile, lane, cells, mover))
    tile[_HOP + mover * TILE + lane] = 1 / abs(stops.rates[mover])
    allow(tile, lane, cells, tile[_LATER + lane])
    return True


@kernel(error_model="numpy")
def enter(tile: np.ndarray, lane: int, cells: Cells, coordinates: np.ndarray, index: int) -> None:
    """Put a particle, given by its coordinates, into a tile."""
    r, at_turn, level = coordinates[0, index], coordinates[1, index], coordinates[2, index]
    _put_along(tile, lane, cells.radii, r, int(r * (cells.shape[0] - 1)))
    _put_along(tile, lane + TILE, cells.levels, level, int(level * (cells.shape[1] - 1)))
    stop, stops = 0, cells.stops
    for mover in range(stops.movers):
        passed, rate = coordinates[3 + mover, index] * stops.counts[mover], stops.rates[mover]
        nearest = math.floor(passed + 0.5)
        stop = stop * stops.counts[mover] + nearest % stops.counts[mover]
        at_turn += (nearest - passed) * _twist(tile, lane, cells, mover)
        tile[_HOP + mover * TILE + lane] = (nearest + math.copysign(0.5, rate) - passed) / rate
    _put_at_stop(tile, lane, cells, stop, at_turn)


@kernel(error_model="numpy")
def leave(tile: np.ndarray, lane: int, cells: Cells, coordinates: np.ndarray, index: int) -> None:
    """The reverse of `enter`."""
    r, level, angle = position(tile, lane, cells)
    at_turn, stop, stops = turn(tile, lane, cells, angle), int(tile[_STOP + lane]), cells.stops
    for mover in range(stops.movers - 1, -1, -1):
        count, rate = stops.counts[mover], stops.rates[mover]
        beyond = math.copysign(0.5, rate) - tile[_HOP + mover * TILE + lane] * rate
        coordinates[3 + mover, index] = (stop % count + beyond) / count % 1
        at_turn += beyond * _twist(tile, lane, cells, mover)
        stop //= count
    coordinates[0, index], coordinates[1, index], coordinates[2, index] = r, at_turn % 1, level


@inline
def shift(tile: np.ndarray, source: int, lane: int) -> None:
    """Move a particle to another lane, and leave its own at rest."""
    for row in range(0, WORK, TILE):
        tile[row + lane] = tile[row + source]
    tile[TIME + source] = 0
