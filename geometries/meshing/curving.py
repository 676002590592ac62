"""Mid-side nodes on the true curves and surfaces.

Gmsh's own `setOrder` does this one node at a time, and takes as long as the meshing.
"""

import gmsh
import numpy as np

from . import quality

# Where along an edge the search starts, its steps, and the last one's most over the edge's length.
# The middle fails across a seam, and an end at a pole.
_STARTS = ((0.5, 1, 0.002), (0.0, 4, 0.01), (1.0, 4, 0.01))


def midpoints_on(dimension: int, tag: int, edges: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The point of a curve or surface nearest to the middle of each edge (a pair of node tags)."""
    middles, kind = quality.middles(points, edges), gmsh.model.getType(dimension, tag)
    if kind.startswith(("Line", "Plane", "Discrete")) or not len(edges):
        return middles
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    found, unsure = middles.copy(), np.ones(len(edges), dtype=bool)
    nodes, _, parameters = gmsh.model.mesh.getNodes(dimension, tag, includeBoundary=True)
    at_node = np.zeros((len(points), dimension))
    at_node[nodes] = parameters.reshape(-1, dimension)
    for share, steps, settled in _STARTS:
        start = at_node[edges[unsure]].transpose(0, 2, 1) @ (1 - share, share)
        found[unsure], last_step = _project(dimension, tag, start, middles[unsure], steps)
        offset = np.linalg.norm(found - middles, axis=1)
        unsure[unsure] = ~(last_step < settled * lengths[unsure])
        unsure |= ~(offset < 0.4 * lengths)
        if not unsure.any():
            return found
    nearest, _ = gmsh.model.getClosestPoint(dimension, tag, middles[unsure].ravel())
    found[unsure] = nearest.reshape(-1, 3)
    sound = np.linalg.norm(found - middles, axis=1) < 0.4 * lengths
    return np.where(sound[:, None], found, middles)


def _project(
    dimension: int, tag: int, parameters: np.ndarray, targets: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Newton steps toward the nearest points. Also gives the length of the last step."""
    found = gmsh.model.getValue(dimension, tag, parameters.ravel()).reshape(-1, 3)
    for _ in range(steps):
        tangents = gmsh.model.getDerivative(dimension, tag, parameters.ravel())
        tangents = tangents.reshape(-1, dimension, 3)
        metric = tangents @ tangents.mT + 1e-14 * np.eye(dimension)
        step = np.linalg.solve(metric, tangents @ (targets - found)[..., None])
        parameters, before = parameters + step[..., 0], found
        found = gmsh.model.getValue(dimension, tag, parameters.ravel()).reshape(-1, 3)
    return found, np.linalg.norm(found - before, axis=1)
