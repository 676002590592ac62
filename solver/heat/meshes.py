"""The meshes on which heat transfer is solved, with their flows."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from stirfem.cases.case import Case
from stirfem.cases.errors import SolveError
from stirfem.geometries.mesh.tagged import MeshSize, TaggedMesh

from ..checks import fits_memory, rough_reynolds
from ..flow.levels import FlowLevel, refined
from ..flow.problem import FlowProblem
from ..periodic.disturbance import PassingFlow
from ..progress import Progress
from ..workspace import Workspace
from .guess import suits_elements
from .properties import peclet

StageFlow = FlowProblem | PassingFlow
_HIGH_PECLET, _CREEPING = 3e5, 0.1
_COARSE_BULK = 0.3  # the most that the torque's meshes have been seen to err by in Nu


@dataclass
class Ladder:
    """Flows that are solved at `guess.first_temperature`."""

    flows: Sequence[StageFlow]  # coarse to fine; the walkers start with the first and the last
    finer: Iterator[StageFlow] = field(default_factory=lambda: iter(()))  # made when asked for
    quickest: StageFlow | None = None  # to solve again, if there is one quicker than the first
    shown_on: TaggedMesh | None = None  # the fields' mesh, if it is not the last flow's
    is_cheap: bool = False  # whether a finer flow costs little beside the walkers
    shared_error: float = 0.0  # in Nu, that all the flows may have, and so no two of them show


def ladder_for(
    case: Case, levels: Sequence[FlowLevel], workspace: Workspace, progress: Progress
) -> Ladder:
    """Of a plain vessel, whose torque's meshes are these `levels`."""
    flows = [level.problem for level in levels]

    def solved(sizes: list[MeshSize]) -> Iterator[FlowProblem]:
        before = levels
        for size in sizes:
            if not fits_memory(case, size.edge / 2, workspace.comm):
                return
            try:
                before = refined(case, before, [size], workspace, progress)
            except SolveError:
                return  # the bar stays wide, and a warning says so
            yield before[-1].problem

    is_closed = flows[-1].mesh.symmetry.mirror is not None and rough_reynolds(case) <= _CREEPING
    if is_closed or not _is_sensitive(case):
        return Ladder(flows[-3:], solved(_bulk_refinements(levels[-1].size, 2)))
    own = solved(own_sizes(levels[0].size))
    pair = [*flows, *itertools.islice(own, 2)][-2:]
    if pair[-1] is flows[-1]:
        return Ladder(pair, quickest=flows[0], shared_error=_COARSE_BULK)
    return Ladder(pair, own, quickest=flows[0], shown_on=flows[-1].mesh, is_cheap=True)


def _is_sensitive(case: Case) -> bool:
    """Whether errors anywhere in the flow carry heat across paths as fast as conduction does.

    The torque's meshes differ mostly at the blades, and so can share such an error in the bulk.
    """
    return peclet(case) >= _HIGH_PECLET and not suits_elements(case)


def own_sizes(coarsest: MeshSize) -> list[MeshSize]:
    """Fine in the bulk, from the size of the torque's coarsest mesh."""
    first = MeshSize(0.75 * coarsest.edge, 0.45 * coarsest.bulk, 0.6 * coarsest.growth)
    return [first, *_bulk_refinements(first, 3)]


def _bulk_refinements(size: MeshSize, count: int) -> list[MeshSize]:
    """Each has about twice the cells of the one before."""
    steps = range(1, count + 1)
    return [MeshSize(size.edge * 0.8**n, size.bulk / 1.5**n, size.growth / 1.35**n) for n in steps]
