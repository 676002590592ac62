"""Cells between given triangles of the impeller and the vessel, which Gmsh meshes to suit."""

import gmsh
import numpy as np
from scipy.spatial import KDTree

from ...mesh.tagged import Boundary, TaggedMesh
from ...meshing.cells import FacetEdges, finished_mesh
from ...meshing.cutting import Domain, add_wedge, cuts_of, tie_cuts
from ...meshing.grading import SizeField
from ...solids.building import add_stators, add_vessel
from ...solids.gmsh_model import elements_of, node_points
from ...solids.layout import Layout
from ...solids.liquid import keep_only
from ...solids.sector import Sector
from ..surface import Surface, distances
from .cuts import is_dry
from .tessellation import Owners

occ = gmsh.model.occ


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
    layout: Layout,
    sector: Sector,
    part: Surface,
    edges: FacetEdges,
    owners: Owners,
    field: SizeField,
) -> TaggedMesh:
    # After raising an error, Gmsh would refuse to mesh again. `finished_mesh` sees any failure.
    gmsh.option.setNumber("General.AbortOnError", 0)
    gmsh.option.setNumber("Mesh.Renumber", 0)
    wet = ~is_dry(sector, part, layout.level)
    border = part.pairs(np.flatnonzero(np.repeat(wet, 3) & ~wet[part.twins // 3]))
    add_empty_vessel(layout, sector)
    _split_faces(part.points, border)
    with field.in_gmsh():
        domain = _mesh_vessel(layout, sector, part.corners[~wet])
        # The part's vertices become nodes. On its border, they are those of the vessel's faces.
        points, on_border, of_vessel = node_points(), np.unique(border), np.unique(elements_of(2))
        node = len(points) + np.arange(len(part.points))
        node[on_border] = of_vessel[KDTree(points[of_vessel]).query(part.points[on_border])[1]]
        tags = owners(part.corners[wet].mean(axis=1))
        faces = {gmsh.model.addDiscreteEntity(2): tag for tag in np.unique(tags).tolist()}
        inner = np.setdiff1d(part.triangles[wet], on_border)
        gmsh.model.mesh.addNodes(2, min(faces), node[inner], part.points[inner].ravel())
        for face, tag in faces.items():
            triangles = node[part.triangles[wet][tags == tag]]
            gmsh.model.mesh.addElementsByType(face, 2, [], triangles.ravel())
        domain.boundaries.update(faces)
        shell = gmsh.model.geo.addSurfaceLoop(sum(domain.cuts, list(domain.boundaries)))
        gmsh.model.geo.addVolume([shell])
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(3)
    return finished_mesh(domain, layout.unit, edges._replace(nodes=node[edges.nodes]))


def _mesh_vessel(layout: Layout, sector: Sector, dry: np.ndarray) -> Domain:
    """The faces that close the liquid, which those under the part's `dry` triangles do not."""
    faces = [tag for _, tag in gmsh.model.getEntities(2)]
    cuts = tie_cuts(sector, {face for face in faces if cuts_of(sector, face).any()})
    gmsh.model.mesh.generate(2)
    points, wet = node_points(), {}
    for face in faces:
        corners = points[elements_of(2, face)]
        if distances(corners[0].mean(axis=0), *dry.transpose(1, 0, 2)).min(initial=1) > 1e-7:
            wet[face] = corners.reshape(-1, 3)
    cuts = [[face for face in cut if face in wet] for cut in cuts]
    boundaries: dict[int, int] = {
        face: layout.boundary_at(wet[face]) for face in wet if not any(face in cut for cut in cuts)
    }
    sharp = [curve for _, curve in gmsh.model.getEntities(1) if _on_tube(curve, boundaries)]
    return Domain(sector, boundaries, cuts, sharp)


def _split_faces(points: np.ndarray, border: np.ndarray) -> None:
    """Divide the free surface and the cuts along the part's border, and keep its edges whole."""
    if not len(border):
        return
    tags = {vertex: occ.addPoint(*points[vertex]) for vertex in np.unique(border)}
    lines = [(1, occ.addLine(tags[start], tags[end])) for start, end in border]
    _, pieces = occ.fragment(lines, occ.getEntities(2))
    occ.synchronize()
    for (_, line), *_ in pieces[: len(lines)]:
        gmsh.model.mesh.setTransfiniteCurve(line, 2)


def _on_tube(curve: int, boundaries: dict[int, int]) -> bool:
    faces = set(gmsh.model.getAdjacencies(1, curve)[0])
    return len(faces) == 2 and all(boundaries.get(face) == Boundary.STATOR for face in faces)
