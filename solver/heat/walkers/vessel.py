"""The vessel as the walkers see it: its walls, its sources, and a basis for its temperature.

Lengths are in vessel radii, times in revolutions, and temperatures count from `reference`.
"""

import math
from functools import cached_property

import numpy as np

from stirfem.cases.case import Case
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.tagged import Boundary, TaggedMesh
from stirfem.geometries.meshing.quality import cell_volumes

from ...particles.coordinates import bottom, depth, shape_of, to_points
from ...particles.grid import Grid
from ...transport.basis import Basis
from ...transport.operator import mass_matrix
from ...transport.walls import FIXED, Walls
from .. import guess, properties

LEFT_AT_END = 0.05  # of a batch's change, when neither duration nor target is given
_ANGLES, _LOOKS = 12, 2  # at which friction is told apart in a sector, and the points for each
_EVEN_FLUX = 1e-4  # a Biot number so low that the liquid's temperature does not affect the flux
# Near a wall, a flight's length over the time to cross the film, and the films over which it grows.
_LAG_IN_FILM, _FILMS = 0.05, 1.5


class WalkerVessel:
    """Each of `surfaces` is an exit."""

    def __init__(self, case: Case, mesh: TaggedMesh) -> None:
        self.case, self.heat, self.locator = case, properties.heat_of(case), Locator(mesh)
        self.radius = case.vessel.radius
        self.shape = shape_of(case.vessel)
        self.symmetry = mesh.symmetry
        self.conductivity, self.speed = properties.conductivity(case), properties.speed_scale(case)
        self.rough_film = self.conductivity / guess.rough_coefficient(case) / self.radius
        self.surfaces = properties.surfaces(case)
        self.corners = [time * self.speed for time in self.heat.corners]  # of scheduled ones
        self.areas = np.array(properties.surface_areas(case, mesh))
        self.reference = self.surfaces[0].temperature or math.nan
        self.liquid_share = min(cell_volumes(mesh.points, mesh.cells).sum() / case.vessel.volume, 1)
        capacity = properties.heat_per_volume(case) * self.speed
        self.diffusivity = self.conductivity / (capacity * self.radius**2)
        self.watts = capacity * self.liquid_share * case.vessel.volume  # for 1 K a revolution

        # The exit and the Biot number of each tag, of which those of bodies are left.
        self.bodies = {
            tag: (way, self._biot(each))
            for way, each in enumerate(self.surfaces)
            for tag in each.tags
        }
        (_, side), (_, floor), (way, free) = (
            self.bodies.pop(tag, (0, 0.0))
            for tag in (Boundary.WALL, Boundary.BOTTOM, Boundary.SURFACE)
        )
        self.walls = Walls(side, floor, self.surfaces[0].top / self.radius, free, way)

    def _biot(self, surface: properties.Surface) -> float:
        if surface.temperature is None:
            return _EVEN_FLUX
        return 1 / max(surface.resistance * self.conductivity / self.radius, 1 / FIXED)

    def services(self, time: float) -> list[float]:
        """The temperature behind each surface."""
        found = (each.temperature_at(time / self.speed) for each in self.surfaces)
        return [(each or self.reference) - self.reference for each in found]

    def lifetime(self, film: float) -> float:
        """How long heat stays, behind a film of this thickness."""
        return self.speed * guess.lifetime(self.case, self.coefficient(film))

    def rough_end(self, film: float, friction: float) -> float:
        """Of a batch."""
        batch, lifetime = self.heat.batch, self.lifetime(film)
        if batch is None:
            return math.inf
        if batch.duration:
            return batch.duration * self.speed
        if reaction := self.case.reaction:
            constant = reaction.constant_at(max(self.heat.imposed_temperatures))
            return -math.log(LEFT_AT_END) * self.speed / float(constant)
        final = guess.final_temperature(self.case, self.coefficient(film), friction)
        if batch.target_temperature is None or final == batch.initial_temperature:
            return -math.log(LEFT_AT_END) * lifetime
        left = (batch.target_temperature - final) / (batch.initial_temperature - final)
        lifetimes = -math.log(left) if 0 < left < 1 else 2.0
        # A fresh wall is quick, until its film has formed.
        time = lifetime * lifetimes * min(1, lifetimes * lifetime * self.diffusivity / film**2)
        return max(time, max(self.corners, default=0) / 2)

    def coefficient(self, film: float) -> float:
        return self.conductivity / (film * self.radius)

    def wall_distance(self, r: np.ndarray, level: np.ndarray) -> np.ndarray:
        """From the wall where it passes heat, or else from a free surface that does."""
        _, outward, upward = bottom(self.shape, r)
        above = level * depth(self.shape, r)
        if not self.walls.side:
            return depth(self.shape, r) - above + (0 if self.walls.surface else np.inf)
        from_bottom = above * upward / np.hypot(outward, upward) if self.walls.bottom else np.inf
        return np.minimum(1 - r + 0 * level, from_bottom)

    def temperatures(self, film: float, resolution: float) -> "Temperatures":
        # Free liquid slides along the surface, so a layer there is no thinner than the wall's.
        side, floor, _, free, _ = self.walls
        at_surface = max(film, 1 / free / 4) if free else np.inf
        if self.case.fluid.effective().expansion:  # which drives the warmest liquid along it
            at_surface = min(at_surface, 3 * film)
        films = film if side else np.inf, film if floor else np.inf, at_surface
        return Temperatures(self, Basis(self.shape, self.symmetry, films, resolution), film)


