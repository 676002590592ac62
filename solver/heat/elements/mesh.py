"""Meshes for temperature, which needs smaller cells than the flow that carries it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from stirfem.geometries.mesh.tagged import CELL_EDGES, TaggedMesh

from ...flow.element import shape_functions

FACET_EDGES = np.array([(0, 1), (1, 2), (0, 2)])
CHILDREN = 8

# A cell splits into its four corners and an octahedron, which is cut along one of three diagonals.
_CORNERS = [(0, 4, 6, 7), (1, 4, 5, 8), (2, 5, 6, 9), (3, 7, 8, 9)]
_DIAGONALS = np.array([(4, 9), (5, 7), (6, 8)])
_RINGS = [(5, 6, 7, 8), (4, 6, 9, 8), (4, 5, 9, 7)]
_SUBFACETS = np.array([(0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)])
_NODES = np.vstack([np.eye(4), np.eye(4)[CELL_EDGES].mean(axis=1)])  # barycentric


@dataclass(frozen=True)
class Subdivision:
    """Every cell cut in eight. Nodes keep their numbers, and cell i becomes 8i to 8i + 7."""

    mesh: TaggedMesh
    interpolation: sparse.csr_array  # carries a nodal field over, unchanged as a function


def subdivide(mesh: TaggedMesh) -> Subdivision:
    count = len(mesh.points)
    ends = mesh.points[mesh.cells[:, _DIAGONALS]]
    shortest = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=-1).argmin(axis=1)
    local = _child_patterns()[shortest].reshape(-1, 4)
    parents = np.repeat(mesh.cells.astype(np.int64), CHILDREN, axis=0)
    vertices = np.take_along_axis(parents, local, axis=1)

    def edge_keys(pairs: np.ndarray) -> np.ndarray:
        return pairs.min(axis=-1) * count + pairs.max(axis=-1)

    keys, first, edges = np.unique(
        edge_keys(vertices[:, CELL_EDGES]).ravel(), return_index=True, return_inverse=True
    )
    child, edge = np.divmod(first, len(CELL_EDGES))
    weights = shape_functions(_NODES[local[child[:, None], CELL_EDGES[edge]], 1:].mean(axis=1))
    middles = sparse.csr_array(
        (weights.ravel(), parents[child].ravel(), 10 * np.arange(len(keys) + 1)),
        shape=(len(keys), count),
    )
    middles.eliminate_zeros()
    interpolation = sparse.vstack([sparse.eye_array(count), middles], format="csr")

    corners = mesh.facets.astype(np.int64)[:, _SUBFACETS].reshape(-1, 3)
    sides = count + np.searchsorted(keys, edge_keys(corners[:, FACET_EDGES]))
    finer = TaggedMesh(
        points=interpolation @ mesh.points,
        cells=np.hstack([vertices, count + edges.reshape(-1, 6)]),
        facets=np.hstack([corners, sides]),
        facet_tags=np.repeat(mesh.facet_tags, len(_SUBFACETS)),
        on_sharp_edge=abs(interpolation) @ ~mesh.on_sharp_edge == 0,
    )
    return Subdivision(finer, interpolation)


def _child_patterns() -> np.ndarray:
    """For each choice of diagonal, the parent's nodes that make each child, right-handed."""
    patterns = np.array(
        [
            _CORNERS + [(*diagonal, ring[i], ring[i - 1]) for i in range(4)]
            for diagonal, ring in zip(_DIAGONALS, _RINGS, strict=True)
        ]
    )
    inverted = np.linalg.det(_NODES[patterns]) < 0
    patterns[inverted] = patterns[inverted][:, [1, 0, 2, 3]]
    return patterns


def flux_from_nodal_heat(facets: np.ndarray, heat: np.ndarray, area: np.ndarray) -> np.ndarray:
    """A nodal flux from its integrals against each shape function, and theirs alone.

    A vertex's quadratic shape function has next to no area, so both are gathered to linear ones.
    """
    middles, first = np.unique(facets[:, 3:], return_index=True)
    ends = facets[:, FACET_EDGES].reshape(-1, 2)[first]
    vertices = np.unique(ends)

    def gathered(nodal: np.ndarray) -> np.ndarray:
        halves = np.bincount(ends.ravel(), np.repeat(nodal[middles] / 2, 2), len(nodal))
        return (nodal + halves)[vertices]

    flux = np.zeros(len(heat))
    flux[vertices] = gathered(heat) / gathered(area)
    flux[middles] = flux[ends].mean(axis=1)
    return flux
