"""Making the internals watertight on a grid, however thin they are.

The nodes nearest to their surfaces are sealed: nothing flows to or from them, and so the velocity
between sealed nodes is exactly zero. What the sampled flow sent through them is led round them,
within a few cells.
"""

import numpy as np
import scipy.sparse
from scipy import ndimage
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from stirfem.geometries.mesh.tagged import Boundary, TaggedMesh

from .coordinates import to_coordinates
from .grid import Grid
from .projection import Projection, Splines

_SPACING = 0.004  # of the points that mark a surface, in radii: half the grid's finest there
_BAND = 3  # cells


class Seal:
    """Call it on splines without divergence, as seen from the laboratory. It works in place."""

    def __init__(self, projection: Projection, mesh: TaggedMesh, radius: float) -> None:
        self._projection = projection
        sealed = _nearest_nodes(projection.grid, _surface_points(mesh, radius))
        band = ndimage.maximum_filter(sealed, 2 * _BAND + 1, mode=("nearest", "nearest", "wrap"))
        band &= ~sealed
        band[-1] = band[:, 0] = False
        self._band = np.nonzero(band)
        numbers = np.full(band.shape, -1)
        numbers[self._band] = np.arange(band.sum())

        self._closed = [np.nonzero(a | b) for a, b in _either_side(sealed)]
        self._open, self._changes = [], []
        laplacian = scipy.sparse.csr_array((band.sum(), band.sum()))
        parts = zip(_either_side(numbers), projection.gives(), projection.areas(), strict=True)
        for (behind, ahead), gives, areas in parts:
            faces = np.nonzero((behind >= 0) & (ahead >= 0))
            nodes = scipy.sparse.eye_array(band.sum(), format="csr")
            difference = nodes[ahead[faces]] - nodes[behind[faces]]
            give = np.broadcast_to(np.pad(gives, ((0, 1), (1, 0), (0, 0))), ahead.shape)[faces]
            self._open.append(faces)
            self._changes.append(difference * give[:, None])
            weights = give * np.broadcast_to(areas, ahead.shape)[faces]
            laplacian += difference.T @ (difference * weights[:, None])
        laplacian.eliminate_zeros()
        # Each pocket's potential has a free constant.
        pinned = np.zeros(band.sum())
        pinned[np.unique(connected_components(laplacian)[1], return_index=True)[1]] = 1
        matrix = (laplacian + scipy.sparse.diags_array(pinned)).tocsc()
        self._solve = splu(matrix, "MMD_AT_PLUS_A", 0.0).solve if band.any() else np.copy

    def __call__(self, splines: Splines) -> None:
        for values, closed in zip(splines, self._closed, strict=True):
            values[closed] = 0
        potential = self._solve(self._projection.outflow(splines)[self._band])
        for values, faces, change in zip(splines, self._open, self._changes, strict=True):
            values[faces] += change @ potential


def _either_side(nodes: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For the radial, axial and azimuthal coefficients, the nodes behind and ahead of them."""
    return [
        (nodes[:-1], nodes[1:]),
        (nodes[:, :-1], nodes[:, 1:]),
        (nodes, np.roll(nodes, -1, axis=2)),
    ]


def _nearest_nodes(grid: Grid, points: np.ndarray) -> np.ndarray:
    r, turn, level = to_coordinates(grid.vessel, points)
    places = r, level, grid.angle_at(turn)
    i, k, j = (np.digitize(*pair) for pair in zip(places, grid.centres, strict=True))
    marked = np.zeros(np.add(grid.shape, (1, 1, 0)), bool)
    marked[i, k, j % grid.shape[2]] = True
    return marked


def _surface_points(mesh: TaggedMesh, radius: float) -> np.ndarray:
    """On the internals' curved facets, in radii. A facet's mirror image gets theirs."""
    nodes = mesh.points[mesh.facets[mesh.facet_tags >= Boundary.INTERNAL]] / radius
    longest = np.linalg.norm(nodes[:, :3] - nodes[:, [1, 2, 0]], axis=2).max(axis=1)
    divisions, points = np.ceil(longest / _SPACING).astype(int), [np.empty((0, 3))]
    for count in np.unique(divisions):
        rows, columns = np.tril_indices(count + 1)
        corners = np.stack([count - rows, columns, rows - columns], axis=1) / count
        shapes = np.hstack([corners * (2 * corners - 1), 4 * corners * corners[:, [1, 2, 0]]])
        points.append((shapes @ nodes[divisions == count]).reshape(-1, 3))
    return np.vstack(points)
