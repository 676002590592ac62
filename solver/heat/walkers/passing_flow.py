"""The flow that the walkers follow in one stage, with internals or a second shaft."""

import numpy as np

from stirfem.geometries.mesh.tagged import Boundary, TaggedMesh

from ...flow.problem import FlowState
from ...particles.passing import PassingSampler
from ...transport.disturbance import PassingFlow
from .fields import Temperature
from .flow import MeshFlow, relative, scaled
from .vessel import WalkerVessel

_STALE = 0.01  # of the velocity, at a resolution of 1: what an old disturbance may be off by


class PassingMeshFlow(MeshFlow):
    """Updates solve only the impeller's own flow, and `renew` the disturbance too.

    That serves while the impeller is what sweeps the wall. Otherwise every update renews.
    """

    _sampler: PassingSampler

    def __init__(
        self,
        vessel: WalkerVessel,
        passing: PassingFlow,
        coarse: PassingFlow,
        resolution: float,
        film: float,
    ) -> None:
        self._passing = passing
        self._sweeps_wall = passing.periodic.cycle.outermost.tag == Boundary.IMPELLER
        super().__init__(vessel, passing.alone, coarse.alone, resolution, film)

    def renew(self, temperature: Temperature | None) -> None:
        self._disturb(alone := self._solve_own_mesh(temperature), temperature)
        self._take(alone)

    def follow(self, temperature: Temperature) -> None:
        if not self._sweeps_wall:
            return self.renew(temperature)
        alone = self._followed(temperature)
        moved = relative(alone.velocity - self._disturbed.velocity, alone.velocity)
        if moved * self._strength > _STALE / self.resolution:
            alone = alone if alone is self._base else self._solve_own_mesh(temperature)
            self._disturb(alone, temperature)
        self._take(alone)

    def _sampler_for(self, at_wall: float) -> PassingSampler:
        mesh, vessel = self._own.mesh, self.vessel.case.vessel
        return PassingSampler(
            mesh, self._passing.positions, vessel, self.resolution, at_wall, self.vessel.bodies
        )

    def _disturb(self, alone: FlowState, temperature: Temperature | None) -> None:
        self._disturbed, disturbance = alone, self._passing.disturbance(alone, temperature)
        self._sampler.disturb(disturbance, self.vessel.case.impeller.speed)
        self._real, first = self._passing.state(), next(iter(disturbance.velocity.values()))
        self._strength = min(relative(first, self._real.velocity), 1.0)

    def _at_nodes(self, temperature: Temperature, mesh: TaggedMesh) -> np.ndarray:
        return self._passing.temperature_alone(temperature, mesh)

    def _boost_for(self, state: FlowState) -> float:
        """Paths do not close in a flow that changes with time."""
        return 1.0

    def _whole(self, state: FlowState) -> tuple[FlowState, TaggedMesh]:
        return scaled(self._real, self._disturbed, state), self._passing.mesh
