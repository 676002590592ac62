"""Keeps a liquid that lies in stable layers, warm over cold, from being stirred by the updates.

Tilted layers level out again far sooner than the flow can be solved anew. A flow that is held for
a whole update would tilt them further the other way, and so mix them. The flow therefore feels a
tilt as it will be at the update's end, which is the free-surface stabilisation of Kaus, Mühlhaus
and May (2010). Only the departure from a running mean is treated so: a steady state is untouched.

A large tilt that is still there many updates later was not about to level out, as where the layers
are being turned over. The mean then takes it up faster, or the flow would feel an old temperature
for longer than a run lasts.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...checks import rough_viscosity
from ...flow.problem import GRAVITY
from .vessel import WalkerVessel

_LEARNING = 0.25  # the share of a departure that joins the mean in one update
_PERSISTENT = 0.15  # the correlation with the earlier updates above which a tilt lasts
_MEMORY = 8  # updates
_HASTE = 2.0  # the most uptake, over the lasting tilt's share of the temperature's excess
_CORE = 0.25, 0.8  # the levels between which the layering is measured, clear of the films
_WIDEST_ROLL = 25.0  # the square of its wave number, in radii


class Layering:
    """`stiffness` is how many times over the widest roll would level out in one update."""

    def __init__(self, vessel: WalkerVessel) -> None:
        self._vessel, self.stiffness = vessel, 0.0
        self._volumes = vessel.bins.ring_volumes / vessel.bins.ring_volumes.sum()
        self._mean: np.ndarray | None = None  # of what the flow has felt, over its size
        self._lately = np.zeros_like(self._volumes)  # a fading mean of the changes
        self._uptake = 0.0  # the share of what is held back that joins the mean all the same
        r, level, _ = vessel.bins.centres
        height = vessel.shape.height
        outward = _diffusion(vessel.bins.radii, r, vessel.bins.radii)
        upward = _diffusion(height * vessel.bins.levels, height * level, np.ones(len(level) + 1))
        self._resistance = sparse.kronsum(upward, outward, format="csc")

    def forget(self) -> None:
        self._mean, self.stiffness, self._uptake = None, 0.0, 0.0
        self._lately = np.zeros_like(self._volumes)

    def levelling(self, rings: np.ndarray, interval: float, lifetime: float) -> np.ndarray:
        """What to add to these temperatures [r, level]. The times are in revolutions."""
        excess = rings - self._vessel.reference
        size = self._size(excess)
        if not (self._vessel.case.fluid.effective().expansion and size):
            return np.zeros_like(rings)
        mean = excess if self._mean is None else size * self._mean
        drag = self._drag(mean, size, interval, lifetime)
        tilt = excess - mean
        tilt -= self._across(tilt)
        held_back = self._resistance + drag * sparse.identity(tilt.size, format="csc")
        change = -drag * spsolve(held_back, tilt.ravel()).reshape(tilt.shape)
        self.stiffness = drag / _WIDEST_ROLL
        self._adapt_uptake(change / size)
        self._mean = (mean + _LEARNING * (excess + change - mean) - self._uptake * change) / size
        return change

    def _adapt_uptake(self, change: np.ndarray) -> None:
        """Raise it while the changes keep their direction, and cut it as soon as they turn."""
        sizes = self._size(change) * self._size(self._lately)
        correlation = (self._volumes * change * self._lately).sum() / sizes if sizes else 0.0
        factor = np.exp(0.6 * (correlation - _PERSISTENT)) if correlation >= 0 else 0.5
        self._lately += (change - self._lately) / _MEMORY
        # A slight tilt levels out as foreseen, and haste with it would set the layers swinging.
        most = min(_HASTE * self._size(self._lately), _LEARNING)
        least = 0.1 * _LEARNING / (1 + self.stiffness)
        self._uptake = max(min(float(factor * self._uptake), most), least)

    def _size(self, rings: np.ndarray) -> float:
        return float(np.sqrt((self._volumes * rings**2).sum()))

    def _drag(self, mean: np.ndarray, size: float, interval: float, lifetime: float) -> float:
        """Of the layers on upward flow, over the viscosity, in radii."""
        vessel, case = self._vessel, self._vessel.case
        fluid, levels, profile = case.fluid.effective(), vessel.bins.centres[1], self._across(mean)
        low, high = np.interp(_CORE, levels, profile)
        rise = (high - low) / (_CORE[1] - _CORE[0])
        # Stirring that leaves the layers weak also wipes out a tilt, in that share of a lifetime.
        seconds = min(interval, lifetime * abs(rise) / size) / case.impeller.speed
        lift = fluid.density * GRAVITY * (fluid.expansion or 0.0) * rise / vessel.shape.height
        viscosity = rough_viscosity(case, case.impeller, max(vessel.reference + high, 1.0))
        return max(float(lift * vessel.radius * seconds / viscosity), 0.0)

    def _across(self, rings: np.ndarray) -> np.ndarray:
        """The mean at each level."""
        return np.average(rings, axis=0, weights=self._volumes)


def _diffusion(faces: np.ndarray, centres: np.ndarray, areas: np.ndarray) -> sparse.sparray:
    """Minus the Laplacian along one axis, by finite volumes, with zero beyond both ends."""
    conductances = areas / np.diff([faces[0], *centres, faces[-1]])
    volumes, inner = np.diff(faces) * (areas[1:] + areas[:-1]) / 2, -conductances[1:-1]
    bands = [inner, conductances[1:] + conductances[:-1], inner]
    return sparse.diags_array(1 / volumes) @ sparse.diags_array(bands, offsets=[-1, 0, 1])
