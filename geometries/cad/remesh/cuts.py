"""The closed surface of one sector of a part. Lengths are in impeller diameters.

Flat caps close it where it was cut. Their rims part them from the wetted triangles.
"""

import numpy as np

from ...solids.sector import Sector
from ..surface import Surface, dot

IN_PLANE = 1e-9


def holds(sector: Sector, points: np.ndarray) -> np.ndarray:
    """For each point, whether it lies in the first cut's plane, in the second's, on the axis."""
    found = np.zeros((len(points), 3), dtype=bool)
    if sector.copies > 1:
        found[:, :2] = abs(points @ sector.normals.T) < IN_PLANE
        found[:, 2] = np.hypot(points[:, 0], points[:, 1]) < IN_PLANE
    return found


def held(sector: Sector, points: np.ndarray, where: np.ndarray) -> np.ndarray:
    """The points, put exactly `where` they belong. That is an array such as `holds` gives."""
    for normal, chosen in zip(sector.normals, where.T, strict=False):
        points = points - np.outer(chosen * dot(points, normal), normal)
    return np.where(where[:, 2:], points * (0, 0, 1), points)


def caps(sector: Sector, surface: Surface) -> np.ndarray:
    """For each triangle, the cut that it closes: 1, 2, or 0 for none. Half a turn has only one."""
    within = holds(sector, surface.points)[surface.triangles].all(axis=1)
    return np.select([within[:, 0], within[:, 1]], [1, 2], 0)


def rims(sector: Sector, surface: Surface) -> np.ndarray:
    """Whether each side lies on the rim of a cap."""
    of_sides = np.repeat(caps(sector, surface), 3)
    return of_sides != of_sides[surface.twins]


def is_dry(sector: Sector, surface: Surface, level: float) -> np.ndarray:
    """The triangles that close the solid where the free surface or a cut runs through it."""
    return (abs(surface.corners[..., 2] - level) < 1e-7).all(axis=1) | (caps(sector, surface) > 0)
