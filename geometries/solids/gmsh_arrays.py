"""Gmsh's present mesh, as arrays."""

import gmsh
import numpy as np


def node_points() -> np.ndarray:
    """The coordinates of the mesh's nodes, indexed by their tags."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max()) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    return points


def elements_of(dimension: int, tag: int = -1) -> np.ndarray:
    """The node tags of the segments, triangles or tetrahedra of one entity, or of all."""
    _, nodes = gmsh.model.mesh.getElementsByType({1: 1, 2: 2, 3: 4}[dimension], tag)
    return np.asarray(nodes, dtype=np.int64).reshape(-1, dimension + 1)
