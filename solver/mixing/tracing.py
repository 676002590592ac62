"""One flow on one grid, made ready for all the tracers that mixing follows in it."""

from functools import cached_property
from typing import Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.mixing import Mixing
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.tagged import TaggedMesh

from ..particles.field import MeshSampler
from ..particles.nodal import NodalFlow
from ..particles.passing import PassingSampler
from ..progress import Progress
from ..transport.tracers import Carrier
from .doses import Place, Spread, dose_points, spread
from .samples import Samples
from .tracers import Journeys, Report, journeys, poincare_section, scatter
from .variation import Variation

_USUAL_STEPS = 200  # in a revolution, at most; a fast second shaft takes far more
_AT_FIRST = 3  # times the tracers that are followed to the end
_STRAY = 0.02  # in radii
_SECTION_TRACERS, _SECTION_REVOLUTIONS = 24, 200
_SHEAR_SAMPLES = 50_000


class Tracing:
    def __init__(
        self,
        case: Case,
        flow: NodalFlow,
        resolution: float,
        progress: Progress,
        comm: Any,
        name: str,
    ) -> None:
        progress(f"{name}: preparing the flow for tracers", None)
        self._vessel, self._comm, self._progress, self._name = case.vessel, comm, progress, name
        self._settings, speed = case.mixing or Mixing(), case.impeller.speed
        self._rng = np.random.default_rng([case.solver.seed, round(100 * resolution)])
        sampler: MeshSampler | PassingSampler
        if flow.company:
            sampler = PassingSampler(flow.mesh, flow.company[0], case.vessel, resolution)
            sampler.disturb(flow.company[1], speed)
        else:
            sampler = MeshSampler(flow.mesh, case.vessel, resolution)
        self._locator = sampler.locator
        # A dye need not diffuse, so the length of the run limits how far tracers may stray.
        straying = _STRAY**2 / self._settings.revolutions
        self._field = sampler.field(flow.velocity, speed, flow.reversible, straying)
        diffusivity = self._settings.diffusivity / (speed * case.vessel.radius**2)
        self._carrier = Carrier(self._field, sampler.solid_tags, diffusivity)

    @property
    def affordable(self) -> float:
        """The share of the usual tracers that take the usual time."""
        return min(_USUAL_STEPS / self._field.steps, 1)

    @cached_property
    def samples(self) -> Samples:
        volume = self._settings.sample_volume_in(self._vessel) / self._vessel.radius**3
        return Samples(self._carrier, volume)

    def dose(
        self, place: Place, tracers: int, ages: list[int], until: float | None = None
    ) -> Spread:
        """Counted at these `ages`. It stops once blended, with the `noise` that `until` gives."""
        points = dose_points(self._vessel, self._carrier, place, tracers, self._rng)
        report = self._reporter(tracers)

        def is_done(variation: Variation) -> bool:
            report(variation.revolutions[-1] / ages[-1])
            return until is not None and variation.time(until) is not None

        given = self._carrier, self.samples, points
        return spread(*given, ages, self._rng, self._comm, is_done)

    def journeys(self, tracers: int) -> Journeys:
        goal, revolutions = 1 - self._settings.homogeneity, self._settings.revolutions
        # Fainter streaks take more tracers to tell from noise.
        more = max(_AT_FIRST * self.affordable * max(0.05 / goal, 1), 1)
        points, report = self._scatter(round(more * tracers)), self._reporter(tracers)
        return journeys(self._field, points, revolutions, self._comm, report, tracers, goal)

    def section(self) -> tuple[tuple[tuple[float, float], ...], ...]:
        revolutions = min(self._settings.revolutions, _SECTION_REVOLUTIONS)
        paths = poincare_section(self._field, self._scatter(_SECTION_TRACERS), revolutions)
        return tuple(tuple(map(tuple, path.round(6).tolist())) for path in paths)

    def shear_shares(
        self, mesh: TaggedMesh, nodal: np.ndarray, bins: np.ndarray
    ) -> tuple[float, ...]:
        edges, locator = np.log(bins), Locator(mesh)
        sampler = locator(scatter(self._vessel, locator, _SHEAR_SAMPLES, self._rng))
        values = sampler(np.log(np.maximum(nodal, bins[0] / 2)))
        counts = np.histogram(np.clip(values, edges[0], edges[-1]), edges)[0]
        return tuple((counts / counts.sum()).tolist())

    def _scatter(self, count: int) -> np.ndarray:
        return scatter(self._vessel, self._locator, count, self._rng)

    def _reporter(self, tracers: int) -> Report:
        step = f"{self._name}: following {tracers:,} tracers"
        return lambda finished: self._progress(step, finished)