class Sources:
    """Where the case's own source and friction release heat, on the rings of a flow's grid."""

    def __init__(self, vessel: WalkerVessel, grid: Grid, mesh: TaggedMesh, is_steady: bool) -> None:
        r, level, _ = grid.centres
        self._volumes, count = cell_volumes(mesh.points, mesh.cells), _ANGLES * _LOOKS
        jitter = np.random.default_rng(0).random((len(r), len(level), 1))
        turns = grid.turn_at((np.arange(count) + jitter) / count)
        points = vessel.radius * to_points(vessel.shape, r[:, None, None], turns, level[:, None])
        shape = len(r), len(level), _ANGLES if is_steady else 1, -1
        self._cells = Locator(mesh)(points).cell.reshape(shape)
        self._heater = np.ones(self._cells.shape[:3])
        if (coil := vessel.heat.source) and coil.shape == "coil":
            assert coil.diameter and coil.thickness and coil.height and coil.elevation is not None
            radii = (coil.diameter + np.array([-1, 1]) * coil.thickness) / 2 / vessel.radius
            across = np.diff(np.clip(grid.radii, *radii) ** 2) / np.diff(grid.radii**2)
            heights = to_points(vessel.shape, r[:, None], 0.0, grid.levels)[..., 2]
            span = (coil.elevation + np.array([0, coil.height])) / vessel.radius
            along = np.diff(np.clip(heights, *span)) / np.diff(heights)
            self._heater *= across[:, None, None] * along[..., None]

    def densities(self, dissipation: np.ndarray) -> np.ndarray:
        """[r, level, angle, source], for friction of these watts in each of the mesh's cells."""
        friction = np.append(dissipation / self._volumes, 0.0)[self._cells].mean(axis=3)
        both = self._heater, friction / friction.max(initial=1e-300)
        return np.stack(both, axis=3, dtype=np.float32)


class Temperatures:
    """A basis that suits a film, with the means over the liquid of the fields on it."""

    def __init__(self, vessel: WalkerVessel, basis: Basis, film: float) -> None:
        self.vessel, self.basis, self.film = vessel, basis, film
        self.lines, widths = zip(*map(_gauss_points, basis.grid.lines), strict=True)
        r, level, angle = np.meshgrid(*self.lines, indexing="ij")
        volumes = np.einsum("i,j,k->ijk", *widths) * r * depth(vessel.shape, r)
        # Internals need not have the basis's symmetry, and a thin blade must not slip through.
        random = np.random.default_rng(0)
        moved = random.integers(vessel.symmetry.turns, size=r.shape)
        moved = angle + moved + (random.random(r.shape) - 0.5) * widths[2][0]
        points = vessel.radius * to_points(vessel.shape, r, basis.grid.turn_at(moved), level)
        liquid = volumes * vessel.locator(points).found.reshape(r.shape)
        self.liquid, self.areas = liquid / liquid.sum(), np.outer(*widths[:2])
        places = np.reshape([r, basis.grid.turn_at(angle), level], (3, -1))
        self.mass = mass_matrix(basis, places, vessel.liquid_share * self.liquid.ravel())
        self.bulk = self.mass.sums / self.mass.sums.sum()

    @cached_property
    def mixed(self) -> np.ndarray:
        """Roughly the field of a well-mixed vessel, with a mean of 1."""
        vessel, (r, level) = self.vessel, self.basis.centres()
        rings = -np.expm1(-vessel.wall_distance(r[:, None], level) / self.film)
        rings += vessel.surfaces[0].resistance * vessel.coefficient(self.film)
        field = np.repeat(rings.ravel(), self.basis.shape[2])[:, None]
        return field / (self.bulk @ field)

    def in_film(self, r: np.ndarray, level: np.ndarray) -> np.ndarray:
        """A frequency of flights. Many short ones there cost few steps, and steady h."""
        films = self.vessel.wall_distance(r[:, None], level) / self.film
        return self.vessel.diffusivity / (_LAG_IN_FILM * self.film**2) * np.exp(-films / _FILMS)


def _gauss_points(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two in each interval, with their weights."""
    sides, offsets = np.diff(lines), 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
    return (lines[:-1, None] + np.outer(sides, offsets)).ravel(), np.repeat(sides / 2, 2)
