"""Transport as linear algebra on a smooth basis: M dc/dt = M q − A c + what is supplied.

A scalar at a flight's start is what it was at the flight's end, less what the walls took, plus
what it gained on the way. Let X and Y be the basis at starts and ends, W the flights' weights, S
the shares that they carry, and V the basis's mass matrix over the liquid. Then

    H = (Xᵀ W X + Yᵀ W Y) / 2,      A = H − Xᵀ W S Y,      M = V − A H⁻¹ V / 2.

This is the dynamical Galerkin approximation, with H averaged over starts and ends. The two are
equal but for chance, since the flow keeps volume, and the average makes A positive definite for
any sample. The weights are adjusted until each function has as much of them at the ends as at the
starts. That conserves the scalar, keeps an even field even, and takes out most of the noise. M is
the trapezoidal rule. Projection on the basis leaves a numerical diffusion, which falls as the
flights grow longer.

A field's first column rests on all the flights, and each other leaves one group of them out.
The jackknife so gives any result's noise, and the bias that the noise causes.
"""

import copy
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import linalg

from ..particles.threads import on_threads
from .basis import Basis
from .flights import GROUPS, Flights
from .kernel import CARRIED
from .samples import COLUMNS, Samples, add_products, add_surplus, add_tested, add_transport

Solve = Callable[[np.ndarray], np.ndarray]
_ADJUSTMENTS = 5  # of the weights; each leaves about a quarter of the surplus before it
_DAMPING = 1e-3  # of those, which spares the roughest functions
# A flight's weight in any column, over that in the first. From 2 on, `solver` could amplify errors.
_HEAVIEST = 1.5
_LEAST_DECAY = 1e-6  # in a flight, in the solver alone: a solid's functions may have no other


