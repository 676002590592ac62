"""A viscosity law at the quadrature points, and its linearisation."""

from dataclasses import dataclass

import numpy as np

from stirfem.cases.viscosity import Newtonian, ViscosityLaw

_ROWS, _COLUMNS = np.array([0, 1, 2, 0, 0, 1]), np.array([0, 1, 2, 1, 2, 2])
_NUDGE = 1e-4
_ONSET = 0.25  # a floor below this share of the viscosity leaves it exactly as it is


def strain_rate(gradient: np.ndarray) -> np.ndarray:
    """The symmetric part of (3, 3, points), as (6, points)."""
    strain = gradient[_ROWS, _COLUMNS]
    strain[3:] += gradient[_COLUMNS[3:], _ROWS[3:]]
    strain[3:] /= 2
    return strain


def contract(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("i,ij,ij->j", np.array([1, 1, 1, 2, 2, 2], first.dtype), first, second)


@dataclass(frozen=True)
class Rheology:
    law: ViscosityLaw
    # The shear rate γ is replaced by √(γ² + least_rate²), which keeps the viscosity finite.
    least_rate: float = 0.0
    factor: np.ndarray | float = 1.0  # from temperature, at each point

    @property
    def linear(self) -> bool:
        return isinstance(self.law, Newtonian)

    def viscosity(self, rate: np.ndarray) -> np.ndarray:
        return self._at(self._regular(rate))

    def _regular(self, rate: np.ndarray) -> np.ndarray:
        return np.sqrt(np.square(rate, dtype=float) + self.least_rate**2)  # np.hypot is slower

    def _at(self, regular: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # a step that diverges is caught by its residual
            return self.factor * self.law.formula(regular, self.law.parameters())

    def linearise(
        self,
        strain: np.ndarray,
        expected_stress: np.ndarray | None,
        floor: np.ndarray | None = None,
    ) -> np.ndarray:
        """The kernels' `viscosity` rows at this strain rate.

        Newton's tangent has the strain's direction twice. One is replaced by that of the stress
        which the last step expected: where the step overshot the two differ, and the tangent falls
        back toward Picard's, so that no line search is needed (the stress-velocity method of Rudi,
        Shih and Stadler). Without an expected stress, it is Picard's.

        `floor` times the shear rate is about the least viscosity that each point is given.
        """
        rate = np.sqrt(2 * contract(strain, strain))
        regular = self._regular(rate)
        viscosity = self._at(regular)
        own, low = viscosity, np.zeros(0, int)
        if floor is not None:
            low = np.flatnonzero(floor * rate > _ONSET * own)
            excess, viscosity = floor[low] * rate[low] - _ONSET * own[low], own.copy()
            viscosity[low] = np.hypot(own[low], excess)
        if (self.linear and not len(low)) or expected_stress is None:
            return viscosity[None].astype(np.float32)
        slope = np.maximum((self._at(regular * (1 + _NUDGE)) / own - 1) / _NUDGE, -0.999)
        if len(low):
            of_own = own[low] * slope[low]
            of_excess = excess + _ONSET * (own[low] - of_own)
            slope[low] = (own[low] * of_own + excess * of_excess) / viscosity[low] ** 2
        size = np.maximum(
            np.sqrt(contract(expected_stress, expected_stress)), np.sqrt(2) * viscosity * regular
        )
        rows = np.empty((13, len(rate)), np.float32)
        rows[0] = viscosity
        rows[1:7] = strain * (np.sqrt(2) / regular).astype(np.float32)
        rows[7:] = expected_stress * (slope / size).astype(np.float32)
        return rows


def expected_stress(rows: np.ndarray, strain: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The stress that a linearisation predicts at `strain`, reached by `change`."""
    stress = 2 * strain
    if len(rows) > 1:
        a, b = rows[1:7], rows[7:]
        stress += contract(a, change) * b + contract(b, change) * a
    return rows[0] * stress
