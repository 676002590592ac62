"""From a temperature field and its heat balance to the numbers that are reported.

Both methods end here, so that they mean the same by every word.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import stdtrit

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.cases.vessel import Vessel
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.tagged import TaggedMesh

from . import properties
from .results import BatchCurve, HeatResult, MeridianMap, PointTemperature, Profile

# The temperature that fixed thermocouples at (radii, heights) see: one row for each independent
# estimate, and one column for each point. NaN where there is never any liquid.
MeanTemperature = Callable[[np.ndarray, np.ndarray], np.ndarray]

_RADII, _HEIGHTS, _ANGLES = 40, 56, 48
_WALL_BINS = 48
_FILM_POINTS, _FILMS = 25, 6  # the film's profile reaches so many times k/h from the wall
_HOT_SHARE = 0.01  # the hottest zone is this share of the liquid


@dataclass(frozen=True)
class Totals:
    """Integrals that each method takes in its own exact way. For a batch, at its end.

    When only the free surface passes heat, `wall_temperature` is that surface's mean.
    """

    bulk_temperature: float
    temperature_std: float
    wall_temperature: float  # mean over the heated area, on the liquid's side
    wall_heat: float  # out of the liquid
    source: float
    viscous_heat: float
    surface_loss: float
    balance_error: float  # relative


def film_coefficient(case: Case, totals: Totals) -> float:
    walled = properties.heat_of(case).service_temperature is not None
    difference = totals.bulk_temperature - totals.wall_temperature
    heat = totals.wall_heat if walled else totals.surface_loss
    return heat / (properties.heated_area(case) * difference) if difference else 0.0


def half_width(estimates: np.ndarray) -> np.ndarray:
    """The 95% half-width of the mean of independent estimates, along the first axis."""
    count = len(estimates)
    if count < 2:
        return np.zeros(estimates.shape[1:])
    return stdtrit(count - 1, 0.975) * estimates.std(axis=0, ddof=1) / np.sqrt(count)


def describe(
    case: Case,
    method: str,
    totals: Totals,
    mean: MeanTemperature,
    locator: Locator,
    wall_flux: Profile,
    batch: BatchCurve | None = None,
    time_averaged: bool = False,
) -> tuple[HeatResult, float]:
    """The result, and the statistical uncertainty in kelvin of its `core_std_K`."""
    vessel = case.vessel
    radii = (np.arange(_RADII) + 0.5) * vessel.radius / _RADII
    heights = (np.arange(_HEIGHTS) + 0.5) * vessel.liquid_height / _HEIGHTS
    r, z = (axis.ravel() for axis in np.meshgrid(radii, heights, indexing="ij"))
    estimates = mean(r, z)
    volume = r * locator(rings(r, z)).found.reshape(len(r), -1).mean(axis=1)
    volume *= np.isfinite(estimates[0]) & (z >= vessel.bottom_height(r))
    estimates = np.nan_to_num(estimates)
    temperature = estimates.mean(axis=0)

    in_core = case.impeller.core(vessel).contains(r, z) & (volume > 0)
    core = volume * in_core if in_core.any() else volume
    core_std, core_std_error = _spread(estimates, core)
    h = film_coefficient(case, totals)
    area = properties.heated_area(case)
    tables, weights = estimates.reshape(-1, _RADII, _HEIGHTS), volume.reshape(_RADII, -1)
    film = _film_profile(case, h, mean, heights)
    factor = case.fluid.effective().viscosity.temperature_factor
    ratio = float(factor(totals.wall_temperature) / factor(totals.bulk_temperature))
    result = HeatResult(
        method=method,
        wall_heat_W=totals.wall_heat,
        wall_heat_flux_W_m2=totals.wall_heat / area,
        h_W_m2K=h,
        nusselt=h * vessel.diameter / properties.conductivity(case),
        peclet=properties.peclet(case),
        bulk_temperature_K=totals.bulk_temperature,
        temperature_std_K=totals.temperature_std,
        wall_temperature_K=totals.wall_temperature,
        heated_area_m2=area,
        source_W=totals.source,
        viscous_heat_W=totals.viscous_heat,
        surface_loss_W=totals.surface_loss,
        heat_balance_error=totals.balance_error,
        core_temperature_K=float(np.average(temperature, weights=core)),
        core_std_K=core_std,
        time_averaged=time_averaged,
        hottest=_hottest(estimates, volume, r, z),
        probes=_probes(case, mean, locator),
        mean_temperature_K=MeridianMap(
            tuple(radii.tolist()),
            tuple(heights.tolist()),
            tuple(map(tuple, np.ma.masked_array(tables.mean(axis=0), weights == 0).tolist())),
        ),
        axial_profile_K=_profile(heights, (tables * weights).sum(axis=1), weights.sum(axis=0)),
        radial_profile_K=_out_to_the_wall(
            _profile(radii, (tables * weights).sum(axis=2), weights.sum(axis=1)), film, vessel
        ),
        wall_flux_profile_W_m2=wall_flux,
        batch=batch,
        film_profile_K=film if properties.heat_of(case).service_temperature else None,
        viscosity_ratio=ratio if case.fluid.effective().viscosity.temperature else None,
    )
    return result, core_std_error


def describe_nodal(
    case: Case,
    mesh: TaggedMesh,
    totals: Totals,
    temperature: np.ndarray,
    wall_flux: np.ndarray,
    batch: BatchCurve | None = None,
    time_averaged: bool = False,
) -> HeatResult:
    """The result for a finite-element temperature and wall flux, given at the mesh's nodes."""
    locator = Locator(mesh)

    def around(nodal: np.ndarray, r: np.ndarray, z: np.ndarray) -> np.ndarray:
        values = locator(rings(r, z))(nodal).reshape(len(r), _ANGLES)
        return np.ma.masked_invalid(values).mean(axis=1).filled(np.nan)

    distance, r, z = wall_outline(case.vessel)
    places = wall_profile_places(case.vessel)
    flux = around(wall_flux, np.interp(places, distance, r), np.interp(places, distance, z))
    profile = replace(_profile(places, flux[None], np.isfinite(flux)), uncertainty=())

    def mean(r: np.ndarray, z: np.ndarray) -> np.ndarray:
        return around(temperature, r, z)[None]

    method = "finite_elements"
    return describe(case, method, totals, mean, locator, profile, batch, time_averaged)[0]


