"""Gmsh's tetrahedra: curved, checked and turned into plain arrays."""

from typing import NamedTuple

import gmsh
import numpy as np

from ..cad.surface import edge_keys
from ..mesh.tagged import CELL_EDGES, CELL_FACES, TaggedMesh, marked
from ..solids.gmsh_model import elements_of, node_points
from ..solids.layout import MeshingError
from . import quality
from .copying import CutNodes, whole_mesh
from .curving import midpoints_on
from .cutting import Domain
from .slivers import peel_flat_cells
from .smoothing import smoothed
from .splitting import split_folded
from .tips import on_middle_lines

_SIDES = np.array([(0, 1), (1, 2), (2, 0)])
_FLATTEST = 1e-4


class FacetEdges(NamedTuple):
    """The edges on a part that Gmsh knows only as triangles."""

    nodes: np.ndarray = np.zeros((0, 2), dtype=np.int64)
    middles: np.ndarray = np.zeros((0, 3))  # on the true surface
    is_crease: np.ndarray = np.zeros(0, dtype=bool)
    is_sharp: np.ndarray = np.zeros(0, dtype=bool)  # a crease that juts into the liquid


_NONE = FacetEdges()


class _MidNodes:
    """Numbers a node on each edge of the cells, after the `first` vertices."""

    def __init__(self, corners: np.ndarray, first: int) -> None:
        keys = edge_keys(corners[:, CELL_EDGES[:, 0]], corners[:, CELL_EDGES[:, 1]])
        self.keys, found = np.unique(keys, return_inverse=True)
        self._first, self.of_cells = first, first + found.reshape(-1, 6)
        self.edges = np.column_stack(np.divmod(self.keys, 1 << 32))

    def on(self, edges: np.ndarray) -> np.ndarray:
        keys = edge_keys(edges[..., 0], edges[..., 1])
        found = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        if (self.keys[found] != keys).any():
            raise MeshingError("the cells do not follow the boundary")
        return self._first + found


def finished_mesh(domain: Domain, unit: float, given: FacetEdges = _NONE) -> TaggedMesh:
    """The whole vessel's mesh, in metres, from Gmsh's present cells in one sector."""
    vertices = node_points()
    surfaces = {tag: elements_of(2, tag) for tag in domain.boundaries}
    segments = np.vstack([elements_of(1), given.nodes[given.is_crease]])
    corners = peel_flat_cells(vertices, elements_of(3), surfaces, segments)
    if not len(corners):
        raise MeshingError("the mesh is empty")
    surfaces |= {tag: elements_of(2, tag) for cut in domain.cuts for tag in cut}
    mid_nodes = _MidNodes(corners, len(vertices))
    cells = np.hstack([corners, mid_nodes.of_cells])
    facets, owners = _boundary_facets(cells, mid_nodes, surfaces)
    points = np.vstack([vertices, quality.middles(vertices, mid_nodes.edges)])
    on_cuts = (np.unique(facets[np.isin(owners, cut)]) for cut in domain.cuts or [[], []])
    cuts = CutNodes(domain.sector, *on_cuts).paired(points)
    cuts.align(points)
    if quality.shape_qualities(points, corners).min() < _FLATTEST:
        raise MeshingError("the mesh has flat cells")
    outer = facets[:, :3]  # the cuts' vertices are not smoothed either
    real = np.isin(owners, list(domain.boundaries))
    facets, tags = facets[real], np.array([domain.boundaries[o] for o in owners[real]], np.int32)
    on_curves = (elements_of(1, curve) for curve in domain.sharp_curves)
    sharp_edges = np.vstack([given.nodes[given.is_sharp], *on_curves])
    singular = np.append(sharp_edges, on_middle_lines(points, facets[:, :3], sharp_edges, cuts))
    vertices = smoothed(points[: len(vertices)], corners, mid_nodes.edges, outer, singular)
    points = _curved_points(vertices, mid_nodes, surfaces, given)
    cuts.align(points)
    on_cut = np.append(cuts.first, cuts.second)
    points, cells = split_folded(points, cells, marked(facets, points), on_cut)
    quality.bend_inner_edges(points, cells, marked(facets, points), cuts)
    quality.straighten_folded(points, cells, cuts)
    sharp = marked(cuts.with_partners(np.append(singular, mid_nodes.on(sharp_edges))), points)
    # Vertices come first, with those that the splitting made.
    used = np.concatenate([np.flatnonzero(marked(part, points)) for part in np.hsplit(cells, [4])])
    number = np.zeros(len(points), dtype=np.int64)
    number[used] = np.arange(len(used))
    mesh = TaggedMesh(points[used] * unit, number[cells], number[facets], tags, sharp[used])
    return whole_mesh(mesh, CutNodes(domain.sector, number[cuts.first], number[cuts.second]))


def _curved_points(
    vertices: np.ndarray, mid_nodes: _MidNodes, surfaces: dict[int, np.ndarray], given: FacetEdges
) -> np.ndarray:
    points = np.vstack([vertices, quality.middles(vertices, mid_nodes.edges)])
    left = np.isin(edge_keys(*given.nodes.T), mid_nodes.keys)  # peeling turns some
    nodes = mid_nodes.on(given.nodes[left])
    points[nodes], placed = given.middles[left], marked(nodes, points)
    curves = gmsh.model.getBoundary([(2, tag) for tag in surfaces], combined=False, oriented=False)
    for dimension, tag in sorted(set(curves)) + [(2, tag) for tag in surfaces]:
        edges = elements_of(1, tag) if dimension == 1 else surfaces[tag][:, _SIDES].reshape(-1, 2)
        edges = edges[edges[:, 0] != edges[:, 1]]  # a pole is a curve of no length
        nodes, first = np.unique(mid_nodes.on(edges), return_index=True)
        new = ~placed[nodes]
        points[nodes[new]] = midpoints_on(dimension, tag, edges[first[new]], vertices)
        placed[nodes] = True
    return points


def _boundary_facets(
    cells: np.ndarray, mid_nodes: _MidNodes, surfaces: dict[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The cells' outer faces and the surface of each. They must be just those triangles."""
    meshes = list(surfaces.values())
    owners = np.repeat(list(surfaces), [len(mesh) for mesh in meshes])

    def keys(on_sides: np.ndarray) -> np.ndarray:  # two sides fix a face
        a, b, c = on_sides.T
        return edge_keys(np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c))

    faces = cells[:, CELL_FACES].reshape(-1, 6)
    found = keys(faces[:, 3:])
    ranked = np.argsort(found)
    steps = np.diff(found[ranked], prepend=-1, append=-1) != 0
    outer = ranked[steps[:-1] & steps[1:]]
    expected = keys(mid_nodes.on(np.vstack(meshes)[:, _SIDES]))
    order = np.argsort(expected)
    if not np.array_equal(found[outer], expected[order]):
        raise MeshingError("the cells do not fill the liquid")
    return faces[outer], owners[order]
