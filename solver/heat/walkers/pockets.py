"""The temperature as it is drawn and stored, without the extremes that are only noise.

Few walkers enter a pocket that mixes badly, and those stay long, so its temperature may be far off
where Nu is not. The flow, and every number that has a bar, still see the counts as they are.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from stirfem.geometries.mesh.tagged import TaggedMesh

from ...particles.coordinates import to_coordinates
from ..results import MeridianMap
from ..statistics import half_width
from . import fields
from .bounds import bounds
from .response import Response, film_shape

_DOUBTFUL = 0.15  # noise, as a share of the difference from the wall
_MEASURABLE = 1.0  # K: a smaller doubt is hatched, but not worth a warning
_GRAIN, _RIM = 1.5, 2  # in bins
# Widths of smoothing, outward and upward. The later passes give back what the first took from the
# true shape of the film on the side and on the bottom.
_PASSES = (4, 4), (0, 8), (8, 0)


class Pockets:
    def __init__(self, response: Response) -> None:
        self._response, estimates = response, fields.ring_estimates(response)
        self._rings, self._noise = estimates.mean(axis=0), half_width(estimates)
        wall = response.wall_temperature[0]
        rise = max(abs(response.bulk_temperature[0] - wall), 1e-9)
        self._too_much = _DOUBTFUL * np.maximum(np.abs(self._rings - wall) - self._noise, rise)
        # Fine grain is smoothed away without a word. Noise that neighbours share is a doubt.
        self._doubt = half_width(ndimage.gaussian_filter(estimates, _GRAIN, axes=(1, 2)))
        liquid = response.vessel.liquid.any(axis=2)
        self._noisy = liquid & (np.maximum(self._noise, self._doubt) > self._too_much)

    def at_nodes(self, mesh: TaggedMesh) -> np.ndarray:
        temperature = fields.Temperature(self._response)
        temperature.shift(self._correction(temperature.rings))
        return temperature(mesh)

    def map_of(self, counted: MeridianMap) -> tuple[MeridianMap, list[str]]:
        """The map as it is drawn, and a warning if a part of it is in doubt."""
        if not self._noisy.any():
            return counted, []
        vessel, values = self._response.vessel, np.array(counted.value, dtype=float)
        i, j = np.nonzero(np.isfinite(values))
        r, z = np.array(counted.radius_m)[i], np.array(counted.height_m)[j]
        drawn = fields.rings_at(vessel, self._rings + self._correction(self._rings), r, z)
        values[i, j] = np.clip(drawn, *bounds(self._response))
        places = np.stack([r, 0 * r, z], axis=1) / vessel.radius
        rings = vessel.bins.rings_of(to_coordinates(vessel.shape, places))
        marked = (self._noisy & (self._doubt > self._too_much))[rings]
        found = replace(
            counted,
            value=tuple(map(tuple, np.ma.masked_invalid(values).tolist())),
            doubtful=tuple(zip(i[marked].tolist(), j[marked].tolist(), strict=True)),
        )
        doubt = marked * self._doubt[rings]
        worst = doubt.argmax()
        if doubt[worst] < _MEASURABLE:
            return found, []
        return found, [
            "The temperature is in doubt where the map is hatched, as few walkers came there: by "
            f"about {doubt[worst]:.0f} K near radius {r[worst]:.2g} m and height "
            f"{z[worst]:.2g} m. The pictures and fields are smoothed there, which could hide a "
            "zone that mixes badly. Raise solver.accuracy to see more."
        ]

    def _correction(self, rings: np.ndarray) -> np.ndarray:
        """Moves the noisy rings and their rim toward their surroundings, within their noise.

        This is Breiman's garrote: a difference within the noise goes, and a large one stays.
        """
        if not self._noisy.any():
            return np.zeros_like(rings)
        reach = ndimage.gaussian_filter(ndimage.maximum_filter(1.0 * self._noisy, 2 * _RIM + 1), 1)
        # The field is smoothed, which spreads a ring's noise to its neighbours.
        variance = np.maximum(self._noise, ndimage.gaussian_filter(self._noise, 1.0)) ** 2 + 1e-200
        difference = self._surroundings(rings) - rings
        return reach * difference * variance / np.maximum(difference**2, variance)

    def _surroundings(self, rings: np.ndarray) -> np.ndarray:
        """A broad mean of the rings nearby, which keeps the film."""
        vessel, share = self._response.vessel, self._doubt / self._too_much
        # Only unusual noise loses weight: rings that chance left cold also look less noisy.
        unusual = share / max(2 * float(np.median(share)), 1e-6)
        weights = vessel.bins.ring_volumes / (1 + unusual**2) ** 2
        film = film_shape(vessel, self._response.tally)
        smooth = np.full_like(rings, vessel.reference)
        for widths in _PASSES:
            parts = weights * [rings - smooth, film]
            missing, filled = ndimage.gaussian_filter(parts, widths, axes=(1, 2))
            smooth += film * missing / filled
        return smooth
