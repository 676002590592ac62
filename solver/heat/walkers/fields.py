"""The walkers' counts as fields: at any point, at a mesh's nodes, and along the wall."""

import numpy as np
from scipy import fft, ndimage

from stirfem.cases.shapes import turned
from stirfem.geometries.mesh.tagged import CELL_EDGES, Boundary, TaggedMesh

from ...particles.coordinates import bottom, depth, to_coordinates
from ..results import Profile
from ..statistics import wall_outline, wall_profile_places
from .bounds import bounds, coldest_credible
from .response import Response, independent
from .vessel import WalkerVessel

_AXIS_SHARE = 0.015  # of the volume, or of the wall's area
_WALL_CAUTION = 4.0  # a line has few neighbours to judge its noise by
_LOPSIDED = 0.3  # the correlation at which two estimates show the same lack of mirror symmetry
_NEIGHBOURHOOD = 2.5  # in bins: over which signal and noise are compared


def mean_temperature(response: Response, radius: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Independent estimates of the azimuthal mean at these places, given in metres."""
    rings = ring_estimates(response)
    estimates = np.array([rings_at(response.vessel, each, radius, height) for each in rings])
    mean = estimates.mean(axis=0)
    return estimates + (np.clip(mean, *bounds(response)) - mean)


def ring_estimates(response: Response) -> np.ndarray:
    """Independent estimates of the azimuthal mean: [estimate, r, level]."""
    pooling = _pooling(response.vessel.bins.ring_volumes.sum(axis=1))
    return pooling @ independent(response.temperature)


def rings_at(
    vessel: WalkerVessel, rings: np.ndarray, radius: np.ndarray, height: np.ndarray
) -> np.ndarray:
    """Temperatures [r, level] at these places, given in metres."""
    return _at(vessel, rings[..., None], np.stack([radius, 0 * radius, height], axis=1))


def temperature_std(response: Response) -> float:
    """Over the liquid. The two halves' noise does not correlate, and drops out of their product."""
    liquid = response.vessel.liquid
    first, second = (half - (half * liquid).sum() for half in response.halves())
    return float(np.sqrt(max((first * second * liquid).sum(), 0.0)))


class Temperature:
    """The temperature with most of its noise taken out. Call it for a mesh's nodes."""

    def __init__(self, response: Response) -> None:
        self._vessel, self._bounds = response.vessel, bounds(response)
        volumes = self._vessel.bins.ring_volumes
        pooling = _pooling(volumes.sum(axis=1))
        halves = np.einsum("sr,hrlt->hslt", pooling, response.halves(), optimize=True)
        # Noise that broke the mirror symmetry would open the closed paths of a creeping flow.
        odd = (halves - halves[..., ::-1]) / 2
        has_mirror = self._vessel.bins.symmetry.mirror is not None
        self.is_mirrored = has_mirror and _correlation(odd, volumes) < _LOPSIDED
        excess = _denoised(halves - self.is_mirrored * odd, volumes)
        self._floor = coldest_credible(response)[..., None]
        self._field = np.maximum(self._vessel.reference + excess, self._floor)

    @property
    def rings(self) -> np.ndarray:
        """The mean round the axis: [r, level]."""
        return self._field.mean(axis=2)

    def shift(self, by_ring: np.ndarray) -> None:
        self._field = np.maximum(self._field + by_ring[..., None], self._floor)

    def __call__(self, mesh: TaggedMesh, angle: float | None = 0.0) -> np.ndarray:
        """With the mesh turned by that angle. Without one, the mean round the axis."""
        field = self.rings[..., None] if angle is None else self._field
        nodal = np.clip(_at(self._vessel, field, turned(mesh.points, angle or 0.0)), *self._bounds)
        return without_overshoot(nodal, mesh)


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


def wall_flux(response: Response, mesh: TaggedMesh) -> tuple[Profile, np.ndarray]:
    """The heat flux out through bottom and side, as a profile and at the mesh's nodes."""
    vessel, geometry = response.vessel, response.vessel.case.vessel
    radial, axial, around = vessel.bins.shape
    distance, r, z = wall_outline(geometry)
    rim = distance[-2]
    area = np.append(0, np.cumsum(np.pi * (r[1:] + r[:-1]) * np.diff(distance)))
    along_bottom = vessel.radius * vessel.bins.radii[:-1]
    along_side = rim + (distance[-1] - rim) * vessel.bins.levels
    edges = np.append(np.interp(along_bottom, r[:-1], distance[:-1]), along_side)

    # Share each of the walkers' places among the profile's equal stretches, by area.
    places = wall_profile_places(geometry)
    old = np.interp(edges, distance, area)
    new = np.interp(np.linspace(0, distance[-1], len(places) + 1), distance, area)
    overlap = np.minimum.outer(new[1:], old[1:]) - np.maximum.outer(new[:-1], old[:-1])
    overlap = np.maximum(overlap, 0)
    if vessel.heat.insulated_bottom:
        overlap[:, :radial] = 0
    exits = response.tally.exits_around
    weights = response.outflow[0] / np.maximum(exits.sum(axis=(2, 3)), 1e-300)
    heat = np.einsum("ho,hopt->hpt", weights, exits[:, :, : radial + axial])
    areas = overlap.sum(axis=1)
    passes = areas > 1e-9 * area[-1]
    flux = (overlap / np.diff(old))[passes] @ heat * (around / areas[passes])[:, None]
    flux = flux if vessel.heat.insulated_bottom else _pooling(areas[passes]) @ flux
    flux = _denoised(flux[:, :, None], areas[passes, None], _WALL_CAUTION)[:, 0]
    if (response.outflow[0] >= 0).all() or (response.outflow[0] <= 0).all():
        flux = np.where(flux * response.outflow[0].sum() > 0, flux, 0.0)

    heated = [Boundary.WALL] + ([] if vessel.heat.insulated_bottom else [Boundary.BOTTOM])
    nodes = mesh.nodes_on(*heated)
    x, y, height = mesh.points[nodes].T
    on_side = np.isin(nodes, mesh.nodes_on(Boundary.WALL)) & (height >= geometry.bottom_depth)
    place = np.where(
        on_side,
        rim + height - geometry.bottom_depth,
        np.interp(np.hypot(x, y), r[:-1], distance[:-1]),
    )
    row = np.interp(place, places[passes], np.arange(len(flux)))
    column = vessel.bins.angle_at(np.arctan2(y, x) / (2 * np.pi)) * around - 0.5
    nodal, profile = np.zeros(len(mesh.points)), np.zeros(len(places))
    nodal[nodes] = ndimage.map_coordinates(flux, [row, column], order=1, mode="grid-wrap")
    profile[passes] = flux.mean(axis=1)
    return Profile(tuple(places.tolist()), tuple(profile.tolist())), nodal


def _pooling(sizes: np.ndarray) -> np.ndarray:
    """A matrix that averages the rings near the axis, where few walkers come and some linger."""
    within = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    width = _AXIS_SHARE * np.exp(-within / (3 * _AXIS_SHARE)) + 1e-9
    weights = sizes * np.exp(-(((within[:, None] - within) / width[:, None]) ** 2))
    return weights / weights.sum(axis=1, keepdims=True)


def _correlation(pair: np.ndarray, volumes: np.ndarray) -> float:
    """Between the broad features of two estimates [2, r, level, angle]."""
    weights = volumes[..., None]
    first, second = ndimage.gaussian_filter(pair * weights, 1.0, axes=(1, 2)) / np.sqrt(weights)
    return float((first * second).sum() / max(((first**2 + second**2) / 2).sum(), 1e-300))


def _denoised(pair: np.ndarray, weights: np.ndarray, caution: float = 0.0) -> np.ndarray:
    """The mean of two estimates [2, a, b, turn], less the detail on which they disagree.

    This is a Wiener filter, for each azimuthal wave and each neighbourhood. With `caution`, a wave
    must also stand that many times above the mean noise of all waves.
    """
    waves = fft.rfft(pair, axis=3)
    weights = weights[..., None]

    def blurred(values: np.ndarray, width: float) -> np.ndarray:
        total = ndimage.gaussian_filter(values * weights, width, axes=(-3, -2), truncate=2.5)
        return total / ndimage.gaussian_filter(weights, width, axes=(-3, -2), truncate=2.5)

    def trusted(parts: np.ndarray) -> np.ndarray:
        mean, half_difference = (parts[0] + parts[1]) / 2, (parts[0] - parts[1]) / 2
        power, noise = blurred(np.abs([mean, half_difference]) ** 2, _NEIGHBOURHOOD)
        noise = np.maximum(noise, caution * noise.mean(axis=-1, keepdims=True))
        return mean * np.clip(1 - noise / np.maximum(power, 1e-300), 0, 1)

    broad = blurred(waves, 1.0)
    kept = trusted(broad)
    kept[..., 0] = broad[..., 0].mean(axis=0)
    return fft.irfft(kept + trusted(waves - broad), pair.shape[3], axis=2)


def _at(vessel: WalkerVessel, field: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Interpolate bins [r, level, turn] linearly, out to what the walls impose."""
    r, level, _ = vessel.bins.centres
    depths, walls = depth(vessel.shape, r)[:, None], vessel.walls
    _, outward, upward = bottom(vessel.shape, r[:, None])
    surface = vessel.heat.surface
    ambient = surface.ambient_temperature if surface else 0.0

    def on_wall(inside: np.ndarray, outside: float, biot: np.ndarray | float) -> np.ndarray:
        return outside + (inside - outside) / (1 + biot)

    gap = level[0] * depths * upward / np.hypot(outward, upward)
    below = on_wall(field[:, 0], vessel.reference, walls.bottom * gap)
    above = on_wall(field[:, -1], ambient, walls.surface * (1 - level[-1]) * depths)
    field = np.concatenate([below[:, None], field, above[:, None]], axis=1)
    beside = on_wall(field[-1:], vessel.reference, walls.side * (1 - r[-1]))
    on_axis = np.broadcast_to(field[:1].mean(axis=2, keepdims=True), beside.shape)
    field = np.concatenate([on_axis, field, beside])

    at_r, turn, at_level = to_coordinates(vessel.shape, points / vessel.radius)
    index = [
        np.interp(at_r, [0, *r, 1], np.arange(len(r) + 2)),
        np.interp(at_level, [0, *level, 1], np.arange(len(level) + 2)),
        vessel.bins.angle_at(turn) * field.shape[2] - 0.5,
    ]
    return ndimage.map_coordinates(field, index, order=1, mode="grid-wrap")
