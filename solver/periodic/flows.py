"""The flows at evenly spaced positions over one period, on meshes of one size."""

import contextlib
import pickle
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence

import numpy as np

from stirfem.cases.case import Case
from stirfem.geometries.mesh.tagged import MeshSize, TaggedMesh
from stirfem.geometries.meshing.copying import mirror_image
from stirfem.geometries.meshing.stream import stream_orders
from stirfem.geometries.solids.cycle import Cycle, Index
from stirfem.geometries.solids.layout import layout_of

from ..checks import rough_reynolds, uniform_temperature
from ..flow.equations import Stalled
from ..flow.levels import (
    TOLERANCE,
    out_of_reach,
    solve_with_inertia,
)
from ..flow.problem import Temperature
from ..heat.guess import wall_layers
from ..progress import Progress, never_backward, silent
from ..workspace import Workspace, layered
from .passes import Passes
from .position import Position
from .readings import Reading, read

MOST_PASSES = 15
_SLOWEST = 0.9  # the most of a pass's change that is expected again in the next
# A mean over time, seen from the cycle's outermost bodies, at the nodes of a mesh that is turned by
# an angle. Without an angle it is the mean round the axis too.
MeanField = Callable[[TaggedMesh, float | None], np.ndarray]


def flows_over_period(
    case: Case,
    size: MeshSize,
    counts: Index,
    workspace: Workspace | None = None,
    progress: Progress = silent,
    settled: float = 1e-3,
) -> "PeriodicFlow":
    """Solved with `counts` positions for each mover of the case's `Cycle`, so usually `(n,)`."""
    flow = PeriodicFlow(case, Cycle(layout_of(case)), size, workspace or Workspace())
    flow.fill(counts, progress)
    flow.solve(progress=progress, settled=settled)
    return flow


