"""Gmsh's model: its options, and its present mesh as arrays."""

import contextlib
from collections.abc import Iterator, Mapping

import gmsh
import numpy as np

_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,  # the same mesh every time
    "Mesh.LcIntegrationPrecision": 1e-3,
    "Mesh.MeshSizeExtendFromBoundary": 0,
}


@contextlib.contextmanager
def new_model(options: Mapping[str, float]) -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in {**_OPTIONS, **options}.items():
            gmsh.option.setNumber(name, value)
        yield
    finally:
        if gmsh.isInitialized():  # a user's function may have ended it
            gmsh.finalize()


def set_sizes(most: float, least: float = 0, round_a_circle: int = 0) -> None:
    for name, value in {"Max": most, "Min": least, "FromCurvature": round_a_circle}.items():
        gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)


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
