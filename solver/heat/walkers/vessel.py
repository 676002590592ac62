"""The vessel as the walkers see it: its bins, its walls, and where its heat is released."""

import math
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import scipy

from stirfem.cases.case import Case
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.tagged import TaggedMesh

from ...particles.coordinates import depth, to_coordinates, to_points
from ...particles.grid import grid_for
from .. import guess, properties
from .walls import FIXED, Walls

LEFT_AT_END = 0.05  # of a batch's change, when neither duration nor target is given
_BIRTHPLACES = 2**14  # for each source
_BIN_RESOLUTION, _ANGULAR_BINS = 0.9, 32
_BINS_IN_FILM = 20  # of the rough guess, which may be several times too thick


class Origin(Enum):
    """Temperature is linear in its causes, so each has its own walkers."""

    START = auto()  # the heat that a batch holds at first
    SOURCE = auto()
    FRICTION = auto()
    AMBIENT = auto()  # what the surroundings pass to a surface at the reference temperature

    @property
    def is_released(self) -> bool:
        """Whether it is heat released within the liquid."""
        return self in (Origin.SOURCE, Origin.FRICTION)


class WalkerVessel:
    """Temperatures are counted from `reference`, lengths in radii, and times in revolutions."""

    def __init__(self, case: Case, mesh: TaggedMesh, movers: int = 0) -> None:
        self.movers = movers  # see particles/stops.py
        self.case, self.heat, self.locator = case, properties.heat_of(case), Locator(mesh)
        self.radius = case.vessel.radius
        self.rough_film = (
            properties.conductivity(case) / guess.rough_coefficient(case) / self.radius
        )
        rings = grid_for(case.vessel, None, self.rough_film / _BINS_IN_FILM, _BIN_RESOLUTION)
        around = 2 * math.ceil(max(_ANGULAR_BINS / mesh.symmetry.turns, 8) / 2)
        self.bins = replace(rings, angles=np.linspace(0, 1, around + 1), symmetry=mesh.symmetry)
        self.shape = self.bins.vessel
        self.liquid = self._liquid_volumes()  # [r, level, turn], adding up to 1
        self.walls, self.reference = self._walls()
        self.origins = self._origins()
        # Walkers diffuse through the impeller too. In a batch only the liquid may store heat.
        self.capacity = properties.heat_per_volume(case) * case.vessel.volume
        self.capacity *= self.liquid_share if self.heat.batch else 1.0
        diffusivity = properties.conductivity(case) * case.vessel.volume / self.capacity
        self.diffusivity = diffusivity / (case.impeller.speed * self.radius**2)
        self.rough_lifetime = self.lifetime_with(self.rough_film)
        self._spots = scipy.stats.qmc.Sobol(4, seed=case.solver.seed).random(4 * _BIRTHPLACES).T

    def _liquid_volumes(self) -> np.ndarray:
        bins = self.bins
        spots = np.indices(bins.shape) + np.random.default_rng(0).random((3, *bins.shape))
        r, level, angle = (
            np.interp(spot, np.arange(len(lines)), lines)
            for spot, lines in zip(spots, bins.lines, strict=True)
        )
        # Internals need not have the bins' symmetry, so every sector is looked at.
        angle += np.random.default_rng(1).integers(bins.symmetry.turns, size=angle.shape)
        found = self._in_liquid(np.stack([r, bins.turn_at(angle), level]))
        volumes = bins.ring_volumes[..., None] * found.reshape(r.shape) / bins.shape[2]
        self.liquid_share = float(volumes.sum() / self.bins.ring_volumes.sum())
        return volumes / volumes.sum()

    def _in_liquid(self, coordinates: np.ndarray) -> np.ndarray:
        return self.locator(self.radius * to_points(self.shape, *coordinates)).found

    def _walls(self) -> tuple[Walls, float]:
        heat, scale = self.heat, self.radius / properties.conductivity(self.case)
        surface = min(heat.surface.coefficient * scale, FIXED) if heat.surface else 0.0
        if heat.service_temperature is None:
            assert heat.surface is not None
            return Walls(0.0, 0.0, surface), heat.surface.ambient_temperature
        side = min(scale / heat.jacket.resistance, FIXED) if heat.jacket else FIXED
        return Walls(
            side, 0.0 if heat.insulated_bottom else side, surface
        ), heat.service_temperature

    def _origins(self) -> list[Origin]:
        heat = self.heat
        present = {
            Origin.START: heat.batch and heat.batch.initial_temperature != self.reference,
            Origin.SOURCE: heat.bulk_temperature is not None or (heat.source and heat.source.power),
            Origin.FRICTION: heat.viscous_heating,
            Origin.AMBIENT: heat.surface and heat.surface.ambient_temperature != self.reference,
        }
        return [origin for origin, there in present.items() if there]

    def powers(self, friction: float) -> np.ndarray:
        """In W, for each origin. A source that holds a bulk temperature has none yet."""
        heat, watts = self.heat, {Origin.FRICTION: friction}
        if heat.source:
            watts[Origin.SOURCE] = heat.source.power or 0.0
        if heat.surface:
            excess = heat.surface.ambient_temperature - self.reference
            watts[Origin.AMBIENT] = (
                heat.surface.coefficient * self.case.vessel.surface_area * excess
            )
        return np.array([watts.get(origin, 0.0) for origin in self.origins])

    def rough_powers(self, friction: float) -> np.ndarray:
        """As `powers`, with a guess for a source that holds a bulk temperature."""
        powers = self.powers(friction)
        if self.heat.bulk_temperature is not None:
            conductance = sum(guess.rough_conductances(self.case))
            needed = conductance * (self.heat.bulk_temperature - self.reference)
            powers[self.origins.index(Origin.SOURCE)] = max(
                abs(needed - powers.sum()), abs(needed) / 3
            )
        return powers

    def lifetime_with(self, film: float) -> float:
        """Roughly how many revolutions heat stays, behind a film of so many radii."""
        h = properties.conductivity(self.case) / (film * self.radius)
        conductance = sum(guess.rough_conductances(self.case, h))
        return self.capacity * self.case.impeller.speed / conductance

    def rough_end(self, powers: np.ndarray) -> float:
        """Of a batch, in revolutions."""
        batch, speed, lifetime = self.heat.batch, self.case.impeller.speed, self.rough_lifetime
        assert batch is not None
        if batch.duration:
            return batch.duration * speed
        final = self.reference + powers.sum() * lifetime / (self.capacity * speed)
        if batch.target_temperature is None or final == batch.initial_temperature:
            return -math.log(LEFT_AT_END) * lifetime
        left = (batch.target_temperature - final) / (batch.initial_temperature - final)
        lifetimes = -math.log(left) if 0 < left < 1 else 2.0
        return lifetime * lifetimes * min(1, 4 * lifetimes)  # a fresh wall is quick

    def wall_temperature(self, heat_out: np.ndarray) -> np.ndarray:
        """On the liquid's side of the heated area, when this many watts cross it."""
        biot = self.walls.side or self.walls.surface
        resistance = (
            0.0 if biot == FIXED else self.radius / (biot * properties.conductivity(self.case))
        )
        return self.reference + heat_out * resistance / properties.heated_area(self.case)

    def gradient(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives by r and z of values [..., r, level]."""
        r, level, _ = self.bins.centres
        depths = depth(self.shape, r)
        upward = np.gradient(values, level, axis=-1) / depths[:, None]
        climb = np.outer(-np.gradient(depths, r), 1 - level)
        return np.gradient(values, r, axis=-2) - climb * upward, upward

    def births(self) -> np.ndarray:
        """Evenly spread places of birth: [origin, coordinate, place]. Friction's come later."""
        places = []
        for origin in self.origins:
            if origin in (Origin.START, Origin.FRICTION):
                places.append(self.everywhere(self._spots))
            else:
                spots = self._on_surface() if origin is Origin.AMBIENT else self._in_source()
                found = self._in_liquid(spots)
                places.append(
                    spots[:, np.resize(np.flatnonzero(found | ~found.any()), _BIRTHPLACES)]
                )
        return np.array([place[:, :_BIRTHPLACES] for place in places])

    def everywhere(self, uniform: np.ndarray) -> np.ndarray:
        """Coordinates spread evenly through the vessel, from rows of numbers between 0 and 1."""
        r = np.linspace(0, 1, 2001)
        slices = np.diff(r**2) * depth(self.shape, (r[1:] + r[:-1]) / 2)
        within = np.append(0, np.cumsum(slices)) / slices.sum()
        return np.stack([np.interp(uniform[0], within, r), uniform[1], uniform[2]])

    def in_cells(self, mesh: TaggedMesh, weights: np.ndarray) -> np.ndarray:
        """Coordinates in the mesh's cells, as many in each as its weight asks for."""
        pick, *cuts = self._spots[:, :_BIRTHPLACES]
        running = np.cumsum(np.maximum(weights, 0))
        cells = mesh.cells[np.searchsorted(running, pick * running[-1]), :4]
        shares = np.diff(np.sort(cuts, axis=0), axis=0, prepend=0, append=1)
        return to_coordinates(
            self.shape, np.einsum("vp,pvx->px", shares, mesh.points[cells]) / self.radius
        )

    def _on_surface(self) -> np.ndarray:
        area, turn = self._spots[:2]
        return np.stack([np.sqrt(area), turn, np.ones_like(turn)])

    def _in_source(self) -> np.ndarray:
        coil = self.heat.source
        if coil is None or coil.shape == "uniform":
            return self.everywhere(self._spots)
        assert coil.diameter and coil.thickness and coil.height and coil.elevation is not None
        inner, outer = (
            max(coil.diameter - coil.thickness, 0) / 2,
            (coil.diameter + coil.thickness) / 2,
        )
        r = np.sqrt(inner**2 + self._spots[0] * (outer**2 - inner**2))
        angle, z = 2 * math.pi * self._spots[1], coil.elevation + coil.height * self._spots[2]
        points = np.stack([r * np.cos(angle), r * np.sin(angle), z], axis=1)
        return to_coordinates(self.shape, points / self.radius)
