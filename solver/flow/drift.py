"""A weak drift, solved for apart from the creeping flow that it rides on.

In creeping flow round bodies that are their own mirror image, paths close, and only what inertia
and buoyancy add carries anything across them. The iteration's error would swamp that.
"""

from dataclasses import replace

import numpy as np

from .equations import FlowEquations, Physics

_OF_DRIFT = 0.02  # its own tolerance


def is_weak(equations: FlowEquations, physics: Physics, tolerance: float) -> bool:
    """Whether a solve to this tolerance would not find it well enough."""
    drive = equations.size_of(equations.residual(physics) - equations.residual(_creeping(physics)))
    return _OF_DRIFT * drive <= tolerance


def solve_apart(
    equations: FlowEquations, physics: Physics, tolerance: float, walls: np.ndarray | None = None
) -> np.ndarray:
    """Solves the whole flow, and returns the velocity without the drift.

    `walls` are the given velocities, if they have a drift of their own.
    """
    equations.solve(_creeping(physics), tolerance)
    reversible, left_over = equations.velocity, equations.reaction * equations.free
    if walls is not None:
        equations.prescribe(walls)
    physics = replace(physics, load=left_over + (0 if physics.load is None else physics.load))
    wanted = min(_OF_DRIFT * equations.size_of(equations.residual(physics)), tolerance)
    rounding = 1e-9 if physics.rheology.linear else 2e-6  # viscosity is in single precision
    equations.solve(physics, max(wanted, rounding))
    return reversible


def _creeping(physics: Physics) -> Physics:
    return replace(physics, density=0.0, force=None)
