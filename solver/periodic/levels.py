"""Enough positions on the coarsest mesh, and a few of them again on finer ones.

The torque's change through a turn is smooth and converges early, while the error of a mesh lies at
the blades' edges and is much the same at every position. So finer meshes only correct the level.
They leave out ∂u/∂t, and are compared with the coarsest mesh's flow without it: that mesh's ∂u/∂t
would bring its scatter along, as a steady force.
"""

import contextlib
import math
from dataclasses import dataclass, field

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError, SolveError
from stirfem.geometries.mesh.tagged import MeshSize
from stirfem.geometries.solids.cycle import Cycle, Index
from stirfem.geometries.solids.layout import layout_of

from ..accuracy import extrapolate, mesh_size, plan_for
from ..checks import memory_needed, memory_size, uniform_temperature
from ..flow.equations import NotConverged, Physics
from ..flow.levels import TOLERANCE, advice, regularisation_effects
from ..progress import Progress
from ..workspace import Workspace
from . import series
from .flows import MeanField, PeriodicFlow, solve_frozen
from .position import Position
from .readings import Reading, read

# The widest step from one position to the next, with which a run starts.
_STEPS = {"draft": math.radians(45), "standard": math.radians(22.5), "fine": math.radians(22.5)}
FEWEST_POSITIONS, MOST_POSITIONS = 4, 64


@dataclass
class Level:
    size: MeshSize
    positions: dict[Index, Position]
    readings: dict[Index, Reading]


@dataclass
class Levels:
    flow: PeriodicFlow
    levels: list[Level] = field(default_factory=list)  # the first has every position
    regularisation_effects: tuple[float, float] = (0.0, 0.0)
    thickening: float = 1.0  # the load at the final temperature, over that at the first

    def series(self, key: str) -> np.ndarray:
        """A number at every position of the coarsest mesh."""
        counts, readings = self.flow.counts, self.levels[0].readings
        return np.reshape([readings[index].numbers[key] for index in np.ndindex(counts)], counts)

    def frozen(self, level: int) -> dict[Index, Reading]:
        """A mesh's readings without ∂u/∂t."""
        return self.flow.frozen if level % len(self.levels) == 0 else self.levels[level].readings

    def changes(self, key: str, level: int) -> np.ndarray:
        """What a finer mesh adds to a number, at each of its positions."""
        finer, coarsest = self.frozen(level), self.frozen(0)
        return np.array([finer[i].numbers[key] - coarsest[i].numbers[key] for i in finer])

    def means(self, key: str) -> list[float]:
        """Its mean over the period, on each mesh."""
        coarsest = self.series(key).mean()
        return [float(coarsest + self.changes(key, i).mean()) for i in range(len(self.levels))]

    def extrapolated(self, key: str) -> tuple[float, float]:
        """The mean at zero cell size, and the meshes' relative error."""
        return extrapolate([level.size.edge for level in self.levels], self.means(key))

    def positions_error(self, key: str) -> float:
        """Absolute, in the mean: from the positions of the coarsest mesh and of the finest."""
        few = np.ptp(self.changes(key, -1)) / 2
        return math.hypot(*series.halving_errors(series.mean, self.series(key)), few)


def solve_levels(case: Case, workspace: Workspace, progress: Progress) -> Levels:
    plan, cycle = plan_for(case.solver), Cycle(layout_of(case))
    sizes = [mesh_size(edge) for edge in plan.edge_sizes]
    found = Levels(PeriodicFlow(case, cycle, sizes[0], workspace))
    room = memory_size(workspace.comm) - 2 * memory_needed(case, sizes[1].edge)
    most = int(room / memory_needed(case, sizes[0].edge))
    step = _STEPS[case.solver.accuracy] * len(cycle.movers)
    counts = tuple(
        max(2 ** math.ceil(math.log2(period / step) - 1e-9), FEWEST_POSITIONS)
        for period in cycle.periods
    )
    if math.prod(counts) > most:
        raise InputError(
            f"solver.mesh_scale: the meshes of {math.prod(counts)} positions would not fit this "
            "machine's memory. Raise solver.mesh_scale or lower solver.accuracy."
        )
    try:
        _add_positions(found, counts, min(most, MOST_POSITIONS), plan.aim, progress)
        room += 2 * memory_needed(case, sizes[1].edge)
        room -= len(found.flow.positions) * memory_needed(case, sizes[0].edge)
        for size in sizes[1:]:
            room -= 2 * memory_needed(case, size.edge)
            if len(found.levels) > 1 and (found.extrapolated("load")[1] <= plan.aim or room < 0):
                break
            try:
                _add_level(found, size, progress)
            except SolveError:
                if len(found.levels) == 1:
                    raise
                break  # the bar stays wide, and a warning says so
    except NotConverged as error:
        raise SolveError(f"{error} {advice(case)}") from None
    return found