class PeriodicFlow:
    """`positions[index]` has a `mesh` and a nodal `velocity`, with the held group as drawn.

    `cycle.angles` says how far the movers have turned there, `cycle.wrapped` continues the
    positions beyond the period, and `cycle.shares` gives the twist that leads from one to the next.
    """

    def __init__(self, case: Case, cycle: Cycle, size: MeshSize, workspace: Workspace) -> None:
        self.case, self.cycle, self.size, self.workspace = case, cycle, size, workspace
        self.counts: Index = (1,) * len(cycle.movers)
        self.positions: dict[Index, Position] = {}
        self.frozen: dict[Index, Reading] = {}  # with ∂u/∂t left out
        # Of the last solve: how far the torques may yet move, relative to each shaft's largest;
        # and the relative error of ∂u/∂t.
        self.unsettled = self.difference_error = 0.0
        self._passes: Passes | None = None

    def fill(self, counts: Index, progress: Progress = silent) -> None:
        """Mesh the positions that are missing, and solve each as if the flow were steady there.

        Each count must be a multiple of the one before.
        """
        factors = np.array(counts) // self.counts
        for known in (self.positions, self.frozen):
            moved = {tuple((factors * index).tolist()): each for index, each in known.items()}
            known.clear()
            known.update(moved)  # type: ignore[arg-type]
        self.counts, self._passes = counts, None
        missing = [index for index in np.ndindex(counts) if index not in self.positions]
        originals = {index: self.cycle.original(index, counts) for index in missing}
        new = [index for index in missing if not originals[index]]
        meshed: dict[Index, TaggedMesh] = {}
        with contextlib.closing(self.meshes([(index, self.size) for index in new])) as meshes:
            for done, index in enumerate(missing):
                progress(f"Flow at {np.prod(counts)} positions", done / len(missing))
                if found := originals[index]:
                    mesh = mirror_image(meshed[found[0]], found[1])
                else:
                    mesh = meshed[index] = next(meshes)
                position = Position(self.case, mesh, self.cycle, self.workspace.comm)
                if found:
                    position.reflect(self.positions[found[0]], found[1])
                solve_frozen(position)
                self.positions[index] = position
                self.frozen[index] = read(position, self.cycle.layout)

    def meshes(self, wanted: Sequence[tuple[Index, MeshSize]]) -> Generator[TaggedMesh]:
        """The workspace keeps them for the next case of this shape."""
        cycle, workspace = self.cycle, self.workspace
        kept = workspace.meshes_of(pickle.dumps((cycle.layout, wall_layers(self.case))))
        angles = [cycle.angles(index, self.counts) for index, _ in wanted]
        keys = [(*at.values(), size) for at, (_, size) in zip(angles, wanted, strict=True)]
        orders = [
            (cycle.meshing_angles(at), size)
            for at, key, (_, size) in zip(angles, keys, wanted, strict=True)
            if key not in kept
        ]
        with contextlib.ExitStack() as stack:
            made: Iterator[TaggedMesh] = iter(())
            if orders and workspace.comm.rank == 0:
                made = stack.enter_context(stream_orders(cycle.layout, orders))
            for at, key in zip(angles, keys, strict=True):
                if key not in kept:
                    kept[key] = layered(cycle.placed(workspace.share(made), at), self.case)
                yield kept[key]

    def temperatures(
        self, field: MeanField, positions: Mapping[Index, Position] | None = None
    ) -> dict[Index, np.ndarray]:
        """At the nodes of each position, or of these on other meshes."""
        return {
            index: field(position.mesh, -self.cycle.outermost_angle(index, self.counts))
            for index, position in (positions or self.positions).items()
        }

    def solve(
        self,
        temperatures: Mapping[Index, Temperature] | None = None,
        tolerance: float = TOLERANCE,
        progress: Progress = silent,
        settled: float = 1e-3,
        most_passes: int | None = None,
    ) -> None:
        """Pass through the period, with ∂u/∂t, until the torques have `settled` to that share."""
        positions = self.positions
        given = temperatures or dict.fromkeys(positions, uniform_temperature(self.case))
        passes = self._passes = self._passes or Passes(self.cycle, self.counts, positions)
        torques, changes = self._torques(), []
        for number in range(1, (most_passes or MOST_PASSES) + 1):
            report = never_backward(progress, f"Following the flow in time, pass {number}")
            has_changed = passes.run(given, tolerance, report)
            before, torques = torques, self._torques()
            moved = (torques - before) / abs(torques).max(axis=0)
            # The mean creeps toward its limit, while single positions swing about theirs.
            changes.append(float(abs(moved.mean(axis=0)).max()))
            self.unsettled = max(float(abs(moved).max()), _yet_to_come(changes) * has_changed)
            if not has_changed or (number > 2 and self.unsettled < settled):
                break
        if not most_passes:
            self.difference_error = passes.difference_error()

    def _torques(self) -> np.ndarray:
        return np.array([position.torques() for position in self.positions.values()])


def _yet_to_come(changes: list[float]) -> float:
    """The sum of all further changes, if they fall as the last ones did."""
    again = np.clip(changes[-1] / (changes[-2] or 1), 0.5, _SLOWEST) if changes[1:] else _SLOWEST
    # At the turning point of a swing one change is small by chance.
    return float(max(changes[-1], again * changes[-2:][0]) * again / (1 - again))


def solve_frozen(position: Position, like: Position | None = None) -> None:
    """As if the flow were steady in its frames. `like` is the same position on a coarser mesh."""
    case, equations = position.case, position.equations
    temperature, reynolds = uniform_temperature(case), rough_reynolds(case)
    rheology = position.physics(temperature).rheology
    position.solve_creeping(rheology, TOLERANCE, silent, like)
    try:
        solve_with_inertia(position, position.physics(temperature), reynolds, like, silent)
    except Stalled as stall:
        viscosity = position.creeping_torque / position.newtonian_torque(TOLERANCE)
        coarser = ("one mesh", like.torques()[0]) if like else None
        raise out_of_reach(case, stall, viscosity, position.torques()[0], coarser) from None
    equations.linear.release_factors()  # those of every position would not fit in memory
    position.frozen = equations.solution.copy()
