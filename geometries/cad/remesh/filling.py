"""Cells between given triangles of the impeller and the vessel, which Gmsh meshes to suit."""

from dataclasses import dataclass

import gmsh
import numpy as np
from scipy.spatial import KDTree

from ...mesh.tagged import Boundary, MeshSize
from ...meshing.cells import MidNodes, finished_mesh
from ...meshing.copying import SectorMesh
from ...meshing.curving import midpoints_on
from ...meshing.cutting import Domain, add_wedge, cuts_of, tie_cuts
from ...meshing.grading import grade_from
from ...solids.building import add_stators, add_vessel
from ...solids.gmsh_arrays import elements_of, node_points
from ...solids.layout import Layout
from ...solids.liquid import keep_only
from ...solids.sector import Sector
from ..surface import distances

occ = gmsh.model.occ

Groups = list[tuple[float, np.ndarray]]  # cell sizes, and the points from which each grows
_SIDES = np.array([(0, 1), (1, 2), (2, 0)])


@dataclass(frozen=True)
class Skin:
    """The wetted surface of the impeller, in one sector. Edges are pairs of points."""

    sector: Sector
    points: np.ndarray
    triangles: np.ndarray
    dry: np.ndarray  # the corners of the triangles that would close it
    edges: np.ndarray
    middles: np.ndarray  # of the edges, on the true surface
    creases: np.ndarray
    sharp: np.ndarray  # the creases that jut into the liquid
    border: np.ndarray  # the edges in the free surface and in the cuts


def add_empty_vessel(layout: Layout, sector: Sector) -> None:
    """Leave the faces that stand still, and the sector's cuts, as the whole Gmsh model."""
    gmsh.clear()
    kept = [(3, add_vessel(layout))]
    if stators := add_stators(layout):
        kept, _ = occ.cut(kept, [(3, tag) for tag in stators])
    if sector.copies > 1:
        kept, _ = occ.intersect(kept, [add_wedge(layout, sector)])
    keep_only([tag for _, tag in kept])
    occ.remove(kept)
    occ.synchronize()


def fill_vessel(
    layout: Layout, skin: Skin, tags: np.ndarray, groups: Groups, size: MeshSize
) -> SectorMesh:
    """`tags` name the body of each of the skin's triangles."""
    # After raising an error, Gmsh would refuse to mesh again. `finished_mesh` sees any failure.
    gmsh.option.setNumber("General.AbortOnError", 0)
    domain, surfaces = _mesh_vessel(layout, skin, groups, size)
    points = node_points()
    node = len(points) + np.arange(len(skin.points))
    on_border, of_vessel = np.unique(skin.border), np.unique(np.vstack([*surfaces.values()]))
    node[on_border] = of_vessel[KDTree(points[of_vessel]).query(skin.points[on_border])[1]]
    # Where an edge is listed twice, the first place for its middle counts.
    lines = [(1, tag, elements_of(1, tag)) for _, tag in gmsh.model.getEntities(1)]
    faces = [(2, tag, mesh[:, _SIDES].reshape(-1, 2)) for tag, mesh in surfaces.items()]
    edges, middles = [node[skin.edges]], [skin.middles]
    for dimension, tag, pairs in lines + faces:
        edges.append(np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0))
        middles.append(midpoints_on(dimension, tag, edges[-1], points))
    segments = np.vstack([node[skin.creases], *(pairs for _, _, pairs in lines)])
    on_tube = (pairs for _, tag, pairs in lines if _on_tube(tag, domain.boundaries))
    sharp = np.vstack([node[skin.sharp], *on_tube])

    for face, tag in enumerate(np.unique(tags).tolist(), max(surfaces) + 1):
        surfaces[face], domain.boundaries[face] = node[skin.triangles[tags == tag]], tag
    _fill(np.vstack([points, skin.points]), surfaces, groups, size)

    def curved(vertices: np.ndarray, mid_nodes: MidNodes, _: object) -> np.ndarray:
        found = vertices[mid_nodes.edges].mean(axis=1)
        known, first = np.unique(np.sort(np.vstack(edges)) @ (len(vertices), 1), return_index=True)
        _, here, there = np.intersect1d(
            mid_nodes.edges @ (len(vertices), 1), known, return_indices=True
        )
        found[here] = np.vstack(middles)[first[there]]
        return np.vstack([vertices, found])

    return finished_mesh(domain, segments, sharp, curved, layout.unit)


def _mesh_vessel(
    layout: Layout, skin: Skin, groups: Groups, size: MeshSize
) -> tuple[Domain, dict[int, np.ndarray]]:
    """The triangles of each face that closes the liquid together with the skin."""
    add_empty_vessel(layout, skin.sector)
    _split_faces(skin)
    faces = {tag for _, tag in gmsh.model.getEntities(2)}
    cuts = tie_cuts(skin.sector, {face for face in faces if cuts_of(skin.sector, face).any()})
    carriers = grade_from(groups, size)
    gmsh.model.mesh.generate(2)
    gmsh.model.removeEntities(carriers)
    points, surfaces = node_points(), {}
    for face in sorted(faces):
        triangles = elements_of(2, face)
        centre = points[triangles[0]].mean(axis=0)
        if distances(centre, *skin.dry.transpose(1, 0, 2)).min(initial=1) > 1e-7:
            surfaces[face] = triangles
    cuts = [[face for face in cut if face in surfaces] for cut in cuts]
    boundaries: dict[int, int] = {
        face: layout.boundary_at(points[np.unique(triangles)])
        for face, triangles in surfaces.items()
        if not any(face in cut for cut in cuts)
    }
    return Domain(skin.sector, boundaries, cuts), surfaces


def _split_faces(skin: Skin) -> None:
    """Divide the free surface and the cuts along the skin's border, and keep its edges whole."""
    if not len(skin.border):
        return
    tags = {vertex: occ.addPoint(*skin.points[vertex]) for vertex in np.unique(skin.border)}
    lines = [(1, occ.addLine(tags[start], tags[end])) for start, end in skin.border]
    _, pieces = occ.fragment(lines, occ.getEntities(2))
    occ.synchronize()
    for (_, line), *_ in pieces[: len(lines)]:
        gmsh.model.mesh.setTransfiniteCurve(line, 2)


def _on_tube(curve: int, boundaries: dict[int, int]) -> bool:
    faces = set(gmsh.model.getAdjacencies(1, curve)[0])
    return len(faces) == 2 and all(boundaries.get(face) == Boundary.STATOR for face in faces)


def _fill(
    points: np.ndarray, surfaces: dict[int, np.ndarray], groups: Groups, size: MeshSize
) -> None:
    """A new model: tetrahedra within these triangles, whose nodes keep their numbers."""
    gmsh.clear()
    gmsh.option.setNumber("Mesh.Renumber", 0)
    added = np.zeros(0, dtype=np.int64)
    for tag, triangles in surfaces.items():
        nodes = np.setdiff1d(triangles, added)
        added = np.append(added, nodes)
        gmsh.model.addDiscreteEntity(2, tag)
        gmsh.model.mesh.addNodes(2, tag, nodes, points[nodes].ravel())
    for tag, triangles in surfaces.items():
        gmsh.model.mesh.addElementsByType(tag, 2, [], triangles.ravel())
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(list(surfaces))])
    gmsh.model.geo.synchronize()
    carriers = grade_from(groups, size)
    gmsh.model.mesh.generate(3)
    gmsh.model.removeEntities(carriers)
