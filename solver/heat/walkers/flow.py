"""The flow that the walkers follow in one stage, kept up to date where temperature acts on it."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from stirfem.geometries.mesh.locate import Locator, Sampler
from stirfem.geometries.mesh.tagged import TaggedMesh

from ...flow.problem import FlowState
from ...particles.field import AT_WALL, Field, MeshSampler
from ...transport.flights import Medium
from ...transport.solids import Solids
from ...transport.steady import SteadyFlow
from .. import guess
from .fields import Temperature
from .vessel import Sources, WalkerVessel

# Each of these is for a resolution of 1, and grows in a coarser stage, whose answer so measures
# what they all cost.
_KICK_IN_FILM, _LONGEST_KICK = 0.055, 0.014  # in films and in radii
_LEAST_GAP = 0.005  # in films
_LONGEST_INTERVAL = 0.7  # revolutions
_MOST_DIFFUSIVITY, _MOST_DRIFT = 2.2e-6, 0.005  # that boosting may bring about
# Of the velocity. A larger change from a coarser mesh brings errors that mix the liquid.
_MOST_BORROWED = 0.02


class MeshFlow:
    """`film` is k/h in radii, as far as it is known.

    While the flow changes little, `follow` solves only the `coarse` mesh, and adds its change to
    this mesh's flow.
    """

    medium: Medium

    def __init__(
        self,
        vessel: WalkerVessel,
        own: SteadyFlow,
        coarse: SteadyFlow,
        resolution: float,
        film: float,
    ) -> None:
        self.vessel, self.resolution, self.film, self.comm = vessel, resolution, film, own.comm
        self._own, self._coarse = own, coarse
        self._base: FlowState | None = None  # as this mesh was last solved
        self._coarse_base: FlowState | None = None  # at the same temperature
        self._solved_at: Temperature | None = None
        # Since then: the change, and the updates that it took. Before then: the change in each.
        self._borrowed, self._updates, self._pace = 0.0, 0, math.inf
        self._sampler = self._sampler_for(min(spacing_at_wall(film), self._gap()))
        self._sources: Sources | None = None
        self.friction = self.torque = 0.0

    def renew(self, temperature: Temperature | None) -> None:
        """Solve this mesh's own flow, at that temperature or else at the first one."""
        self._take(self._solve_own_mesh(temperature))

    def follow(self, temperature: Temperature) -> None:
        self._take(self._followed(temperature))

    def _followed(self, temperature: Temperature) -> FlowState:
        allowed = _MOST_BORROWED / self.resolution
        if self._base and self._coarse is not self._own and self._borrowed + self._pace <= allowed:
            before = self._coarse_base or self._solve(self._coarse, self._solved_at, roughly=True)
            after = self._solve(self._coarse, temperature, roughly=True)
            self._coarse_base, self._updates = before, self._updates + 1
            self._borrowed = relative(after.velocity - before.velocity, after.velocity)
            if self._borrowed <= allowed:
                return self._moved(self._base, before, after)
        return self._solve_own_mesh(temperature, roughly=True)

    def _solve_own_mesh(self, temperature: Temperature | None, roughly: bool = False) -> FlowState:
        before, base = self._base, self._solve(self._own, temperature, roughly)
        if before:
            change = relative(base.velocity - before.velocity, base.velocity)
            self._pace = change / max(self._updates, 1)
        elif temperature:
            self._pace = 0.0
        self._base, self._solved_at, self._coarse_base = base, temperature, None
        self._borrowed, self._updates = 0.0, 0
        return base

    def _gap(self) -> float:
        """The spacing that makes the grid's first cell the scrapers' gap, if the film feels it."""
        scrapers = self.vessel.case.impeller.fitted_scrapers()
        gap = scrapers.gap / self.vessel.radius if scrapers else math.inf
        return max(gap * self.resolution, _LEAST_GAP * self.film)

    def _sampler_for(self, at_wall: float) -> Any:
        case, sealed = self.vessel.case, self.vessel.bodies
        turning = case.impeller.speed > 0
        return MeshSampler(
            self._own.mesh, case.vessel, self.resolution, at_wall, None, sealed, turning
        )

    @cached_property
    def locator(self) -> Locator:
        """Of the mesh at whose nodes `velocity` is."""
        return Locator(self._own.mesh)

    @property
    def unheated(self) -> np.ndarray:
        """The velocity at a uniform temperature."""
        return self._own.first.velocity

    @cached_property
    def _from_coarse(self) -> Sampler:
        return Locator(self._coarse.mesh)(self._own.mesh.points)

    def _moved(self, own: FlowState, base: FlowState, state: FlowState) -> FlowState:
        """As the coarse mesh's flow has, from `base` to `state`."""

        def moved(start: Any, before: Any, after: Any) -> Any:
            if start is None or before is None or after is None:
                return None
            return start + self._from_coarse(after - before, outside=0.0)

        return replace(
            scaled(own, base, state),
            velocity=moved(own.velocity, base.velocity, state.velocity),
            reversible=moved(own.reversible, base.reversible, state.reversible),
        )

    def _solve(
        self, flow: SteadyFlow, temperature: Temperature | None, roughly: bool = False
    ) -> FlowState:
        if temperature is None:
            return flow.solve_for_particles(guess.first_temperature(self.vessel.case))
        nodal = self._at_nodes(temperature, flow.mesh)
        return flow.solve_for_particles(nodal, temperature.is_mirrored, roughly)

    def _at_nodes(self, temperature: Temperature, mesh: TaggedMesh) -> np.ndarray:
        return temperature(mesh)

    def _whole(self, state: FlowState) -> tuple[FlowState, TaggedMesh]:
        """The flow that gives the torque and the heat of friction, and its mesh."""
        return state, self._own.mesh

    def _take(self, state: FlowState) -> None:
        vessel, velocity, boost = self.vessel, state.velocity, self._boost_for(state)
        if state.reversible is not None:
            velocity = state.reversible + boost * (velocity - state.reversible)
        field = self._field(velocity, state.reversible, boost * vessel.diffusivity)
        field.reverse()
        whole, mesh = self._whole(state)
        is_steady = not field.cells.stops.movers
        self._sources = self._sources or Sources(vessel, field.grid, mesh, is_steady)
        self.torque, self.velocity = whole.torque, state.velocity
        self.friction = float(whole.dissipation.sum()) * vessel.heat.viscous_heating
        kick = min(_KICK_IN_FILM * self.film, _LONGEST_KICK) / self.resolution
        longest = boost * _LONGEST_INTERVAL / self.resolution
        interval = min(kick**2 / (2 * vessel.diffusivity), longest)
        kick = math.sqrt(2 * vessel.diffusivity * interval)
        solids = Solids.of(self._sampler.solid_tags, mesh, vessel.bodies, kick)
        exits, sources = len(vessel.surfaces), self._sources.densities(whole.dissipation)
        self.medium = Medium(
            field, vessel.diffusivity, interval, vessel.walls, solids, exits, sources, boost
        )

    def _field(
        self, velocity: np.ndarray, reversible: np.ndarray | None, diffusivity: float
    ) -> Field:
        return self._sampler.field(velocity, self.vessel.speed, reversible, diffusivity)

    def _boost_for(self, state: FlowState) -> float:
        """On closed paths, only drift and conduction carry heat, and only their ratio matters.

        Both may then be made stronger alike, so that a flight makes fewer rounds, as long as each
        round still changes little.
        """
        if state.reversible is None:
            return 1.0
        drift = relative(state.velocity - state.reversible, state.velocity) + 1e-300
        by_diffusion = _MOST_DIFFUSIVITY / self.resolution**3 / self.vessel.diffusivity
        return max(min(by_diffusion, _MOST_DRIFT / self.resolution**2 / drift), 1.0)


def spacing_at_wall(film: float) -> float:
    """Of the grid. A film's viscosity may change tenfold across its inner half."""
    return min(AT_WALL, film / 12)


def scaled(state: FlowState, before: FlowState, after: FlowState) -> FlowState:
    """With its torque and friction changed as another flow's have."""
    by = after.torque / before.torque if before.torque else 1.0
    return replace(state, torque=by * state.torque, dissipation=by * state.dissipation)


def relative(part: np.ndarray, whole: np.ndarray) -> float:
    return float(np.linalg.norm(part) / max(np.linalg.norm(whole), 1e-300))
