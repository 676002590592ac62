"""From a sampled velocity to the coefficients of one that has no divergence anywhere.

Each component is a flux: how fast r, level or angle changes in a revolution, times the density of
volume in those coordinates. It is a B-spline: quadratic
along its own direction, with a coefficient for each interval, and linear across it, with one for
each line. Its divergence is then the trilinear blend of differences at the grid's nodes, which a
projection makes zero. On the wall and the bottom the liquid slides with the wall, and the normal
velocity vanishes as the distance squared.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from .coordinates import bottom, depth, to_points
from .grid import Grid

# Within this of a wall, corrections along it fade as the velocity itself does. The velocity toward
# the wall, which a mesh gets least right there, then follows from continuity.
_LAYER = 0.1
Splines = list[np.ndarray]  # the radial, axial and azimuthal coefficients


class Projection:
    """Says where to sample a velocity, and turns the samples into splines without divergence."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._r, self._r_mid = grid.radii, grid.centres[0]
        self._density = grid.radii * depth(grid.vessel, grid.radii)
        self.density = _sharpened(self._density.copy(), 0, grid.radii, 6)  # at each radius
        # The stretch of each direction that belongs to each line.
        radial, axial, around = (np.diff(lines) for lines in grid.lines)
        self._widths = [np.convolve(each, [0.5, 0.5]) for each in (radial, axial)]
        self._widths.append((around + np.roll(around, 1)) / 2)
        self._factorise()

    def points(self) -> list[np.ndarray]:
        """Where the radial, axial and azimuthal velocities are sampled, in radii."""
        grid, (_, level_mid, angle_mid) = self.grid, self.grid.centres
        places = (
            (self._r_mid, grid.levels, grid.angles[:-1]),
            (self._r, level_mid, grid.angles[:-1]),
            (self._r, grid.levels, angle_mid),
        )
        return [
            to_points(grid.vessel, r[:, None, None], grid.turn_at(angle), level[:, None])
            for r, level, angle in places
        ]

    def splines(self, samples: Sequence[np.ndarray], wall_speed: float = -1.0) -> Splines:
        """`samples`: the velocity at `points`, in radii a revolution, in a frame in which the wall
        makes `wall_speed` turns a revolution."""
        grid, (on_radial, on_axial, on_around) = self.grid, samples
        _, level_mid, angle_mid = grid.centres
        shell = self._r_mid * depth(grid.vessel, self._r_mid)
        radial = self._part(on_radial, grid.angles[:-1]) * shell[:, None, None]
        bounds = np.concatenate([[0], self._r_mid, [1]])
        slope = np.outer(np.diff(bottom(grid.vessel, bounds)[0]) / np.diff(bounds), 1 - level_mid)
        axial = on_axial[..., 2] - slope[..., None] * self._part(on_axial, grid.angles[:-1])
        axial *= self._r[:, None, None]
        around = self._part(on_around, angle_mid, np.pi / 2) / (2 * np.pi)
        around *= depth(grid.vessel, self._r)[:, None, None]

        radial[:, 0] = axial[-1] = 0
        around[-1] = wall_speed * self._density[-1]
        around[:, 0] = wall_speed * self._density[:, None]
        splines = [radial, axial, around * grid.symmetry.turns]
        for along, values in enumerate(splines):
            for axis, (lines, centres) in enumerate(zip(grid.lines, grid.centres, strict=True)):
                _sharpened(values, axis, *((centres, 4) if axis == along else (lines, 6)))
        radial[-1] = axial[:, 0] = 0
        return splines

    def _part(self, velocity: np.ndarray, angle: np.ndarray, ahead: float = 0.0) -> np.ndarray:
        """The horizontal part that points so many radians ahead of outward."""
        direction = 2 * np.pi * self.grid.turn_at(angle) + ahead
        return velocity[..., 0] * np.cos(direction) + velocity[..., 1] * np.sin(direction)

    def _factorise(self) -> None:
        """Diagonalise the axial and azimuthal parts, and factorise the radial one that remains.

        The potential lives on the nodes that are off the wall and the bottom.
        """
        grid, (radial, axial, around) = self.grid, self._widths
        r, inner = self._r[:-1], self._r_mid[:-1]
        # How readily a coefficient gives way is a product of one factor for each direction.
        self._between_radii = inner * depth(grid.vessel, inner) / np.diff(grid.radii)[:-1]
        self._between_levels = 1 / np.diff(grid.levels)[1:]
        self._between_angles = 1 / np.diff(grid.angles)
        self._off_bottom = np.minimum(grid.levels[1:] * grid.vessel.height / _LAYER, 1)
        off_wall = np.minimum((1 - r) / _LAYER, 1)
        depths, turning = depth(grid.vessel, r), grid.symmetry.turns / (2 * np.pi)
        self._columns = off_wall * r / depths
        self._rings = off_wall * depths * turning**2 / np.maximum(r, r[1] / 4)

        steps = np.diff(np.eye(len(axial) - 1), axis=0)
        widths = self._off_bottom * axial[1:]
        of_level, self._axial_modes = _modes(steps, self._between_levels, widths)
        steps = np.roll(np.eye(len(around)), 1, axis=1) - np.eye(len(around))
        of_angle, self._around_modes = _modes(steps, self._between_angles, around)
        give = self._between_radii
        pivots = (np.append(give, 0) + np.append(0, give))[:, None, None] + (
            np.outer(radial[:-1] * self._columns, of_level)[:, :, None]
            + np.outer(radial[:-1] * self._rings, of_angle)[:, None, :]
        )
        pivots[-1, 0, 0] += give[-1]  # fixes the potential's free constant
        for ring in range(1, len(pivots)):
            pivots[ring] -= give[ring - 1] ** 2 / pivots[ring - 1]
        self._pivots = pivots

    def areas(self) -> Splines:
        """Of the face between two nodes that each coefficient stands for. They broadcast."""
        a, b, c = self._widths
        return [np.outer(b, c)[None], np.outer(a, c)[:, None], np.outer(a, b)[..., None]]

    def gives(self) -> Splines:
        """For the coefficients between nodes off the wall and the bottom: how far each moves for
        a difference in potential. They broadcast."""
        return [
            np.outer(self._between_radii, self._off_bottom)[..., None],
            np.outer(self._columns, self._between_levels)[..., None],
            np.outer(self._rings, self._off_bottom)[..., None] * self._between_angles,
        ]

    def outflow(self, splines: Splines) -> np.ndarray:
        """The divergence at each node, times the volume that belongs to the node."""
        (radial, axial, around), areas = splines, self.areas()
        total = (around - np.roll(around, 1, axis=2)) * areas[2]
        total += np.diff(radial, axis=0, prepend=0, append=0) * areas[0]
        return total + np.diff(axial, axis=1, prepend=0, append=0) * areas[1]

    def project(self, splines: Splines) -> None:
        """Take out the divergence, in place, by the least change."""
        modes = self._axial_modes.T @ self.outflow(splines)[:-1, 1:] @ self._around_modes
        give = self._between_radii
        modes[0] /= self._pivots[0]
        for ring in range(1, len(modes)):
            modes[ring] = (modes[ring] + give[ring - 1] * modes[ring - 1]) / self._pivots[ring]
        for ring in range(len(modes) - 2, -1, -1):
            modes[ring] += give[ring] / self._pivots[ring] * modes[ring + 1]
        potential = self._axial_modes @ modes @ self._around_modes.T

        (radial, axial, around), (outward, upward, forward) = splines, self.gives()
        radial[:-1, 1:] += outward * np.diff(potential, axis=0)
        axial[:-1, 1:] += upward * np.diff(potential, axis=1)
        around[:-1, 1:] += forward * (np.roll(potential, -1, axis=2) - potential)


