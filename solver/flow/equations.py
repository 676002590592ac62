"""The steady flow equations on any mesh, solved by Newton's method.

The unknown is the laboratory velocity u, in a frame that turns at Ω about z:

    ρ ((u − Ω×x)·∇u + Ω×u) + drag μ u = div(2μD − pI) + force,    div u = 0.

The discrete velocity is not exactly free of divergence. Adding ½ ρ (u − ω×x) div u, which is zero
for the exact flow, keeps inertia from making or destroying energy as seen from a frame that turns
at ω. That is the liquid's mean spin, which makes the term least. With ω = Ω it would swamp
viscosity far from a small impeller, and Newton's method would fail there from Re = 100.
"""

from dataclasses import dataclass, replace

import numpy as np

from stirfem.geometries.mesh.tagged import CELL_EDGES

from ..distribute import DistributedMesh
from ..progress import Progress, part_of, silent
from .multilevel import LinearSolver, NotConverged
from .rheology import Rheology, contract, expected_stress, strain_rate
from .space import NO_ROWS, FlowSpace

# Viscosity is raised where ρ γ h² / μ nears this, for the mesh cannot hold such a flow. Otherwise
# wiggles thin a liquid, which feeds them. The effect vanishes as the mesh is refined.
CELL_REYNOLDS = 200
# Where ρ |u − ω×x| h / μ passes the onset, div u is resisted too. The exact flow has none, and
# this curbs the leak of angular momentum which parts the torques on impeller and wall.
GRAD_DIV, GRAD_DIV_ONSET = 1.0, 8
MAX_STEPS = 60
# How far each Newton step's linear solve reduces the residual, without and with strong inertia.
FORCING, INERTIAL_FORCING = 0.1, 0.15
# Raising the density: the ratio of one stage to the last, their tolerance, how much of the last
# change is expected again, and how many stages may fail.
STAGE_RATIO, ON_THE_WAY, PREDICTED, ATTEMPTS = 3.2, 0.1, 0.7, 3
AT_THE_END = 0.01  # the tolerance of the stage at which a solve gives up
# Each Newton step is also a step in time, of 1 / (DAMPING × the residual × the local shear rate).
# Far from the solution that holds back the wakes; near it, it vanishes.
# It fades with each step too, or an unstable flow would be followed round its cycle.
DAMPING, FADING = 0.4, 0.85


class Stalled(NotConverged):
    """The flow converged with only a share of its inertia, which may be none."""

    def __init__(self, message: str, reached: float = 0.0) -> None:
        super().__init__(message)
        self.reached = reached


@dataclass(frozen=True)
class Physics:
    rheology: Rheology
    density: float = 0.0  # 0 gives creeping flow
    angular_speed: np.ndarray | float = 0.0  # of the frame, which may vary with r and z
    force: np.ndarray | None = None  # N/m³ at the quadrature points, (3, points)
    drag: np.ndarray | None = None  # 1/m² at the quadrature points
    load: np.ndarray | None = None  # on the nodes, as a vector
    damping: float = 0.0  # 1/s: adds ρ × damping × u, as an implicit step in time does
    spin: float = 0.0  # ω, the liquid's mean angular speed; it need only be rough


