"""The sector of the vessel that is meshed, and where to cut it."""

import math
from dataclasses import dataclass

import numpy as np

from stirfem.cases.shapes import turned

from ..mesh.tagged import Symmetry

_NARROWEST = math.radians(30)  # or the cells on the axis would be slivers
_AZIMUTHS = 90


def mirrored(points: np.ndarray, azimuth: float) -> np.ndarray:
    """Points reflected in a vertical plane through the axis."""
    return turned(turned(points, -azimuth) * (1, -1, 1), azimuth)


@dataclass(frozen=True)
class Sector:
    """What lies between two half-planes that meet on the axis, or else the whole vessel.

    With a mirror, both are mirror planes. Without, a turn carries the first onto the second.
    """

    turns: int = 1
    has_mirror: bool = False
    start: float = 0.0  # the azimuth of the first half-plane; the second lies anticlockwise

    @property
    def copies(self) -> int:
        return self.turns * (2 if self.has_mirror else 1)

    @property
    def angle(self) -> float:
        return 2 * math.pi / self.copies

    @property
    def azimuths(self) -> tuple[float, ...]:
        """Of the half-planes."""
        return (self.start, self.start + self.angle) if self.copies > 1 else ()

    @property
    def normals(self) -> np.ndarray:
        """Of the half-planes, into the sector."""
        inward = [turned(np.array([0, (-1) ** i, 0]), at) for i, at in enumerate(self.azimuths)]
        return np.reshape(inward, (-1, 3))

    @property
    def symmetry(self) -> Symmetry:
        return Symmetry(self.turns, self.start if self.has_mirror else None)

    def on_cuts(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        """For each half-plane, whether each point lies in it."""
        local = [turned(points, -azimuth) for azimuth in self.azimuths]
        found = [(abs(p[..., 1]) < tolerance) & (p[..., 0] > -tolerance) for p in local]
        return np.array(found, dtype=bool).reshape(len(local), *points.shape[:-1])


WHOLE = Sector()


def choose_sector(symmetry: Symmetry, triangles: np.ndarray, corners: np.ndarray) -> Sector:
    """The smallest that meshes well, given the bodies' rough triangles and their corners."""
    has_mirror = symmetry.mirror is not None
    most = round((1 if has_mirror else 2) * math.pi / _NARROWEST)
    turns = max(count for count in range(1, most + 1) if symmetry.turns % count == 0)
    angle = Sector(turns, has_mirror).angle
    if turns == 1 and not has_mirror:
        return WHOLE
    cut = _clearest(angle, triangles, corners) if symmetry.mirror is None else symmetry.mirror
    # Of the like sectors, the one furthest from azimuth 0, where round faces have their seams.
    start = cut + angle * math.floor((math.pi - cut) / angle - 1e-6)
    return Sector(turns, has_mirror, start)


def _clearest(angle: float, triangles: np.ndarray, corners: np.ndarray) -> float:
    """The azimuth of cuts that pass no corner closely, and graze no face."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    ahead = np.cross((0, 0, 1), triangles.mean(axis=1))
    sizes = np.linalg.norm(normals, axis=1) * np.linalg.norm(ahead, axis=1)
    grazed = triangles[abs((normals * ahead).sum(axis=1)) > 0.9 * sizes]
    hazards = np.vstack([corners, grazed.reshape(-1, 3)]) @ (1, 1j, 0)
    hazards = hazards[abs(hazards) > 1e-6]
    azimuths = (np.arange(_AZIMUTHS) + 0.5) * angle / _AZIMUTHS
    apart = abs((np.angle(hazards) - azimuths[:, None] + angle / 2) % angle - angle / 2)
    return float(azimuths[((apart * abs(hazards) + 1e-4) ** -2).sum(axis=1).argmin()])
