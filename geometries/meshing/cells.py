"""Stage 6: tetrahedra from Gmsh, curved, checked and turned into plain arrays."""

from collections.abc import Callable

import gmsh
import numpy as np

from ..mesh.tagged import CELL_EDGES, CELL_FACES, MeshSize, TaggedMesh, marked
from ..solids.gmsh_arrays import elements_of, node_points
from ..solids.layout import Layout, MeshingError
from . import quality
from .copying import CutNodes, SectorMesh
from .curving import midpoints_on
from .cutting import Domain
from .features import Features
from .grading import set_size_field
from .slivers import has_flat_triangles, peel_flat_cells
from .smoothing import smoothed
from .splitting import split_folded
from .tips import on_middle_lines

_SIDES = np.array([(0, 1), (1, 2), (2, 0)])
_MESH_ADAPT = 1
_FLATTEST = 1e-4


class MidNodes:
    """Numbers a node on each edge of the cells, after the `first` vertices."""

    def __init__(self, corners: np.ndarray, first: int) -> None:
        self._first = first
        self._keys, found = np.unique(self._key(corners[:, CELL_EDGES]), return_inverse=True)
        self.of_cells = first + found.reshape(-1, 6)
        self.edges = np.column_stack(np.divmod(self._keys, first))

    def _key(self, edges: np.ndarray) -> np.ndarray:
        one, other = edges[..., 0], edges[..., 1]
        return np.minimum(one, other) * self._first + np.maximum(one, other)

    def on(self, edges: np.ndarray) -> np.ndarray:
        keys = self._key(edges)
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        if (self._keys[found] != keys).any():
            raise MeshingError("the cells do not follow the boundary")
        return self._first + found


def mesh_liquid(
    layout: Layout, features: Features, domain: Domain, sharp_curves: list[int], size: MeshSize
) -> SectorMesh:
    """The `features` are those of the whole vessel, so that the cuts do not change any size."""
    gmsh.model.mesh.clear()
    carriers = set_size_field(features, layout, domain.sector, size)
    _mesh_surfaces()
    gmsh.model.mesh.generate(3)
    gmsh.model.removeEntities(carriers)
    sharp = np.vstack([np.zeros((0, 2), int), *(elements_of(1, c) for c in sharp_curves)])
    return finished_mesh(domain, elements_of(1), sharp, _curved_points, layout.unit)


def finished_mesh(
    domain: Domain,
    segments: np.ndarray,
    sharp_segments: np.ndarray,
    curved_points: Callable[[np.ndarray, MidNodes, dict[int, np.ndarray]], np.ndarray],
    unit: float,
) -> SectorMesh:
    """Gmsh's present cells. `segments` are the edges that lie on curves."""
    vertices = node_points()
    surfaces = {tag: elements_of(2, tag) for tag in domain.boundaries}
    corners = peel_flat_cells(vertices, elements_of(3), surfaces, segments)
    if not len(corners):
        raise MeshingError("the mesh is empty")
    surfaces |= {tag: elements_of(2, tag) for cut in domain.cuts for tag in cut}
    mid_nodes = MidNodes(corners, len(vertices))
    cells = np.hstack([corners, mid_nodes.of_cells])
    facets, owners = _boundary_facets(cells, mid_nodes, surfaces)
    points = np.vstack([vertices, vertices[mid_nodes.edges].mean(axis=1)])
    on_cuts = (np.unique(facets[np.isin(owners, cut)]) for cut in domain.cuts)
    cuts = CutNodes(domain.sector, *on_cuts).paired(points)
    cuts.align(points)
    if quality.shape_qualities(points, corners).min() < _FLATTEST:
        raise MeshingError("the mesh has flat cells")
    outer = facets[:, :3]  # the cuts' vertices are not smoothed either
    real = np.isin(owners, list(domain.boundaries))
    facets, tags = facets[real], np.array([domain.boundaries[o] for o in owners[real]], np.int32)
    on_tips = on_middle_lines(points, facets[:, :3], sharp_segments, cuts)
    singular = np.append(sharp_segments, on_tips)
    points = smoothed(points, corners, mid_nodes.edges, outer, singular)
    points = curved_points(points[: len(vertices)], mid_nodes, surfaces)
    cuts.align(points)
    on_cut = np.append(cuts.first, cuts.second)
    points, cells = split_folded(points, cells, marked(facets, points), on_cut)
    quality.bend_inner_edges(points, cells, marked(facets, points), cuts)
    quality.straighten_folded(points, cells, cuts)
    sharp = marked(cuts.with_partners(np.append(singular, mid_nodes.on(sharp_segments))), points)
    # Vertices come first, with those that the splitting made.
    used = np.concatenate([np.flatnonzero(marked(part, points)) for part in np.hsplit(cells, [4])])
    number = np.zeros(len(points), dtype=np.int64)
    number[used] = np.arange(len(used))
    return SectorMesh(
        TaggedMesh(points[used] * unit, number[cells], number[facets], tags, sharp[used]),
        CutNodes(domain.sector, number[cuts.first], number[cuts.second]),
    )


def _mesh_surfaces() -> None:
    """Now and then the quick algorithm leaves a fan of flat triangles; use the sure one there."""
    gmsh.model.mesh.generate(2)
    points, surfaces = node_points(), gmsh.model.getEntities(2)
    spoilt = [tag for _, tag in surfaces if has_flat_triangles(points[elements_of(2, tag)])]
    for tag in spoilt:
        gmsh.model.mesh.setAlgorithm(2, tag, _MESH_ADAPT)
    if spoilt:
        gmsh.model.mesh.generate(2)


def _curved_points(
    vertices: np.ndarray, mid_nodes: MidNodes, surfaces: dict[int, np.ndarray]
) -> np.ndarray:
    points = np.vstack([vertices, vertices[mid_nodes.edges].mean(axis=1)])
    placed = np.zeros(len(points), dtype=bool)
    for dimension, tag in gmsh.model.getEntities(1) + gmsh.model.getEntities(2):
        edges = elements_of(1, tag) if dimension == 1 else surfaces[tag][:, _SIDES].reshape(-1, 2)
        edges = edges[edges[:, 0] != edges[:, 1]]  # a pole is a curve of no length
        nodes, first = np.unique(mid_nodes.on(edges), return_index=True)
        new = ~placed[nodes]
        points[nodes[new]] = midpoints_on(dimension, tag, edges[first[new]], vertices)
        placed[nodes] = True
    return points


def _boundary_facets(
    cells: np.ndarray, mid_nodes: MidNodes, surfaces: dict[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The cells' outer faces and the surface of each. They must be just those triangles."""
    meshes = list(surfaces.values())
    owners = np.repeat(list(surfaces), [len(mesh) for mesh in meshes])

    def keys(on_sides: np.ndarray) -> np.ndarray:  # two sides fix a face
        a, b, c = on_sides.T
        return np.minimum(np.minimum(a, b), c) * (cells.max() + 1) + np.maximum(np.maximum(a, b), c)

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
