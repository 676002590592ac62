"""The flows that heat and mixing follow, with internals or a second shaft, from coarse to fine."""

import math
from collections.abc import Iterator
from dataclasses import replace

from stirfem.cases.errors import SolveError
from stirfem.geometries.mesh.tagged import MeshSize, TaggedMesh
from stirfem.geometries.meshing.stream import stream_orders

from ..accuracy import mesh_size
from ..checks import memory_needed, memory_size, rough_reynolds
from ..flow.equations import NotConverged
from ..flow.levels import FlowLevel, advice, solve_level
from ..flow.problem import FlowProblem
from ..heat.meshes import own_sizes
from ..progress import Progress
from ..workspace import layered
from .disturbance import PassingFlow
from .flows import PeriodicFlow, flows_over_period
from .levels import MOST_POSITIONS, Levels

# From one flow to the next: the positions' cell size, and their number.
_FINER, _MORE = 1.4, 1.5
_SLOW = 10  # the Re below which inertia hardly opens an impeller's closed paths


def passing_flows(found: Levels, progress: Progress) -> Iterator[PassingFlow]:
    """Each has more positions than the one before, on finer meshes, while memory lasts.

    The second is the one that gave the torques. But where the impeller's own paths nearly close,
    the little mixing that hops add matters, and all have more positions.
    """
    torques, levels = found.flow, list[FlowLevel]()
    case, workspace, load = torques.case, torques.workspace, found.extrapolated("load")[0]
    own = torques.cycle.layout.bodies[0].symmetry
    is_closed = own is not None and own.mirror is not None and rough_reynolds(case) < _SLOW
    # The errors of the impeller's own mesh resonate with the disturbance at any Péclet number.
    for step, size in enumerate(own_sizes(torques.size), -1):
        edge = torques.size.edge / _FINER**step
        more = _MORE ** (step + 2 * (is_closed and len(torques.counts) == 1))
        counts = tuple(2 * math.floor(count * more / 2 + 0.5) for count in torques.counts)
        needed = 2 * math.prod(counts) * memory_needed(case, edge)
        if step > 0 and (
            math.prod(counts) > MOST_POSITIONS or needed > memory_size(workspace.comm)
        ):
            return
        try:
            progress("Making a mesh of the impeller alone", None)
            problem = FlowProblem(case, mesh_alone(torques, size), workspace.comm)
            levels = [solve_level(size, problem, levels, progress)]
            periodic = torques
            if step or counts != torques.counts:
                periodic = flows_over_period(case, mesh_size(edge), counts, workspace, progress)
        except SolveError as error:
            if step > 0:
                return  # the bar stays wide, and a warning says so
            if isinstance(error, NotConverged):
                raise SolveError(f"{error} {advice(case)}") from None
            raise
        yield PassingFlow(problem, periodic, load)


def mesh_alone(flow: PeriodicFlow, size: MeshSize) -> TaggedMesh:
    """Of the impeller without its company."""
    layout, workspace = flow.cycle.layout, flow.workspace
    if workspace.comm.rank:
        return layered(workspace.share(iter(())), flow.case)
    with stream_orders(replace(layout, bodies=layout.bodies[:1]), [({}, size)]) as made:
        return layered(workspace.share(made), flow.case)
