"""A case's flow at refinement levels from coarse to fine, and what they say of a quantity.

The coarsest mesh is solved at every position. A torque's change through a turn is smooth and
converges early, while a mesh's error lies at the blades' edges and is much the same at every
position. So finer meshes are solved at two positions at most, and only correct the mean. They
leave out ∂u/∂t, and are compared with the coarsest mesh's flow without it: that mesh's ∂u/∂t would
bring its scatter along, as a steady force.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stirfem.cases.case import Case
from stirfem.geometries.mesh.tagged import MeshSize
from stirfem.geometries.solids.cycle import Cycle, Index

from ..checks import rough_reynolds
from ..progress import Progress
from ..refinement import Estimate, extrapolate_torque, plan_for
from . import series
from .period import Flows, MeanField, Period
from .problem import Flow
from .readings import Reading, read

Quantity = Callable[[Reading], float]
# Of the effect of ∂u/∂t, what the coarsest mesh may miss. It missed 22% of a known one.
_LEAST_TIME_SHARE = 0.25


def power(reading: Reading) -> float:
    return reading.power


def torque(shaft: int) -> Quantity:
    return lambda reading: reading.torques[shaft]


class Work(NamedTuple):
    steps: int
    iterations: int
    factorisations: int


@dataclass(frozen=True)
class Level:
    size: MeshSize
    cycle: Cycle
    flows: Flows  # without ∂u/∂t
    work: Work

    @property
    def first(self) -> Flow:
        return self.flows[min(self.flows)]

    @cached_property
    def readings(self) -> Mapping[Index, Reading]:
        return {index: read(flow, self.cycle.layout.bodies) for index, flow in self.flows.items()}


@dataclass(frozen=True)
class RefinedFlow:
    case: Case
    period: Period  # on the first level's meshes
    levels: tuple[Level, ...]
    capping: float  # the most that capping the viscosity does to the power, relatively

    @property
    def edge_sizes(self) -> list[float]:
        return [level.size.edge for level in self.levels]

    @cached_property
    def readings(self) -> Mapping[Index, Reading]:
        """Of the period."""
        coarsest = self.levels[0]
        if not self.period.derivative:
            return coarsest.readings
        return replace(coarsest, flows=self.period.flows).readings

    def series(self, quantity: Quantity, in_time: bool = True) -> np.ndarray:
        """At every position of the coarsest mesh, with or without ∂u/∂t."""
        counts = self.period.counts
        readings = self.readings if in_time else self.levels[0].readings
        return np.reshape([quantity(readings[index]) for index in np.ndindex(counts)], counts)

    def corrections(self, quantity: Quantity, level: int = -1) -> np.ndarray:
        """What a finer mesh adds, at each of its positions."""
        finer, coarsest = self.levels[level].readings, self.levels[0].readings
        return np.array([quantity(finer[index]) - quantity(coarsest[index]) for index in finer])

    def means(self, quantity: Quantity) -> list[float]:
        """Over the period, at each level."""
        coarsest, levels = self.series(quantity).mean(), range(len(self.levels))
        return [float(coarsest + self.corrections(quantity, level).mean()) for level in levels]

    def extrapolated(self, quantity: Quantity) -> Estimate:
        """A mean torque or power at zero cell size, with the meshes' error."""
        return extrapolate_torque(self.edge_sizes, self.means(quantity), rough_reynolds(self.case))

    def positions_error(self, quantity: Quantity) -> float:
        """Absolute, in the mean: from the positions of the coarsest mesh and of the finest."""
        few = np.ptp(self.corrections(quantity)) / 2
        return math.hypot(*series.halving_errors(series.mean, self.series(quantity)), few)

    def time_effect(self, quantity: Quantity) -> np.ndarray:
        """What ∂u/∂t adds at each position."""
        return self.series(quantity) - self.series(quantity, in_time=False)

    @cached_property
    def time_share(self) -> float:
        """The part of that effect which is in doubt."""
        return max(self.period.derivative_error(), _LEAST_TIME_SHARE)

    def time_error(self, quantity: Quantity, at_worst: bool = False) -> float:
        """Absolute: from the differences that stand for ∂u/∂t, and from stopping the passes."""
        effect = self.time_effect(quantity)
        size = abs(effect).max() if at_worst else abs(effect.mean())
        unsettled = self.period.unsettled * abs(self.series(quantity)).max()
        return float(size * self.time_share + unsettled)

    def balance(self) -> list[float]:
        """The three torques that conservation makes equal, on the finest mesh."""
        return [self.means(lambda reading, i=i: reading.balance[i])[-1] for i in range(3)]  # type: ignore[misc]

    def with_inertia(self, error: float) -> float:
        """Under-resolved inertia parts the three torques, and the bar more than spans them.

        It also leaves much of the power to the stabilising terms. Meshes that do so err either
        way by up to about a quarter of that share, beyond what their difference shows.
        """
        speeds, three = self.period.first.problem.speeds, self.balance()
        largest = max(abs(self.means(torque(shaft))[-1]) for shaft in range(len(speeds)))
        leak = abs(three[0] - three[1]) / largest
        spread = (max(three) - min(three)) * speeds[0] / self.means(power)[-1]
        stabilised = self.means(lambda reading: reading.stabilised_share)[-1]
        return float(max(error + max(leak, stabilised) / 4, 1.05 * max(leak, spread)))

    def at_temperature(self, field: MeanField, progress: Progress) -> "RefinedFlow":
        """With every position of every level solved again."""
        levels = []
        for level in self.levels:
            flows = {}
            for index, nodal in self.period.temperatures(field, level.flows).items():
                flows[index] = level.flows[index].changed(temperature=nodal)
                flows[index].problem.discretisation.equations.linear.release_factors()
            levels.append(replace(level, flows=flows))
        settled = plan_for(self.case.solver).aim / 10
        period = replace(self.period, flows=levels[0].flows).in_time(settled, progress=progress)
        return replace(self, period=period, levels=tuple(levels))

    def finest(self) -> Flow:
        """At the first position, with what ∂u/∂t does there on the coarsest mesh."""
        flow, whole, steady = self.levels[-1].first, self.period.first, self.levels[0].first
        if whole is steady:
            return flow
        on, solution = flow.problem.discretisation, flow.solution
        change = on.interpolated(whole.mesh, whole.fields - steady.fields, on.space.vector())
        return Flow(flow.problem, on.equations.evaluate(solution.physics, solution.vector + change))
