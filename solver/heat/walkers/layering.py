"""Keeps a liquid that lies in layers, warm over cold, from being stirred by the flow's updates.

Tilted layers level out again sooner than the flow can be solved anew. A flow that is held for a
whole step would tilt them further the other way, and so mix them. Each change of the tilt is
therefore held back as the flow that it causes would hold it back, which is the free-surface
stabilisation of Kaus, Mühlhaus and May (2010). A steady state and the heat content are untouched.
That is a linear remedy, so steps are also kept too short for the flow's change to overturn much.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from stirfem.geometries.mesh.locate import Locator

from ...checks import rough_viscosity
from ...flow.problem import GRAVITY
from ...particles.coordinates import bottom, depth, to_points
from .vessel import Temperatures

_ANGLES = 11  # at which a ring's velocity is looked at
_WIDEST_ROLL = 4.0  # its wave number, in radii
_LEAST_LAYERING = 0.3  # of the field's range, over the height: a tilt that slumps makes its own
# These are for a resolution of 1. Steps grow in a coarser stage, which so shows what they mix.
_MOST_TURN = 0.075  # in radians, that one step's change of the flow may give such a roll
_FIRST_STEP, _SHORTEST = 1 / 64, 1 / 1000  # in lifetimes


class Layering:
    """The flow that a tilt causes is Stokes's, by Galerkin's method for a stream function r²χ.

    `unheated` is the impeller's own flow, at the nodes of the locator's mesh. `longest_step` is
    that to take next, in revolutions.
    """

    def __init__(
        self, space: Temperatures, locator: Locator, unheated: np.ndarray, resolution: float
    ) -> None:
        self._space, vessel, (radii, levels, _) = space, space.vessel, space.lines
        r, level = (each.ravel() for each in np.meshgrid(radii, levels, indexing="ij"))
        self._r, self._turns = r, np.arange(_ANGLES) / _ANGLES
        points = to_points(vessel.shape, r[:, None], self._turns, level[:, None])
        self._rings = locator(vessel.radius * points)
        depths, (_, outward, upward) = depth(vessel.shape, r), bottom(vessel.shape, r)
        self._weights = space.areas.ravel() * r * depths
        # The model knows no solids, and what it did wrongly within them no flow would undo.
        self._free = self._rings.found.reshape(-1, _ANGLES).mean(axis=1)
        self._stirring = _WIDEST_ROLL * self._size(self._speeds(unheated)[0])
        unit = vessel.lifetime(space.film) / resolution
        self.longest_step, self._shortest = _FIRST_STEP * unit, _SHORTEST * unit
        self._most_turn = _MOST_TURN / resolution**2

        def derivative(along_r: int, along_z: int) -> sparse.csr_array:
            factors = space.basis.along(0, radii, along_r), space.basis.along(1, levels, along_z)
            return _times(depths**-along_z, sparse.kron(*factors, format="csr"))

        value, up = self._value, self._up = derivative(0, 0), derivative(0, 1)
        out = derivative(1, 0) + _times((1 - level) * outward / upward, up)
        self._mass = self._product(value, value).toarray()
        self._laplacian = self._product(out, out) + self._product(up, up)
        inner = np.arange(value.shape[1]).reshape(space.basis.shape[:2])[:-2, 2:-1].ravel()
        # The strains leave out the bottom's slope.
        twist, bend = _times(r, derivative(1, 1)), _times(r, derivative(2, 0) - derivative(0, 2))
        strains = [2**0.5 * each for each in (up + twist, up, 2 * up + twist)]
        self._strains = [each[:, inner] for each in (*strains, 3 * out + bend)]
        self._velocity = -_times(r, up)[:, inner], (2 * value + _times(r, out))[:, inner]
        self._lift = self._product(self._velocity[1], value).toarray()

    def follow(self, velocity: np.ndarray, thickening: float) -> None:
        """Take the flow that is held for the next step, and what conversion does to viscosity."""
        self._thickening = thickening
        self._overturning, self._swirl = self._speeds(velocity)

    def held_back(self, field: np.ndarray, change: np.ndarray, step: float) -> np.ndarray:
        """The `change` of this field over so many revolutions, with less of its tilt."""
        space, vessel, value = self._space, self._space.vessel, self._value
        rings = space.basis.ring_means(field[:, 0] + change[:, 0] / 2)
        mobility = self._mobility(value @ rings)
        least = _LEAST_LAYERING * np.ptp(value @ rings) / vessel.shape.height
        layering = np.maximum(np.sign(mobility) * (self._up @ rings), least) * self._free
        pace = 1 / step + _WIDEST_ROLL * self._overturning

        stiffness = sum(self._product(each, each, 1 / abs(mobility)) for each in self._strains)
        streams = linalg.solve(sparse.csr_array(stiffness).toarray(), self._lift)
        levelling = self._product(value, self._velocity[1], layering / pace) @ streams
        around = space.basis.shape[2]
        waves = np.fft.rfft(change.reshape(len(rings), around, -1), axis=1) / around
        waves[:, 0] = linalg.solve(self._mass + levelling, self._mass @ waves[:, 0].real)
        for index in range(1, waves.shape[1]):  # round the axis, with a rougher model of the flow
            number = index * vessel.symmetry.turns
            rising = abs(mobility) * layering / (pace + number * self._swirl)
            matrix = self._laplacian + self._product(value, value, rising + (number / self._r) ** 2)
            held = self._product(value, value, rising) @ waves[:, index]
            waves[:, index] -= spsolve(matrix.astype(complex).tocsc(), held)

        added = np.hypot(*(each @ (streams @ waves[:, 0, 0].real) for each in self._velocity))
        turn = _WIDEST_ROLL * self._size(added) / (1 / step + self._stirring)
        growth = np.clip(np.sqrt(self._most_turn / max(turn, 1e-9)), 0.6, 2)
        self.longest_step = max(step * growth, self._shortest)
        kept = np.fft.irfft(around * waves, around, axis=1).reshape(change.shape)
        return kept + space.bulk @ (change - kept)

    def _mobility(self, excess: np.ndarray) -> np.ndarray:
        """The lift of a kelvin over the viscosity."""
        vessel, case = self._space.vessel, self._space.vessel.case
        fluid = case.fluid.effective()
        kelvins = vessel.reference + np.maximum(excess, -vessel.reference / 2)
        factor = fluid.viscosity.temperature_factor
        viscosity = rough_viscosity(case, case.impeller, None) / factor(None) * factor(kelvins)
        lift = fluid.density * GRAVITY * (fluid.expansion or 0.0) * vessel.radius / vessel.speed
        return np.broadcast_to(lift / (self._thickening * viscosity), excess.shape)

    def _speeds(self, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the rings: in the meridian plane, and round the axis as the field sees it."""
        vessel = self._space.vessel
        seen = self._rings(velocity / (vessel.radius * vessel.speed), 0.0)
        u, v, w = seen.T.reshape(3, -1, _ANGLES)
        level = ((u + 1j * v) * np.exp(-2j * np.pi * self._turns)).mean(axis=1)
        frame = 2 * np.pi * vessel.case.impeller.speed / vessel.speed
        return np.hypot(level.real, w.mean(axis=1)), np.abs(level.imag / self._r - frame)

    def _size(self, values: np.ndarray) -> float:
        return float(np.sqrt(np.average(values**2, weights=self._weights)))

    def _product(self, tests: Any, trials: Any, factors: Any = 1.0) -> sparse.csr_array:
        return tests.T @ _times(self._weights * factors, trials)


def _times(factors: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    """Row by row."""
    return sparse.diags_array(factors) @ matrix
