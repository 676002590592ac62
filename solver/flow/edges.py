"""Cells that follow the stress singularity at a sharp edge.

Near an edge the velocity goes as about the square root of the distance. Sliding the mid-side nodes
toward the edge puts that root into the cells' own shape (Barsoum's quarter-point cells), and costs
no unknowns.
"""

from dataclasses import replace

import numpy as np

from stirfem.geometries.mesh.tagged import CELL_EDGES, TaggedMesh

from .element import POINTS, shape_gradients

# Where the node goes along its side. At a quarter the Jacobian would vanish on the edge.
POSITION = 1 / 3
# With their images in a mirrored cell, so that a mesh keeps its symmetry.
_CHECKED = np.vstack([POINTS, POINTS[:, [1, 0, 2]], np.zeros(3), np.eye(3)])
_SLOPES = np.ascontiguousarray(shape_gradients(_CHECKED).T)


def sharpened(mesh: TaggedMesh) -> TaggedMesh:
    ends = mesh.cells[:, CELL_EDGES]
    sharp = mesh.on_sharp_edge[ends]
    leaving = sharp[..., 0] != sharp[..., 1]
    middles, ends, first_is_sharp = mesh.cells[:, 4:][leaving], ends[leaving], sharp[leaving][:, 0]
    near, far = mesh.points[np.where(first_is_sharp, ends.T, ends.T[::-1])]
    t = POSITION
    shift = np.zeros_like(mesh.points)
    shift[middles] = (
        (1 - t) * (1 - 2 * t) * near
        + t * (2 * t - 1) * far
        + (4 * t * (1 - t) - 1) * mesh.points[middles]
    )
    # A strongly curved cell may not bear the whole shift.
    cells = mesh.cells[leaving.any(axis=1)]
    least = 1e-3 * _jacobians(mesh.points[cells])
    suspects = np.arange(len(cells))
    for keep in (0.7, 0.7, 0.5, *[0.0] * 20):
        jacobians = _jacobians((mesh.points + shift).take(cells[suspects], axis=0))
        folded = suspects[np.any(jacobians < least[suspects], axis=1)]
        if not len(folded):
            return replace(mesh, points=mesh.points + shift)
        shift[cells[folded]] *= keep
        suspects = np.flatnonzero(np.isin(cells, cells[folded], kind="table").any(axis=1))
    return mesh


def _jacobians(nodes: np.ndarray) -> np.ndarray:
    """Their determinants, (cells, checked points)."""
    x, y, z = (np.ascontiguousarray(nodes[..., i]) @ _SLOPES for i in range(3))
    return sum(x[j] * (y[j - 2] * z[j - 1] - y[j - 1] * z[j - 2]) for j in range(3))  # type: ignore[return-value]
