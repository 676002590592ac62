"""Remeshing: two triangles swap their diagonal."""

import math

import numpy as np

from ..surface import CREASE, after, before, cross, dot, normals_and_heights, unit
from . import cuts
from .working import FOLDED, WorkingMesh, repeats


def flip(work: WorkingMesh) -> int:
    """Turn the diagonals that face two angles of over 180° together (Delaunay's rule)."""
    mesh, points = work.surface, work.surface.points
    squares = mesh.lengths.reshape(-1, 3) ** 2
    facing = np.arctan2(4 * mesh.areas[:, None], squares.sum(axis=1)[:, None] - 2 * squares).ravel()
    excess = facing + facing[mesh.twins] - math.pi
    if work.sector.copies > 1:
        excess[cuts.rims(work.sector, mesh)] = 0
    sides = mesh.edges[excess[mesh.edges] > 0.02]
    twins = mesh.twins[sides]
    ends = mesh.starts[np.array([sides, twins, before(sides), before(twins)])]
    a, b, c, d = points[ends]
    one, height = normals_and_heights(a, d, c)
    other, other_height = normals_and_heights(b, c, d)
    thinnest = np.minimum(mesh.heights[sides // 3], mesh.heights[twins // 3])
    moved = abs(dot(c - a, unit(cross(b - a, d - c))))
    bent = (mesh.flatness[sides] < CREASE) & work.ranks[ends[:2]].all(axis=0)
    fine = moved <= np.where(bent, 0.1, 0.7) * work.tolerance
    fine &= ~mesh.joins(ends[2], ends[3]) & (ends[2] != ends[3])
    fine &= np.minimum(height, other_height) > 0.7 * thinnest
    around = after(sides), before(sides), after(twins), before(twins)
    flatness = [dot(one, other)] + [
        dot(normals, mesh.normals[mesh.twins[side] // 3])
        for normals, side in zip((other, one, one, other), around, strict=True)
    ]
    was_flat = np.min([mesh.flatness[side] for side in (sides, *around)], axis=0)
    fine &= np.min(flatness, axis=0) >= np.minimum(FOLDED, was_flat - 1e-3)
    fine &= (
        (flatness[0] > CREASE) | (flatness[0] > mesh.flatness[sides]) | (thinnest < work.tolerance)
    )
    sides = _edges_apart(work, sides[fine], excess[sides[fine]])
    sides = sides[~repeats(mesh.starts[before(sides)], mesh.starts[before(mesh.twins[sides])])]
    if len(sides):
        twins, triangles = mesh.twins[sides], mesh.starts.copy()
        triangles[after(sides)] = mesh.starts[before(twins)]
        triangles[after(twins)] = mesh.starts[before(sides)]
        work.change(triangles.reshape(-1, 3), mesh.triangles[np.append(sides, twins) // 3])
    return len(sides)


def _edges_apart(work: WorkingMesh, sides: np.ndarray, urgency: np.ndarray) -> np.ndarray:
    """Those of the sides that are the most urgent in both of their triangles."""
    one, other = sides // 3, work.surface.twins[sides] // 3
    urgency = urgency + 1e-9 * work.random.random(len(sides))
    most = np.full(len(work.surface.triangles), -np.inf)
    np.maximum.at(most, one, urgency)
    np.maximum.at(most, other, urgency)
    return sides[(urgency == most[one]) & (urgency == most[other])]
