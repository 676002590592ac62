"""Meshing a case on another core while the solver loads. This module loads no solver."""

import contextlib
from collections.abc import Iterator

from stirfem.cases.case import Case
from stirfem.geometries.mesh.tagged import MeshSize, TaggedMesh
from stirfem.geometries.meshing.stream import stream_meshes
from stirfem.parallel import launcher

from .accuracy import mesh_size, plan_for

HeadStart = tuple[list[MeshSize], Iterator[TaggedMesh]]


@contextlib.contextmanager
def first_meshes(case: Case) -> Iterator[HeadStart | None]:
    """The two that a steady flow always needs. Under MPI only the first rank makes them."""
    if not case.is_plain or launcher.rank():
        yield None
        return
    sizes = [mesh_size(edge) for edge in plan_for(case.solver).edge_sizes[:2]]
    with stream_meshes(case, sizes) as meshes:
        yield sizes, meshes
