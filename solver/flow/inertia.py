"""The `inertia` rows of kernels.py, at the quadrature points."""

import numpy as np

from .kernels import compiled

# Where ρ |u − ω×x| h / μ passes the onset, div u is resisted too. The exact flow has none, and
# this curbs the leak of angular momentum which parts the torques on impeller and wall.
GRAD_DIV, GRAD_DIV_ONSET = 1.0, 8.0


@compiled
def inertia_rows(
    positions: np.ndarray,
    velocity: np.ndarray,
    viscosity: np.ndarray,
    cell_sizes: np.ndarray,
    frame_speed: np.ndarray,
    resistance: np.ndarray,
    density: float,
    spin: float,
) -> np.ndarray:
    """Those that give the residual. `resistance` times the velocity is a force against it."""
    rows = np.zeros((19, len(viscosity)), np.float32)
    for at in range(len(viscosity)):
        x, y, frame = positions[0, at], positions[1, at], frame_speed[at]
        u, v, w = velocity[0, at], velocity[1, at], velocity[2, at]
        rows[0, at], rows[1, at] = density * (u + frame * y), density * (v - frame * x)
        rows[2, at] = density * w
        rows[3, at] = rows[7, at] = rows[11, at] = resistance[at]
        rows[4, at], rows[6, at] = -density * frame, density * frame
        u, v = u + spin * y, v - spin * x
        rows[12, at], rows[13, at], rows[14, at] = density / 2 * u, density / 2 * v, density / 2 * w
        carried = density * np.sqrt(u * u + v * v + w * w) * cell_sizes[at]
        rows[15, at] = GRAD_DIV * max(carried - GRAD_DIV_ONSET * viscosity[at], 0.0)
    return rows


@compiled
def add_derivatives(
    rows: np.ndarray,
    gradient: np.ndarray,
    density: float,
    cell_sizes: np.ndarray,
    damping: np.ndarray,
) -> None:
    """Turns the rows of the residual into those of its derivative, with `damping` added."""
    for at in range(len(cell_sizes)):
        divergence = gradient[0, 0, at] + gradient[1, 1, at] + gradient[2, 2, at]
        for i in range(3):
            for k in range(3):
                rows[3 + 3 * i + k, at] += density * gradient[i, k, at]
            rows[3 + 4 * i, at] += density / 2 * divergence + damping[at]
        if rows[15, at]:
            size = np.sqrt(rows[12, at] ** 2 + rows[13, at] ** 2 + rows[14, at] ** 2)
            slope = GRAD_DIV * density * cell_sizes[at] * divergence / size
            for i in range(3):
                rows[16 + i, at] = slope * rows[12 + i, at]
