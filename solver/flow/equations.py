"""The steady flow equations on any mesh, solved by Newton's method.

The unknown is the laboratory velocity u, in a frame that turns at Ω about z:

    ρ ((u − Ω×x)·∇u + Ω×u) + drag μ u = div(2μD − pI) + force,    div u = 0.

The discrete velocity is not exactly free of divergence. Adding ½ ρ (u − ω×x) div u, which is zero
for the exact flow, keeps inertia from making or destroying energy as seen from a frame that turns
at ω. That is the liquid's mean spin, which makes the term least. With ω = Ω it would swamp
viscosity far from a small impeller, and Newton's method would fail there from Re = 100.
"""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from ..distribute import DistributedMesh
from ..progress import Progress, part_of, silent
from .inertia import add_derivatives, inertia_rows
from .multilevel import LinearSolver, NotConverged
from .rheology import Rheology, shear_rate
from .space import NO_ROWS, FlowSpace

# Viscosity is raised where ρ γ h² / μ nears this, for the mesh cannot hold such a flow. Otherwise
# wiggles thin a liquid, which feeds them. The effect vanishes as the mesh is refined.
CELL_REYNOLDS = 200
MAX_STEPS = 60
# Where two steps leave this share of the residual, they undo each other, and the next is halved.
_CYCLING = 0.6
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

    def __init__(self, message: str, reached: float, solution: "FlowSolution") -> None:
        super().__init__(message)
        self.reached, self.solution = reached, solution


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


@dataclass(frozen=True, eq=False)
class FlowSolution:
    physics: Physics
    vector: np.ndarray  # velocity and pressure
    reaction: np.ndarray  # the force on the liquid at each fixed node, and the residual elsewhere
    # At the quadrature points:
    viscosity: np.ndarray
    shear_rate: np.ndarray
    dissipation: np.ndarray
    power: float  # the whole dissipation, in W


