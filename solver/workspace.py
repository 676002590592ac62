"""Meshes and their flow problems, kept from one case to the next."""

import contextlib
import pickle
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from stirfem.cases.case import Case
from stirfem.cases.errors import StirfemError
from stirfem.geometries.mesh.tagged import MeshSize, TaggedMesh
from stirfem.geometries.meshing.stream import stream_meshes
from stirfem.geometries.solids.layout import layout_of

from .backend import MPI
from .flow.problem import FlowProblem
from .head_start import HeadStart
from .heat.guess import wall_layers


def layered(mesh: TaggedMesh, case: Case) -> TaggedMesh:
    """With thin cells along the wall, if the case's film needs them."""
    if not (layers := wall_layers(case)):
        return mesh
    from stirfem.geometries.meshing.wall_layers import with_wall_layers  # loads SciPy

    return with_wall_layers(mesh, case.vessel, layers)


class Workspace:
    """Cases that share a geometry share its meshes, and its creeping flow at any speed.

    Only the latest geometry is kept. Every rank of `comm` must make the same calls.
    """

    def __init__(self, comm: Any = MPI.COMM_WORLD) -> None:
        self.comm = comm
        self._geometry = b""
        self._problems: dict[MeshSize, FlowProblem] = {}
        self._meshes: dict[Any, TaggedMesh] = {}
        self._head_start: HeadStart | None = None

    def take_over(self, head_start: HeadStart | None) -> None:
        """Meshes already under way, of the case that will be asked for next."""
        self._head_start = head_start

    def problems(self, case: Case, sizes: Sequence[MeshSize]) -> Generator[FlowProblem]:
        """One for each size. The next mesh is made while the caller works on this one."""
        # == cannot compare its arrays
        geometry = pickle.dumps((layout_of(case), wall_layers(case)))
        if geometry != self._geometry:
            self._geometry, self._problems, self._meshes = geometry, {}, {}
        missing = [size for size in sizes if size not in self._problems]
        with contextlib.ExitStack() as stack:
            meshes: Iterator[TaggedMesh] = iter(())
            begun, self._head_start = self._head_start, None
            if begun and begun[0] == missing:
                meshes = begun[1]
            elif missing and self.comm.rank == 0:
                meshes = stack.enter_context(stream_meshes(case, missing))
            for size in sizes:
                if size not in self._problems:
                    mesh = layered(self.share(meshes), case)
                    self._problems[size] = FlowProblem(case, mesh, self.comm)
                yield self._problems[size].for_case(case)

    def meshes_of(self, geometry: bytes) -> dict[Any, TaggedMesh]:
        """A place to keep meshes of bodies that pass each other, until the geometry changes."""
        if geometry != self._geometry:
            self._geometry, self._problems, self._meshes = geometry, {}, {}
        return self._meshes

    def share(self, meshes: Iterator[TaggedMesh]) -> TaggedMesh:
        """The first rank's next mesh, or its error, on every rank."""
        try:
            outcome = next(meshes, None)
        except StirfemError as error:
            outcome = error  # type: ignore[assignment]
        shared = self.comm.bcast(outcome) if self.comm.size > 1 else outcome
        if isinstance(shared, StirfemError):
            raise shared
        assert shared is not None
        return shared
