"""Stage 5: curved tetrahedra from Gmsh, checked and turned into plain arrays."""

import gmsh
import numpy as np

from . import quality
from .grading import set_size_field
from .layout import Layout, MeshingError
from .mesh import MeshSize, TaggedMesh
from .survey import Survey, node_points

_TRIANGLE_6, _TETRAHEDRON_10 = 9, 11
_GMSH_TO_VTK = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]
# A cell's faces as triangle6, with outward normals.
_FACES = np.array([(0, 2, 1, 6, 5, 4), (0, 1, 3, 4, 8, 7), (1, 2, 3, 5, 9, 8), (0, 3, 2, 7, 9, 6)])
_FLATTEST = 1e-4


def mesh_liquid(survey: Survey, layout: Layout, size: MeshSize) -> TaggedMesh:
    gmsh.model.mesh.clear()
    carriers = set_size_field(survey, layout, size)
    for dimension in (1, 2, 3):
        gmsh.model.mesh.generate(dimension)
    gmsh.model.removeEntities(carriers)
    gmsh.model.mesh.setOrder(2)
    points = node_points()
    cells = gmsh.model.mesh.getElementsByType(_TETRAHEDRON_10)[1].astype(np.int64)
    cells = cells.reshape(-1, 10)[:, _GMSH_TO_VTK]
    if not len(cells) or quality.shape_qualities(points, cells).min() < _FLATTEST:
        raise MeshingError("the mesh is empty or has flat cells")
    quality.straighten_folded(points, cells)
    facets, tags = _boundary_facets(cells, survey)
    sharp = np.zeros(len(points), dtype=bool)
    for curve in survey.sharp_curves:
        sharp[gmsh.model.mesh.getNodes(1, curve, True, False)[0]] = True
    used = np.unique(cells)
    number = np.zeros(len(points), dtype=np.int64)
    number[used] = np.arange(len(used))
    return TaggedMesh(points[used] * layout.unit, number[cells], number[facets], tags, sharp[used])


def _boundary_facets(cells: np.ndarray, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """The cells' outer faces and their tags. They must be just the triangles of the surfaces."""
    meshes = [gmsh.model.mesh.getElementsByType(_TRIANGLE_6, tag)[1] for tag in survey.boundaries]
    tags = np.repeat(list(survey.boundaries.values()), [len(mesh) // 6 for mesh in meshes])

    def keys(faces: np.ndarray) -> np.ndarray:  # two edges, so two mid-side nodes, fix a face
        return faces[:, 3:].min(axis=1) * (cells.max() + 1) + faces[:, 3:].max(axis=1)

    faces = cells[:, _FACES].reshape(-1, 6)
    found, first, counts = np.unique(keys(faces), return_index=True, return_counts=True)
    expected = keys(np.concatenate(meshes).astype(np.int64).reshape(-1, 6))
    order = np.argsort(expected)
    if not np.array_equal(found[counts == 1], expected[order]):
        raise MeshingError("the cells do not fill the liquid")
    return faces[first[counts == 1]], tags[order].astype(np.int32)
