"""Surfaces of no thickness, as blades are drawn for many flow solvers."""

import math

import numpy as np

from ..surface import Surface, cross, dot, unit
from . import shells

_FOLD = math.cos(math.radians(50))
_PROBES = 24


def rim_of(sheet: Surface) -> np.ndarray:
    """The sides along which no other runs back."""
    return np.flatnonzero(~sheet.joins(sheet.ends, sheet.starts))


def enclosure(piece: Surface) -> float:
    """The share of the view that the rest of a surface takes up, seen from a point on it.

    That is 0 on a flat or twisted sheet, and 1/2 on a closed solid, even one with a few holes.
    """
    total = np.cumsum(piece.areas)
    shares = []
    for row in np.searchsorted(total, (np.arange(_PROBES) + 0.5) / _PROBES * total[-1]):
        rays = np.delete(piece.corners, row, axis=0) - piece.corners[row].mean(axis=0)
        a, b, c = unit(rays).transpose(1, 0, 2)
        angles = 2 * np.arctan2(dot(cross(a, b), c), 1 + dot(a, b) + dot(b, c) + dot(c, a))
        shares.append(angles.sum() / (4 * np.pi))
    return abs(float(np.mean(shares)))


def one_side(shell: Surface) -> np.ndarray:
    """The corners of one side of a sheet that was drawn with both."""
    return shell.corners[max(_between_folds(shell), key=lambda rows: shell.areas[rows].sum())]


def thickened(sheet: Surface, thickness: float) -> list[Surface]:
    """Half of the thickness goes to each side. Slabs overlap where the sheet is folded."""
    return [
        _slab(face, thickness)
        for rows in _between_folds(sheet)
        for _, face in shells.patches(sheet.points, sheet.triangles[rows])
    ]


def _between_folds(sheet: Surface) -> list[np.ndarray]:
    """The rows of each smooth face."""
    one, other = shells.meeting(sheet.triangles) // 3
    has_area = sheet.heights > 1e-6 * sheet.extent  # the normals of needles are noise
    smooth = dot(sheet.normals[one], sheet.normals[other]) > _FOLD
    smooth |= ~(has_area[one] & has_area[other])
    faces = shells.members(shells.groups(len(sheet.triangles), one[smooth], other[smooth]))
    return [rows for rows in faces if has_area[rows].any()] or faces


def _slab(face: Surface, thickness: float) -> Surface:
    normals, count = np.zeros_like(face.points), len(face.points)
    out, back = (unit(np.roll(face.corners, i, axis=1) - face.corners) for i in (-1, 1))
    np.add.at(normals, face.triangles, cross(out, back))
    shifts = thickness / 2 * unit(normals)
    a, b = face.pairs(rim_of(face)).T
    walls = np.hstack([[b, a, a + count], [b, a + count, b + count]]).T
    return Surface(
        np.vstack([face.points + shifts, face.points - shifts]),
        np.vstack([face.triangles, face.triangles[:, ::-1] + count, walls]),
    )
