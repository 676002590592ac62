"""The flows at evenly spaced positions over one period. A steady flow has just one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stirfem.cases.case import Case
from stirfem.geometries.mesh.tagged import TaggedMesh
from stirfem.geometries.solids.cycle import Cycle, Index

from ..progress import Progress, never_backward, part_of, silent
from .discretisation import TOLERANCE, Discretisation
from .position import solve_position
from .problem import Flow
from .time_derivative import TimeDerivative

MOST_PASSES = 15
_SLOWEST = 0.9  # the most of a pass's change that is expected again in the next
# A mean over time, seen from the cycle's outermost bodies, at the nodes of a mesh that is turned by
# an angle. Without an angle it is the mean round the axis too.
MeanField = Callable[[TaggedMesh, float | None], np.ndarray]
Flows = Mapping[Index, Flow]


@dataclass(frozen=True)
class Period:
    """`counts` positions for each of the cycle's movers, with the held group as it is drawn."""

    cycle: Cycle
    counts: Index
    flows: Flows
    # Once they have been followed in time: how far the torques may yet move, relative to each
    # shaft's largest.
    unsettled: float = 0.0
    derivative: TimeDerivative | None = None

    @property
    def first(self) -> Flow:
        return self.flows[(0,) * len(self.counts)]

    def temperatures(self, field: MeanField, flows: Flows | None = None) -> dict[Index, np.ndarray]:
        """At the nodes of each position, or of these on other meshes."""
        return {
            index: field(flow.mesh, -self.cycle.outermost_angle(index, self.counts))
            for index, flow in (flows or self.flows).items()
        }

    def in_time(
        self,
        settled: float = 1e-3,
        field: MeanField | None = None,
        tolerance: float = TOLERANCE,
        most_passes: int = MOST_PASSES,
        progress: Progress = silent,
    ) -> "Period":
        """With ∂u/∂t, from passes through the period until the torques have `settled` to a share.

        `field` is a new temperature.
        """
        if not self.cycle.movers:
            at = self.temperatures(field)[()] if field else None
            first = self.first if at is None else self.first.changed(tolerance, temperature=at)
            return replace(self, flows={(): first})
        flows, changes, unsettled = dict(self.flows), [], 0.0
        derivative = self.derivative or TimeDerivative(self.cycle, self.counts, flows)
        temperatures = self.temperatures(field) if field else {}
        for number in range(1, most_passes + 1):
            report = never_backward(progress, f"Following the flow in time, pass {number}")
            before = np.array([flow.torques for flow in flows.values()])
            has_changed = _one_pass(flows, derivative, temperatures, tolerance, report)
            torques = np.array([flow.torques for flow in flows.values()])
            moved = (torques - before) / abs(torques).max(axis=0)
            # The mean creeps toward its limit, while single positions swing about theirs.
            changes.append(float(abs(moved.mean(axis=0)).max()))
            unsettled = max(float(abs(moved).max()), _yet_to_come(changes) * has_changed)
            if not has_changed or (number > 2 and unsettled < settled):
                break
        return replace(self, flows=flows, unsettled=unsettled, derivative=derivative)

    def derivative_error(self) -> float:
        """The relative error of ∂u/∂t."""
        if not self.derivative:
            return 0.0
        return self.derivative.error({index: flow.velocity for index, flow in self.flows.items()})


def solve_positions(
    case: Case,
    cycle: Cycle,
    indices: Sequence[Index],
    meshes: Iterator[Discretisation],
    coarser: Flows | None = None,
    progress: Progress = silent,
) -> dict[Index, Flow]:
    """Each as if the flow were steady there."""
    flows = {}
    for done, index in enumerate(indices):
        report = part_of(progress, done / len(indices), (done + 1) / len(indices))
        flows[index] = solve_position(case, cycle, next(meshes), (coarser or {}).get(index), report)
    return flows


def _one_pass(
    flows: dict[Index, Flow],
    derivative: TimeDerivative,
    temperatures: Mapping[Index, np.ndarray],
    tolerance: float,
    progress: Progress,
) -> bool:
    """Renews `flows`, and returns whether any had to change."""
    before = {index: flow.velocity for index, flow in flows.items()}
    changes: dict[Index, np.ndarray] = {}
    for done, index in enumerate(derivative.order):
        progress("", done / len(flows))
        old = flows[index]
        flows[index] = new = old.changed(
            tolerance,
            temperature=temperatures.get(index, old.problem.temperature),
            rate_of_change=derivative.rate(index, before, changes),
            damping=derivative.damping,
        )
        new.problem.discretisation.equations.linear.release_factors()
        if new.solution.vector is not old.solution.vector:
            changes[index] = new.velocity - before[index]
    return bool(changes)


def _yet_to_come(changes: list[float]) -> float:
    """The sum of all further changes, if they fall as the last ones did."""
    again = np.clip(changes[-1] / (changes[-2] or 1), 0.5, _SLOWEST) if changes[1:] else _SLOWEST
    # At the turning point of a swing one change is small by chance.
    return float(max(changes[-1], again * changes[-2:][0]) * again / (1 - again))
