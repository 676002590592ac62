"""Structured meshes of shapes that have exact solutions."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import Delaunay

from stirfem.geometries.mesh.tagged import CELL_EDGES, CELL_FACES, Boundary, TaggedMesh

Coordinates = Sequence[float] | np.ndarray
Midpoint = Callable[[np.ndarray, np.ndarray], np.ndarray]


def box(x: Coordinates, y: Coordinates, z: Coordinates) -> TaggedMesh:
    """A box with grid lines at these coordinates: BOTTOM, SURFACE, and WALL on four sides."""
    plane = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    triangles = _split(np.arange(len(plane)).reshape(len(x), len(y)))
    return _extrude(plane, triangles, np.asarray(z, float), lambda a, b: (a + b) / 2)


def annulus(
    inner: float, outer: float, height: float, across: int, around: int, offset: float = 0.0
) -> TaggedMesh:
    """One layer of cells between an IMPELLER and a WALL cylinder, the first `offset` along x."""
    radii, angles = np.linspace(inner, outer, across + 1), 2 * np.pi * np.arange(around) / around
    plane = (radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])).reshape(
        -1, 2
    )
    grid = np.arange(len(plane)).reshape(across + 1, around)
    triangles = _split(np.hstack([grid, grid[:, :1]]))
    mesh = _extrude(plane, triangles, np.array([0, height]), _polar_midpoint)
    inward = (outer - np.hypot(*mesh.points[:, :2].T)) / (outer - inner)
    mesh.facet_tags[(mesh.facet_tags == Boundary.WALL) & (inward[mesh.facets[:, 0]] > 0.5)] = (
        Boundary.IMPELLER
    )
    mesh.points[:, 0] += offset * inward
    return mesh


def cylinder(radius: float, height: float, rings: int, layers: int) -> TaggedMesh:
    """A flat-bottomed vessel with no impeller."""
    circles = [
        radius * ring / rings * np.exp(2j * np.pi * np.arange(6 * ring) / (6 * ring))
        for ring in range(1, rings + 1)
    ]
    disc = np.concatenate([[0], *circles])
    plane = np.column_stack([disc.real, disc.imag])

    def midpoint(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        middle = (a + b) / 2
        rim = np.minimum(np.hypot(*a.T), np.hypot(*b.T)) > radius * (1 - 1e-9)
        middle[rim] = _polar_midpoint(a[rim], b[rim])
        return middle

    return _extrude(plane, Delaunay(plane).simplices, np.linspace(0, height, layers + 1), midpoint)


def _polar_midpoint(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    first, second = np.hypot(*a.T)[:, None], np.hypot(*b.T)[:, None]
    direction = a / first + b / second
    return direction / np.hypot(*direction.T)[:, None] * (first + second) / 2


def _split(grid: np.ndarray) -> np.ndarray:
    a, b, c, d = (g.ravel() for g in (grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]))
    return np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])


def _extrude(
    plane: np.ndarray, triangles: np.ndarray, heights: np.ndarray, midpoint: Midpoint
) -> TaggedMesh:
    count = len(plane)
    vertices = np.column_stack([np.tile(plane, (len(heights), 1)), np.repeat(heights, count)])
    # Sorting each triangle makes neighbouring prisms cut their common face the same way.
    low = np.vstack([np.sort(triangles) + layer * count for layer in range(len(heights) - 1)])
    prisms = np.hstack([low, low + count])
    corners = prisms[:, [[0, 1, 2, 5], [0, 1, 4, 5], [0, 3, 4, 5]]].reshape(-1, 4)
    inverted = np.linalg.det(vertices[corners[:, 1:]] - vertices[corners[:, :1]]) < 0
    corners[inverted] = corners[inverted][:, [0, 2, 1, 3]]

    edges, which = np.unique(
        np.sort(corners[:, CELL_EDGES]).reshape(-1, 2), axis=0, return_inverse=True
    )
    a, b = vertices[edges.T]
    middles = np.column_stack([midpoint(a[:, :2], b[:, :2]), (a[:, 2] + b[:, 2]) / 2])
    points = np.vstack([vertices, middles])
    cells = np.hstack([corners, len(vertices) + which.reshape(-1, 6)])

    faces = cells[:, CELL_FACES].reshape(-1, 6)
    _, first, uses = np.unique(np.sort(faces[:, :3]), axis=0, return_index=True, return_counts=True)
    facets = faces[first[uses == 1]]
    z = points[facets, 2]
    tags = np.full(len(facets), int(Boundary.WALL))
    tags[z.max(axis=1) == heights[0]] = Boundary.BOTTOM
    tags[z.min(axis=1) == heights[-1]] = Boundary.SURFACE
    return TaggedMesh(points, cells, facets, tags, np.zeros(len(points), bool))