class FlowEquations:
    """Keeps its solution, so that each solve starts from the last.

    `fixed` marks the velocity components that are given, (nodes, 3) over the whole mesh. Where a
    component is free on the boundary, its traction is zero; no flow may cross the boundary there.
    """

    def __init__(self, distributed: DistributedMesh, fixed: np.ndarray) -> None:
        self.distributed = distributed
        self.space = FlowSpace(distributed)
        free = np.column_stack([~fixed, np.zeros(len(fixed), bool)])
        free[distributed.mesh.cells[:, :4], 3] = True
        self.unknowns = 3 * len(free) + int(free[:, 3].sum())
        self.free = free[distributed.nodes]
        self.free[distributed.on_axis, :2] = False
        self.solution = self.space.vector()
        self.reaction = self.space.vector()  # the force on the liquid at each fixed node
        self.steps = self.iterations = 0
        self.linear = LinearSolver(self.space, self.free)
        # Of the last solve: at the quadrature points, and the whole dissipation in W.
        self.viscosity = self.shear_rate = self.dissipation = np.empty(0, np.float32)
        self.power = 0.0

    def prescribe(self, velocity: np.ndarray) -> None:
        """Set the fixed components from (nodes, 3) over the whole mesh."""
        given = velocity[self.distributed.nodes]
        self.solution[:, :3] = np.where(self.free[:, :3], self.solution[:, :3], given)

    @property
    def velocity(self) -> np.ndarray:
        return self.distributed.gather(self.solution[:, :3])

    @property
    def pressure(self) -> np.ndarray:
        """At every node of the whole mesh, up to a constant."""
        pressure, cells = self.distributed.gather(self.solution[:, 3]), self.distributed.mesh.cells
        for node, (one, other) in enumerate(CELL_EDGES, start=4):
            pressure[cells[:, node]] = (pressure[cells[:, one]] + pressure[cells[:, other]]) / 2
        return pressure

    def typical_viscosity(self, rheology: Rheology) -> float:
        """The uniform viscosity that would dissipate as much in the present flow."""
        strain = strain_rate(self.space.interpolate(self.solution)[1])
        square = 2 * contract(strain, strain)
        viscosity = rheology.viscosity(np.sqrt(square))
        return self.space.integral(viscosity * square) / self.space.integral(square)

    def solve(
        self,
        physics: Physics,
        tolerance: float = 1e-4,
        progress: Progress = silent,
        first_share: float = 1.0,
        attempts: int = ATTEMPTS,
    ) -> None:
        """Iterate until the residual, relative to the root of the power, is within `tolerance`.

        The density is raised in stages, from `first_share` of it or from whatever less converges.
        Where that ends short of the whole, the last stage is kept and `Stalled` is raised.
        """
        self.physics = physics
        if not physics.density:
            self._newton(physics, tolerance, progress)
            return
        stages = [(0.0, self.solution.copy())]  # the last two that converged
        share, ratio, failures = first_share, STAGE_RATIO, 0
        while True:
            reached, start = stages[-1]
            if stages[0][0] and len(stages) == 2:
                ahead = np.log(share / reached) / np.log(reached / stages[0][0])
                self.solution = start + min(ahead, 1) * PREDICTED * (start - stages[0][1])
            aim = tolerance if share == 1 else max(tolerance, ON_THE_WAY)
            partial = replace(physics, density=share * physics.density)
            report = part_of(progress, *(_headway(at, first_share) for at in (reached, share)))
            try:
                self._newton(partial, aim, report, DAMPING)
            except NotConverged as error:
                self.solution, failures = start.copy(), failures + 1
                if not self.linear.inertial and not reached:
                    raise
                if failures == attempts:
                    self.physics = replace(physics, density=reached * physics.density)
                    self._finish_last_stage()
                    raise Stalled(str(error), reached) from None
                ratio = np.sqrt(share / reached) if reached else STAGE_RATIO
                share = share / ratio
            else:
                if share == 1:
                    return
                stages = [stages[-1], (share, self.solution.copy())]
                left = np.ceil(-np.log(share) / np.log(ratio) - 0.1)  # stages, of equal ratios
                share = 1.0 if left <= 1 else share ** (1 - 1 / left)

    def _finish_last_stage(self) -> None:
        """It was solved only as a start for the next, which can leave its torque 6% off."""
        rough, tolerance = self.solution.copy(), AT_THE_END if self.physics.density else np.inf
        try:
            self._newton(self.physics, tolerance, silent, DAMPING)
        except NotConverged:
            self.solution = rough
            self.residual(self.physics)

    def residual(self, physics: Physics) -> np.ndarray:
        """Of the present solution."""
        self._newton(physics, np.inf, silent)
        return self.reaction

    def _newton(
        self, physics: Physics, tolerance: float, progress: Progress, damping: float = 0.0
    ) -> None:
        space, rheology = self.space, physics.rheology
        load = space.vector()
        if physics.force is not None:
            load[:, :3] = space.nodal_forces(physics.force)
        if physics.load is not None:
            load += physics.load
        errors: list[float] = []
        rows = previous = None
        floor = physics.density * space.cell_sizes**2 / CELL_REYNOLDS if physics.density else None
        while True:
            velocity, gradient = space.interpolate(self.solution)
            strain = strain_rate(gradient)
            stress = None
            if rows is not None and (not rheology.linear or self.linear.inertial):
                stress = expected_stress(rows, strain, strain - previous)
            rows, previous = rheology.linearise(strain, stress, floor), strain
            self.viscosity, self.shear_rate = rows[0], np.sqrt(2 * contract(strain, strain))
            inertia = _inertia(physics, space, velocity, self.viscosity)
            self.reaction = space.apply(rows[:1], inertia, self.solution) - load
            self.dissipation = self.viscosity * self.shear_rate**2
            if physics.density:
                self.dissipation += inertia[15] * np.trace(gradient) ** 2
            self.power = space.integral(self.dissipation)
            error = self.size_of(self.reaction, load)
            if error <= tolerance:
                return
            errors.append(error)
            _check_progress(errors, patient=not (physics.density and self.linear.inertial))
            progress("", max(0.0, np.log(errors[0] / error) / np.log(errors[0] / tolerance)))

            if physics.density:
                _add_derivatives(inertia, physics.density, space, gradient)
                inertia[3:12:4] += physics.density * damping * min(error, 1) * self.shear_rate
                damping *= FADING
            self.linear.set_operator(rows, inertia)
            forcing = 1e-5 if rheology.linear else FORCING
            forcing = INERTIAL_FORCING if self.linear.inertial else forcing
            # From a rough start the power falls, and the residual is measured against it.
            margin = 0.25 if rheology.linear and error > 0.1 else 0.7
            reduction = max(margin * tolerance / error, forcing)
            step, iterations = self.linear.solve(-self.reaction, reduction)
            self.solution += step
            self.steps += 1
            self.iterations += iterations

    def size_of(self, residual: np.ndarray, load: np.ndarray | float = 0.0) -> float:
        """Relative to the root of the power or, in still liquid, to the load."""
        dot = self.distributed.dot
        weights = self.linear.weights(self.space.diagonal(self.viscosity[None]))
        scale = self.power or dot(weights * load, weights * load) or 1.0
        return float(np.sqrt(dot(weights * residual, weights * residual) / scale))


