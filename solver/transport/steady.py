"""A steady flow that follows a changing temperature."""

from dataclasses import replace

import numpy as np

from ..flow import drift
from ..flow.period import MeanField
from ..flow.problem import Flow, FlowState, Temperature
from ..particles.nodal import NodalFlow

_FOR_PARTICLES, _ROUGH = 3e-4, 1.5e-3  # tolerances


class SteadyFlow:
    """Each solve starts from the one before. The flow that it is given stays as it is."""

    def __init__(self, flow: Flow) -> None:
        self.flow, self.mesh, self.comm = flow, flow.mesh, flow.problem.discretisation.comm
        self.first = flow

    def state(self) -> FlowState:
        return self.flow.state()

    def solve(self, temperature: Temperature = None, tolerance: float = 1e-4) -> FlowState:
        self.flow = self.flow.changed(tolerance, temperature=temperature)
        return self.state()

    def solve_for_particles(
        self, temperature: Temperature, mirrored: bool = True, roughly: bool = False
    ) -> FlowState:
        """As `solve`, for paths that are followed over thousands of revolutions.

        Round a mirror-symmetric impeller a weak drift is solved for apart: see drift.py.
        `mirrored` says that the temperature has the mesh's mirror symmetry.
        """
        if not isinstance(temperature, np.ndarray):
            self.flow = self.first  # a nearer start than the last batch's end
        if mirrored and self.mesh.symmetry.mirror is not None:
            problem = replace(self.flow.problem, temperature=temperature)
            given = problem.discretisation.equations, problem.physics, self.flow.solution.vector
            if drift.is_weak(*given, _FOR_PARTICLES):
                solution, reversible = drift.solve_apart(*given, _FOR_PARTICLES)
                self.flow = Flow(problem, solution)
                return replace(self.state(), reversible=reversible)
        try:
            return self.solve(temperature, _ROUGH if roughly else _FOR_PARTICLES)
        finally:  # they take gigabytes, and would be stale by the next solve
            self.flow.problem.discretisation.equations.linear.release_factors()

    def for_tracers(self, temperature: MeanField | None) -> NodalFlow:
        at = temperature(self.mesh, 0.0) if temperature else self.first.problem.temperature
        state = self.solve_for_particles(at, mirrored=not temperature)
        return NodalFlow(self.mesh, state.velocity, state.reversible)
