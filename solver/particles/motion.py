"""The kernel that carries particles with the flow, from face to face of a grid's cells.

Within a cell the velocity is one polynomial, and its gradient jumps only at the faces. Each
Runge-Kutta step therefore ends on a face, and never feels a jump. Steps of a fixed length would,
and their errors would add up to a false diffusion that outweighs conduction in a large vessel.

Steps are taken in time over the density of volume, in which nothing is singular at the axis.
Particles move in tiles of `TILE`, sixteen to an instruction, each with its own steps and clock.
"""

from typing import Any

import numpy as np
from numba import njit

from ..simd.particle_lanes import WIDTH, columns, load, sqrt, store, where
from . import tiles
from .cells import LONGEST, SIDES, Cells
from .tiles import (
    AROUND,
    CELL,
    DENSITY,
    FIRST_ROW,
    INDEX,
    LAPS,
    PLACE,
    SLOPE,
    TILE,
    TIME,
    UPPER,
    inline,
)

SWEEPS = 4  # steps between two looks for particles whose time is up
_NEVER = 1e10
_SHORTEST = 1e-6  # step, so that no particle circles the edge of a cell for ever
_SHORT_BY = 0.01  # a step that ends within this share of itself from a face has reached it


@inline
def _least(a: Any, b: Any) -> Any:
    return where(b > a, a, b)


@inline
def _most(a: Any, b: Any) -> Any:
    return where(a > b, a, b)


@inline
def _positive(density: Any) -> Any:
    return _most(density, 1e-4)


@inline
def _blend(terms: tuple, first: Any, second: Any) -> Any:
    return (terms[0] + terms[1] * first) + (terms[2] + terms[3] * first) * second


@inline
def _component(terms: tuple, along: Any, first: Any, second: Any) -> Any:
    rest = _blend(terms[4:8], first, second) + along * _blend(terms[8:12], first, second)
    return _blend(terms[0:4], first, second) + along * rest


@inline
def _azimuthal_terms(row: tuple) -> tuple:
    """Those that make the divergence zero."""
    return row[24:28] + (
        0.0 - row[4] - row[16],
        -2.0 * row[8] - row[17],
        -2.0 * row[20] - row[5],
        -2.0 * (row[9] + row[21]),
        -0.5 * (row[6] + row[18]),
        -0.5 * row[19] - row[10],
        -0.5 * row[7] - row[22],
        0.0 - row[11] - row[23],
    )


@inline
def _velocity(terms: tuple, place: tuple) -> tuple:
    x, y, z = place
    return (
        _component(terms[0], x, y, z),
        _component(terms[1], y, x, z),
        _component(terms[2], z, x, y),
    )


@inline
def _plus(start: tuple, factor: Any, change: tuple) -> tuple:
    return (
        start[0] + factor * change[0],
        start[1] + factor * change[1],
        start[2] + factor * change[2],
    )


@inline
def _runge_kutta(terms: tuple, start: tuple, step: Any, k1: tuple, gain: tuple) -> tuple:
    """Butcher's rule of sixth order: the places midway and at the end, and the last velocity.

    Its second stage serves only to find the acceleration, `gain`, and so may have been anywhere.
    """
    k2 = _plus(k1, step * (1 / 3), gain)
    k3 = _velocity(terms, _plus(start, step * (2 / 3), k2))
    k4 = _velocity(terms, _plus(start, step * (1 / 12), _plus(_plus(k1, 4.0, k2), -1.0, k3)))
    shared = _plus(_plus(k3, -6.0, k2), 2.0, k4)
    middle = _plus(start, step * (-1 / 16), _plus(k1, 3.0, shared))
    k5 = _velocity(terms, middle)
    shared = _plus(_plus(shared, 3.0, k2), -4 / 3, k5)
    k6 = _velocity(terms, _plus(start, step * (-3 / 8), shared))
    total = _plus(_plus(_plus(_plus(k1, -4.0, k2), 7.0, k3), 8.0, k4), -64 / 9, k6)
    k7 = _velocity(terms, _plus(start, step * (9 / 44), total))
    total = _plus(_plus(k1, 1.0, k7), 81 / 11, _plus(k3, 1.0, k4))
    end = _plus(start, step * (11 / 120), _plus(total, -32 / 11, _plus(k5, 1.0, k6)))
    return middle, end, k7


@inline
def _exits(tile: np.ndarray, at: int, side: Any, count: int) -> tuple:
    """Where a particle leaves its cell, going down and going up. It cannot leave the grid."""
    index = load(tile, INDEX + at)
    return where(index > 0.5, 0.0, -_NEVER), where(count - 1.5 > index, side, _NEVER)


@inline
def _soonest(times: tuple, longest: Any) -> Any:
    return _most(_least(_least(times[0], times[1]), _least(times[2], longest)), _SHORTEST)


@inline
def _straight_exit(place: Any, speed: Any, exits: tuple) -> Any:
    """The time to a face at a steady speed."""
    forward = speed > 0.0
    return (where(forward, exits[1], exits[0]) - place) / where(forward, speed, speed - 1e-20)


