"""∂u/∂t at one position, from the flows at its neighbours.

The twist θ → θ + share(r, z) × angle carries every body to where it is at a neighbouring position,
so a point that follows it never enters a solid. Differences are taken along its path. They are
central: one-sided ones would turn the scatter between the positions' meshes into dissipation.
"""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.solids.cycle import Cycle, Index

from .problem import Flow

_STEPS = np.array([-2, -1, 1, 2])  # forward in time
_FOURTH_ORDER = np.array([1, -8, 8, -1]) / 12
_SECOND_ORDER = np.array([0, -1, 1, 0]) / 2
_BACKWARD = np.array([0, -1, 0, 0])
# Below this ρ h² / (μ Δt), differences at the nodes serve. Above it they would make the passes
# through the period unstable, and are taken at the quadrature points, which are ten times as many.
_WEAK = 2.0
Velocities = Mapping[Index, np.ndarray]  # at each position's nodes


class TimeDerivative:
    """On the meshes of these flows. ∂u/∂t is `rate` + `damping` × u."""

    def __init__(self, cycle: Cycle, counts: Index, flows: Mapping[Index, Flow]) -> None:
        self._on = {index: flow.problem.discretisation for index, flow in flows.items()}
        self.order = sorted(flows, key=lambda index: tuple(np.sign(cycle.speeds) * index))
        self.damping = float((abs(cycle.speeds) * counts / cycle.periods).sum())
        solution, space = flows[self.order[0]].solution, self._on[self.order[0]].space
        cells = space.integral(space.cell_sizes**2 / solution.viscosity) / space.volume
        self._at_nodes = solution.physics.density * self.damping * cells < _WEAK
        locator = functools.lru_cache(12)(lambda index: Locator(self._on[index].mesh))
        self._differences = {}
        for index, on in self._on.items():
            points = on.mesh.points if self._at_nodes else on.space.positions.T
            self._differences[index] = _Differences(cycle, index, counts, points, locator)

    def rate(self, index: Index, before: Velocities, changes: Velocities) -> np.ndarray:
        """At the quadrature points, from the velocities `before` a pass through the period.

        What the pass has changed takes a backward step in time from one position to the next. That
        keeps the passes stable, and vanishes as they settle.
        """
        differences, own = self._differences[index], self._own(index, before)
        rate = differences(own, before, _FOURTH_ORDER) - self.damping * own
        return self._at_points(index, rate + differences(0 * own, changes, _BACKWARD))

    def error(self, velocities: Velocities) -> float:
        """How far second-order differences lie from those that are used, relative to them."""
        squares = np.zeros(2)
        for index, differences in self._differences.items():
            own = self._own(index, velocities)
            for row, weights in enumerate((_FOURTH_ORDER - _SECOND_ORDER, _FOURTH_ORDER)):
                rate = self._at_points(index, differences(own, velocities, weights))
                squares[row] += self._on[index].space.integral((rate**2).sum(axis=0))
        return float(np.sqrt(squares[0] / (squares[1] or 1)))

    def _own(self, index: Index, velocities: Velocities) -> np.ndarray:
        return velocities[index] if self._at_nodes else self._sampled(index, velocities[index]).T

    def _at_points(self, index: Index, values: np.ndarray) -> np.ndarray:
        return self._sampled(index, values) if self._at_nodes else values.T

    def _sampled(self, index: Index, nodal: np.ndarray) -> np.ndarray:
        return np.array([self._on[index].space.at_points(column) for column in nodal.T])


class _Differences:
    """At these points of one position."""

    def __init__(
        self,
        cycle: Cycle,
        index: Index,
        counts: Index,
        points: np.ndarray,
        locator: Callable[[Index], Locator],
    ) -> None:
        self._neighbours = []
        spacings = np.array(cycle.periods) / counts
        self.rates = abs(cycle.speeds) / spacings  # positions a second
        for mover, share in enumerate(cycle.shares(points)):
            for step in int(np.sign(cycle.speeds[mover])) * _STEPS:
                moved = tuple(at + step * (axis == mover) for axis, at in enumerate(index))
                neighbour, turn = cycle.wrapped(moved, counts)
                twist = np.exp(1j * (share * step * spacings[mover] - turn))
                sampler = locator(neighbour)(_turned(points, twist))
                self._neighbours.append((neighbour, sampler, twist.conj().astype(np.complex64)))

    def __call__(self, own: np.ndarray, velocities: Velocities, weights: np.ndarray) -> np.ndarray:
        """`own` is this position's velocity at the points; the others' are at their nodes."""
        change = np.zeros_like(own)
        factors = np.outer(self.rates, weights).ravel()
        for factor, (neighbour, sampler, back) in zip(factors, self._neighbours, strict=True):
            if factor and neighbour in velocities:
                there = _turned(sampler(velocities[neighbour], 0.0), back)
                # What is not found is on a solid, whose velocity is the same along the twist.
                change += factor * (there - own) * sampler.found[:, None]
        return change


def _turned(vectors: np.ndarray, phases: np.ndarray) -> np.ndarray:
    level = (vectors[:, 0] + 1j * vectors[:, 1]) * phases
    return np.column_stack([level.real, level.imag, vectors[:, 2]])
