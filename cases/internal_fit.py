"""Whether an internal lies in the liquid, clear of the wall and the bottom or joined to them."""

import math

import numpy as np

from .arrangement import top_of, zones_of_internal
from .errors import require
from .impellers import fit
from .impellers.fit import mm
from .internals import Baffle, CadInternal, Internal, Tube
from .vessel import Vessel

LEAST_GAP = 0.005  # in vessel diameters: between two bodies, and from an internal to the vessel
_THINNEST, _SHALLOWEST = 0.002, 0.02


def least_gap(vessel: Vessel) -> float:
    return LEAST_GAP * vessel.diameter * (1 - 1e-9)


def check_internal(internal: Internal, name: str, key: str, vessel: Vessel, margin: float) -> None:
    gap, size = least_gap(vessel), vessel.diameter
    for dimension, most in internal.largest.items():
        value = getattr(internal, dimension)
        fit.between(f"{key}.{dimension}", value, _THINNEST * size, most * size, margin)
    points = internal.solid(vessel.radius, top_of(vessel)).points(np.inf)
    across, upward = (f"{key}.{each}" for each in internal.placed_by)
    if isinstance(internal, CadInternal):
        require(
            0.03 < (extent := np.ptp(points, axis=0).max()) / size < 20,
            f"the {name} is {mm(extent)} across, in a vessel of {mm(size)}. That suggests the "
            f"wrong unit: check {key}.unit and scale.",
        )
    lowest = internal.elevation if isinstance(internal, Tube | Baffle) else points[:, 2].min()
    fit.check_immersed(name, lowest, _SHALLOWEST * size, upward, vessel, margin)
    if isinstance(internal, Baffle):
        return _check_baffle(internal, name, key, vessel, margin)
    reach = max(zone[1] for zone in zones_of_internal(internal, vessel))
    fit.check_wall(name, reach, gap, across, vessel, margin)
    fit.check_bottom(name, points, gap, upward, vessel, margin)
    fit.check_film(name, round(points[:, 2].max() - vessel.liquid_height, 9), gap, upward, margin)


def _check_baffle(baffle: Baffle, name: str, key: str, vessel: Vessel, margin: float) -> None:
    """It alone may be joined to the vessel."""
    gap = least_gap(vessel)
    if baffle.wall_gap:
        fault = f"the {name} grazes the wall; a wall_gap of 0 joins them"
        fit.at_least(f"{key}.wall_gap", baffle.wall_gap, gap, fault, (1 - margin) * gap)
    innermost = (baffle.thickness + margin * gap) / 2 / math.tan(math.pi / max(baffle.count, 4))
    fit.at_most(
        f"{key}.width and wall_gap together",
        baffle.width + baffle.wall_gap,
        vessel.radius - innermost,
        f"the {name} reaches the axis, or its own copies",
    )
    if baffle.elevation:
        corner = np.array([(vessel.radius - baffle.wall_gap, 0, baffle.elevation)])
        fit.check_bottom(name, corner, gap, f"{key}.elevation", vessel, margin)
