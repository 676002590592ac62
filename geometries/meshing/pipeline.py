"""From a layout to meshes, stage by stage. This runs in the meshing process."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import gmsh

from stirfem.cases.shapes import Faceted
from stirfem.parallel.child import next_message

from ..mesh.tagged import MeshSize, TaggedMesh
from ..solids.layout import Layout
from ..solids.liquid import add_liquid
from ..solids.sector import WHOLE
from .cells import mesh_liquid
from .copying import whole_mesh
from .cutting import cut_liquid, find_sector
from .features import boundary_features

_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,  # the same mesh every time
    "Geometry.OCCBoundsUseStl": 0,
    "Mesh.Algorithm": 6,
    "Mesh.Algorithm3D": 1,
    "Mesh.LcIntegrationPrecision": 1e-3,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MinimumCirclePoints": 5,
    "Mesh.MinimumCurveNodes": 2,  # or the short, straight splines across a blade are halved
}


def serve_orders() -> Iterator[TaggedMesh]:
    while True:
        yield from generate_meshes(*next_message())


def generate_meshes(
    layout: Layout,
    orders: Sequence[tuple[Mapping[int, float], MeshSize]],
    options: dict[str, float],
    symmetric: bool,
) -> Iterator[TaggedMesh]:
    """One mesh for each order: the angles by which to turn bodies, by their tags, and a size."""
    for angles, alike in itertools.groupby(orders, lambda order: order[0]):
        yield from _meshes(layout.turned(angles), [size for _, size in alike], options, symmetric)


def _meshes(
    layout: Layout, sizes: Sequence[MeshSize], options: dict[str, float], symmetric: bool
) -> Iterator[TaggedMesh]:
    """One mesh for each size, all from one CAD model. `options` override Gmsh's.

    If `symmetric`, one sector of whatever symmetry the bodies share is meshed, and then copied.
    """
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in (_OPTIONS | options).items():
            gmsh.option.setNumber(name, value)
        if any(isinstance(shape, Faceted) for shape in layout.shapes):
            from ..cad.remesh.pipeline import faceted_meshes  # only CAD needs its libraries

            yield from map(whole_mesh, faceted_meshes(layout, sizes, symmetric))
            return
        # Fusing can fail too, so the recipes that are tried after a failure do without.
        features = boundary_features(layout, add_liquid(layout, may_fuse=not options))
        sector = find_sector(features, layout.shared_symmetry()) if symmetric else WHOLE
        domain, sharp_curves = cut_liquid(layout, features, sector)
        for size in sizes:
            yield whole_mesh(mesh_liquid(layout, features, domain, sharp_curves, size))
    finally:
        gmsh.finalize()
