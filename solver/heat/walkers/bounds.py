"""How cold and how hot the liquid can be. Only the walkers' noise goes beyond."""

import numpy as np
from scipy import ndimage

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError

from ..properties import acts_on_flow
from ..statistics import half_width
from .response import Response, independent

_BEYOND_DOUBT = 1.5  # error bars: a spot needs about ten walkers for that
_RIGID = 1e4  # times the bulk's viscosity: more would not change the flow, but stall its solver
_SOLID = 1e12  # the bulk's viscosity, over that at the coldest boundary


def bounds(response: Response) -> tuple[float, float]:
    """What the maximum principle allows."""
    given = response.vessel.heat.imposed_temperatures
    has_source = max(_released(response), default=0) > 0
    return 1.0 if _has_sink(response) else min(given), np.inf if has_source else max(given)


def coldest_credible(response: Response) -> np.ndarray:
    """A floor for each ring [r, level], in place of the lower bound that a sink takes away.

    A few walkers that linger would freeze their spot. If the flow felt that, the spot would stiffen
    and hold them longer still. So a ring counts as colder than the bulk only where groups agree.
    """
    case, volumes = response.vessel.case, response.vessel.bins.ring_volumes
    if not (_has_sink(response) and acts_on_flow(case)):
        return np.full(volumes.shape, -np.inf)
    boundary = min(response.vessel.heat.imposed_temperatures)
    bulk = float(_at_most(independent(response.bulk_temperature)))
    if response.vessel.heat.bulk_temperature is None and bulk < _thickened(case, boundary, _SOLID):
        raise InputError(
            "heat.source.power: the wall cannot supply this much heat, and the liquid would turn "
            "solid. Take less heat out."
        )
    bulk = min(bulk, boundary)
    rings = ndimage.gaussian_filter(independent(response.temperature) * volumes, 1.0, axes=(1, 2))
    mean = np.clip(_at_most(rings / ndimage.gaussian_filter(volumes, 1.0)), 1.0, bulk)
    # Parts of a ring are colder than its mean. The chill is doubled in 1/T, as viscosity feels it.
    return np.maximum(1 / (2 / mean - 1 / boundary), _thickened(case, bulk, _RIGID))


def _at_most(estimates: np.ndarray) -> np.ndarray:
    return estimates.mean(axis=0) + _BEYOND_DOUBT * half_width(estimates)


def _thickened(case: Case, start: float, ratio: float) -> float:
    """The temperature at which the liquid is that much thicker than at `start`, or else 1 K."""
    factor, colder = case.fluid.effective().viscosity.temperature_factor, np.linspace(start, 1, 500)
    with np.errstate(over="ignore"):
        return float(colder.min(where=factor(colder) <= ratio * factor(start), initial=start))


def _released(response: Response) -> list[float]:
    """The mean temperature that each source within the liquid adds."""
    levels = zip(response.vessel.origins, response.levels[0], strict=True)
    return [level for origin, level in levels if origin.is_released]


def _has_sink(response: Response) -> bool:
    return min(_released(response), default=0) < 0
