"""Splitting cells that fold because two of their faces lie on one smooth, curved surface.

Such faces meet at 180° once they are curved, so no bending of the inner edge can unfold the cell.
Left alone it would be straightened, which dents a shaft or a dished bottom.
"""

import numpy as np

from ..mesh.tagged import CELL_EDGES
from .quality import LEAST_JACOBIAN, least_jacobians, shape_qualities

_LEAST_QUALITY = 0.03  # a flatter cell would do more harm than the dent
_SHIFTS = (0.0, 0.5, 1.0, 1.5, 2.0)  # of the new vertex, toward the centre of the cells round it


def split_folded(
    points: np.ndarray, cells: np.ndarray, on_boundary: np.ndarray, on_cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The points and cells with the one inner edge of each such cell halved, where that helps.

    That edge's mid-side node becomes a vertex. New nodes come last, and all lie in the liquid.
    """
    suspects = cells[on_boundary[cells[:, 4:]].sum(axis=1) == 5]
    mids = suspects[least_jacobians(points, suspects) < LEAST_JACOBIAN, 4:]
    inner = np.setdiff1d(mids[~on_boundary[mids]], on_cuts)
    if not len(inner):
        return points, cells
    is_near = np.isin(cells[:, 4:], inner).any(axis=1)
    near = cells[is_near]
    for node in inner:
        in_ring = (near == node).any(axis=1)
        if split := _best_split(points, near[in_ring], node):
            points, near = split[0], np.vstack([near[~in_ring], split[1]])
    return points, np.vstack([cells[~is_near], near])


def _best_split(
    points: np.ndarray, ring: np.ndarray, node: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """`ring` holds the cells round the edge whose middle is `node`."""
    halves, new_edges = _halved(ring, node, len(points))
    inward = points[np.unique(ring[:, :4])].mean(axis=0) - points[node]
    best, found = least_jacobians(points, ring).min(), None
    for shift in _SHIFTS:
        place = points[node] + shift * inward
        trial = np.vstack([points, (place + points[new_edges]) / 2])
        trial[node] = place
        if shape_qualities(trial, halves).min() > _LEAST_QUALITY:
            least = least_jacobians(trial, halves).min()
            if least > best:
                best, found = least, (trial, halves)
    return found


def _halved(ring: np.ndarray, node: int, first: int) -> tuple[np.ndarray, np.ndarray]:
    """Two cells for each, and the far ends of the new edges, whose nodes start from `first`."""
    mid_of = {
        frozenset(cell[edge].tolist()): mid
        for cell in ring
        for edge, mid in zip(CELL_EDGES, cell[4:].tolist(), strict=True)
    }
    ends = next(edge for edge, mid in mid_of.items() if mid == node)
    others = np.unique(ring[:, :4])
    mid_of |= {frozenset((node, other)): first + i for i, other in enumerate(others.tolist())}
    corners = np.vstack([np.where(ring[:, :4] == end, node, ring[:, :4]) for end in sorted(ends)])
    mids = [[mid_of[frozenset(edge)] for edge in cell] for cell in corners[:, CELL_EDGES].tolist()]
    return np.hstack([corners, mids]), others