def mass_matrix(basis: Basis, places: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """From points in the liquid, and the shares of the vessel that they stand for."""
    matrix, samples = np.zeros((basis.size, basis.size), np.float32), Samples.of(basis, places)
    add_products(matrix, samples, samples, volumes.astype(np.float32))
    return matrix


class TransferOperator:
    """`mass` is V, from `mass_matrix`.

    Rates are those of the liquid's mean. A `source` is a rate of change on the basis. A `supply`
    has a row for each exit, with the scalar's value there, and then one for each of the medium's
    sources, with its rate.
    """

    def __init__(self, basis: Basis, flights: Flights, mass: np.ndarray) -> None:
        self.size, self.count, tallies = basis.size, len(flights.rates), flights.tallies
        self._x, self._y = on_threads(partial(Samples.of, basis), (flights.starts, flights.ends))
        kept = np.column_stack([np.ones(GROUPS), (1 - np.eye(GROUPS)) * GROUPS / (GROUPS - 1)])
        weights = flights.rates[:, None] * np.tile(kept / mass.sum(), (self.count // GROUPS, 1))
        self._weights, self._carried = weights.astype(np.float32), tallies[:, 0, CARRIED].copy()
        self._surplus = self._adjust_weights()
        self._overlaps, self._matrix = self._matrices(self._carried)
        self._shares, self._mass = self._overlaps.sum(axis=1, dtype=float), mass / mass.sum()
        # What is left of the surplus is led back evenly, which keeps all three properties exact.
        self._mean = self._shares / self._shares.sum()
        self._lead_back(self._matrix)

        exits = tallies.shape[1] - 1
        sums = np.tensordot(tallies, self._weights.astype(float), (0, 0))
        scales = 1 / np.maximum(sums[:, 1:].sum(axis=0), 1e-300)  # so that sources meet their whole
        scales[:exits] = 1
        self._loads = self._tested(self._x, tallies[:, 0, 1:]) * scales[:, None]
        self._reaching = self._tested(self._y, tallies[:, 1:, CARRIED])
        self.contacts = sums[1:, : 1 + exits].sum(axis=1)  # how fast each exit replaces the scalar
        self._passed = sums[1:, 1:] * scales
        self._passed[range(exits), range(exits)] -= self.contacts

    def without_exits(self) -> "TransferOperator":
        """The same flights, for a scalar that no surface passes. Its `supply` has no rows."""
        view, half_lag = copy.copy(self), self._half_lag
        vars(view).pop("_storage", None)
        view._half_lag, view._carried = half_lag, np.ones_like(self._carried)
        view._matrix, view._loads = self._lead_back(self._matrices(1.0)[1]), self._loads[:0]
        return view

    def rates(self, field: np.ndarray, source: np.ndarray, supply: np.ndarray) -> np.ndarray:
        """M source − A field + what is supplied."""
        sums, sent = self._zeros(), self._sent(field, source)
        single = np.ascontiguousarray(sent, np.float32)
        add_transport(sums, self._x, self._y, self._weights, self._carried, single)
        made = (self._surplus * sent).sum(axis=0)
        led = self._surplus * (self._mean @ sent) - np.outer(self._mean, made)
        sums = sums + led / 2 + self._mass @ source.astype(np.float32)
        return sums + np.einsum("sfc,sc->fc", self._loads, supply)

    def outflows(self, field: np.ndarray, source: np.ndarray, supply: np.ndarray) -> np.ndarray:
        """Through each exit."""
        carried = np.einsum("efc,fc->ec", self._reaching, self._sent(field, source))
        return carried + np.einsum("esc,sc->ec", self._passed, supply)

    def solver(self, decay: float = 0.0) -> Solve:
        """Inverts A + decay M: exactly for the first column, and roughly for the others."""
        matrix = self._matrix + np.float32(decay) * self._storage if decay else self._matrix.copy()
        matrix[np.diag_indices(self.size)] += _LEAST_DECAY * self._shares
        matrix /= self._shares[:, None].astype(np.float32)
        factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)

        def solve(rates: np.ndarray) -> np.ndarray:
            given = (rates / self._shares[:, None]).astype(np.float32)
            return linalg.lu_solve(factors, given, trans=1, check_finite=False).astype(float)

        return solve

    def _lead_back(self, matrix: np.ndarray) -> np.ndarray:
        led = np.outer(self._surplus[:, 0] / 2, self._mean.astype(np.float32))
        matrix += led.T - led
        return matrix

    def _sent(self, field: np.ndarray, source: np.ndarray) -> np.ndarray:
        return field + self._half_lag @ source.astype(np.float32) if source.any() else field

    @cached_property
    def _half_lag(self) -> np.ndarray:
        """H⁻¹ V / 2: what a source adds in half a flight."""
        self._overlaps[np.diag_indices(self.size)] += _DAMPING / 10 * self._shares
        factors = linalg.cho_factor(self._overlaps.T, overwrite_a=True, check_finite=False)
        return linalg.cho_solve(factors, self._mass.T / 2, overwrite_b=True, check_finite=False)

    @cached_property
    def _storage(self) -> np.ndarray:
        return self._mass - self._matrix @ self._half_lag

    def _adjust_weights(self) -> np.ndarray:
        """By Newton's method, with one Jacobian. Returns the surplus of ends that is left."""
        overlaps, matrix = self._matrices(1.0)
        matrix += matrix.T.copy()
        matrix[np.diag_indices(self.size)] += _DAMPING * overlaps.sum(axis=1)
        factors = linalg.cho_factor(matrix.T, overwrite_a=True, check_finite=False)
        potential = self._zeros()
        for _ in range(_ADJUSTMENTS + 1):
            add_surplus(surplus := self._zeros(), self._x, self._y, self._weights, potential)
            potential[:] = linalg.cho_solve(factors, surplus, check_finite=False)
        np.minimum(self._weights, _HEAVIEST * self._weights[:, :1], out=self._weights)
        add_surplus(surplus := self._zeros(), self._x, self._y, self._weights, self._zeros())
        return surplus

    def _matrices(self, carried: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """H and A. They are dense, since a flight in a chaotic flow may end anywhere."""
        x, y, weights = self._x, self._y, self._weights[:, 0]

        def summed(terms: Any) -> np.ndarray:
            matrix = np.zeros((self.size, self.size), np.float32)
            for tests, trials, factors in terms:
                add_products(matrix, tests, trials, weights * np.float32(factors))
            return matrix

        overlaps, matrix = on_threads(summed, [[(x, x, 0.5), (y, y, 0.5)], [(x, y, -carried)]])
        matrix += overlaps
        return overlaps, matrix

    def _zeros(self) -> np.ndarray:
        return np.zeros((self.size, COLUMNS), np.float32)

    def _tested(self, samples: Samples, factors: np.ndarray) -> np.ndarray:
        """[factor, function, column]."""
        sums = np.zeros((factors.shape[1], self.size, COLUMNS), np.float32)
        for own, each in zip(sums, factors.T.copy(), strict=True):
            add_tested(own, samples, self._weights, each)
        return sums.astype(float)
