"""The flow at one position of bodies that turn at different speeds."""

from dataclasses import replace
from typing import Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.viscosity import Newtonian
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.tagged import CELL_EDGES, Boundary, TaggedMesh
from stirfem.geometries.solids.cycle import Cycle
from stirfem.geometries.solids.sector import mirrored

from ..backend import MPI
from ..flow.equations import Physics
from ..flow.problem import FlowProblem, Temperature
from ..flow.rheology import Rheology
from ..progress import Progress

_UNIT_VISCOSITY = Rheology(Newtonian(viscosity=1))


def shaft_speeds(case: Case) -> dict[int, float]:
    """In rad/s, anticlockwise, by the impellers' tags."""
    speeds: dict[int, float] = {Boundary.IMPELLER: 2 * np.pi * case.impeller.speed}
    if inner := case.inner_impeller:
        sense = -1 if inner.direction == "opposite" else 1
        speeds[Boundary.INNER_IMPELLER] = sense * 2 * np.pi * inner.speed
    return speeds


def passing_speeds(case: Case, cycle: Cycle) -> np.ndarray:
    """Of each mover past the held group, in rad/s."""
    speeds = shaft_speeds(case)
    return np.array([speeds[mover.tag] - speeds.get(cycle.held.tag, 0.0) for mover in cycle.movers])


class Position(FlowProblem):
    """Each ring of liquid is seen from a frame of its own, which turns with the nearest body.

    In those frames no body moves, and `rate_of_change` is what is left of ∂u/∂t.
    """

    def __init__(
        self, case: Case, mesh: TaggedMesh, cycle: Cycle, comm: Any = MPI.COMM_WORLD
    ) -> None:
        super().__init__(case, mesh, comm)
        speeds = shaft_speeds(case)
        self.shafts, self.speeds = list(speeds), np.array(list(speeds.values()))
        self.on_shafts = [np.isin(range(len(mesh.points)), mesh.nodes_on(tag)) for tag in speeds]
        points = self.equations.space.positions
        passing = passing_speeds(case, cycle) @ cycle.shares(points.T)
        self._frames = (speeds.get(cycle.held.tag, 0.0) + passing).astype(np.float32)
        # ∂u/∂t is taken as rate_of_change + damping × u, at the quadrature points.
        self.rate_of_change, self.damping = np.zeros_like(points), 0.0
        # For each shaft, the creeping flow at 1 Pa·s when it alone turns, at 1 rad/s.
        self.unit_flows: list[np.ndarray] = []
        # Shaft i's torque in the unit flow of shaft j.
        self.resistance = np.zeros((len(speeds), len(speeds)))
        self.creeping = np.empty(0)  # the liquid's own creeping flow
        self.creeping_torque = 0.0
        self.frozen = np.empty(0)  # its flow with inertia, but without `rate_of_change`

    @property
    def velocity(self) -> np.ndarray:
        """At the nodes of `mesh`, in the laboratory frame."""
        return self.equations.velocity

    @property
    def buoyancy(self) -> np.ndarray | None:
        """The last solve's force, without what stands for ∂u/∂t."""
        physics = self.equations.physics
        if physics.force is None:
            return None
        return physics.force + physics.density * self.rate_of_change

    def at_points(self, vectors: np.ndarray) -> np.ndarray:
        """From (nodes, 3) over the whole mesh, to (3, this rank's quadrature points)."""
        return np.array([self.equations.space.at_points(column) for column in vectors.T])

    def newtonian_torque(self, tolerance: float) -> float:
        """In creeping flow at 1 Pa·s, the power of all shafts over the impeller's speed."""
        if not self.unit_flows:
            equations, reactions = self.equations, []
            for nodes in self.on_shafts:
                equations.solution = equations.space.vector()
                equations.prescribe(self._turning * nodes[:, None])
                equations.solve(Physics(_UNIT_VISCOSITY), tolerance)
                self.unit_flows.append(equations.solution.copy())
                reactions.append(equations.reaction.copy())
            dot = self.distributed.dot
            self.resistance = np.array([[dot(u, r) for r in reactions] for u in self.unit_flows])
            self._newtonian[tolerance] = self.resistance[0, 0]
        return float(self.speeds @ self.resistance @ self.speeds / self.angular_speed)

    def solve_creeping(
        self,
        rheology: Rheology,
        tolerance: float,
        progress: Progress,
        coarser: FlowProblem | None = None,
    ) -> float:
        self.newtonian_torque(tolerance)
        equations = self.equations
        if len(self.creeping):
            equations.solution = self.creeping.copy()
        else:
            equations.solution = np.tensordot(self.speeds, self.unit_flows, 1)
            equations.solution[:, 3] *= equations.typical_viscosity(rheology)
            if coarser and not rheology.linear:
                self.start_from(coarser)
        equations.solve(Physics(rheology), tolerance, progress)
        self.creeping = equations.solution.copy()
        self._measure_spin()
        self.creeping_torque = self.torque()
        return self.creeping_torque

    def reflect(self, original: "Position", azimuth: float) -> None:
        """Take the creeping flows of the position that this mirrors: they run backward here."""

        def image(vector: np.ndarray) -> np.ndarray:
            whole = original.distributed.gather(vector)
            whole[:, :3] = mirrored(whole[:, :3], azimuth)
            return -whole[self.distributed.nodes]

        self.unit_flows = [image(flow) for flow in original.unit_flows]
        self.creeping = image(original.creeping)
        self.resistance, self._newtonian = original.resistance, dict(original._newtonian)

    def solve_frozen_at(self, temperature: Temperature, tolerance: float) -> None:
        """Renew `frozen`, and take it as the solution."""
        self.rate_of_change, self.damping = np.zeros_like(self.rate_of_change), 0.0
        self.equations.solve(self.physics(temperature), tolerance)
        self.equations.linear.release_factors()
        self.frozen = self.equations.solution.copy()

    def add_change_in_time(self, coarser: "Position") -> None:
        """Add to this frozen flow what ∂u/∂t does to the same position on a coarser mesh."""
        equations, theirs = self.equations, coarser.equations
        change = coarser.distributed.gather(theirs.solution - coarser.frozen)
        ends = coarser.mesh.cells[:, CELL_EDGES]
        change[coarser.mesh.cells[:, 4:], 3] = change[ends, 3].mean(axis=2)  # pressure is linear
        here = Locator(coarser.mesh)(equations.space.node_points)(change, 0.0)
        equations.solution = equations.solution + here * equations.free
        equations.residual(equations.physics)  # which renews viscosity and shear rate

    def physics(self, temperature: Temperature = None) -> Physics:
        steady = super().physics(temperature)
        force = -steady.density * self.rate_of_change
        if steady.force is not None:
            force += steady.force
        return replace(steady, angular_speed=self._frames, force=force, damping=self.damping)

    def torques(self) -> np.ndarray:
        """That each shaft exerts on the liquid, anticlockwise.

        The reactions are weighted by a flow in which just that shaft turns, which cancels most of
        the error that stopping the iteration leaves. The weights add up to the flow itself.
        """
        equations, dot = self.equations, self.distributed.dot
        pressure = equations.power / (self.speeds @ self.resistance @ self.speeds)
        scale = np.array([1, 1, 1, pressure])
        by_units = np.array([dot(flow * scale, equations.reaction) for flow in self.unit_flows])
        rest = self._work() - self.speeds @ by_units
        return by_units + rest * self.speeds / (self.speeds @ self.speeds)

    def torque(self) -> float:
        """The power of all shafts, over the impeller's speed."""
        return self._work() / self.angular_speed
