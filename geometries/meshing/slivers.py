"""Flat triangles, and flat cells on the boundary, which Gmsh's optimiser cannot remove."""

import itertools

import numpy as np

from .quality import shape_qualities

_FLAT = 0.03


def has_flat_triangles(corners: np.ndarray) -> bool:
    """Whether any is within a degree or so of a line, and not just for having one short side.

    A needle counts too if it is far longer than any plump one: inner nodes are then missing.
    """
    sides = corners - np.roll(corners, 1, axis=1)
    shortest, middle, longest = np.sort(np.linalg.norm(sides, axis=2)).T
    twice_area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    plumpness = twice_area / longest**2
    usual = longest[plumpness > 0.3].max(initial=0) or np.inf
    is_needle = (plumpness < 0.02) & (longest > 3 * usual)
    return bool((is_needle | (twice_area < 0.02 * shortest * middle)).any())


def peel_flat_cells(
    points: np.ndarray, cells: np.ndarray, surfaces: dict[int, np.ndarray], segments: np.ndarray
) -> np.ndarray:
    """The cells, less flat ones that lie on two triangles of one surface.

    Each removal turns the diagonal between those triangles, in `surfaces`. The `segments` of
    curves are kept.
    """
    flat = np.flatnonzero(shape_qualities(points, cells) < _FLAT)
    triangles = {
        frozenset(nodes): (tag, row)
        for tag, mesh in surfaces.items()
        for row in np.flatnonzero(np.isin(mesh, cells[flat]).any(axis=1))
        for nodes in [mesh[row].tolist()]
    }
    on_curves = set(map(frozenset, segments.tolist()))
    peeled = []
    for cell in flat:
        faces = set(map(frozenset, itertools.combinations(cells[cell].tolist(), 3)))
        outer = sorted(faces & triangles.keys(), key=triangles.__getitem__)
        if len(outer) != 2 or triangles[outer[0]][0] != triangles[outer[1]][0]:
            continue
        old, new = outer[0] & outer[1], outer[0] ^ outer[1]
        if old in on_curves or any(new < triangle for triangle in triangles):
            continue
        for face, end in zip(outer, sorted(old), strict=True):
            tag, row = triangles[new | {end}] = triangles.pop(face)
            surfaces[tag][row] = [*new, end]
        peeled.append(cell)
    return np.delete(cells, np.array(peeled, dtype=int), axis=0)