def rings(radius: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Points round the axis through each (radius, height): (rings, angles, 3)."""
    # Each ring is turned by its own amount, so that no thin blade slips between all of them.
    turn = (np.arange(len(radius)) * 0.6180339887 % 1)[:, None]
    angle = (np.arange(_ANGLES) + turn) * 2 * np.pi / _ANGLES
    r, z = radius[:, None], height[:, None]
    return np.stack([r * np.cos(angle), r * np.sin(angle), z + 0 * angle], axis=-1)


def wall_outline(vessel: Vessel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distance along the wall from the centre of the bottom, with the radius and height there."""
    r = vessel.radius * np.sin(np.linspace(0, np.pi / 2, 1001))
    r, z = np.append(r, vessel.radius), np.append(vessel.bottom_height(r), vessel.liquid_height)
    return np.append(0, np.cumsum(np.hypot(np.diff(r), np.diff(z)))), r, z


def wall_profile_places(vessel: Vessel) -> np.ndarray:
    return (np.arange(_WALL_BINS) + 0.5) * wall_outline(vessel)[0][-1] / _WALL_BINS


def _profile(positions: np.ndarray, sums: np.ndarray, weights: np.ndarray) -> Profile:
    """`sums` has a row for each estimate."""
    kept = weights > 0
    values = sums[:, kept] / weights[kept]
    columns = positions[kept], values.mean(axis=0), half_width(values)
    return Profile(*(tuple(each.tolist()) for each in columns))


def _film_profile(case: Case, h: float, mean: MeanTemperature, heights: np.ndarray) -> Profile:
    """The mean over the straight side, at distances from it."""
    vessel = case.vessel
    reach = min(_FILMS * properties.conductivity(case) / max(abs(h), 1e-300), vessel.radius / 2)
    distances = reach * np.linspace(0, 1, _FILM_POINTS) ** 2
    beside = heights[heights >= min(vessel.bottom_depth, heights[-1])]
    r, z = np.meshgrid(vessel.radius - distances, beside, indexing="ij")
    seen = mean(r.ravel(), z.ravel()).reshape(-1, *r.shape)
    return _profile(distances, np.nansum(seen, axis=2), np.isfinite(seen[0]).sum(axis=1))


def _out_to_the_wall(radial: Profile, film: Profile, vessel: Vessel) -> Profile:
    """With the film's points in place of its own outermost one."""
    points = np.array([film.position_m, film.value, film.uncertainty])[:, ::-1]
    points[0] = vessel.radius - points[0]
    own = np.array([radial.position_m, radial.value, radial.uncertainty])[:, :-1]
    joined = np.hstack([own, points[:, points[0] > own[0, -1]]])
    return Profile(*map(tuple, joined.tolist()))


def _spread(estimates: np.ndarray, volume: np.ndarray) -> tuple[float, float]:
    """A field's standard deviation, free of the estimates' own noise, and its uncertainty."""
    weights = volume / volume.sum()
    deviations = estimates - (estimates @ weights)[:, None]
    products = (deviations * weights) @ deviations.T
    count = len(products)
    if count == 1:
        return float(np.sqrt(products[0, 0])), 0.0
    # Noise does not correlate between estimates, so only products of different ones are kept.
    with_others = (products.sum(axis=1) - products.diagonal()) / (count - 1)
    variance, error = max(with_others.mean(), 0.0), 2 * float(half_width(with_others))
    std = np.sqrt(variance)
    lowest, highest = np.sqrt(max(variance - error, 0.0)), np.sqrt(variance + error)
    return float(std), float(max(std - lowest, highest - std))


def _hottest(
    estimates: np.ndarray, volume: np.ndarray, r: np.ndarray, z: np.ndarray
) -> PointTemperature:
    """The centre and mean of the hottest compact zone. A single point would mostly find noise."""
    liquid = np.flatnonzero(volume > 0)
    r, z, volume = r[liquid], z[liquid], volume[liquid]
    places = np.column_stack([r, z])
    nearest = KDTree(places).query(places, min(len(r), 200))[1].reshape(len(r), -1)
    weights = volume[nearest]
    weights *= np.cumsum(weights, axis=1) - weights < _HOT_SHARE * volume.sum()
    members = np.zeros((len(r), len(r)))
    np.put_along_axis(members, nearest, weights / weights.sum(axis=1, keepdims=True), axis=1)
    zones = estimates[:, liquid] @ members.T
    centre = np.argmax(zones.mean(axis=0) - half_width(zones))
    return _point("hottest zone", r[centre], z[centre], zones[:, centre])


def _probes(case: Case, mean: MeanTemperature, locator: Locator) -> tuple[PointTemperature, ...]:
    probes = properties.heat_of(case).probes
    if not probes:
        return ()
    r, z = np.array([(probe.radius, probe.height) for probe in probes]).T
    wetted = locator(rings(r, z)).found.reshape(len(r), -1).any(axis=1)
    if not wetted.all():
        raise InputError(
            f"heat.probes.{np.argmin(wetted)}: this probe is inside the impeller. Move it."
        )
    seen = mean(r, z)
    return tuple(
        _point(probe.name or f"probe {index + 1}", probe.radius, probe.height, seen[:, index])
        for index, probe in enumerate(probes)
    )


def _point(name: str, radius: float, height: float, estimates: np.ndarray) -> PointTemperature:
    return PointTemperature(
        name, float(radius), float(height), float(estimates.mean()), float(half_width(estimates))
    )