def bring_to_temperature(found: Levels, field: MeanField, progress: Progress) -> None:
    """Solve and read every position again."""
    flow, layout, before = found.flow, found.flow.cycle.layout, found.means("load")[-1]
    for number, level in enumerate(found.levels):
        for index, temperature in flow.temperatures(field, level.positions).items():
            level.positions[index].solve_frozen_at(temperature, TOLERANCE)
            found.frozen(number)[index] = read(level.positions[index], layout)
    flow.solve(
        flow.temperatures(field), progress=progress, settled=plan_for(flow.case.solver).aim / 10
    )
    found.levels[0].readings = {i: read(each, layout) for i, each in flow.positions.items()}
    found.thickening = found.means("load")[-1] / before


def _add_positions(found: Levels, counts: Index, most: int, aim: float, progress: Progress) -> None:
    """Double them until they take no more than half of the aim, or twice it in the peaks."""
    flow = found.flow
    while True:
        flow.fill(counts, progress)
        if not found.levels:
            found.regularisation_effects = _regularisation_effects(
                flow.positions[(0,) * len(counts)]
            )
        flow.solve(progress=progress, settled=aim / 10)
        layout = flow.cycle.layout
        readings = {i: read(each, layout) for i, each in flow.positions.items()}
        found.levels = [Level(flow.size, flow.positions, readings)]
        errors = np.zeros(len(counts))
        for shaft in range(2 if flow.case.inner_impeller else 1):
            torques = found.series(f"torque {shaft}")
            on_mean, on_peak = (
                series.halving_errors(f, torques) for f in (series.mean, series.peak)
            )
            errors = np.maximum(errors, np.maximum(2 * on_mean, on_peak / 2) / abs(torques).max())
        if errors.max(initial=0) <= aim or 2 * math.prod(counts) > most:
            return
        counts = tuple(n * (2 if axis == errors.argmax() else 1) for axis, n in enumerate(counts))


def _regularisation_effects(position: Position) -> tuple[float, float]:
    """In creeping flow, as for a plain vessel."""
    equations, physics = position.equations, position.physics(uniform_temperature(position.case))
    if physics.rheology.linear:
        return 0.0, 0.0
    solution, equations.solution = equations.solution, position.creeping.copy()
    equations.solve(Physics(physics.rheology), TOLERANCE)
    effects = regularisation_effects(position, physics)
    equations.solution = solution
    equations.solve(physics, TOLERANCE)
    return effects


def _add_level(found: Levels, size: MeshSize, progress: Progress) -> None:
    flow, level = found.flow, Level(size, {}, {})
    # Two unlike positions. With a mirror, the first and the middle one would both be symmetric.
    part = 2 if flow.cycle.mirror is None else 4
    indices = sorted({(0,) * len(flow.counts), tuple(count // part for count in flow.counts)})
    with contextlib.closing(flow.meshes([(index, size) for index in indices])) as meshes:
        for done, index in enumerate(indices):
            progress(f"Flow on mesh {len(found.levels) + 1}", done / len(indices))
            position = Position(flow.case, next(meshes), flow.cycle, flow.workspace.comm)
            solve_frozen(position, found.levels[-1].positions[index])
            level.positions[index] = position
            level.readings[index] = read(position, flow.cycle.layout)
    found.levels.append(level)
