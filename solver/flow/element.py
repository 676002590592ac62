"""The ten-node tetrahedron: its shape functions and quadrature rule."""

import basix
import numpy as np

from stirfem.geometries.mesh.tagged import CELL_EDGES

# NODE_BETWEEN[v, w] is the node midway between two vertices, or the vertex itself.
NODE_BETWEEN = np.diag(np.arange(4))
NODE_BETWEEN[CELL_EDGES[:, 0], CELL_EDGES[:, 1]] = np.arange(4, 10)
NODE_BETWEEN[CELL_EDGES[:, 1], CELL_EDGES[:, 0]] = np.arange(4, 10)


def barycentric(reference_points: np.ndarray) -> np.ndarray:
    return np.column_stack([1 - reference_points.sum(axis=1), reference_points])


def shape_functions(reference_points: np.ndarray) -> np.ndarray:
    """Their values, (points, 10)."""
    at = barycentric(reference_points)
    return np.hstack([at * (2 * at - 1), 4 * at[:, CELL_EDGES[:, 0]] * at[:, CELL_EDGES[:, 1]]])


def shape_gradients(reference_points: np.ndarray) -> np.ndarray:
    """Their gradients in the reference cell, (points, 10, 3)."""
    at = barycentric(reference_points)
    slopes = np.zeros((len(at), 10, 4))
    for vertex in range(4):
        slopes[:, NODE_BETWEEN[vertex], vertex] = 4 * at
        slopes[:, vertex, vertex] -= 1
    return slopes[..., 1:] - slopes[..., :1]


# Degree 4 integrates pressure × divergence exactly, on curved cells too.
_RULE = basix.make_quadrature(basix.CellType.tetrahedron, 4, basix.QuadratureType.xiao_gimbutas)
POINTS, WEIGHTS = (np.array(part) for part in _RULE)
POINT_COUNT = len(POINTS)
LINEAR, QUADRATIC, SLOPES = barycentric(POINTS), shape_functions(POINTS), shape_gradients(POINTS)
