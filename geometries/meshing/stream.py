"""Meshes of a case. Gmsh runs in a child process and is never imported here."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from stirfem.cases.errors import SolveError
from stirfem.parallel.child import Child, ChildError, ChildTimeout

from ..mesh.tagged import MeshSize, TaggedMesh
from ..solids.layout import Layout, layout_of
from .cell_count import count_cells

if TYPE_CHECKING:
    from stirfem.cases.case import Case

# The angles by which to turn bodies from where they are drawn, by their tags; and the cells' size.
Order = tuple[Mapping[int, float], MeshSize]
# Gmsh options to try in turn: other algorithms, and booleans that forgive near-coincidence.
_RECIPES: tuple[dict[str, float], ...] = (
    {},
    {"Mesh.Algorithm": 1, "Mesh.Algorithm3D": 10, "Geometry.ToleranceBoolean": 1e-5},
    {"Mesh.Algorithm": 5, "Mesh.RandomSeed": 2, "Geometry.ToleranceBoolean": 2e-4},
)
_ADVICE = (
    "Try another solver.accuracy, or change a dimension by a percent or so: parts that just touch "
    "each other or the surface, and very thin parts or gaps, are the usual cause."
)


def build_meshes(
    case: "Case", sizes: Sequence[MeshSize], time_limit: float | None = None
) -> list[TaggedMesh]:
    """One mesh of the liquid for each size."""
    with stream_meshes(case, sizes, time_limit) as meshes:
        return list(meshes)


def stream_meshes(
    case: "Case", sizes: Sequence[MeshSize], time_limit: float | None = None
) -> contextlib.AbstractContextManager[Iterator[TaggedMesh]]:
    """As `stream_orders`, with every body where the case draws it."""
    return stream_orders(layout_of(case), [({}, size) for size in sizes], time_limit)


@contextlib.contextmanager
def stream_orders(
    layout: Layout, orders: Sequence[Order], time_limit: float | None = None
) -> Iterator[Iterator[TaggedMesh]]:
    """Start meshing at once, and give an iterator over the meshes.

    Each mesh is made while the caller works on the one before. Leaving the block stops the work.
    `time_limit` is in seconds for each mesh; by default it grows with the number of cells.
    """
    stream = _Stream(layout, orders, time_limit)
    try:
        yield stream
    finally:
        stream.close()


def estimate_cells(case: "Case", size: MeshSize) -> int:
    """About how many cells the mesh would have, within a factor of two, without making it."""
    return count_cells(layout_of(case), size)


def _attempts() -> list[tuple[dict[str, float], bool]]:
    """Recipes, each with whether to mesh one sector. Where none can be, the whole vessel is."""
    return [*((each, True) for each in _RECIPES[:2]), *((each, False) for each in _RECIPES)]


class _Stream(Iterator[TaggedMesh]):
    def __init__(self, layout: Layout, orders: Sequence[Order], time_limit: float | None) -> None:
        self._layout, self._orders, self._time_limit = layout, list(orders), time_limit
        self._recipes = _attempts()
        self._child = self._start()

    def _start(self) -> Child:
        function = f"{__package__}.pipeline:generate_meshes"
        options, self._symmetric = self._recipes.pop(0)
        return Child(function, self._layout, self._orders, options, self._symmetric)

    def __next__(self) -> TaggedMesh:
        if not self._orders:
            raise StopIteration
        limit = self._time_limit or 120 + count_cells(self._layout, self._orders[0][1]) / 500
        while True:
            try:
                mesh: TaggedMesh = self._child.receive(limit)
            except (ChildError, ChildTimeout) as error:
                self._child.close()
                if isinstance(error, ChildTimeout):  # only the whole vessel is worth another wait
                    whole = [recipe for recipe in self._recipes if not recipe[1]]
                    self._recipes = whole if self._symmetric else []
                if not self._recipes:
                    cause = str(error).rstrip(".")
                    raise SolveError(
                        f"The liquid could not be meshed: {cause}. {_ADVICE}"
                    ) from None
                self._child = self._start()
            else:
                angles, _ = self._orders.pop(0)
                has_failed = len(self._recipes) < len(_attempts()) - 1
                if has_failed and self._orders and self._orders[0][0] != angles:
                    self._child.close()  # the next position is another shape, and starts afresh
                    self._recipes = _attempts()
                    self._child = self._start()
                return mesh

    def close(self) -> None:
        self._orders.clear()
        self._child.close()
