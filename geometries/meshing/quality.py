"""Volumes, Jacobians and shapes of curved tetrahedra."""

import functools
import itertools
import math

import numpy as np

from ..mesh.tagged import CELL_EDGES, marked
from .copying import CutNodes

LEAST_JACOBIAN = 0.25  # of the straight cell's; the margin lets the solver move nodes later
_BENDING_STEPS = 8
_CHUNK = 1000  # cells, few enough to stay in cache


@functools.cache
def _cubic_lattice() -> tuple[np.ndarray, np.ndarray]:
    """The shape functions' gradients at 20 points, and the map from a cubic's values there to
    its Bernstein coefficients."""
    powers = np.array([p for p in itertools.product(range(4), repeat=4) if sum(p) == 3])
    at, slopes = powers / 3, np.vstack([-np.ones(3), np.eye(3)])
    i, j = CELL_EDGES.T
    of_vertices = (4 * at - 1)[:, :, None] * slopes
    of_edges = 4 * (at[:, i, None] * slopes[j] + at[:, j, None] * slopes[i])
    weights = [6 / math.prod(map(math.factorial, power)) for power in powers]
    bernstein = weights * np.prod(at[:, None] ** powers, axis=2)
    return np.concatenate([of_vertices, of_edges], axis=1), np.linalg.inv(bernstein)


def _jacobian_coefficients(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    gradients, to_bernstein = _cubic_lattice()
    values, coordinates = np.empty((len(cells), 20)), np.ascontiguousarray(points.T)
    for start in range(0, len(cells), _CHUNK):
        nodes = coordinates.take(cells[start : start + _CHUNK].T, axis=1)
        sides = (gradients[..., i] @ nodes for i in range(3))
        values[start : start + _CHUNK] = _triple_product(*sides).T
    return values @ to_bernstein.T


def middles(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return (points.take(edges[..., 0], axis=0) + points.take(edges[..., 1], axis=0)) / 2


def straight_volumes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return _triple_product(*_sides(points, cells)) / 6


def _sides(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """From each cell's first vertex to the others, (3 sides, 3 coordinates, cells)."""
    corners = points.T.take(cells[:, :4].T, axis=1).swapaxes(0, 1)
    return corners[1:] - corners[0]


def _triple_product(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Of vectors whose coordinates come first, which is several times quicker than last."""
    return (
        (a[1] * b[2] - a[2] * b[1]) * c[0]
        + (a[2] * b[0] - a[0] * b[2]) * c[1]
        + (a[0] * b[1] - a[1] * b[0]) * c[2]
    )


def cell_volumes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    return _jacobian_coefficients(points, cells).mean(axis=1) / 6


def least_jacobians(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A lower bound on each cell's Jacobian anywhere in it, over that of the straight cell."""
    straight = 6 * np.abs(straight_volumes(points, cells))
    return _jacobian_coefficients(points, cells).min(axis=1) / straight


def shape_qualities(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Volume over the cube of the root-mean-square edge: 1 if regular, 0 if flat."""
    sides = _sides(points, cells)
    total = sides.sum(axis=0)
    mean_square = (4 * np.einsum("exc,exc->c", sides, sides) - (total**2).sum(axis=0)) / 6
    return math.sqrt(2) * _triple_product(*sides) / (mean_square * np.sqrt(mean_square))


def bend_inner_edges(
    points: np.ndarray, cells: np.ndarray, fixed: np.ndarray, cuts: CutNodes
) -> None:
    """Unfold cells by moving mid-side nodes that are not `fixed`, as those on the boundary are."""
    gradients, to_bernstein = _cubic_lattice()
    suspects = cells[fixed[cells[:, 4:]].any(axis=1)]
    for _ in range(_BENDING_STEPS):
        straight = 6 * straight_volumes(points, suspects)
        ratios = _jacobian_coefficients(points, suspects) / straight[:, None]
        is_folded = ratios.min(axis=1) < LEAST_JACOBIAN
        folded, ratios = suspects[is_folded], ratios[is_folded]
        if not len(folded):
            return
        # A Newton step on each cell's worst coefficient. A determinant's slope is its cofactors.
        jacobians = np.einsum("pnd,cnx->cpdx", gradients, points[folded])
        cofactors = np.cross(np.roll(jacobians, -1, axis=2), np.roll(jacobians, -2, axis=2))
        weights = to_bernstein[ratios.argmin(axis=1)] / straight[is_folded, None]
        slopes = np.einsum("cpdx,pnd->cnx", weights[..., None, None] * cofactors, gradients[:, 4:])
        slopes[fixed[folded[:, 4:]]] = 0
        lengths = np.linalg.norm(np.diff(points[folded[:, CELL_EDGES]], axis=2)[:, :, 0], axis=2)
        steepness = np.linalg.norm(slopes, axis=(1, 2)) + 1e-30
        steps = np.minimum(
            (1.4 * LEAST_JACOBIAN - ratios.min(axis=1)) / steepness, 0.05 * lengths.mean(axis=1)
        )
        np.add.at(points, folded[:, 4:], slopes * (steps / steepness)[:, None, None])
        cuts.align(points)
        touched = marked(cuts.with_partners(folded[:, 4:]), points)
        suspects = cells[touched[cells[:, 4:]].any(axis=1)]


def straighten_folded(points: np.ndarray, cells: np.ndarray, cuts: CutNodes) -> None:
    """Ease the curvature of cells that it folds or nearly folds, no more than is needed."""
    straight = points.copy()
    straight[cells[:, 4:]] = middles(points, cells[:, CELL_EDGES])
    moved = np.linalg.norm(points - straight, axis=1) > 1e-9
    for attempt in itertools.count():
        suspects = cells[moved[cells].any(axis=1)]
        folded = suspects[least_jacobians(points, suspects) < LEAST_JACOBIAN]
        if not len(folded):
            return
        nodes = cuts.with_partners(folded[:, 4:])
        kept = 0.7 if attempt < 8 else 0.0
        points[nodes] = straight[nodes] + kept * (points[nodes] - straight[nodes])
        moved = marked(nodes, points)
