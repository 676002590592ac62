"""The energy equation on one mesh: steady, or one step in time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.geometries.mesh.tagged import TaggedMesh
from stirfem.geometries.meshing.quality import cell_volumes

from ...backend import MPI, PETSc
from ...distribute import DistributedMesh
from ...flow.problem import FlowState
from ..statistics import Totals
from .conditions import Conditions, Exchange, source_shape
from .forms import EnergyTerms
from .linear import ScalarSolver, linear_to_quadratic, multiply
from .mesh import flux_from_nodal_heat

# A fixed temperature is a jacket with this Biot number. That leaves one path through the code.
_FIXED_BIOT = 1e9
# The potential φ is defined up to a constant, which a boundary term this faint settles.
_FAINT_BIOT = 1e-6
_MANY_NODES = 100_000  # beyond this, memory counts for more than the time to factorise again
_SUBSET = PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN


@dataclass(frozen=True)
class EnergyState:
    """Fields are at the nodes of the whole mesh, on every rank."""

    temperature: np.ndarray  # as solved, so that it holds exactly the heat that it should
    rate: np.ndarray  # of the temperature, in K/s
    wall_heat: np.ndarray  # W out of the liquid, weighted by each shape function
    bounds: tuple[float, float]  # that the exact temperature keeps within
    totals: Totals
    warming: float  # of the bulk, in K/s

    @property
    def bounded(self) -> np.ndarray:
        """The temperature without the ripples that quadratic elements leave by a steep layer."""
        return np.clip(self.temperature, *self.bounds)

    @property
    def scale(self) -> float:
        """A typical temperature difference."""
        totals = self.totals
        return max(totals.temperature_std, abs(totals.bulk_temperature - totals.wall_temperature))


@dataclass(frozen=True)
class Indicators:
    """How far a state can be trusted."""

    physical_share: float  # of the evening-out of temperature, the part that conduction does
    leak: float  # the heat that the velocity's divergence would create, over the heat passed


class EnergyProblem:
    """Matrices are kept while the same flow object and step length are given again.

    Inside, temperatures count from that of the first exchange, and are held on owned nodes.
    """

    def __init__(
        self, case: Case | Conditions, mesh: TaggedMesh, comm: Any = MPI.COMM_WORLD
    ) -> None:
        self.conditions = conditions = case if isinstance(case, Conditions) else Conditions.of(case)
        self.mesh = mesh
        self._shared = shared = DistributedMesh(mesh, comm)
        self._owned = shared.nodes[: shared.owned]
        self._terms = terms = EnergyTerms(conditions, shared)
        self._interpolation = linear_to_quadratic(shared)
        self._zero = conditions.exchanges[0].temperature
        self.cell_volumes = cell_volumes(mesh.points, mesh.cells)
        self.volume = float(self.cell_volumes.sum())
        self._ones = np.ones(shared.owned)

        self._laplacian = terms.laplacian()
        self._capacity = terms.storage(upwinded=False)
        self._weights = multiply(self._capacity, self._ones) / self.heat_capacity
        self._masses = {each: terms.boundary_mass(each.boundaries) for each in conditions.exchanges}
        self._areas = {each: multiply(mass, self._ones) for each, mass in self._masses.items()}
        poisson = self._laplacian.copy()
        poisson.axpy(_FAINT_BIOT / self._length, self._masses[conditions.exchanges[0]], _SUBSET)
        self._projection = ScalarSolver(poisson, self._interpolation)
        self._potential = np.zeros(shared.owned)

        shape = source_shape(conditions.coil, mesh)
        self._source_shape = shape / self._sum(terms.load(shape))  # of exactly one watt
        self._flow: FlowState | None = None
        self._seconds = math.nan
        self._storage: Any = None
        self._per_watt = self._last = np.zeros(shared.owned)  # where the next solves start

    @property
    def heat_capacity(self) -> float:
        return self.conditions.heat_per_volume * self.volume

    def steady(self, flow: FlowState) -> EnergyState:
        self._prepare(flow, math.inf)
        field, power = self._solve(self._load, self._last)
        self._last = field
        return self._state(field, None, power, ())

    def step(
        self,
        flow: FlowState,
        temperature: float | np.ndarray,
        seconds: float,
        initial: tuple[float, ...] | None = None,
    ) -> EnergyState:
        """One backward Euler step.

        `initial` are the temperatures at the very start, which the bounds take in. By default
        they are the extremes of `temperature`.
        """
        self._prepare(flow, seconds)
        start = np.broadcast_to(temperature, len(self.mesh.points))
        before = start[self._owned] - self._zero
        field, power = self._solve(self._load + multiply(self._storage, before) / seconds, before)
        initial = (start.min(), start.max()) if initial is None else initial
        return self._state(field, (field - before) / seconds, power, initial)

    def resistance(self, flow: FlowState) -> float:
        """The steady rise of the bulk for each watt of the source, in K/W."""
        self._prepare(flow, math.inf)
        self._per_watt = self._solver.solve(self._source_load, self._per_watt)
        return self._mean(self._per_watt)

    def wall_flux(self, state: EnergyState) -> np.ndarray:
        wall = self.conditions.wall
        if wall is None:
            return np.zeros(len(self.mesh.points))
        facets = self.mesh.facets[np.isin(self.mesh.facet_tags, wall.boundaries)]
        return flux_from_nodal_heat(facets, state.wall_heat, self._shared.gather(self._areas[wall]))

    def indicators(self, state: EnergyState) -> Indicators:
        """For a state that was solved with the latest flow."""
        nodes, totals = self._shared.nodes, state.totals
        spread = state.temperature - totals.bulk_temperature
        field = spread[self._owned]
        physical = self.conditions.conductivity * self._sum(
            field * multiply(self._laplacian, field)
        )
        density = self._viscous_density + totals.source * self._source_shape
        numerical = self._terms.numerical_dissipation(spread[nodes], state.rate[nodes], density)
        leaked = self.conditions.heat_per_volume * self._sum(self._divergence * field)
        passed = abs(totals.wall_heat) + abs(totals.surface_loss)
        if physical <= 0 or passed == 0:
            return Indicators(1.0, 0.0)
        return Indicators(physical / (physical + abs(numerical)), leaked / passed)

    def _solve(self, load: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, float]:
        """The field with the source added, and its power: as given, or to hold the bulk."""
        power, wanted = self.conditions.power, self.conditions.bulk_temperature
        field = self._solver.solve(load + power * self._source_load, start)
        if wanted is None:
            return field, power
        self._per_watt = self._solver.solve(self._source_load, self._per_watt)
        extra = (wanted - self._zero - self._mean(field)) / self._mean(self._per_watt)
        return field + extra * self._per_watt, power + extra

    def _prepare(self, flow: FlowState, seconds: float) -> None:
        if flow is not self._flow:
            self._set_flow(flow)
        if seconds == self._seconds:
            return
        matrix = self._steady_matrix
        if math.isfinite(seconds):
            if self._storage is None:
                self._storage = self._terms.storage()
            matrix = matrix.copy()
            matrix.axpy(1 / seconds, self._storage, _SUBSET)
        self._solver, self._seconds = ScalarSolver(matrix, self._interpolation), seconds
        PETSc.garbage_cleanup(self._shared.comm)

    def _set_flow(self, flow: FlowState) -> None:
        terms, conditions = self._terms, self.conditions
        self._divergence = terms.set_velocity(flow.velocity)
        self._potential = self._projection.solve(self._divergence, self._potential)
        if len(self.mesh.points) > _MANY_NODES:
            self._projection.release()
        terms.set_potential(self._shared.with_ghosts(self._potential))

        viscous = conditions.viscous_heating * flow.dissipation
        self._viscous_heat = float(viscous.sum())
        self._viscous_density = (viscous / self.cell_volumes)[:, None]
        self._load = terms.load(self._viscous_density)
        self._source_load = terms.load(self._source_shape)
        matrix = terms.transport()
        matrix.axpy(conditions.conductivity, self._laplacian, _SUBSET)
        for exchange, mass in self._masses.items():
            coefficient = self._coefficient(exchange)
            matrix.axpy(coefficient, mass, _SUBSET)
            self._load += coefficient * (exchange.temperature - self._zero) * self._areas[exchange]
        self._steady_matrix, self._storage = matrix, None
        self._flow, self._seconds = flow, math.nan

    def _state(
        self, field: np.ndarray, rate: np.ndarray | None, power: float, initial: tuple[float, ...]
    ) -> EnergyState:
        residual = self._load + power * self._source_load - multiply(self._steady_matrix, field)
        if rate is None:
            rate = np.zeros_like(field)
        else:
            residual -= multiply(self._storage, rate)
        wall, surface = (
            self._heat_through(exchange, field, residual)
            for exchange in (self.conditions.wall, self.conditions.surface)
        )
        bulk, warming = self._mean(field), self._mean(rate)
        variance = self._sum((field - bulk) * multiply(self._capacity, field - bulk))
        area = self._areas[self.conditions.exchanges[0]]
        wall_heat, surface_loss = self._sum(wall), self._sum(surface)
        gains = np.array(
            [power, self._viscous_heat, -wall_heat, -surface_loss, -self.heat_capacity * warming]
        )
        totals = Totals(
            bulk_temperature=self._zero + bulk,
            temperature_std=math.sqrt(max(variance, 0.0) / self.heat_capacity),
            wall_temperature=self._zero + self._sum(area * field) / self._sum(area),
            wall_heat=wall_heat,
            source=power,
            viscous_heat=self._viscous_heat,
            surface_loss=surface_loss,
            balance_error=float(abs(gains.sum()) / (np.abs(gains).max() or 1.0)),
        )
        given = [*initial, *(exchange.temperature for exchange in self.conditions.exchanges)]
        bounds = (
            min(given) if power >= 0 else -math.inf,
            max(given) if power <= 0 and self._viscous_heat == 0 else math.inf,
        )
        gather = self._shared.gather
        return EnergyState(
            self._zero + gather(field), gather(rate), gather(wall), bounds, totals, warming
        )

    def _heat_through(
        self, exchange: Exchange | None, field: np.ndarray, residual: np.ndarray
    ) -> np.ndarray:
        """What the equation, without this exchange, leaves unbalanced at each of its nodes."""
        if exchange is None:
            return np.zeros_like(field)
        excess = field - (exchange.temperature - self._zero)
        heat = self._coefficient(exchange) * multiply(self._masses[exchange], excess)
        if math.isinf(exchange.coefficient):
            heat += residual * np.isin(self._owned, self.mesh.nodes_on(*exchange.boundaries))
        return heat

    def _coefficient(self, exchange: Exchange) -> float:
        return min(exchange.coefficient, _FIXED_BIOT * self.conditions.conductivity / self._length)

    @property
    def _length(self) -> float:
        return self.volume ** (1 / 3)

    def _sum(self, owned: np.ndarray) -> float:
        return float(self._shared.total(owned.sum()))

    def _mean(self, field: np.ndarray) -> float:
        return self._sum(self._weights * field)
