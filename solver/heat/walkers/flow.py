"""The flow that the walkers follow in one stage, and their pace in it."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stirfem.geometries.mesh.locate import Locator, Sampler
from stirfem.geometries.mesh.tagged import TaggedMesh

from ...particles.field import AT_WALL, Field, MeshSampler
from .. import guess, properties
from .fields import Temperature
from .kernel import Pace
from .layering import Layering
from .population import Population, Tally
from .response import Response
from .settings import StageTask
from .vessel import Origin, WalkerVessel

if TYPE_CHECKING:
    from ...flow.problem import FlowState
    from ...transport.steady import SteadyFlow

# Each of these is for a resolution of 1, and grows in a coarser stage, whose answer so measures
# what they all cost.
_KICK_IN_FILM, _LONGEST_KICK = 0.055, 0.014  # in films and in radii
_LONGEST_INTERVAL = 0.7  # revolutions
_MOST_DIFFUSIVITY, _MOST_DRIFT = 2.2e-6, 0.005  # that boosting may bring about
_CHANGE = 0.015  # of the velocity, from one update to the next
# In a walker's lifetime. A change that is small beside the swirl can still move a slow core, and
# with fewer updates the flow lags it and swings.
_FEWEST_UPDATES, _MOST_UPDATES = 6.0, 60.0

_KICK_WORK = 3  # in steps
_LEAST_ORBITS = 500  # that boosting leaves in a batch


class WalkerFlow:
    """`film` is k/h in radii, as far as it is known."""

    field: Field

    def __init__(self, vessel: WalkerVessel, resolution: float, film: float, comm: Any) -> None:
        self.vessel, self.resolution, self.film, self.comm = vessel, resolution, film, comm
        self.births = vessel.births()
        self.friction = self.torque = 0.0
        self.boost = 1.0  # the vessel's revolutions for each of the field's

    @property
    def powers(self) -> np.ndarray:
        return self.vessel.powers(self.friction)

    def note(self, response: Response) -> None:
        """Fit the kicks to the thermal film."""
        self.film = film_of(response)

    def work(self, revolutions: float) -> float:
        """Of one walker. Long kicks meet the walls often, which is slow."""
        pace, kicks = self._pace(revolutions)
        return kicks * (self.field.steps * pace.interval + _KICK_WORK + 150 * pace.kick)

    def within_portion(self, walkers: float, revolutions: float, task: StageTask) -> float:
        """That time, or the part of it that is one portion of work."""
        return revolutions / max(math.ceil(walkers * self.work(revolutions) / task.portion), 1)

    def walk(
        self,
        population: Population,
        revolutions: float,
        task: StageTask,
        haste: np.ndarray | float = 1.0,
    ) -> Tally:
        tally = population.walk(self.field, *self._pace(revolutions), haste)
        task.advance(self.work(revolutions) * population.walked / revolutions)
        return tally

    def _pace(self, revolutions: float) -> tuple[Pace, int]:
        twice = 2 * self.vessel.diffusivity
        kick = min(_KICK_IN_FILM * self.film, _LONGEST_KICK) / self.resolution
        longest = min(kick**2 / twice, self.boost * _LONGEST_INTERVAL / self.resolution)
        kicks = math.ceil(revolutions / longest)
        span = revolutions / kicks
        return Pace(span / self.boost, math.sqrt(twice * span), span), kicks


class MeshFlow(WalkerFlow):
    """The flow on a mesh. Where temperature acts on it, `follow` keeps it up to date.

    Only the `coarse` mesh is solved for each update. Its change since `renew` solved both is added
    to this mesh's flow.
    """

    def __init__(
        self,
        vessel: WalkerVessel,
        problem: "SteadyFlow",
        coarse: "SteadyFlow",
        resolution: float,
        before: Response | None,
        layering: Layering,
    ) -> None:
        """`before` is what an earlier stage found. All stages share one `layering`."""
        film = film_of(before) if before else vessel.rough_film / 2
        super().__init__(vessel, resolution, film, problem.comm)
        self.problem, self._coarse, self._layering = problem, coarse, layering
        self.coupled = properties.acts_on_flow(vessel.case)
        self.updates = _FEWEST_UPDATES * 2 * resolution  # that it asks for in a lifetime
        self._change = 0.0  # of the velocity, in the last update
        self._sampler = self._sampler_for(spacing_at_wall(film))
        self.renew(before if self.coupled and not vessel.heat.batch else None)

    @property
    def is_calm(self) -> bool:
        """Whether the temperature's changes hardly move it."""
        return self.updates <= 2 * _FEWEST_UPDATES * self.resolution

    @property
    def is_lively(self) -> bool:
        """Whether it changes faster than it can be followed."""
        return self.updates >= _MOST_UPDATES * self.resolution

    @property
    def needs_renewing(self) -> bool:
        """Whether `follow` takes a short cut, whose error grows until the next `renew`."""
        return self._follows_coarser_mesh

    @property
    def _follows_coarser_mesh(self) -> bool:
        return self.coupled and self._coarse is not self.problem

    def renew(self, response: Response | None) -> None:
        """Solve this mesh's own flow, at that temperature or else at the first one."""
        if response is None:
            self._layering.forget()
        self._renew(self._felt(response) if response else None)

    def _renew(self, temperature: Temperature | None) -> None:
        self._base = self._coarse_base = self._last = self._solve_own_mesh(temperature)
        if self._follows_coarser_mesh:
            self._coarse_base = self._last = self._solve(self._coarse, temperature)
        self._take(self._base)

    def follow(self, response: Response) -> None:
        """Let the temperature act on the flow."""
        self._follow(self._felt(response))

    def _follow(self, temperature: Temperature) -> None:
        state = self._solve(self._coarse, temperature, self._change)
        self._note_change(relative(state.velocity - self._last.velocity, state.velocity))
        self._last = state
        self._take(self._on_own_mesh(state) if self._follows_coarser_mesh else state)

    def _felt(self, response: Response) -> Temperature:
        temperature, lifetime = Temperature(response), response.lifetime
        interval = min(lifetime / self.updates, response.tally.revolutions)
        temperature.shift(self._layering.levelling(temperature.rings, interval, lifetime))
        return temperature

    def _note_change(self, change: float) -> None:
        """Ask for more updates if the velocity changed much, or layers level out within one."""
        wanted = max(math.sqrt(change * self.resolution / _CHANGE), self._layering.stiffness)
        factor = np.clip(wanted, 0.7, 2)
        limits = self.resolution * _FEWEST_UPDATES, self.resolution * _MOST_UPDATES
        self.updates, self._change = float(np.clip(self.updates * factor, *limits)), change

    def _sampler_for(self, at_wall: float) -> Any:
        return MeshSampler(self.problem.mesh, self.vessel.case.vessel, self.resolution, at_wall)

    @cached_property
    def _from_coarse(self) -> Sampler:
        return Locator(self._coarse.mesh)(self.problem.mesh.points)

    def _on_own_mesh(self, state: "FlowState") -> "FlowState":
        own, base = self._base, self._coarse_base

        def moved(start: Any, before: Any, after: Any) -> Any:
            if start is None or before is None or after is None:
                return None
            return start + self._from_coarse(after - before, outside=0.0)

        return replace(
            own,
            velocity=moved(own.velocity, base.velocity, state.velocity),
            reversible=moved(own.reversible, base.reversible, state.reversible),
            torque=own.torque * state.torque / base.torque,
            dissipation=own.dissipation * state.dissipation.sum() / base.dissipation.sum(),
        )

    def _solve(
        self, problem: "SteadyFlow", temperature: Temperature | None, noise: float = 0.0
    ) -> "FlowState":
        if temperature is None:
            return problem.solve_for_particles(guess.first_temperature(self.vessel.case))
        nodal = self._at_nodes(temperature, problem.mesh)
        return problem.solve_for_particles(nodal, temperature.is_mirrored, noise)

    def _solve_own_mesh(self, temperature: Temperature | None) -> "FlowState":
        return self._solve(self.problem, temperature)

    def _at_nodes(self, temperature: Temperature, mesh: TaggedMesh) -> np.ndarray:
        return temperature(mesh)

    def _take(self, state: "FlowState") -> None:
        velocity, self.boost = state.velocity, self._boost_for(state)
        if state.reversible is not None:
            velocity = state.reversible + self.boost * (velocity - state.reversible)
        speed, diffusivity = self.vessel.case.impeller.speed, self.boost * self.vessel.diffusivity
        self.field = self._sampler.field(velocity, speed, state.reversible, diffusivity)
        self._spend(state, self.problem.mesh)

    def _spend(self, state: "FlowState", mesh: TaggedMesh) -> None:
        """Take the torque, and the heat that it turns into."""
        self.torque = state.torque
        if Origin.FRICTION in self.vessel.origins:
            self.friction = float(state.dissipation.sum())
            places = self.vessel.in_cells(mesh, state.dissipation)
            self.births[self.vessel.origins.index(Origin.FRICTION)] = places

    def _boost_for(self, state: "FlowState") -> float:
        """On closed paths, only drift and conduction carry heat, and only their ratio matters.

        Both may then be made stronger alike, so that a walker makes fewer rounds in its life, as
        long as each round still changes little.
        """
        if state.reversible is None:
            return 1.0
        drift = relative(state.velocity - state.reversible, state.velocity) + 1e-300
        limits = [
            _MOST_DIFFUSIVITY / self.resolution**3 / self.vessel.diffusivity,
            _MOST_DRIFT / self.resolution**2 / drift,
        ]
        if self.vessel.heat.batch:
            limits.append(self.vessel.rough_end(self.powers) / _LEAST_ORBITS / self.resolution)
        return max(min(limits), 1.0)


def spacing_at_wall(film: float) -> float:
    """Of the grid. A film's viscosity may change tenfold across its inner half."""
    return min(AT_WALL, film / 12)


def film_of(response: Response) -> float:
    """k/h, in radii. Noise may give any h, so it is kept near the rough guess."""
    vessel = response.vessel
    h = max(abs(response.coefficient[0]), 1e-300)
    film = properties.conductivity(vessel.case) / h / vessel.radius
    return float(np.clip(film, vessel.rough_film / 8, 8 * vessel.rough_film))


def relative(part: np.ndarray, whole: np.ndarray) -> float:
    return float(np.linalg.norm(part) / max(np.linalg.norm(whole), 1e-300))
