"""What internals and a second shaft add to the flow that the impeller would make alone.

Each position's mesh is solved twice: as it is, and with the other bodies' faces moving as that
undisturbed flow does. The mesh's error is much the same in both, and drops out of the difference.
"""

from dataclasses import replace

import numpy as np

from stirfem.cases.shapes import turned
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.matching import coinciding
from stirfem.geometries.mesh.tagged import Boundary, Symmetry, TaggedMesh
from stirfem.geometries.solids.cycle import Index
from stirfem.geometries.solids.sector import mirrored

from ..checks import rough_reynolds, uniform_temperature
from ..flow import drift
from ..flow.problem import FlowProblem, FlowState, Temperature
from ..particles.nodal import NodalFlow
from ..particles.passing import Disturbance, Positions
from .flows import MeanField, PeriodicFlow
from .position import shaft_speeds

_TOLERANCE = 2e-4
_SETTLED = 2e-3  # of the torques, from one pass through the period to the next
_SLOW = 3  # the Re below which one pass brings ∂u/∂t up to date


class PassingFlow:
    """The impeller `alone` on one mesh, and the `periodic` flow on others.

    `load` is the best value of the mean power over the impeller's speed, at their temperature.
    """

    def __init__(self, alone: FlowProblem, periodic: PeriodicFlow, load: float) -> None:
        self._scale = load / np.mean([each.torque() for each in periodic.positions.values()])
        self.alone, self.periodic, self.comm = alone, periodic, alone.comm
        cycle = periodic.cycle
        speeds = {tag: each / alone.angular_speed for tag, each in shaft_speeds(alone.case).items()}
        meshes = {index: position.mesh for index, position in periodic.positions.items()}
        round_angle = 0.0
        if cycle.mirror is not None and alone.mesh.symmetry.mirror is not None:
            round_angle = (cycle.mirror - alone.mesh.symmetry.mirror) * cycle.is_round(
                Boundary.IMPELLER
            )
        self.positions = Positions(cycle, periodic.counts, meshes, speeds, round_angle)
        self._undisturbed: dict[Index, np.ndarray] = {}  # the last solutions

    @property
    def mesh(self) -> TaggedMesh:
        """The first position's, with the symmetry of means over time."""
        cycle, first = self.periodic.cycle, next(iter(self.positions.meshes.values()))
        if not cycle.movers:
            return first
        return replace(first, symmetry=Symmetry(cycle.outermost.symmetry.turns, cycle.mirror))

    def state(self) -> FlowState:
        """The first position's, with the torque and the dissipation of the whole period."""
        states = [position.state() for position in self.periodic.positions.values()]
        friction = self._scale * np.mean([state.dissipation.sum() for state in states])
        return replace(
            states[0],
            torque=float(np.mean([state.torque for state in states])),
            dissipation=states[0].dissipation * friction / states[0].dissipation.sum(),
        )

    def temperature_alone(self, temperature: MeanField, mesh: TaggedMesh) -> np.ndarray:
        """At the nodes of a mesh of the impeller alone."""
        if self.periodic.cycle.outermost.tag != Boundary.IMPELLER:
            return temperature(mesh, None)
        return temperature(mesh, self.positions.impeller_angle((0,) * len(self.periodic.counts)))

    def disturbance(self, alone: FlowState, temperature: MeanField | None = None) -> Disturbance:
        """`alone` is the impeller's own flow."""
        periodic, case = self.periodic, self.alone.case
        given = periodic.temperatures(temperature) if temperature else None
        passes = 1 if rough_reynolds(case) < _SLOW else None
        periodic.solve(given, 3 * _TOLERANCE, settled=_SETTLED, most_passes=passes)
        is_apart = alone.reversible is not None and periodic.cycle.mirror is not None
        locator, velocity, reversible = Locator(self.alone.mesh), {}, {}
        for index in periodic.positions:
            at = given[index] if given else uniform_temperature(case)
            real = self._real(index, at, is_apart)
            without = self._without_company(index, at, alone, locator, is_apart)
            velocity[index] = real.velocity - without.velocity
            if real.reversible is not None and without.reversible is not None:
                reversible[index] = real.reversible - without.reversible
        for index in reversible:
            velocity[index] -= self._asymmetry(index, reversible)
        undisturbed, mesh = alone.velocity, self.alone.mesh
        if alone.reversible is not None and mesh.symmetry.mirror is not None:
            own = mesh, alone.reversible
            undisturbed = undisturbed - _irreversible(own, own, mesh.symmetry.mirror)
        return Disturbance(undisturbed, velocity)

    def for_tracers(self, temperature: MeanField | None) -> NodalFlow:
        mesh, uniform = self.alone.mesh, uniform_temperature(self.alone.case)
        own = self.temperature_alone(temperature, mesh) if temperature else uniform
        state = self.alone.solve_for_particles(own, mirrored=not temperature)
        company = self.positions, self.disturbance(state, temperature)
        return NodalFlow(mesh, state.velocity, state.reversible, company)

    def _real(self, index: Index, temperature: Temperature, is_apart: bool) -> FlowState:
        position = self.periodic.positions[index]
        equations, physics = position.equations, position.physics(temperature)
        if not is_apart:
            return position.solve(temperature, _TOLERANCE)
        reversible = drift.solve_apart(equations, physics, _TOLERANCE)
        return replace(position.state(), reversible=reversible)

    def _without_company(
        self,
        index: Index,
        temperature: Temperature,
        alone: FlowState,
        locator: Locator,
        is_apart: bool,
    ) -> FlowState:
        """The impeller's own flow, solved on this position's mesh, which is left as it was."""
        position, angle = self.periodic.positions[index], self.positions.impeller_angle(index)
        equations, mesh = position.equations, position.mesh
        real = equations.solution, equations.physics
        sampler = locator(turned(mesh.points, -angle))
        company = mesh.nodes_on(
            *np.unique(mesh.facet_tags[mesh.facet_tags >= Boundary.INNER_IMPELLER])
        )

        def walls(velocity: np.ndarray) -> np.ndarray:
            values = position.angular_speed * np.cross([0, 0, 1], mesh.points)
            values *= position.on_impeller[:, None]
            values[company] = turned(sampler(velocity, 0.0)[company], angle)
            values[mesh.nodes_on(Boundary.SURFACE), 2] = 0
            return values

        if index not in self._undisturbed:
            fields = sampler(np.column_stack([alone.velocity, self.alone.equations.pressure]), 0.0)
            fields[:, :3] = turned(fields[:, :3], angle)
            self._undisturbed[index] = fields[position.distributed.nodes] * equations.free
        equations.solution = self._undisturbed[index]
        start = alone.reversible if is_apart and alone.reversible is not None else alone.velocity
        equations.prescribe(walls(start))
        physics = FlowProblem.physics(position, temperature)  # steady, as seen from the impeller
        # Those faces pass a little net flow, by interpolation's error, which no pressure can undo.
        spread = equations.free * np.array([0.0, 0, 0, 1])
        leak = position.distributed.dot(equations.residual(physics), spread)
        physics = replace(physics, load=spread * leak / position.distributed.dot(spread, spread))
        reversible = None
        if is_apart:
            reversible = drift.solve_apart(equations, physics, _TOLERANCE, walls(alone.velocity))
        else:
            equations.solve(physics, _TOLERANCE)
        state = FlowState(equations.velocity, 0.0, np.empty(0), reversible)
        self._undisturbed[index] = equations.solution
        equations.solution, equations.physics = real
        equations.residual(equations.physics)
        equations.linear.release_factors()
        return state

    def _asymmetry(self, index: Index, creeping: dict[Index, np.ndarray]) -> np.ndarray:
        cycle, meshes = self.periodic.cycle, self.positions.meshes
        other, turn = cycle.wrapped(tuple(-step for step in index), self.periodic.counts)
        assert cycle.mirror is not None
        pair = (meshes[index], creeping[index]), (meshes[other], creeping[other])
        return _irreversible(*pair, cycle.mirror - turn / 2)


def _irreversible(
    one: tuple[TaggedMesh, np.ndarray], other: tuple[TaggedMesh, np.ndarray], plane: float
) -> np.ndarray:
    """The part of a creeping flow that its mirror image does not run backward: solver's error."""
    (mesh, velocity), (image, theirs) = one, other
    nodes = coinciding(mirrored(image.points, plane), mesh.points, 1e-7 * np.abs(mesh.points).max())
    if nodes is None:
        return np.zeros_like(velocity)
    return (velocity + mirrored(theirs[nodes], plane)) / 2