class FlowEquations:
    """On one mesh. Between solves it keeps only its preconditioner, and a count of its work.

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
        self.steps = self.iterations = 0
        self.linear = LinearSolver(self.space, self.free)

    def with_walls(self, velocity: np.ndarray, vector: np.ndarray | None = None) -> np.ndarray:
        """The vector, or liquid at rest, with fixed components from (nodes, 3) of the mesh."""
        given = self.space.vector(velocity[self.distributed.nodes])
        return np.where(self.free, 0.0 if vector is None else vector, given)

    def typical_viscosity(self, rheology: Rheology, vector: np.ndarray) -> float:
        """The uniform viscosity that would dissipate as much in this flow."""
        rate = shear_rate(self.space.interpolate(vector)[1])
        square = rate * rate
        return self.space.integral(rheology.viscosity(rate) * square) / self.space.integral(square)

    def solve(
        self,
        physics: Physics,
        start: np.ndarray,
        tolerance: float = 1e-4,
        progress: Progress = silent,
        first_share: float = 1.0,
        attempts: int = ATTEMPTS,
    ) -> FlowSolution:
        """Iterate until the residual, relative to the root of the power, is within `tolerance`.

        `start` also gives the fixed velocities. The density is raised in stages, from
        `first_share` of it or from whatever less converges. Where that ends short of the whole,
        `Stalled` is raised.
        """
        if not physics.density:
            return self.newton(physics, start, tolerance, progress)
        stages = [(0.0, start)]  # the last two that converged
        share, ratio, failures = first_share, STAGE_RATIO, 0
        while True:
            reached, guess = stages[-1]
            if stages[0][0] and len(stages) == 2:
                ahead = np.log(share / reached) / np.log(reached / stages[0][0])
                guess = guess + min(ahead, 1) * PREDICTED * (guess - stages[0][1])
            aim = tolerance if share == 1 else max(tolerance, ON_THE_WAY)
            partial = replace(physics, density=share * physics.density)
            report = part_of(progress, *(_headway(at, first_share) for at in (reached, share)))
            try:
                solution = self.newton(partial, guess, aim, report, DAMPING)
            except NotConverged as error:
                failures += 1
                if not self.linear.inertial and not reached:
                    raise
                if failures == attempts:
                    last = replace(physics, density=reached * physics.density)
                    finished = self._finished(last, stages[-1][1])
                    raise Stalled(str(error), reached, finished) from None
                ratio = np.sqrt(share / reached) if reached else STAGE_RATIO
                share = share / ratio
            else:
                if share == 1:
                    return solution
                stages = [stages[-1], (share, solution.vector)]
                left = np.ceil(-np.log(share) / np.log(ratio) - 0.1)  # stages, of equal ratios
                share = 1.0 if left <= 1 else share ** (1 - 1 / left)

    def _finished(self, physics: Physics, stage: np.ndarray) -> FlowSolution:
        """A stage was solved only as a start for the next, which can leave its torque 6% off."""
        if physics.density:
            with contextlib.suppress(NotConverged):
                return self.newton(physics, stage, AT_THE_END, silent, DAMPING)
        return self.evaluate(physics, stage)

    def evaluate(self, physics: Physics, vector: np.ndarray) -> FlowSolution:
        """What follows from a vector, whether or not it solves the equations."""
        return self._evaluate(physics, vector, self._load(physics))[0]

    def newton(
        self,
        physics: Physics,
        vector: np.ndarray,
        tolerance: float,
        progress: Progress = silent,
        damping: float = 0.0,
    ) -> FlowSolution:
        space, rheology, load = self.space, physics.rheology, self._load(physics)
        errors: list[float] = []
        last_step = None
        while True:
            state, gradient, inertia = self._evaluate(physics, vector, load)
            error = self.size_of(state.reaction, state, load)
            if error <= tolerance:
                return state
            errors.append(error)
            _check_progress(errors, patient=not (physics.density and self.linear.inertial))
            progress("", max(0.0, np.log(errors[0] / error) / np.log(errors[0] / tolerance)))

            rows = state.viscosity[None]
            if last_step and (not rheology.linear or self.linear.inertial):
                rows = rheology.tangent(gradient, *last_step, self._floor(physics))
            if physics.density:
                holding = physics.density * damping * min(error, 1) * state.shear_rate
                add_derivatives(inertia, gradient, physics.density, space.cell_sizes, holding)
                damping *= FADING
            self.linear.set_operator(rows, inertia)
            forcing = 1e-5 if rheology.linear else FORCING
            forcing = INERTIAL_FORCING if self.linear.inertial else forcing
            # From a rough start the power falls, and the residual is measured against it.
            margin = 0.25 if rheology.linear and error > 0.1 else 0.7
            reduction = max(margin * tolerance / error, forcing)
            step, iterations = self.linear.solve(-state.reaction, reduction)
            if len(errors) > 3 and error > _CYCLING * errors[-3]:
                step /= 2
            vector, last_step = vector + step, (gradient, rows)
            self.steps += 1
            self.iterations += iterations

    def _load(self, physics: Physics) -> np.ndarray:
        load = self.space.vector()
        if physics.force is not None:
            load[:, :3] = self.space.nodal_forces(physics.force)
        return load if physics.load is None else load + physics.load

    def _floor(self, physics: Physics) -> np.ndarray | None:
        if not physics.density:
            return None
        return self.space.cell_sizes**2 * np.float32(physics.density / CELL_REYNOLDS)

    def _evaluate(
        self, physics: Physics, vector: np.ndarray, load: np.ndarray
    ) -> tuple[FlowSolution, np.ndarray, np.ndarray]:
        """With the velocity's gradient, and the kernels' `inertia` rows."""
        space = self.space
        velocity, gradient = space.interpolate(vector)
        rate = shear_rate(gradient)
        viscosity = physics.rheology.raised(rate, self._floor(physics))
        dissipation, inertia = viscosity * rate * rate, NO_ROWS
        if physics.density or physics.drag is not None:
            resisting = np.full_like(rate, physics.density * physics.damping)
            if physics.drag is not None:
                resisting += physics.drag * viscosity
            frame = np.full_like(rate, physics.angular_speed)
            fields = space.positions, velocity, viscosity, space.cell_sizes, frame, resisting
            inertia = inertia_rows(*fields, float(physics.density), float(physics.spin))
            dissipation += inertia[15] * np.trace(gradient) ** 2
        reaction = space.apply(viscosity[None], inertia, vector) - load
        power = space.integral(dissipation)
        state = FlowSolution(physics, vector, reaction, viscosity, rate, dissipation, power)
        return state, gradient, inertia

    def size_of(
        self, residual: np.ndarray, state: FlowSolution, load: np.ndarray | float = 0.0
    ) -> float:
        """Relative to the root of that state's power or, in still liquid, to the load."""
        dot = self.distributed.dot
        weights = self.linear.weights(self.space.diagonal(state.viscosity[None]))
        scale = state.power or dot(weights * load, weights * load) or 1.0
        return float(np.sqrt(dot(weights * residual, weights * residual) / scale))


def _headway(share: float, first_share: float) -> float:
    """The part of the work that is done at this share of the density. Later stages cost more."""
    least = first_share / STAGE_RATIO
    return float(np.log(max(share / least, 1)) / -np.log(least)) ** 1.5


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