def reversible_part(splines: Splines) -> Splines:
    """The part that the mirror turns into the same flow run backward, as it does a creeping one."""
    radial, axial, around = splines
    across = [(each - np.roll(each[..., ::-1], 1, axis=2)) / 2 for each in (radial, axial)]
    return [*across, (around + around[..., ::-1]) / 2]


def _sharpened(values: np.ndarray, axis: int, places: np.ndarray, divisor: int) -> np.ndarray:
    """Undo in place, to second order, the blurring that a spline will add along one axis."""
    row = changed = np.moveaxis(values, axis, -1)
    if axis == 2:
        places = places[: row.shape[-1]]
        places = np.concatenate([places[-1:] - 1, places, places[:1] + 1])
        row = np.concatenate([row[..., -1:], row, row[..., :1]], axis=-1)
    else:
        changed = row[..., 1:-1]
    steps = np.diff(places)
    changed -= np.diff(np.diff(row) / steps) / (divisor * (1 / steps[1:] + 1 / steps[:-1]))
    return values


def _modes(steps: np.ndarray, gives: np.ndarray, widths: np.ndarray) -> tuple:
    values, vectors = linalg.eigh(steps.T @ (gives[:, None] * steps), np.diag(widths))
    values[0] = 0  # the constant's, but for rounding
    return values, vectors
