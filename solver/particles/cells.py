"""A flow as the kernels take it: a polynomial for each cell of a grid.

x, y and z are the radial, axial and azimuthal distances from a cell's lowest corner, in the grid's
`lines`. A cell's row of the table holds its fluxes, which over the density are its velocities:

    0 to 11    the radial flux: the terms in 1, y, z and yz, times 1, x and x² in turn
    12 to 23   the axial flux: the terms in 1, x, z and xz, times 1, y and y²
    24 to 27   the azimuthal flux at z = 0: 1, x, y and xy. Continuity gives the rest.
    28 to 30   the cell's sides
    31         the longest step to take in it: a time, over the density

A flow that repeats in time has several grids, which differ only in their angles. Their rows follow
each other in one table.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from stirfem.parallel.compiling import kernel

from ..simd.particle_lanes import ROW, aligned
from .grid import Grid
from .projection import Splines
from .stops import Stops
from .threads import on_threads

SIDES, LONGEST = 28, 31
_STABLE = 1.0  # the most that a step, times the steepest gradient in its cell, may come to


class Cells(NamedTuple):
    table: np.ndarray
    shape: tuple[int, int]  # the number of radial and of axial intervals
    densities: np.ndarray  # for each radial interval: at its start, and the slope
    radii: np.ndarray
    levels: np.ndarray
    angles: np.ndarray  # of one grid after another
    first_angles: np.ndarray  # [grid]
    around: np.ndarray  # [grid]: the number of azimuthal intervals
    first_rows: np.ndarray  # [grid]
    sectors: int
    stops: Stops


def cells_of(
    grids: Sequence[Grid],
    splines_of: Callable[[int], Splines],
    density: np.ndarray,
    strain: float,
    stops: Stops,
) -> tuple[Cells, float]:
    """With the number of steps that a particle takes in a revolution, on average.

    `strain` is the most that a step, times the velocity's usual gradient in a cell, may come to.
    """
    first_rows = np.cumsum([0, *(np.prod(grid.shape) for grid in grids)])
    table = aligned(first_rows[-1] * ROW)

    def fill(index: int) -> float:
        grid, splines = grids[index], splines_of(index)
        sides = [np.diff(lines) for lines in grid.lines]
        return _fill(
            table[ROW * first_rows[index] : ROW * first_rows[index + 1]].reshape(*grid.shape, ROW),
            splines[0],
            splines[1],
            *(_on_lines(splines[axis], sides[axis], axis) for axis in range(3)),
            *sides,
            strain,
        )

    steps = float(np.mean(on_threads(fill, range(len(grids)))))
    first, around = grids[0], np.array([grid.shape[2] for grid in grids])
    slopes = np.diff(density) / np.diff(first.radii)
    cells = Cells(
        table,
        first.shape[:2],
        np.stack([density[:-1], slopes], axis=1).astype(np.float32),
        first.radii,
        first.levels,
        np.concatenate([grid.angles for grid in grids]),
        np.cumsum(around + 1) - (around + 1),
        around,
        first_rows,
        first.symmetry.turns,
        stops,
    )
    return cells, steps / np.trapezoid(density, first.radii)


def _on_lines(coefficients: np.ndarray, sides: np.ndarray, axis: int) -> np.ndarray:
    """A quadratic spline's values on the lines across it. It is periodic, or zero at its ends."""
    after = np.moveaxis(coefficients, axis, -1)
    share = sides / (sides + np.roll(sides, 1))
    values = after + share * (np.roll(after, 1, axis=-1) - after)
    if axis < 2:
        values[..., 0] = 0
    values = np.concatenate([values, values[..., :1]], axis=-1)
    return np.ascontiguousarray(np.moveaxis(values, -1, axis))


