"""The flow equations on each cell, without a matrix, eight cells at a time.

A vector is (nodes, 4): the velocity, and the pressure on vertices. `cells` is (batches, 10, LANES).
Data at quadrature points are float32 arrays of (rows, batches × points × LANES):

    geometry   ∂ξ_j/∂x_k in row 3j + k, and the point's volume in row 9
    viscosity  μ in row 0; for Newton's method two symmetric tensors a and b in rows 1 to 12
    inertia    a mass flux m in rows 0 to 2, a matrix R in 3 to 11, a vector c in 12 to 14,
               a number g in row 15, and a vector k in 16 to 18; or no rows

The operator is

    ∫ (2μD + μ (a:D) b + μ (b:D) a + (g div u + k·u − p) I) : ∇v
      + (m·∇u + c div u + R u)·v − q div u.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from stirfem.parallel.compiling import kernel

from ..simd import LANES
from ..simd.cell_lanes import load, store, zeros
from .element import LINEAR, NODE_BETWEEN, POINT_COUNT, QUADRATIC, SLOPES

compiled = kernel(error_model="numpy", fastmath=True)
# One that is not inlined would round differently once the kernel comes from the cache.
helper = register_jitable(error_model="numpy", fastmath=True, forceinline=True)

# Where entry (i, k) of a symmetric tensor is kept: xx, yy, zz, xy, xz, yz.
SYMMETRIC = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
PRESSURE = 30  # a cell's unknowns: three velocities at each node, then four pressures


@helper
def _gather(cells: np.ndarray, batch: int, vector: np.ndarray, local: Any) -> None:
    for node in range(10):
        for lane in range(LANES):
            at = cells[batch, node, lane]
            for i in range(3):
                local[3 * node + i, lane] = vector[at, i]
            if node < 4:
                local[PRESSURE + node, lane] = vector[at, 3]


@helper
def _scatter(cells: np.ndarray, batch: int, local: Any, vector: np.ndarray) -> None:
    for node in range(10):
        for lane in range(LANES):
            at = cells[batch, node, lane]
            for i in range(3):
                vector[at, i] += local[3 * node + i, lane]
            if node < 4:
                vector[at, 3] += local[PRESSURE + node, lane]


@helper
def _corner_slopes(x: Any, slopes: Any) -> None:
    """∂u_i/∂ξ_j at each vertex. It is linear, so these give it everywhere for few operations."""
    for v in range(4):
        for j in range(3):
            ahead, behind = 3 * NODE_BETWEEN[v, j + 1], 3 * NODE_BETWEEN[v, 0]
            for i in range(3):
                across = x[i] - x[3 * (j + 1) + i]
                slopes[9 * v + 3 * i + j] = 4.0 * (x[ahead + i] - x[behind + i]) + across


@helper
def _corner_slopes_transposed(slopes: Any, y: Any) -> None:
    for v in range(4):
        for j in range(3):
            ahead, behind = 3 * NODE_BETWEEN[v, j + 1], 3 * NODE_BETWEEN[v, 0]
            for i in range(3):
                slope = slopes[9 * v + 3 * i + j]
                y[ahead + i] += 4.0 * slope
                y[behind + i] -= 4.0 * slope
                y[i] += slope
                y[3 * (j + 1) + i] -= slope


@helper
def _gradient(slopes: Any, point: int, inverse: Any, gradient: Any) -> None:
    """Adds ∂u_i/∂x_k to row 3i + k."""
    for i in range(3):
        for j in range(3):
            slope = LINEAR[point, 0] * slopes[3 * i + j]
            for v in range(1, 4):
                slope += LINEAR[point, v] * slopes[9 * v + 3 * i + j]
            for k in range(3):
                gradient[3 * i + k] += slope * inverse[3 * j + k]


@helper
def _value(x: Any, point: int, value: Any) -> None:
    for node in range(10):
        for i in range(3):
            value[i] += QUADRATIC[point, node] * x[3 * node + i]


@helper
def _add_newton_stress(viscosity: np.ndarray, at: int, gradient: Any, stress: Any) -> None:
    along = zeros(2)
    for i in range(3):
        for k in range(3):
            along[0] += load(viscosity, 1 + SYMMETRIC[i, k], at) * gradient[3 * i + k]
            along[1] += load(viscosity, 7 + SYMMETRIC[i, k], at) * gradient[3 * i + k]
    for row in range(6):
        stress[row] += along[0] * load(viscosity, 7 + row, at)
        stress[row] += along[1] * load(viscosity, 1 + row, at)


@helper
def _add_inertia(
    inertia: np.ndarray, at: int, point: int, volume: Any, gradient: Any, x: Any, y: Any
) -> Any:
    """Returns g div u + k·u, which acts as a pressure does."""
    value, force = zeros(3), zeros(3)
    _value(x, point, value)
    divergence = gradient[0] + gradient[4] + gradient[8]
    tension = load(inertia, 15, at) * divergence
    for i in range(3):
        for k in range(3):
            force[i] += load(inertia, k, at) * gradient[3 * i + k]
            force[i] += load(inertia, 3 + 3 * i + k, at) * value[k]
        force[i] = volume * (force[i] + load(inertia, 12 + i, at) * divergence)
        tension += load(inertia, 16 + i, at) * value[i]
    for node in range(10):
        for i in range(3):
            y[3 * node + i] += QUADRATIC[point, node] * force[i]
    return tension


@helper
def _act(
    batch: int, geometry: np.ndarray, viscosity: np.ndarray, inertia: np.ndarray, x: Any, y: Any
) -> None:
    """Adds the operator's action on one batch's unknowns `x` to `y`."""
    slopes, fluxes = zeros(36), zeros(36)
    _corner_slopes(x, slopes)
    for point in range(POINT_COUNT):
        at = (batch * POINT_COUNT + point) * LANES
        inverse, gradient, stress, tension = zeros(9), zeros(9), zeros(6), zeros(1)
        for row in range(9):
            inverse[row] = load(geometry, row, at)
        volume = load(geometry, 9, at)
        _gradient(slopes, point, inverse, gradient)
        for i in range(3):
            for k in range(3):
                stress[SYMMETRIC[i, k]] = gradient[3 * i + k] + gradient[3 * k + i]
        if len(viscosity) > 1:
            _add_newton_stress(viscosity, at, gradient, stress)
        if len(inertia):
            tension[0] = _add_inertia(inertia, at, point, volume, gradient, x, y)

        weight = volume * load(viscosity, 0, at)
        for row in range(6):
            stress[row] *= weight
        outflow = volume * (gradient[0] + gradient[4] + gradient[8])
        pressure = LINEAR[point, 0] * x[PRESSURE]
        for v in range(1, 4):
            pressure += LINEAR[point, v] * x[PRESSURE + v]
        for v in range(4):
            y[PRESSURE + v] -= LINEAR[point, v] * outflow
        for i in range(3):
            stress[i] += volume * (tension[0] - pressure)

        for i in range(3):
            for j in range(3):
                flux = stress[SYMMETRIC[i, 0]] * inverse[3 * j]
                for k in range(1, 3):
                    flux += stress[SYMMETRIC[i, k]] * inverse[3 * j + k]
                for v in range(4):
                    fluxes[9 * v + 3 * i + j] += LINEAR[point, v] * flux
    _corner_slopes_transposed(fluxes, y)


@compiled
def apply(
    cells: np.ndarray,
    geometry: np.ndarray,
    viscosity: np.ndarray,
    inertia: np.ndarray,
    vector: np.ndarray,
    product: np.ndarray,
) -> None:
    """Adds the operator times `vector` to `product`."""
    x = zeros(34)
    for batch in range(len(cells)):
        y = zeros(34)
        _gather(cells, batch, vector, x)
        _act(batch, geometry, viscosity, inertia, x, y)
        _scatter(cells, batch, y, product)


@compiled
def interpolate(
    cells: np.ndarray, geometry: np.ndarray, vector: np.ndarray, sampled: np.ndarray
) -> None:
    """Puts the velocity in rows 0 to 2 of `sampled`, and its gradient in rows 3 to 11.

    With a `geometry` of no rows, the gradient is that in the reference cell.
    """
    x, slopes = zeros(34), zeros(36)
    for batch in range(len(cells)):
        _gather(cells, batch, vector, x)
        _corner_slopes(x, slopes)
        for point in range(POINT_COUNT):
            at = (batch * POINT_COUNT + point) * LANES
            inverse, gradient, value = zeros(9), zeros(9), zeros(3)
            for row in range(9):
                if len(geometry):
                    inverse[row] = load(geometry, row, at)
                elif row % 4 == 0:
                    inverse[row] = 1.0
            _gradient(slopes, point, inverse, gradient)
            _value(x, point, value)
            for row in range(3):
                store(sampled, row, at, value[row])
            for row in range(9):
                store(sampled, 3 + row, at, gradient[row])


@compiled
def add_diagonal(
    cells: np.ndarray, geometry: np.ndarray, viscosity: np.ndarray, diagonal: np.ndarray
) -> None:
    """Adds the diagonal of the viscous term."""
    for batch in range(len(cells)):
        y = zeros(34)
        for point in range(POINT_COUNT):
            at = (batch * POINT_COUNT + point) * LANES
            weight = load(geometry, 9, at) * load(viscosity, 0, at)
            for node in range(10):
                slope = zeros(3)
                for j in range(3):
                    for k in range(3):
                        slope[k] += SLOPES[point, node, j] * load(geometry, 3 * j + k, at)
                square = slope[0] * slope[0] + slope[1] * slope[1] + slope[2] * slope[2]
                for i in range(3):
                    along = zeros(2)
                    if len(viscosity) > 1:
                        for k in range(3):
                            along[0] += load(viscosity, 1 + SYMMETRIC[i, k], at) * slope[k]
                            along[1] += load(viscosity, 7 + SYMMETRIC[i, k], at) * slope[k]
                    entry = square + slope[i] * slope[i] + 2.0 * along[0] * along[1]
                    y[3 * node + i] += weight * entry
        _scatter(cells, batch, y, diagonal)


@compiled
def cell_matrices(
    first_batch: int,
    geometry: np.ndarray,
    viscosity: np.ndarray,
    inertia: np.ndarray,
    matrices: np.ndarray,
) -> None:
    """The operator as a 34 × 34 matrix for each cell from `first_batch` on."""
    for batch in range(len(matrices) // LANES):
        for column in range(34):
            x, y = zeros(34), zeros(34)
            x[column] = 1.0
            _act(first_batch + batch, geometry, viscosity, inertia, x, y)
            for lane in range(LANES):
                for row in range(34):
                    matrices[batch * LANES + lane, row, column] = y[row, lane]


@compiled
def project(
    first_batch: int,
    hats: np.ndarray,
    geometry: np.ndarray,
    viscosity: np.ndarray,
    inertia: np.ndarray,
    matrices: np.ndarray,
) -> None:
    """The operator on linear functions, as a 16 × 16 matrix for each cell from `first_batch` on.

    `hats[4 node + vertex, cell]` is the value of a vertex's linear function at a node.
    """
    for batch in range(len(matrices) // LANES):
        start = (first_batch + batch) * LANES
        for column in range(16):
            x, y = zeros(34), zeros(34)
            vertex, component = column // 4, column % 4
            if component == 3:
                x[PRESSURE + vertex] = 1.0
            else:
                for node in range(10):
                    x[3 * node + component] = load(hats, 4 * node + vertex, start)
            _act(first_batch + batch, geometry, viscosity, inertia, x, y)
            for v in range(4):
                entries = zeros(4)
                entries[3] = y[PRESSURE + v]
                for node in range(10):
                    for i in range(3):
                        entries[i] += load(hats, 4 * node + v, start) * y[3 * node + i]
                for lane in range(LANES):
                    for i in range(4):
                        matrices[batch * LANES + lane, 4 * v + i, column] = entries[i, lane]


@compiled
def restrict(ends: np.ndarray, along: np.ndarray, fine: np.ndarray, coarse: np.ndarray) -> None:
    """Shares each node's values out between the two vertices that it lies `along` the way of."""
    for node in range(len(fine)):
        for i in range(4):
            coarse[ends[node, 0], i] += (1 - along[node]) * fine[node, i]
            coarse[ends[node, 1], i] += along[node] * fine[node, i]


@compiled
def prolong(
    ends: np.ndarray, along: np.ndarray, free: np.ndarray, coarse: np.ndarray, fine: np.ndarray
) -> None:
    """The transpose of `restrict`, on the free unknowns."""
    for node in range(len(fine)):
        for i in range(4):
            start, end = coarse[ends[node, 0], i], coarse[ends[node, 1], i]
            fine[node, i] = free[node, i] * (start + along[node] * (end - start))
