"""Quadratic velocity and linear pressure on a distributed mesh, as the kernels want them."""

import functools

import numpy as np

from stirfem.geometries.mesh.tagged import CELL_EDGES

from ..distribute import DistributedMesh
from ..simd import LANES
from . import kernels
from .element import LINEAR, POINT_COUNT, QUADRATIC, WEIGHTS

NO_ROWS = np.empty((0, 0), np.float32)
_FITTING = np.linalg.solve(LINEAR.T * WEIGHTS @ LINEAR, LINEAR.T * WEIGHTS)
_TO_LINEAR = (LINEAR @ _FITTING).astype(np.float32)


class FlowSpace:
    """Moves between vectors, (local nodes, 4), and values at the quadrature points."""

    def __init__(self, distributed: DistributedMesh) -> None:
        self.distributed = distributed
        self.node_points = distributed.mesh.points[distributed.nodes]
        self.cell_count = len(distributed.cells)
        # The last batch is filled with copies of a cell, which are given no volume.
        self.padded_cells = np.pad(
            distributed.cell_nodes, ((0, -self.cell_count % LANES), (0, 0)), mode="edge"
        )
        batches = self.padded_cells.reshape(-1, LANES, 10).transpose(0, 2, 1)
        self.cells = np.ascontiguousarray(batches, dtype=np.uint32)
        self.geometry = NO_ROWS
        positions, jacobian = self.interpolate(self.vector(self.node_points))
        self.positions = positions.copy()
        self.geometry = self._invert(jacobian)
        self.volumes = self.geometry[9]
        self.volume = self.integral(1.0)

    def _invert(self, jacobian: np.ndarray) -> np.ndarray:
        geometry = np.empty((10, jacobian.shape[-1]), np.float32)
        for j in range(3):
            one, other = jacobian[:, (j + 1) % 3], jacobian[:, (j + 2) % 3]
            for k in range(3):
                m, n = (k + 1) % 3, (k + 2) % 3
                geometry[3 * j + k] = one[m] * other[n] - one[n] * other[m]
        determinant = np.sum(geometry[:3] * jacobian[:, 0], axis=0)
        geometry[:9] /= determinant
        real = np.arange(len(self.padded_cells)).reshape(-1, 1, LANES) < self.cell_count
        geometry[9] = determinant * (real * WEIGHTS[:, None]).ravel()
        return geometry

    @functools.cached_property
    def cell_sizes(self) -> np.ndarray:
        """The size of the cell that each quadrature point is in."""
        volumes = self.volumes.reshape(-1, POINT_COUNT, LANES).sum(axis=1, keepdims=True)
        return np.repeat(np.cbrt(6 * volumes), POINT_COUNT, axis=1).ravel()

    def vector(self, velocity: np.ndarray | float = 0.0) -> np.ndarray:
        vector = np.zeros((len(self.node_points), 4))
        vector[:, :3] = velocity
        return vector

    def interpolate(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The velocity, (3, points), and its gradient ∂u_i/∂x_k, (3, 3, points)."""
        sampled = np.empty((12, len(self.padded_cells) * POINT_COUNT), np.float32)
        kernels.interpolate(self.cells, self.geometry, vector, sampled)
        return sampled[:3], sampled[3:].reshape(3, 3, -1)

    def velocity(self, vector: np.ndarray) -> np.ndarray:
        """At every node of the whole mesh."""
        return self.distributed.gather(vector[:, :3])

    def fields(self, vector: np.ndarray) -> np.ndarray:
        """Velocity and pressure at every node of the whole mesh, (nodes, 4)."""
        whole, cells = self.distributed.gather(vector), self.distributed.mesh.cells
        whole[cells[:, 4:], 3] = whole[cells[:, CELL_EDGES], 3].mean(axis=2)
        return whole

    def at_points(self, nodal: np.ndarray) -> np.ndarray:
        """A scalar given at the TaggedMesh's nodes, at this rank's quadrature points."""
        return (QUADRATIC @ nodal[self.distributed.nodes][self.cells]).ravel()

    def integral(self, values: np.ndarray | float) -> float:
        return float(self.distributed.total(np.sum(self.volumes * values, dtype=float)))

    def cell_integrals(self, values: np.ndarray | float) -> np.ndarray:
        weighted = (self.volumes * values).reshape(-1, POINT_COUNT, LANES)
        return weighted.sum(axis=1, dtype=float).ravel()[: self.cell_count]

    def moments(self, values: np.ndarray | float, shapes: np.ndarray = QUADRATIC) -> np.ndarray:
        """The integral of `values` times each node's shape function."""
        return self.distributed.accumulate(self._own_moments(values, shapes))

    def nodal_forces(self, force: np.ndarray) -> np.ndarray:
        """The moments of a force, (3, points). Together, since a sector's seam turns them."""
        moments = np.column_stack([self._own_moments(row, QUADRATIC) for row in force])
        return self.distributed.accumulate(moments)

    def _own_moments(self, values: np.ndarray | float, shapes: np.ndarray) -> np.ndarray:
        local = shapes.T @ (self.volumes * values).reshape(-1, POINT_COUNT, LANES)
        nodes = self.cells[:, : shapes.shape[1]].ravel()
        return np.bincount(nodes, local.ravel(), len(self.node_points))

    def linear_part(self, values: np.ndarray) -> np.ndarray:
        """Of (rows, points): the linear function that fits them best in each cell."""
        return (_TO_LINEAR @ values.reshape(-1, POINT_COUNT, LANES)).reshape(values.shape)

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """A local mean of `values` at each node; unlike a projection, it cannot overshoot."""
        nearness = np.maximum(QUADRATIC, 0) ** 2
        return self.moments(values, nearness) / self.moments(1.0, nearness)

    def apply(self, viscosity: np.ndarray, inertia: np.ndarray, vector: np.ndarray) -> np.ndarray:
        product = np.zeros_like(vector)
        kernels.apply(self.cells, self.geometry, viscosity, inertia, vector, product)
        return self.distributed.accumulate(product)

    def diagonal(self, viscosity: np.ndarray) -> np.ndarray:
        """The viscous term's diagonal; for pressures, the lumped mass over the viscosity."""
        diagonal = self.vector()
        kernels.add_diagonal(self.cells, self.geometry, viscosity, diagonal)
        seam = self.distributed.seam  # there it must be the same whichever way the axes point
        diagonal[seam, :2] = diagonal[seam, :2].mean(axis=1, keepdims=True)
        self.distributed.accumulate(diagonal, vectors=False)
        diagonal[:, 3] = self.moments(1 / viscosity[0], LINEAR)
        return diagonal
