"""Meshes of a case. Gmsh runs in a child process and is never imported here."""

import weakref
from collections.abc import Generator, Mapping, Sequence

from stirfem.cases.case import Case
from stirfem.cases.errors import SolveError
from stirfem.parallel.child import Child, ChildError, ChildTimeout

from ..mesh.tagged import MeshSize, TaggedMesh
from ..solids.layout import Layout, layout_of
from .cell_count import count_cells

# The angles by which to turn bodies from where they are drawn, by their tags; and the cells' size.
Order = tuple[Mapping[int, float], MeshSize]
# Gmsh options to try in turn: other algorithms, and booleans that forgive near-coincidence.
_RECIPES: tuple[dict[str, float], ...] = (
    {},
    {"Mesh.Algorithm": 1, "Mesh.Algorithm3D": 10, "Geometry.ToleranceBoolean": 1e-5},
    {"Mesh.Algorithm": 5, "Mesh.RandomSeed": 2, "Geometry.ToleranceBoolean": 2e-4},
)
# Each with whether to mesh one sector. Where none can be, the whole vessel is.
_ATTEMPTS = [*((each, True) for each in _RECIPES[:2]), *((each, False) for each in _RECIPES)]
_Attempts = list[tuple[dict[str, float], bool]]
_ADVICE = (
    "Try another solver.accuracy, or change a dimension by a percent or so: parts that just touch "
    "each other or the surface, and very thin parts or gaps, are the usual cause."
)


def build_meshes(
    case: Case, sizes: Sequence[MeshSize], time_limit: float | None = None
) -> list[TaggedMesh]:
    """One mesh of the liquid for each size, with every body where the case draws it."""
    return list(Mesher().meshes(layout_of(case), [({}, size) for size in sizes], time_limit))


class Mesher:
    """Keeps Gmsh's process from one geometry to the next, and ends it when it is itself let go."""

    def __init__(self) -> None:
        self._idle: list[Child] = []
        weakref.finalize(self, _close, self._idle)

    def meshes(
        self, layout: Layout, orders: Sequence[Order], time_limit: float | None = None
    ) -> Generator[TaggedMesh]:
        """Each is made while the caller works on the one before. Closing this stops the work.

        `time_limit` is in seconds for each mesh; by default it grows with the number of cells.
        """
        busy: list[Child] = []
        attempts = _ATTEMPTS
        try:
            for done, (angles, size) in enumerate(orders):
                if attempts != _ATTEMPTS and angles != orders[done - 1][0]:
                    _close(busy)  # another position is another shape, and starts afresh
                    attempts = _ATTEMPTS
                limit = time_limit or 120 + count_cells(layout, size) / 500
                while True:
                    if not busy:
                        busy.append(self._child())
                        busy[0].send((layout, orders[done:], *attempts[0]))
                    try:
                        mesh: TaggedMesh = busy[0].receive(limit)
                        break
                    except (ChildError, ChildTimeout) as error:
                        _close(busy)
                        attempts = _left_after(error, attempts)
                if done == len(orders) - 1:
                    self._idle.append(busy.pop())
                yield mesh
        finally:
            _close(busy)

    def _child(self) -> Child:
        if self._idle and self._idle[-1].process.poll() is None:
            return self._idle.pop()
        _close(self._idle)
        return Child(f"{__package__}.pipeline:serve_orders")


def _left_after(error: SolveError, attempts: _Attempts) -> _Attempts:
    (_, was_sector), *left = attempts
    if isinstance(error, ChildTimeout):  # only the whole vessel is worth another wait
        left = [attempt for attempt in left if was_sector and not attempt[1]]
    if not left:
        cause = str(error).rstrip(".")
        raise SolveError(f"The liquid could not be meshed: {cause}. {_ADVICE}") from None
    return left


def _close(children: list[Child]) -> None:
    while children:
        children.pop().close()
