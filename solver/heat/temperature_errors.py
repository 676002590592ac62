"""Error bars for points, profiles and surfaces, within what physics allows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stirfem.cases.case import Case

from . import properties
from .results import HeatResult, PointTemperature, Profile, SurfaceResult
from .statistics import jackknife

# A coarser and a finer result, and the weight of their difference in the error.
Pair = tuple[HeatResult, HeatResult, float]
_PROFILES = "axial_profile_K", "radial_profile_K", "film_profile_K"


def with_temperature_errors(
    case: Case,
    result: HeatResult,
    pairs: Sequence[Pair],
    share: float,
    replicates: Sequence[HeatResult] = (),
    of_pattern: float = 0.0,
) -> HeatResult:
    """Each of the `replicates` leaves one group of the result's sample out.

    No temperature is known better than to `share` of its difference from the wall's. Even where
    the bulk's is given, `of_pattern` of the difference from that may hide in the pairs' changes.
    """
    low, high = properties.possible_range(case, result.source_W, result.viscous_heat_W)
    rise = abs(result.bulk_temperature_K - result.wall_temperature_K)

    def error_of(pick: Callable[[HeatResult], Any], scale: Any) -> Any:
        noise = jackknife([pick(each) for each in (result, *replicates)])[1] if replicates else 0.0
        change = sum(weight * np.abs(pick(a) - pick(b)) for a, b, weight in pairs)
        return np.hypot(noise, np.hypot(change, share * scale))

    def temperature(pick: Callable[[HeatResult], Any]) -> tuple[Any, Any]:
        value = np.clip(pick(result), low, high)
        from_wall = np.abs(value - result.wall_temperature_K)
        from_bulk = np.maximum(np.abs(value - result.bulk_temperature_K), result.temperature_std_K)
        error = error_of(pick, np.maximum(from_wall, rise / 4))
        error = np.hypot(error, of_pattern * np.minimum(from_wall, from_bulk))
        return value.tolist(), np.minimum(error, high - low).tolist()

    def point(index: int, own: PointTemperature) -> PointTemperature:
        value, error = temperature(lambda r: (r.hottest, *r.probes)[index].temperature_K)
        return replace(own, temperature_K=value, uncertainty_K=error)

    def profile(name: str) -> Profile | None:
        if (own := getattr(result, name)) is None:
            return None

        def along(other: HeatResult) -> np.ndarray:
            theirs = getattr(other, name)
            return np.interp(own.position_m, theirs.position_m, theirs.value)

        return Profile(own.position_m, *map(tuple, temperature(along)))

    def surface(index: int, own: SurfaceResult) -> SurfaceResult:
        is_given = properties.heat_is_given(case) or properties.surfaces(case)[index].power
        heat = error_of(lambda r: r.surfaces[index].heat_W, 0.0 if is_given else own.heat_W)
        h = error_of(lambda r: r.surfaces[index].h_W_m2K, own.h_W_m2K)
        return replace(own, heat_uncertainty_W=float(heat), h_uncertainty_W_m2K=float(h))

    hottest, *probes = (point(*each) for each in enumerate((result.hottest, *result.probes)))
    more: dict[str, Any] = {name: profile(name) for name in _PROFILES}
    if probes[1:]:
        more["probe_spread_K"] = spread = float(np.ptp([each.temperature_K for each in probes]))
        more["probe_spread_error_K"] = float(error_of(lambda r: r.probe_spread_K, spread))
    return replace(
        result,
        hottest=hottest,
        probes=tuple(probes),
        surfaces=tuple(surface(*each) for each in enumerate(result.surfaces)),
        possible_range_K=(low, high if high < math.inf else None),
        **more,
    )