@inline
def _curved_exit(place: Any, speed: Any, gain: Any, exits: tuple) -> Any:
    """The time to a face at a steady acceleration, which may turn the particle back."""
    forward = speed > 0.0
    sense = where(forward, 1.0, -1.0)
    ahead, behind = (
        where(forward, exits[1], exits[0]) - place,
        where(forward, exits[0], exits[1]) - place,
    )
    square = speed * speed + 2.0 * gain * ahead
    turns = -1.0 * square > 0.0
    final = sense * sqrt(_most(where(turns, speed * speed + 2.0 * gain * behind, square), 1e-36))
    return where(turns, 0.0 - final - speed, 2.0 * ahead) / where(turns, gain, final + speed)


@inline
def _settle(tile: np.ndarray, at: int, place: Any, onward: Any, exits: tuple) -> Any:
    """Store a place along one direction, and return the index of its cell."""
    ahead = place + onward
    up = where(onward > 0.0, where(exits[1] > ahead, 0.0, 1.0), 0.0)
    down = where(onward > 0.0, 0.0, where(ahead > exits[0], 0.0, 1.0))
    store(tile, PLACE + at, place - where(up > 0.5, exits[1], 0.0))
    store(tile, UPPER + at, down)
    return load(tile, INDEX + at) + up - down


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    tile: np.ndarray, size: int, table: np.ndarray, shape: tuple, densities: np.ndarray
) -> None:
    """One step for the first `size` particles of a tile: to a face, or until their time is up."""
    for at in range(0, size, WIDTH):
        row, left = columns(table, load(tile, CELL + at)), load(tile, TIME + at)
        terms, sides = (row[0:12], row[12:24], _azimuthal_terms(row)), row[SIDES:LONGEST]
        up, around = at + TILE, at + 2 * TILE
        start = (
            load(tile, PLACE + at) + load(tile, UPPER + at) * sides[0],
            load(tile, PLACE + up) + load(tile, UPPER + up) * sides[1],
            load(tile, PLACE + around) + load(tile, UPPER + around) * sides[2],
        )
        exits = (
            _exits(tile, at, sides[0], shape[0]),
            _exits(tile, up, sides[1], shape[1]),
            (0.0, sides[2]),
        )
        first = _velocity(terms, start)
        base, slope = load(tile, DENSITY + at), load(tile, SLOPE + at)
        longest = _least(left / _positive(base + slope * start[0]), row[LONGEST])
        times = (
            _straight_exit(start[0], first[0], exits[0]),
            _straight_exit(start[1], first[1], exits[1]),
            _straight_exit(start[2], first[2], exits[2]),
        )
        trial = _soonest(times, longest)
        middle = _plus(start, 0.5 * trial, first)
        gain = _plus((0.0, 0.0, 0.0), 2.0 / trial, _plus(_velocity(terms, middle), -1.0, first))
        times = (
            _curved_exit(start[0], first[0], gain[0], exits[0]),
            _curved_exit(start[1], first[1], gain[1], exits[1]),
            _curved_exit(start[2], first[2], gain[2], exits[2]),
        )
        to_end = left / _positive(base + slope * middle[0])
        step = _least(_soonest(times, _least(row[LONGEST], 2.0 * trial)), to_end)
        middle, end, last = _runge_kutta(terms, start, step, first, gain)

        margin = _SHORT_BY * step
        i = _settle(tile, at, end[0], margin * last[0], exits[0])
        k = _settle(tile, up, end[1], margin * last[1], exits[1])
        j = _settle(tile, around, end[2], margin * last[2], exits[2])
        count = _most(load(tile, AROUND + at), 1.0)  # a lane may never have been filled
        lap = where(j > count - 0.5, 1.0, where(j > -0.5, 0.0, -1.0))
        j -= lap * count
        store(tile, INDEX + at, i)
        store(tile, INDEX + up, k)
        store(tile, INDEX + around, j)
        store(tile, CELL + at, load(tile, FIRST_ROW + at) + (i * shape[1] + k) * count + j)
        store(tile, LAPS + at, load(tile, LAPS + at) + lap)
        spent = step * _positive(base + slope * (start[0] + 4.0 * middle[0] + end[0]) * (1 / 6))
        store(tile, TIME + at, where(to_end > step, _most(left - spent, 0.0), 0.0))
        for lane in range(at, at + WIDTH):
            tiles.look_ahead(tile, lane, table, densities)


@njit(cache=True, nogil=True, error_model="numpy")
def carry(coordinates: np.ndarray, cells: Cells, revolutions: float, tile: np.ndarray) -> None:
    """Move passive tracers, in place. `tile` is room to work in."""
    held = np.full(TILE, -1)
    count, started, finished = coordinates.shape[1], 0, 0
    while finished < count:
        for lane in range(TILE):
            if tile[TIME + lane] > 0:
                continue
            if held[lane] >= 0:
                if tiles.goes_on(tile, lane, cells):
                    continue
                tiles.leave(tile, lane, cells, coordinates, held[lane])
                held[lane], finished = -1, finished + 1
            if started < count:
                tiles.enter(tile, lane, cells, coordinates, started)
                tiles.allow(tile, lane, cells, revolutions)
                held[lane], started = started, started + 1
        for _ in range(1 if cells.stops.movers else SWEEPS):
            advance(tile, TILE, cells.table, cells.shape, cells.densities)
