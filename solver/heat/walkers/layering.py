"""Keeps a liquid that lies in stable layers, warm over cold, from being stirred by the updates.

Tilted layers level out again far sooner than the flow can be solved anew. A flow that is held for
a whole update would tilt them further the other way, and so mix them. The flow therefore feels a
tilt as it will be at the update's end, which is the free-surface stabilisation of Kaus, Mühlhaus
and May (2010). Only the departure from a running mean is treated so: a steady state is untouched.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...checks import rough_viscosity
from ...flow.problem import GRAVITY
from .vessel import WalkerVessel

_LEARNING = 0.25  # the share of a departure that joins the mean in one update
_CORE = 0.25, 0.8  # the levels between which the layering is measured, clear of the films
_WIDEST_ROLL = 25.0  # the square of its wave number, in radii


class Layering:
    """`stiffness` is how many times over the widest roll would level out in one update."""

    def __init__(self, vessel: WalkerVessel) -> None:
        self._vessel, self.stiffness = vessel, 0.0
        self._volumes = vessel.bins.ring_volumes / vessel.bins.ring_volumes.sum()
        self._mean: np.ndarray | None = None  # of what the flow has felt, over its size
        r, level, _ = vessel.bins.centres
        height = vessel.shape.height
        outward = _diffusion(vessel.bins.radii, r, vessel.bins.radii)
        upward = _diffusion(height * vessel.bins.levels, height * level, np.ones(len(level) + 1))
        self._resistance = sparse.kronsum(upward, outward, format="csc")

    def forget(self) -> None:
        self._mean, self.stiffness = None, 0.0

    def levelling(self, rings: np.ndarray, interval: float, lifetime: float) -> np.ndarray:
        """What to add to these temperatures [r, level]. The times are in revolutions."""
        excess = rings - self._vessel.reference
        size = np.sqrt((self._volumes * excess**2).sum())
        if not (self._vessel.case.fluid.effective().expansion and size):
            return np.zeros_like(rings)
        mean = excess if self._mean is None else size * self._mean
        drag = self._drag(mean, size, interval, lifetime)
        tilt = excess - mean
        tilt -= self._across(tilt)
        held_back = self._resistance + drag * sparse.identity(tilt.size, format="csc")
        change = -drag * spsolve(held_back, tilt.ravel()).reshape(tilt.shape)
        self._mean = (mean + _LEARNING * (excess + change - mean)) / size
        self.stiffness = drag / _WIDEST_ROLL
        return change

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
