"""∂u/∂t at one position, from the flows at its neighbours.

The twist θ → θ + share(r, z) × angle carries every body to where it is at a neighbouring position,
so a point that follows it never enters a solid. Differences are taken along its path. They are
central: one-sided ones would turn the scatter between the positions' meshes into dissipation.
"""

from collections.abc import Callable, Mapping

import numpy as np

from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.solids.cycle import Cycle, Index

_STEPS = np.array([-2, -1, 1, 2])  # forward in time
FOURTH_ORDER = np.array([1, -8, 8, -1]) / 12
SECOND_ORDER = np.array([0, -1, 1, 0]) / 2
BACKWARD = np.array([0, -1, 0, 0])


class Differences:
    """At these points of one position. `speeds` are the movers', past the held group."""

    def __init__(
        self,
        cycle: Cycle,
        index: Index,
        counts: Index,
        points: np.ndarray,
        speeds: np.ndarray,
        locator: Callable[[Index], Locator],
    ) -> None:
        self._neighbours = []
        spacings = np.array(cycle.periods) / counts
        self.rates = abs(speeds) / spacings  # positions a second
        for mover, share in enumerate(cycle.shares(points)):
            for step in int(np.sign(speeds[mover])) * _STEPS:
                moved = tuple(at + step * (axis == mover) for axis, at in enumerate(index))
                neighbour, turn = cycle.wrapped(moved, counts)
                twist = np.exp(1j * (share * step * spacings[mover] - turn))
                sampler = locator(neighbour)(_turned(points, twist))
                self._neighbours.append((neighbour, sampler, twist.conj().astype(np.complex64)))

    def __call__(
        self, own: np.ndarray, velocities: Mapping[Index, np.ndarray], weights: np.ndarray
    ) -> np.ndarray:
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
