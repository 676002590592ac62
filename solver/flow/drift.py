"""A weak drift, solved for apart from the creeping flow that it rides on.

In creeping flow round bodies that are their own mirror image, paths close, and only what inertia
and buoyancy add carries anything across them. The iteration's error would swamp that.
"""

from dataclasses import replace

import numpy as np

from .equations import FlowEquations, FlowSolution, Physics

_OF_DRIFT = 0.02  # its own tolerance


def is_weak(equations: FlowEquations, physics: Physics, near: np.ndarray, tolerance: float) -> bool:
    """Whether a solve to this tolerance would not find it well enough."""
    whole, creeping = (equations.evaluate(each, near) for each in (physics, _creeping(physics)))
    return _OF_DRIFT * equations.size_of(whole.reaction - creeping.reaction, creeping) <= tolerance


def solve_apart(
    equations: FlowEquations,
    physics: Physics,
    start: np.ndarray,
    tolerance: float,
    walls: np.ndarray | None = None,
) -> tuple[FlowSolution, np.ndarray]:
    """The whole flow, and the nodal velocity without the drift.

    `walls` are the given velocities, if they have a drift of their own.
    """
    creeping = equations.solve(_creeping(physics), start, tolerance)
    start = creeping.vector if walls is None else equations.with_walls(walls, creeping.vector)
    left_over = creeping.reaction * equations.free
    physics = replace(physics, load=left_over + (0 if physics.load is None else physics.load))
    driven = equations.evaluate(physics, start)
    wanted = min(_OF_DRIFT * equations.size_of(driven.reaction, driven), tolerance)
    rounding = 1e-9 if physics.rheology.linear else 2e-6  # viscosity is in single precision
    whole = equations.solve(physics, start, max(wanted, rounding))
    return whole, equations.space.velocity(creeping.vector)


def _creeping(physics: Physics) -> Physics:
    return replace(physics, density=0.0, force=None)
