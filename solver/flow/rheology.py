"""A viscosity law at the quadrature points, and its linearisation, as numba kernels."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from stirfem.cases.viscosity import Newtonian, ViscosityLaw
from stirfem.parallel.compiling import kernel

from .kernels import compiled, helper

_NUDGE = 1e-4  # of the shear rate, for the flow curve's slope
_ONSET = 0.25  # a floor below this share of the viscosity leaves it exactly as it is
_ROOT_2 = 2**0.5


@functools.cache
def compiled_formula(law: type[ViscosityLaw]) -> Any:
    """Without fast maths, so that a step which diverges still shows in its residual."""
    return kernel(error_model="numpy")(law.formula)


@dataclass(frozen=True, eq=False)
class Rheology:
    law: ViscosityLaw
    # The shear rate γ is replaced by √(γ² + least_rate²), which keeps the viscosity finite.
    least_rate: float = 0.0
    factor: np.ndarray | float = 1.0  # from temperature, at each point

    @property
    def linear(self) -> bool:
        return isinstance(self.law, Newtonian)

    def viscosity(self, rate: np.ndarray) -> np.ndarray:
        """The liquid's own."""
        return self._at(_regularised(rate, float(self.least_rate)))

    def raised(self, rate: np.ndarray, floor: np.ndarray | None) -> np.ndarray:
        """The kernels' viscosity: the liquid's own, but no less than about `floor` × the rate."""
        own = self.viscosity(rate)
        return own.astype(np.float32) if floor is None else _raised(own, floor * rate)

    def tangent(
        self,
        gradient: np.ndarray,
        last_gradient: np.ndarray,
        last_rows: np.ndarray,
        floor: np.ndarray | None = None,
    ) -> np.ndarray:
        """The kernels' `viscosity` rows for Newton's method, given those of the last step.

        Newton's tangent has the strain's direction twice. One is replaced by that of the stress
        which the last step expected: where the step overshot the two differ, and the tangent falls
        back toward Picard's, so that no line search is needed (the stress-velocity method of Rudi,
        Shih and Stadler).
        """
        rate = shear_rate(gradient)
        regular = _regularised(rate, float(self.least_rate))
        own, least = self._at(regular), np.zeros_like(rate) if floor is None else floor * rate
        if self.linear and not (least > _ONSET * own).any():
            return own[None].astype(np.float32)
        nudged = self._at(regular * (1 + _NUDGE))
        return _tangent(gradient, last_gradient, last_rows, regular, own, nudged, least)

    def _at(self, regular: np.ndarray) -> np.ndarray:
        viscosity = compiled_formula(type(self.law))(regular, self.law.parameters())
        viscosity *= self.factor
        return viscosity


@helper
def _strain(gradient: np.ndarray, at: int) -> tuple[float, ...]:
    """xx, yy, zz, xy, xz, yz."""
    return (
        1.0 * gradient[0, 0, at],
        1.0 * gradient[1, 1, at],
        1.0 * gradient[2, 2, at],
        0.5 * (gradient[0, 1, at] + gradient[1, 0, at]),
        0.5 * (gradient[0, 2, at] + gradient[2, 0, at]),
        0.5 * (gradient[1, 2, at] + gradient[2, 1, at]),
    )


@helper
def _contract(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + 2 * (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@compiled
def shear_rate(gradient: np.ndarray) -> np.ndarray:
    rate = np.empty(gradient.shape[2], np.float32)
    for at in range(len(rate)):
        strain = _strain(gradient, at)
        rate[at] = np.sqrt(2 * _contract(strain, strain))
    return rate


@compiled
def _regularised(rate: np.ndarray, least: float) -> np.ndarray:
    return np.sqrt((1.0 * rate) ** 2 + least**2)


@compiled
def _raised(own: np.ndarray, least: np.ndarray) -> np.ndarray:
    return np.sqrt(own**2 + np.maximum(least - _ONSET * own, 0.0) ** 2).astype(np.float32)


@compiled
def _tangent(
    gradient: np.ndarray,
    last_gradient: np.ndarray,
    last: np.ndarray,
    regular: np.ndarray,
    own: np.ndarray,
    nudged: np.ndarray,
    least: np.ndarray,
) -> np.ndarray:
    rows = np.empty((13, len(own)), np.float32)
    change, stress = np.empty(6), np.empty(6)
    for at in range(len(own)):
        strain, before = _strain(gradient, at), _strain(last_gradient, at)
        for i in range(6):
            change[i], stress[i] = strain[i] - before[i], 2 * strain[i]
        if len(last) > 1:
            along_a, along_b = _contract(last[1:7, at], change), _contract(last[7:, at], change)
            for i in range(6):
                stress[i] += along_a * last[7 + i, at] + along_b * last[1 + i, at]

        # d ln μ / d ln γ, of the liquid and then with the floor.
        slope = max((nudged[at] / own[at] - 1) / _NUDGE, -0.999)
        excess = max(least[at] - _ONSET * own[at], 0.0)
        square = own[at] ** 2 + excess**2
        slope = (own[at] ** 2 * slope + excess * (least[at] - _ONSET * own[at] * slope)) / square
        rows[0, at] = viscosity = np.sqrt(square)
        expected = last[0, at] * np.sqrt(_contract(stress, stress))
        size = max(expected, _ROOT_2 * viscosity * regular[at])
        for i in range(6):
            rows[1 + i, at] = strain[i] * _ROOT_2 / regular[at]
            rows[7 + i, at] = stress[i] * last[0, at] * slope / size
    return rows
