"""A case's flow on one mesh: its boundary conditions, forces and torque."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.heat import Source
from ...cases.viscosity import Newtonian
from ...geometries.mesh import Boundary, TaggedMesh
from ..backend import MPI
from ..distribute import DistributedMesh
from ..progress import Progress, silent
from .edges import sharpened
from .equations import FlowEquations, Physics
from .rheology import Rheology

GRAVITY = 9.80665
_STATIONARY = (Boundary.WALL, Boundary.BOTTOM, Boundary.STATOR)
Temperature = np.ndarray | float | None


@dataclass(frozen=True)
class FlowState:
    velocity: np.ndarray  # at the mesh's nodes, in the laboratory frame
    torque: float
    dissipation: np.ndarray  # W in each cell


class FlowProblem:
    """`case` may be replaced by any other with the same vessel and impeller shape."""

    def __init__(self, case: Case, mesh: TaggedMesh, comm: Any = MPI.COMM_WORLD) -> None:
        self.case, self.comm = case, comm
        self.mesh = mesh = sharpened(mesh)
        self.distributed = DistributedMesh(mesh, comm)
        self.on_impeller = np.zeros(len(mesh.points), bool)
        self.on_impeller[mesh.nodes_on(Boundary.IMPELLER)] = True
        self.on_wall = np.zeros(len(mesh.points), bool)
        self.on_wall[mesh.nodes_on(*_STATIONARY)] = True
        fixed = np.repeat((self.on_impeller | self.on_wall)[:, None], 3, axis=1)
        fixed[mesh.nodes_on(Boundary.SURFACE), 2] = True
        self.equations = FlowEquations(self.distributed, fixed)
        self._turning = np.cross([0, 0, 1], mesh.points)  # the velocity at 1 rad/s
        self._unit_flow: np.ndarray | None = None
        self._unit_torque = 0.0
        self._unit_tolerance = np.inf
        self._started = False

    @property
    def angular_speed(self) -> float:
        return 2 * np.pi * self.case.impeller.speed

    def restart(self, case: Case, tolerance: float = 1e-3) -> float:
        """Turn to another case, starting it from creeping Newtonian flow.

        That flow is solved once and scaled. Returns its torque at a viscosity of 1 Pa·s.
        """
        self.case, equations = case, self.equations
        if self._unit_flow is None or tolerance < self._unit_tolerance:
            equations.solution[:] = 0
            equations.prescribe(self._turning * self.on_impeller[:, None])
            equations.solve(Physics(Rheology(Newtonian(viscosity=1))), tolerance)
            self._unit_flow, self._unit_tolerance = equations.solution.copy(), tolerance
            self._unit_torque = self.distributed.dot(equations.solution, equations.reaction)
        equations.solution = self._unit_flow * self.angular_speed
        self._pressure_scaled, self._started = False, True
        return self._unit_torque * self.angular_speed

    def solve(
        self, temperature: Temperature = None, tolerance: float = 1e-4, progress: Progress = silent
    ) -> FlowState:
        """The flow at a uniform or a nodal temperature, starting from the last solution."""
        self.solve_for(self.physics(temperature), tolerance, progress)
        return self.state()

    def solve_for(self, physics: Physics, tolerance: float, progress: Progress = silent) -> float:
        """Solve with these terms, and return the torque."""
        if not self._started:
            self.restart(self.case)
        if not self._pressure_scaled:
            self.equations.solution[:, 3] *= self.equations.typical_viscosity(physics.rheology)
            self._pressure_scaled = True
        self.equations.solve(physics, tolerance, progress)
        return self.torque()

    def physics(self, temperature: Temperature = None) -> Physics:
        case, space = self.case, self.equations.space
        fluid = case.fluid.effective()
        rheology = Rheology(fluid.viscosity, case.solver.regularisation * case.impeller.speed)
        force = None
        if isinstance(temperature, np.ndarray):
            # Quadratic interpolation overshoots in a wall layer, where viscosity is most sensitive.
            at_points = np.clip(space.at_points(temperature), temperature.min(), temperature.max())
            rheology = replace(rheology, factor=fluid.viscosity.temperature_factor(at_points))
            if fluid.expansion:
                force = np.zeros((3, len(at_points)))
                excess = space.at_points(self._unbalanced(temperature))
                force[2] = fluid.density * GRAVITY * fluid.expansion * excess
        else:
            uniform = fluid.temperature if temperature is None else temperature
            rheology = replace(rheology, factor=fluid.viscosity.temperature_factor(uniform))
        source = case.heat.source if case.heat else None
        drag = _coil_drag(source, space.positions) if source and source.drag else None
        return Physics(rheology, fluid.density, self.angular_speed, force, drag)

    def _unbalanced(self, temperature: np.ndarray) -> np.ndarray:
        """The temperature less its trend with height.

        Pressure alone balances any function of height, but a linear pressure does so imperfectly
        and would leave false currents.
        """
        z = self.mesh.points[:, 2]
        inside = ~self.on_wall
        return temperature - np.polynomial.Chebyshev.fit(z[inside], temperature[inside], 6)(z)

    def torque(self) -> float:
        """The reaction on the impeller.

        Adding the residual's work on the free unknowns cancels, to first order, the error that
        stopping the iteration leaves.
        """
        equations = self.equations
        return self.distributed.dot(equations.solution, equations.reaction) / self.angular_speed

    def reaction_on(self, nodes: np.ndarray) -> tuple[float, float]:
        """The torque and the axial force that these nodes exert on the liquid."""
        local = self.distributed.nodes
        force = self.equations.reaction[:, :3] * nodes[local, None]
        return (
            self.distributed.dot(force, self._turning[local]),
            self.distributed.dot(force[:, 2], np.ones(len(local))),
        )

    def state(self) -> FlowState:
        equations = self.equations
        per_cell = equations.space.cell_integrals(equations.viscosity * equations.shear_rate**2)
        return FlowState(equations.velocity, self.torque(), self.distributed.gather_cells(per_cell))


def _coil_drag(coil: Source, positions: np.ndarray) -> np.ndarray:
    """The inverse permeability of a row of tubes, spread over a ring one pitch wide.

    A tube in a row resists slow cross-flow with 8πμU / (1 − 2 ln(πd/pitch)) per length (Tamada and
    Fujii). The ring is made as wide as the pitch so that the mesh sees it.
    """
    assert coil.diameter and coil.height and coil.thickness and coil.pitch
    assert coil.elevation is not None
    closeness = np.pi * min(coil.thickness / coil.pitch, 0.45)
    per_length = 8 * np.pi / (1 - 2 * np.log(closeness) + closeness**2 / 6)
    off_ring = np.abs(np.hypot(*positions[:2]) - coil.diameter / 2) / coil.pitch
    beside = (positions[2] > coil.elevation) & (positions[2] < coil.elevation + coil.height)
    return per_length / coil.pitch**2 * np.maximum(1 - off_ring, 0) * beside