def _headway(share: float, first_share: float) -> float:
    """The part of the work that is done at this share of the density. Later stages cost more."""
    least = first_share / STAGE_RATIO
    return float(np.log(max(share / least, 1)) / -np.log(least)) ** 1.5


def _inertia(
    physics: Physics, space: FlowSpace, velocity: np.ndarray, viscosity: np.ndarray
) -> np.ndarray:
    """The kernels' `inertia` rows that give the residual."""
    if not physics.density and physics.drag is None:
        return NO_ROWS
    rows = np.zeros((19, velocity.shape[1]), np.float32)
    positions, turning = space.positions, physics.density * physics.angular_speed
    rows[:3] = physics.density * velocity
    rows[12:15] = rows[:3] / 2
    rows[12] += physics.density * physics.spin / 2 * positions[1]
    rows[13] -= physics.density * physics.spin / 2 * positions[0]
    carried = 2 * np.linalg.norm(rows[12:15], axis=0) * space.cell_sizes
    rows[15] = GRAD_DIV * np.maximum(carried - GRAD_DIV_ONSET * viscosity, 0)
    rows[0] += turning * positions[1]
    rows[1] -= turning * positions[0]
    rows[4], rows[6] = -turning, turning
    rows[3:12:4] = physics.density * physics.damping
    if physics.drag is not None:
        rows[3:12:4] += physics.drag * viscosity
    return rows


def _add_derivatives(
    rows: np.ndarray, density: float, space: FlowSpace, gradient: np.ndarray
) -> None:
    """Turns the rows of the residual into those of its derivative."""
    divergence = np.trace(gradient)
    rows[3:12] += density * gradient.reshape(9, -1)
    rows[3:12:4] += density / 2 * divergence
    acting = np.flatnonzero(rows[15])
    direction = rows[12:15, acting] / np.linalg.norm(rows[12:15, acting], axis=0)
    rows[16:, acting] = GRAD_DIV * density * (space.cell_sizes * divergence)[acting] * direction


def _check_progress(errors: list[float], patient: bool) -> None:
    """A yield surface may wander for a while and still settle; a stall under inertia will not."""
    stalled = len(errors) > 8 and min(errors[-7:]) > 0.9 * min(errors[1:-7])
    diverged = not errors[-1] < min(30 * min(errors[1:], default=np.inf), max(3 * errors[0], 1))
    if (
        ((stalled or diverged) and not patient)
        or not np.isfinite(errors[-1])
        or len(errors) > MAX_STEPS
    ):
        raise NotConverged(
            f"The flow did not converge (residual {errors[-1]:.1e} after {len(errors)} steps)."
        )
