"""The flows that heat and mixing follow, with internals or a second shaft, from coarse to fine."""

import math
from collections.abc import Iterator
from dataclasses import replace

from stirfem.cases.errors import SolveError
from stirfem.geometries.mesh import MeshSize, TaggedMesh
from stirfem.geometries.meshing import stream_orders

from ..accuracy import mesh_size
from ..checks import memory_needed, memory_size, rough_reynolds
from ..flow.equations import NotConverged
from ..flow.levels import FlowLevel, advice, solve_level
from ..flow.problem import FlowProblem
from ..heat.meshes import bulk_refinements, is_sensitive, own_sizes
from ..progress import Progress
from .disturbance import PassingFlow
from .flows import PeriodicFlow, flows_over_period
from .levels import MOST_POSITIONS, Levels

_STEP = 1.4  # of the positions' cell size, from one flow to the next
_FEWEST = 2  # positions
_SLOW = 10  # the Re below which inertia hardly opens the paths


def passing_flows(found: Levels, progress: Progress) -> Iterator[PassingFlow]:
    """Each has twice the positions of the one before, on finer meshes, while memory lasts.

    The second has those that gave the torques. But where the impeller's own paths nearly close, the
    little mixing that hops add matters, and the first has them.
    """
    torques, levels = found.flow, list[FlowLevel]()
    case, workspace, load = torques.case, torques.workspace, found.extrapolated("load")[0]
    sizes = [found.levels[0].size, found.levels[-1].size]
    sizes = own_sizes(sizes[0]) if is_sensitive(case) else sizes + bulk_refinements(sizes[-1], 2)
    own = torques.cycle.layout.bodies[0].symmetry
    is_closed = own is not None and own.mirror is not None and rough_reynolds(case) < _SLOW
    for number, size in enumerate(sizes):
        step = number if is_closed else number - 1
        edge = torques.size.edge / _STEP**step
        counts = tuple(max(round(count * 2.0**step), _FEWEST) for count in torques.counts)
        if math.prod(counts) > max(MOST_POSITIONS, math.prod(torques.counts)):
            counts = torques.counts
        needed = 2 * math.prod(counts) * memory_needed(case, edge)
        if number > 1 and needed > memory_size(workspace.comm):
            return
        try:
            progress("Making a mesh of the impeller alone", None)
            problem = FlowProblem(case, mesh_alone(torques, size), workspace.comm)
            levels = [solve_level(size, problem, levels, progress)]
            periodic = torques
            if step:
                periodic = flows_over_period(case, mesh_size(edge), counts, workspace, progress)
        except NotConverged as error:
            raise SolveError(f"{error} {advice(case)}") from None
        yield PassingFlow(problem, periodic, load)


def mesh_alone(flow: PeriodicFlow, size: MeshSize) -> TaggedMesh:
    """Of the impeller without its company."""
    layout, workspace = flow.cycle.layout, flow.workspace
    if workspace.comm.rank:
        return flow.layered(workspace.share(iter(())))
    with stream_orders(replace(layout, bodies=layout.bodies[:1]), [({}, size)]) as made:
        return flow.layered(workspace.share(made))
