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
from functools import cached_property

import numpy as np
from scipy import linalg

from .banded import Banded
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


def mass_matrix(basis: Basis, places: np.ndarray, volumes: np.ndarray) -> Banded:
    """From points in the liquid, and the shares of the vessel that they stand for."""
    matrix, samples = np.zeros((basis.size, basis.size), np.float32), Samples.of(basis, places)
    add_products(matrix, samples, samples, volumes.astype(np.float32))
    return Banded(basis, matrix)


class TransferOperator:
    """`mass` is V, from `mass_matrix`.

    Rates are those of the liquid's mean. A `source` is a rate of change on the basis. A `supply`
    has a row for each exit, with the scalar's value there, and then one for each of the medium's
    sources, with its rate.
    """

    def __init__(self, basis: Basis, flights: Flights, mass: Banded) -> None:
        self.size, self.count, tallies = basis.size, len(flights.rates), flights.tallies
        self._mass, self._liquid = mass, float(mass.sums.sum())
        self._x, self._y = Samples.of(basis, flights.starts), Samples.of(basis, flights.ends)
        kept = np.column_stack([np.ones(GROUPS), (1 - np.eye(GROUPS)) * GROUPS / (GROUPS - 1)])
        weights = flights.rates[:, None] * np.tile(kept / self._liquid, (self.count // GROUPS, 1))
        self._weights, self._carried = weights.astype(np.float32), tallies[:, 0, CARRIED].copy()
        self._surplus = self._adjust_weights()
        overlaps = self._overlaps()
        self._shares = overlaps.sum(axis=1, dtype=float)
        self._matrix = self._less_carried(overlaps.copy(), self._carried)
        overlaps[np.diag_indices(self.size)] += _DAMPING / 10 * self._shares
        self._lagged = Banded(basis, overlaps).inverse()  # H⁻¹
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
        view = copy.copy(self)
        vars(view).pop("_storage", None)
        view._carried, view._loads = np.ones_like(self._carried), self._loads[:0]
        view._matrix = self._lead_back(self._less_carried(self._overlaps(), 1.0))
        return view

    def rates(self, field: np.ndarray, source: np.ndarray, supply: np.ndarray) -> np.ndarray:
        """M source − A field + what is supplied."""
        sums, sent = self._zeros(), self._sent(field, source)
        single = np.ascontiguousarray(sent, np.float32)
        add_transport(sums, self._x, self._y, self._weights, self._carried, single)
        made = (self._surplus * sent).sum(axis=0)
        led = self._surplus * (self._mean @ sent) - np.outer(self._mean, made)
        sums = sums + led / 2 + self._weighed(source)
        return sums + np.einsum("sfc,sc->fc", self._loads, supply)

    def outflows(self, field: np.ndarray, source: np.ndarray, supply: np.ndarray) -> np.ndarray:
        """Through each exit."""
        carried = np.einsum("efc,fc->ec", self._reaching, self._sent(field, source))
        return carried + np.einsum("esc,sc->ec", self._passed, supply)

    def solver(self, decay: float = 0.0) -> Solve:
        """Inverts A + decay M: exactly for the first column, and roughly for the others."""
        matrix = self._matrix.copy()
        if decay:
            matrix += np.float32(decay) * self._storage
        return _inverse(matrix, self._shares, _LEAST_DECAY)

    def _lead_back(self, matrix: np.ndarray) -> np.ndarray:
        half, mean = self._surplus[:, 0] / 2, self._mean.astype(np.float32)
        matrix += np.column_stack([mean, -half]) @ np.stack([half, mean])
        return matrix

    def _sent(self, field: np.ndarray, source: np.ndarray) -> np.ndarray:
        """With what a source adds in half a flight."""
        return field + self._lagged(self._weighed(source)) / 2 if source.any() else field

    def _weighed(self, fields: np.ndarray) -> np.ndarray:
        """V times them."""
        return self._mass @ np.divide(fields, self._liquid, dtype=np.float32)

    @cached_property
    def _storage(self) -> np.ndarray:
        """M, from its transpose V (1 − H⁻¹ Aᵀ / 2), in which the banded matrices come first."""
        kept = self._lagged(self._matrix.T)
        kept /= -2
        kept[np.diag_indices(self.size)] += 1
        return self._weighed(kept).T

    def _adjust_weights(self) -> np.ndarray:
        """By Newton's method, with one Jacobian. Returns the surplus of ends that is left."""
        shares = (matrix := self._overlaps()).sum(axis=1, dtype=float)
        matrix = self._less_carried(matrix, 1.0)
        solve, potential = _inverse(matrix + matrix.T, shares, _DAMPING), self._zeros()
        for _ in range(_ADJUSTMENTS + 1):
            add_surplus(surplus := self._zeros(), self._x, self._y, self._weights, potential)
            potential[:] = solve(surplus)
        np.minimum(self._weights, _HEAVIEST * self._weights[:, :1], out=self._weights)
        add_surplus(surplus := self._zeros(), self._x, self._y, self._weights, self._zeros())
        return surplus

    def _overlaps(self) -> np.ndarray:
        """H."""
        matrix = np.zeros((self.size, self.size), np.float32)
        for samples in self._x, self._y:
            add_products(matrix, samples, samples, self._weights[:, 0] / 2)
        return matrix

    def _less_carried(self, overlaps: np.ndarray, carried: np.ndarray | float) -> np.ndarray:
        """Turns H into A, which is dense, since a flight in a chaotic flow may end anywhere."""
        add_products(overlaps, self._x, self._y, -self._weights[:, 0] * np.float32(carried))
        return overlaps

    def _zeros(self) -> np.ndarray:
        return np.zeros((self.size, COLUMNS), np.float32)

    def _tested(self, samples: Samples, factors: np.ndarray) -> np.ndarray:
        """[factor, function, column]."""
        sums = np.zeros((factors.shape[1], self.size, COLUMNS), np.float32)
        for own, each in zip(sums, factors.T.copy(), strict=True):
            add_tested(own, samples, self._weights, each)
        return sums.astype(float)


def _inverse(matrix: np.ndarray, shares: np.ndarray, damping: float) -> Solve:
    """Overwrites the matrix. LU serves a symmetric one too, as scipy's Cholesky stops threads."""
    matrix /= shares[:, None].astype(np.float32)
    matrix[np.diag_indices(len(matrix))] += damping
    factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(rates: np.ndarray) -> np.ndarray:
        given = (rates / shares[:, None]).astype(np.float32)
        return linalg.lu_solve(factors, given, trans=1, check_finite=False).astype(float)

    return solve
