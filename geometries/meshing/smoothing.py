"""Evening out the inner vertices, and drawing them toward sharp edges.

Gmsh leaves the first ring of vertices round an edge at uneven distances. That scatters the torque
from mesh to mesh, and the error bar rests on comparing meshes.
"""

import numpy as np

from ..mesh.tagged import marked
from .quality import shape_qualities

_SWEEPS = 4
_PULL = 3.0  # of a vertex on a sharp edge, against any other neighbour's


def smoothed(
    points: np.ndarray, cells: np.ndarray, edges: np.ndarray, fixed: np.ndarray, sharp: np.ndarray
) -> np.ndarray:
    """Laplacian smoothing of straight cells that spoils none. `fixed` and `sharp` are vertices."""
    count = len(points)
    here, there = np.vstack([edges, edges[:, ::-1]]).T
    moves = ~np.isin(here, fixed)
    here, there = here[moves], there[moves]
    weights = np.where(np.isin(there, sharp), _PULL, 1.0)
    weights *= 0.7 / np.bincount(here, weights, count)[here]
    least = np.minimum(0.9 * shape_qualities(points, cells), 0.3)
    for _ in range(_SWEEPS):
        pulls = weights[:, None] * (points[there] - points[here])
        step = np.column_stack([np.bincount(here, pull, count) for pull in pulls.T])
        points = points + _harmless(step, points, cells, least)
    return points


def _harmless(
    step: np.ndarray, points: np.ndarray, cells: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """The step, cut back wherever it would take a cell below its least quality."""
    suspects = np.arange(len(cells))
    for kept in (0.5, 0.5, *[0.0] * 20):
        spoilt = suspects[shape_qualities(points + step, cells[suspects]) < least[suspects]]
        if not len(spoilt):
            return step
        step[cells[spoilt]] *= kept
        cut = marked(cells[spoilt], points)
        suspects = np.flatnonzero(cut[cells].any(axis=1))
    return np.zeros_like(step)
