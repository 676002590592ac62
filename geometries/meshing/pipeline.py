"""From a layout to meshes. This runs in the meshing process."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import gmsh

from stirfem.cases.shapes import Faceted
from stirfem.parallel.child import next_message

from ..cad.remesh.pipeline import faceted_meshes
from ..cad.remesh.tessellation import wetted_surface
from ..mesh.tagged import MeshSize, Symmetry, TaggedMesh
from ..solids.gmsh_model import elements_of, new_model, node_points
from ..solids.layout import Layout
from ..solids.liquid import add_liquid
from ..solids.symmetry import find_symmetry
from .cells import finished_mesh
from .cutting import cut_liquid
from .features import boundary_features
from .grading import SizeField, on_curves
from .slivers import has_flat_triangles
from .tips import with_middle_lines

_OPTIONS = {
    "Geometry.OCCBoundsUseStl": 0,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MinimumCirclePoints": 5,
    "Mesh.MinimumCurveNodes": 2,  # or the short, straight splines across a blade are halved
}
_MESH_ADAPT = 1


def serve_orders() -> Iterator[TaggedMesh]:
    while True:
        yield from generate_meshes(*next_message())


def generate_meshes(
    drawn: Layout,
    orders: Sequence[tuple[Mapping[int, float], MeshSize]],
    options: dict[str, float],
    symmetric: bool,
) -> Iterator[TaggedMesh]:
    """One mesh for each order: the angles by which to turn bodies, by their tags, and a size.

    `options` override Gmsh's. If `symmetric`, one sector is meshed, and then copied.
    """
    for angles, alike in itertools.groupby(orders, lambda order: order[0]):
        layout, sizes = drawn.turned(angles), [size for _, size in alike]
        symmetry = layout.shared_symmetry() if symmetric else Symmetry()
        with new_model(_OPTIONS | options):
            if any(isinstance(shape, Faceted) for shape in layout.shapes):
                yield from faceted_meshes(layout, sizes, symmetry)
            else:  # fusing can fail too, so the recipes that are tried after a failure do without
                yield from _exact_meshes(layout, sizes, symmetry, may_fuse=not options)


def _exact_meshes(
    layout: Layout, sizes: Sequence[MeshSize], symmetry: Symmetry | None, may_fuse: bool
) -> Iterator[TaggedMesh]:
    """The features are those of the whole vessel, so that the cuts do not change any size."""
    symmetry = symmetry or find_symmetry(wetted_surface(layout)[0])
    features = boundary_features(layout, add_liquid(layout, may_fuse))
    domain = cut_liquid(layout, features, symmetry)
    for size in sizes:
        gmsh.model.mesh.clear()
        on_edges = with_middle_lines(*on_curves(layout, features, size), domain.sector)
        with SizeField(layout, features, size, [on_edges]).in_gmsh():
            _mesh_surfaces()
            gmsh.model.mesh.generate(3)
        yield finished_mesh(domain, layout.unit)


def _mesh_surfaces() -> None:
    """Now and then the quick algorithm leaves a fan of flat triangles; use the sure one there."""
    gmsh.model.mesh.generate(2)
    points, surfaces = node_points(), gmsh.model.getEntities(2)
    spoilt = [tag for _, tag in surfaces if has_flat_triangles(points[elements_of(2, tag)])]
    for tag in spoilt:
        gmsh.model.mesh.setAlgorithm(2, tag, _MESH_ADAPT)
    if spoilt:
        gmsh.model.mesh.generate(2)