@kernel(nogil=True, error_model="numpy")
def _fill(
    table: np.ndarray,
    radial: np.ndarray,
    axial: np.ndarray,
    on_radii: np.ndarray,
    on_levels: np.ndarray,
    on_angles: np.ndarray,
    dx: np.ndarray,
    dy: np.ndarray,
    dz: np.ndarray,
    strain: float,
) -> float:
    row, steps = np.zeros(ROW), 0.0
    for i, k, j in np.ndindex(table.shape[:3]):
        a, b, c = dx[i], dy[k], dz[j]
        for corner in range(4):
            first, second = corner % 2, corner // 2
            turn = (j + second) % len(dz)
            ends = on_radii[i, k + first, turn], on_radii[i + 1, k + first, turn]
            _quadratic(row, corner, ends, radial[i, k + first, turn], a)
            ends = on_levels[i + first, k, turn], on_levels[i + first, k + 1, turn]
            _quadratic(row, 12 + corner, ends, axial[i + first, k, turn], b)
            row[24 + corner] = on_angles[i + first, k + second, j]
        for at in range(0, 28, 4):
            _bilinear(row, at, b if at < 12 else a, c if at < 24 else b)
        row[SIDES], row[SIDES + 1], row[SIDES + 2] = a, b, c
        row[LONGEST] = min(strain / _gradient_size(row, a, b, c), _STABLE / _steepest(row, a, b, c))
        for at in range(ROW):
            table[i, k, j, at] = row[at]
        crossings = abs(row[0]) / a + abs(row[12]) / b + abs(row[24]) / c
        steps += a * b * c * max(crossings, 1 / row[LONGEST])
    return steps


@njit(inline="always")
def _quadratic(row: np.ndarray, at: int, ends: tuple, middle: float, side: float) -> None:
    row[at] = ends[0]
    row[at + 4] = 2 * (middle - ends[0]) / side
    row[at + 8] = (ends[0] - 2 * middle + ends[1]) / side**2


@njit(inline="always")
def _bilinear(row: np.ndarray, at: int, first: float, second: float) -> None:
    """From values at four corners to the terms of their blend."""
    a, b, c, d = row[at], row[at + 1], row[at + 2], row[at + 3]
    row[at + 1], row[at + 2] = (b - a) / first, (c - a) / second
    row[at + 3] = (d - c - b + a) / (first * second)


@njit(error_model="numpy")
def _gradient_size(row: np.ndarray, a: float, b: float, c: float) -> float:
    """Roughly how fast neighbours in a cell part or circle. Plain shear does neither."""
    along_x = abs(row[4]) + b * abs(row[5]) + c * abs(row[6]) + 2 * a * abs(row[8])
    along_y = abs(row[16]) + a * abs(row[17]) + c * abs(row[18]) + 2 * b * abs(row[20])
    xy, xz = abs(row[1]) + a * abs(row[5]) + c * abs(row[3]), abs(row[2]) + a * abs(row[6])
    yx, yz = abs(row[13]) + b * abs(row[17]) + c * abs(row[15]), abs(row[14]) + b * abs(row[18])
    zx, zy = abs(row[25]) + b * abs(row[27]), abs(row[26]) + a * abs(row[27])
    return np.sqrt(max(along_x, along_y) ** 2 + xy * yx + xz * zx + yz * zy) + 1e-3


@njit(error_model="numpy")
def _steepest(row: np.ndarray, a: float, b: float, c: float) -> float:
    """The same with all terms of the radial and axial fluxes. Too cautious to set every step.

    The highest terms lead where the liquid rests at a cell's lowest corner, as it does on a hub.
    A step that ignored them could throw a particle out of the grid.
    """
    along_x, xy, xz = _slopes(row, 0, a, b, c)
    along_y, yx, yz = _slopes(row, 12, b, a, c)
    zx, zy = abs(row[25]) + b * abs(row[27]), abs(row[26]) + a * abs(row[27])
    return np.sqrt(max(along_x, along_y) ** 2 + xy * yx + xz * zx + yz * zy)


@njit(error_model="numpy")
def _slopes(row: np.ndarray, start: int, side: float, first: float, second: float) -> tuple:
    """Bounds on one flux's slopes: along its own direction, and along the two others."""
    along = across = around = 0.0
    for power in range(3):
        at, reach = start + 4 * power, side**power
        a, b, c, d = abs(row[at]), abs(row[at + 1]), abs(row[at + 2]), abs(row[at + 3])
        along += power * reach / side * (a + b * first + (c + d * first) * second)
        across += reach * (b + d * second)
        around += reach * (c + d * first)
    return along, across, around
