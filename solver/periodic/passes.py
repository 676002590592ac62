"""Passes through the period, which bring the positions and their ∂u/∂t into agreement.

∂u/∂t is that of the pass before. What a pass changes takes a backward step in time from one
position to the next: that keeps the passes stable, and vanishes as they settle.
"""

import functools
from collections.abc import Mapping

import numpy as np

from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.solids.cycle import Cycle, Index

from ..flow.problem import Temperature
from ..progress import Progress
from .position import Position, passing_speeds
from .time_derivative import BACKWARD, FOURTH_ORDER, SECOND_ORDER, Differences

# Below this ρ h² / (μ Δt), differences at the nodes serve. Above it they would make the passes
# unstable, and are taken at the quadrature points, which are ten times as many.
_WEAK = 2.0


class Passes:
    def __init__(self, cycle: Cycle, counts: Index, positions: Mapping[Index, Position]) -> None:
        self._cycle, self._counts, self._positions = cycle, counts, positions
        first = next(iter(positions.values()))
        self._speeds = passing_speeds(first.case, cycle)
        self._order = sorted(positions, key=lambda index: tuple(np.sign(self._speeds) * index))
        self._damping = float((abs(self._speeds) * counts / cycle.periods).sum())
        equations, space = first.equations, first.equations.space
        cells = space.integral(space.cell_sizes**2 / equations.viscosity) / space.volume
        self._at_nodes = equations.physics.density * self._damping * cells < _WEAK
        locator = functools.lru_cache(12)(lambda index: Locator(positions[index].mesh))
        self._differences = {
            index: Differences(cycle, index, counts, self._points(index), self._speeds, locator)
            for index in self._order
        }

    def _points(self, index: Index) -> np.ndarray:
        position = self._positions[index]
        return position.mesh.points if self._at_nodes else position.equations.space.positions.T

    def _own(self, index: Index, velocity: np.ndarray) -> np.ndarray:
        return velocity if self._at_nodes else self._positions[index].at_points(velocity).T

    def _at_points(self, index: Index, values: np.ndarray) -> np.ndarray:
        return self._positions[index].at_points(values) if self._at_nodes else values.T

    def _velocities(self) -> dict[Index, np.ndarray]:
        return {index: position.velocity for index, position in self._positions.items()}

    def run(
        self, temperatures: Mapping[Index, Temperature], tolerance: float, progress: Progress
    ) -> bool:
        """One pass. Returns whether any position had to change."""
        before = self._velocities()
        changes: dict[Index, np.ndarray] = {}
        for done, index in enumerate(self._order):
            progress("", done / len(self._order))
            position, differences = self._positions[index], self._differences[index]
            equations, own = position.equations, self._own(index, before[index])
            rate = differences(own, before, FOURTH_ORDER) - self._damping * own
            rate += differences(0 * own, changes, BACKWARD)
            position.rate_of_change, position.damping = self._at_points(index, rate), self._damping
            steps = equations.steps
            equations.solve(position.physics(temperatures[index]), tolerance)
            equations.linear.release_factors()
            if equations.steps > steps:
                changes[index] = position.velocity - before[index]
        return bool(changes)

    def difference_error(self) -> float:
        """How far second-order differences lie from those that are used, relative to them."""
        velocities, squares = self._velocities(), np.zeros(2)
        for index, differences in self._differences.items():
            own, space = self._own(index, velocities[index]), self._positions[index].equations.space
            for row, weights in enumerate((FOURTH_ORDER - SECOND_ORDER, FOURTH_ORDER)):
                rate = self._at_points(index, differences(own, velocities, weights))
                squares[row] += space.integral((rate**2).sum(axis=0))
        return float(np.sqrt(squares[0] / (squares[1] or 1)))
