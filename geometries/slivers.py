"""Removing the flat cells that Gmsh's optimiser cannot, because they lie on the boundary."""

import itertools

import numpy as np

from .quality import shape_qualities

_FLAT = 0.03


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
