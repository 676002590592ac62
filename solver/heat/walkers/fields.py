"""A temperature on its basis, as the flow feels it and as results show it."""

import numpy as np

from stirfem.cases.shapes import turned
from stirfem.geometries.mesh.tagged import CELL_EDGES, Boundary, TaggedMesh

from ...particles.coordinates import to_coordinates
from ...transport.flights import GROUPS
from ..results import Profile
from ..statistics import rings, wall_outline, wall_profile_places
from .vessel import Temperatures

_RIGID = 1e4  # a viscosity, over the bulk's, beyond which the flow no longer cares
_BEYOND_NOISE = 4  # in the square of a field's lopsided part, over what noise alone would give
_WITHIN_FILM = 0.2  # where the temperature is still linear in the distance from the wall


class Temperature:
    """Call it for a mesh's nodes. A conversion that thickens the liquid makes a second column."""

    def __init__(
        self,
        space: Temperatures,
        field: np.ndarray,
        limits: tuple[float, float],
        conversion: np.ndarray | None = None,
    ) -> None:
        self._space, self._limits, vessel = space, limits, space.vessel
        self.bulk = vessel.reference + float(space.bulk @ field[:, 0])
        odd = _lopsided(space, field)
        # Noise that broke the mirror symmetry would open the closed paths of a creeping flow.
        is_noise = space.bulk @ odd[:, 0] ** 2 <= _BEYOND_NOISE * space.bulk @ noise_variance(odd)
        self.is_mirrored = vessel.symmetry.mirror is not None and is_noise
        self._field = vessel.reference + (field - self.is_mirrored * odd)[:, 0]
        self._conversion, self.thickening = None, 1.0  # of the bulk, by its conversion
        if conversion is not None:
            law = vessel.case.fluid.effective().viscosity
            self.thickening = float(law.conversion_factor(space.bulk @ conversion[:, 0]))
            self._conversion = (conversion - self.is_mirrored * _lopsided(space, conversion))[:, 0]

    def __call__(self, mesh: TaggedMesh, angle: float | None = 0.0) -> np.ndarray:
        """For the flow: with the mesh turned by that angle, or else the mean round the axis."""
        law = self._space.vessel.case.fluid.effective().viscosity
        factor = law.temperature_factor
        colder = np.linspace(self.bulk / 2, self.bulk, 200)
        coldest = colder[np.argmax(factor(colder) <= _RIGID * factor(self.bulk) + 0 * colder)]
        nodal = without_overshoot(np.maximum(self.at(mesh.points, angle), coldest), mesh)
        if self._conversion is None or not law.conversion:
            return nodal
        further = np.linspace(1, self._space.bulk @ self._conversion, 200)
        thickening = law.conversion_factor(further)
        furthest = further[np.argmax(thickening <= _RIGID * thickening[-1])]
        return np.column_stack([nodal, np.minimum(self.conversion(mesh, angle), furthest)])

    def conversion(self, mesh: TaggedMesh, angle: float | None = 0.0) -> np.ndarray:
        assert self._conversion is not None
        values = _values(self._space, self._conversion, mesh.points, angle)
        return without_overshoot(np.clip(values, 0, 1), mesh)

    def at(self, points: np.ndarray, angle: float | None = 0.0) -> np.ndarray:
        return np.clip(_values(self._space, self._field, points, angle), *self._limits)


def _lopsided(space: Temperatures, field: np.ndarray) -> np.ndarray:
    by_angle = field.reshape(-1, space.basis.shape[2], field.shape[1])
    return (by_angle - by_angle[:, ::-1]).reshape(field.shape) / 2


def noise_variance(field: np.ndarray) -> np.ndarray:
    """Of the first column, by the jackknife."""
    return (GROUPS - 1) * field[:, 1 : 1 + GROUPS].var(axis=1)


