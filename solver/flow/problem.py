"""A case's flow on one mesh: its boundary conditions, forces and torque."""

import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.heat import Source
from stirfem.cases.viscosity import Newtonian, ViscosityLaw
from stirfem.geometries.mesh.tagged import Boundary, TaggedMesh

from ..backend import MPI
from ..progress import Progress, silent
from . import drift
from .edges import sharpened
from .equations import FlowEquations, Physics
from .rheology import Rheology
from .sector import distribute_sector

GRAVITY = 9.80665
_UNIT_VISCOSITY = Newtonian(viscosity=1)
_FOR_PARTICLES = 3e-4  # the tolerance
Temperature = np.ndarray | float | None


@dataclass(frozen=True)
class FlowState:
    velocity: np.ndarray  # at the mesh's nodes, in the laboratory frame
    torque: float
    dissipation: np.ndarray  # W in each cell
    # The part of the velocity that the mesh's mirror turns into itself run backward, if kept apart.
    reversible: np.ndarray | None = None


class FlowProblem:
    """Keeps its last solution, from which the next solve starts.

    Only one sector of `mesh.symmetry.turns` is solved; what goes in and out is the whole vessel's.
    """

    def __init__(self, case: Case, mesh: TaggedMesh, comm: Any = MPI.COMM_WORLD) -> None:
        self.case, self.comm = case, comm
        self.mesh = mesh = sharpened(mesh)
        self.distributed = distribute_sector(mesh, comm)
        self.on_impeller = np.zeros(len(mesh.points), bool)
        self.on_impeller[mesh.nodes_on(Boundary.IMPELLER)] = True
        self.on_wall = np.zeros(len(mesh.points), bool)
        others = set(mesh.facet_tags.tolist()) - {Boundary.IMPELLER, Boundary.SURFACE}
        self.on_wall[mesh.nodes_on(*others)] = True
        fixed = np.repeat((self.on_impeller | self.on_wall)[:, None], 3, axis=1)
        fixed[mesh.nodes_on(Boundary.SURFACE), 2] = True
        self.equations = FlowEquations(self.distributed, fixed)
        self._turning = np.cross([0, 0, 1], mesh.points)  # the velocity at 1 rad/s
        self._newtonian: dict[float, float] = {}  # the torque over μ Ω, by its tolerance
        # Creeping flows over Ω, with pressure over μ Ω: the Newtonian one, and the latest other.
        self._patterns: dict[ViscosityLaw, np.ndarray] = {}
        self._spin = 0.0  # the liquid's mean angular speed over Ω, in the creeping flow

    def for_case(self, case: Case) -> Self:
        """Another case of the same shape. The two share equations and creeping flows."""
        other = copy.copy(self)
        other.case = case
        return other

    @property
    def angular_speed(self) -> float:
        return 2 * np.pi * self.case.impeller.speed

    def solve(
        self, temperature: Temperature = None, tolerance: float = 1e-4, progress: Progress = silent
    ) -> FlowState:
        """The flow at a uniform or a nodal temperature, starting from the last solution."""
        if not self._newtonian:
            self.solve_creeping(self.physics(temperature).rheology, tolerance, progress)
        self.equations.solve(self.physics(temperature), tolerance, progress)
        return self.state()

    def solve_for_particles(
        self, temperature: Temperature, mirrored: bool = True, noise: float = 0.0
    ) -> FlowState:
        """As `solve`, for paths that are followed over thousands of revolutions.

        Round a mirror-symmetric impeller a weak drift is solved for apart: see drift.py.
        `mirrored` says that the temperature has the mesh's mirror symmetry. `noise` is the
        relative error that the temperature leaves in the flow anyway.
        """
        tolerance = max(_FOR_PARTICLES, min(noise / 10, 10 * _FOR_PARTICLES))
        if self.mesh.symmetry.mirror is None or not mirrored:
            return self.solve(temperature, tolerance)
        equations, physics = self.equations, self.physics(temperature)
        if not drift.is_weak(equations, physics, _FOR_PARTICLES):
            return self.solve(temperature, tolerance)
        reversible = drift.solve_apart(equations, physics, _FOR_PARTICLES)
        return replace(self.state(), reversible=reversible)

    def newtonian_torque(self, tolerance: float) -> float:
        """In creeping flow at 1 Pa·s. It is solved once, and scaled to every speed."""
        if tolerance < min(self._newtonian, default=np.inf):
            equations = self.equations
            equations.solution[:] = 0
            equations.prescribe(self._turning * self.on_impeller[:, None])
            equations.solve(Physics(Rheology(_UNIT_VISCOSITY)), tolerance)
            self._patterns[_UNIT_VISCOSITY] = equations.solution.copy()
            self._newtonian[tolerance] = self._work()
        return self._newtonian[min(self._newtonian)] * self.angular_speed

    def solve_creeping(
        self,
        rheology: Rheology,
        tolerance: float,
        progress: Progress,
        coarser: "FlowProblem | None" = None,
    ) -> float:
        """Start afresh, without inertia or forces, and return the torque."""
        self.newtonian_torque(tolerance)
        equations, newtonian = self.equations, self._patterns[_UNIT_VISCOSITY]
        equations.solution = self.angular_speed * self._patterns.get(rheology.law, newtonian)
        equations.solution[:, 3] *= equations.typical_viscosity(rheology)
        if coarser and not rheology.linear and rheology.law not in self._patterns:
            self.start_from(coarser)
        equations.linear.release_factors()
        equations.solve(Physics(rheology), tolerance, progress)
        self._measure_spin()
        if not rheology.linear:
            scale = self.angular_speed * np.array([1, 1, 1, equations.typical_viscosity(rheology)])
            self._patterns.clear()
            self._patterns |= {_UNIT_VISCOSITY: newtonian, rheology.law: equations.solution / scale}
        return self.torque()

    def _measure_spin(self) -> None:
        space = self.equations.space
        (x, y, _), (u, v, _) = space.positions, space.interpolate(self.equations.solution)[0]
        self._spin = space.integral(x * v - y * u) / space.integral(x * x + y * y)
        self._spin /= self.angular_speed

    def start_from(self, coarser: "FlowProblem") -> None:
        """Take a coarser mesh's solution as the first guess, wherever it has liquid."""
        from stirfem.geometries.mesh.locate import Locator  # it loads numba

        equations = self.equations
        sampler = Locator(coarser.mesh)(equations.space.node_points)
        guess = sampler(np.column_stack([coarser.equations.velocity, coarser.equations.pressure]))
        replaced = equations.free & sampler.found[:, None]
        guess = np.where(replaced, guess, equations.solution)
        equations.solution = self.distributed.with_ghosts(guess[: self.distributed.owned])

    def physics(self, temperature: Temperature = None) -> Physics:
        case, space = self.case, self.equations.space
        fluid = case.fluid.effective()
        rheology = Rheology(fluid.viscosity, case.solver.regularisation * case.impeller.speed)
        force = None
        if isinstance(temperature, np.ndarray):
            temperature = self.distributed.symmetric_part(temperature)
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
        speed = self.angular_speed
        return Physics(rheology, fluid.density, speed, force, drag, spin=self._spin * speed)

    def _unbalanced(self, temperature: np.ndarray) -> np.ndarray:
        """The temperature less its trend with height.

        Pressure alone balances any function of height, but a linear pressure does so imperfectly
        and would leave false currents.
        """
        z = self.mesh.points[:, 2]
        inside = ~self.on_wall
        return temperature - np.polynomial.Chebyshev.fit(z[inside], temperature[inside], 6)(z)

    def torque(self) -> float:
        """From the work of the reactions, as seen from the liquid's mean spin.

        That equals the dissipation, and converges faster than the impeller's own reaction once
        inertia matters. Counting the free unknowns' residual too cancels, to first order, the
        error that stopping the iteration leaves.
        """
        everywhere = np.ones(len(self.mesh.points), bool)
        unbalanced = self.reaction_on(everywhere)[0] - self.coil_torque()
        return (self._work() - self.equations.physics.spin * unbalanced) / self.angular_speed

    def coil_torque(self) -> float:
        """What the drag of a stationary coil takes."""
        equations, space = self.equations, self.equations.space
        if equations.physics.drag is None:
            return 0.0
        (x, y, _), (u, v, _) = space.positions, space.interpolate(equations.solution)[0]
        return space.integral(equations.physics.drag * equations.viscosity * (x * v - y * u))

    def _work(self) -> float:
        return self.distributed.dot(self.equations.solution, self.equations.reaction)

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
        per_cell = equations.space.cell_integrals(equations.dissipation)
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
