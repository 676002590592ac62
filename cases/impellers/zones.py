"""The space that a body sweeps, as rectangles in a meridian plane."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..shapes import Brep, Shape

# The height of the rectangles that follow a slanted part, in diameters. Of a Brep, only a few
# points are known at each height.
_BAND, _BREP_BAND = 0.004, 0.02


class Zone(tuple[float, float, float, float]):
    """(r_min, r_max, z_min, z_max), with the name of the `part` that sweeps it."""

    part: str

    @classmethod
    def of(cls, part: str, bounds: ArrayLike) -> Self:
        zone = cls(np.asarray(bounds, float).tolist())
        zone.part = part
        return zone

    def contains(self, r: Any, z: Any) -> Any:
        return (r >= self[0]) & (r <= self[1]) & (z >= self[2]) & (z <= self[3])


def zones_of(shapes: list[Shape], diameter: float, surface: float) -> list[Zone]:
    """The zones of all shapes below the surface. Copies around the shaft give theirs once."""
    zones = {}
    for shape in shapes:
        band = diameter * (_BREP_BAND if isinstance(shape, Brep) else _BAND)
        points = shape.points(0.7 * band)
        points = points[np.argsort(points[:, 2])]
        r, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
        if isinstance(shape, Brep):  # so that a thin plate's two rims share a band
            above = np.append(np.where(np.diff(z) < band, r[1:], r[:-1]), r[-1])
            r, z = np.column_stack([r, above]).ravel(), z.repeat(2)
        starts = np.unique((z - z[0]) // band, return_index=True)[1]
        spans = np.column_stack([np.minimum.reduceat(r, starts), np.maximum.reduceat(r, starts)])
        changes = np.flatnonzero(np.diff(np.round(spans / band * 10), axis=0).any(axis=1)) + 1
        for rows in np.split(np.arange(len(z)), starts[changes]):
            bounds = np.array([r[rows].min(), r[rows].max(), z[rows[0]], min(z[rows[-1]], surface)])
            if bounds[2] < surface:
                zones[shape.name, *np.round(bounds / band, 1)] = Zone.of(shape.name, bounds)
    return list(zones.values())


def gaps_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between each rectangle of one array and each of the other; negative where they overlap."""
    apart = np.maximum(first[:, None, ::2] - second[:, 1::2], second[:, ::2] - first[:, None, 1::2])
    return np.linalg.norm(np.maximum(apart, 0), axis=2) + np.minimum(apart.max(axis=2), 0)