def _values(
    space: Temperatures, field: np.ndarray, points: np.ndarray, angle: float | None
) -> np.ndarray:
    basis, vessel = space.basis, space.vessel
    places = to_coordinates(vessel.shape, turned(points, angle or 0.0) / vessel.radius)
    if angle is None:
        return basis.on_rings(places[0], places[2]) @ basis.ring_means(field)
    return basis.at(places) @ field


def without_overshoot(nodal: np.ndarray, mesh: TaggedMesh) -> np.ndarray:
    """Mid-side values eased, so that no cell's quadratic goes beyond the values it was given.

    A quadratic stays within its Bernstein coefficients.
    """
    middles, ends = mesh.cells[:, 4:], nodal[mesh.cells[:, CELL_EDGES]]
    given, straight = nodal[middles], ends.mean(axis=2)
    low, high = np.minimum(ends.min(axis=2), given), np.maximum(ends.max(axis=2), given)
    eased = nodal.copy()
    eased[middles] = (np.clip(2 * given - straight, low, high) + straight) / 2
    return eased


def seen_at(
    space: Temperatures,
    field: np.ndarray,
    limits: tuple[float, float],
    radii: np.ndarray,
    heights: np.ndarray,
    azimuths: np.ndarray | None,
) -> np.ndarray:
    """One column in kelvin, as `statistics.TemperatureAt` asks."""
    points = rings(radii, heights, 0 * radii if azimuths is None else azimuths)[:, 0]
    found = _values(space, field, points, None if azimuths is None else 0.0)
    return np.clip(space.vessel.reference + found, *limits)


def spread(space: Temperatures, field: np.ndarray) -> np.ndarray:
    """Each column's standard deviation over the liquid."""
    apart = space.basis.on_grid(field - space.bulk @ field, *space.lines)
    return np.sqrt(np.tensordot(space.liquid, apart**2, 3))


def wall_flux(
    space: Temperatures, temperature: Temperature, mesh: TaggedMesh, heat: float, service: float
) -> tuple[Profile, np.ndarray]:
    """A profile and nodal values, from the film's slope, scaled to the wall's `heat`."""
    vessel, geometry = space.vessel, space.vessel.case.vessel
    distance, r, z = wall_outline(geometry)
    tangents = np.gradient([r, z], distance, axis=1)
    within = min(_WITHIN_FILM * space.film, 0.02)

    def flux(along: np.ndarray, azimuth: np.ndarray | None) -> np.ndarray:
        on_side = along > distance[-2]
        outward, upward = (np.interp(along, distance, row) for row in tangents)
        inward = vessel.radius * within * np.where(on_side, 1, upward)
        radius = np.interp(along, distance, r) - inward
        height = np.interp(along, distance, z) + vessel.radius * within * ~on_side * outward
        level = radius * np.exp(1j * (0 if azimuth is None else azimuth))
        points = np.column_stack([level.real, level.imag, height])
        excess = temperature.at(points, None if azimuth is None else 0.0)
        excess -= vessel.reference + service
        biot = np.where(on_side, vessel.walls.side, vessel.walls.bottom)
        biot[height > vessel.surfaces[0].top] = 0
        return vessel.coefficient(1.0) * excess * biot / (1 + within * biot)

    nodal, nodes = np.zeros(len(mesh.points)), mesh.nodes_on(Boundary.WALL, Boundary.BOTTOM)
    x, y, height = mesh.points[nodes].T
    up = np.isin(nodes, mesh.nodes_on(Boundary.WALL)) * (height - geometry.bottom_depth).clip(0)
    nodal[nodes] = flux(np.interp(np.hypot(x, y), r[:-1], distance[:-1]) + up, np.arctan2(y, x))
    fine, places = (np.arange(2000) + 0.5) * distance[-1] / 2000, wall_profile_places(geometry)
    total = distance[-1] * np.mean(flux(fine, None) * 2 * np.pi * np.interp(fine, distance, r))
    scale = np.clip(heat / total, 0.5, 2) if total else 1.0
    profile = Profile(tuple(places.tolist()), tuple((scale * flux(places, None)).tolist()))
    return profile, scale * nodal
