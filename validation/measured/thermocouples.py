"""The two tubes that held the large vessel's twelve core thermocouples, and what those read."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from stirfem.cases.impellers import Impeller
from stirfem.cases.vessel import Vessel
from stirfem.solver.heat.results import PointTemperature

DIAMETER = 0.006
RADII = (0.08, 0.11)  # on opposite sides of the axis
GAP = 0.02  # from a tube's end down to whatever passes beneath it
PER_TUBE = 6


def tubes(vessel: Vessel, impeller: Impeller) -> list[dict[str, Any]]:
    """As `vessel.internals`, for an impeller that is held from below."""
    places = zip(
        ("inner tube", "outer tube"), (0, 180), RADII, _ends(vessel, impeller), strict=True
    )
    return [
        {"kind": "tube", "name": name, "diameter": DIAMETER, "azimuth": f"{azimuth} deg"}
        | {"radius": radius, "elevation": end}
        for name, azimuth, radius, end in places
    ]


@functools.cache
def _ends(vessel: Vessel, impeller: Impeller) -> list[float]:
    x, y, z = np.vstack([shape.points(0.001) for shape in impeller.shapes(vessel)]).T
    beneath = (abs(np.hypot(x, y) - radius) <= DIAMETER / 2 for radius in RADII)
    return [round(float(z[each].max()) + GAP, 4) for each in beneath]


def probes(vessel: Vessel, impeller: Impeller) -> list[dict[str, Any]]:
    """As `heat.probes`: at the middles of equal parts of each tube's wetted length."""
    shares = ((np.arange(PER_TUBE) + 0.5) / PER_TUBE).tolist()
    return [
        {"radius": radius, "height": round(end + share * (vessel.liquid_height - end), 4)}
        for radius, end in zip(RADII, _ends(vessel, impeller), strict=True)
        for share in shares
    ]


def mean(points: Sequence[PointTemperature]) -> tuple[float, float]:
    """With its error bar. Much of the probes' error is shared, so none is averaged away."""
    temperatures, bars = _readings(points)
    return float(temperatures.mean()), float(bars.mean())


def spread(points: Sequence[PointTemperature]) -> tuple[float, float]:
    """The sample standard deviation, with the error bar that independent probes would give it."""
    temperatures, bars = _readings(points)
    deviations, size = temperatures - temperatures.mean(), float(temperatures.std(ddof=1))
    if not size:
        return 0.0, float(bars.mean())
    scatter = np.linalg.norm(deviations * bars) / ((len(points) - 1) * size)
    # Noise also inflates a spread: an even core would show one. A bar is two standard deviations.
    inflation = size - math.sqrt(max(size**2 - np.mean((bars / 2) ** 2), 0))
    return size, math.hypot(scatter, inflation)


def _readings(points: Sequence[PointTemperature]) -> np.ndarray:
    return np.array([(point.temperature_K, point.uncertainty_K) for point in points]).T
