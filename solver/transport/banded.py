"""Matrices of the basis's overlaps, which join only functions at nearly the same radius.

LAPACK's banded routines take one column at a time. Whole blocks run at the speed of a matrix
product, and release the interpreter.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from .basis import DEGREE, Basis


class Banded:
    """Symmetric, with a row of blocks for each radial function."""

    def __init__(self, basis: Basis, dense: np.ndarray) -> None:
        width = basis.size // basis.shape[0]
        self._spans = [
            (slice(at, at + width), slice(max(at - DEGREE * width, 0), at + (DEGREE + 1) * width))
            for at in range(0, basis.size, width)
        ]
        self._rows = [dense[own, near].copy() for own, near in self._spans]
        self.sums = dense.sum(axis=1, dtype=float)

    def __matmul__(self, other: np.ndarray) -> np.ndarray:
        product = np.empty(other.shape, np.float32)
        for row, (own, near) in zip(self._rows, self._spans, strict=True):
            np.matmul(row, other[near], out=product[own])
        return product

    def inverse(self) -> Callable[[np.ndarray], np.ndarray]:
        """Applies it, by Cholesky's factor L. The matrix must be positive definite."""
        # For each row of L: where it is, its blocks left of the diagonal, and the inverse on it.
        factor: list[tuple[slice, slice, np.ndarray, np.ndarray]] = []
        for row, (own, near) in zip(self._rows, self._spans, strict=True):
            before, width = slice(near.start, own.start), len(row)
            left = row[:, : own.start - near.start].copy()
            for index, (_, _, theirs, pivot) in enumerate(factor[-DEGREE:]):
                done, block = index * width, left[:, index * width : (index + 1) * width]
                block -= left[:, :done] @ theirs[:, theirs.shape[1] - done :].T
                block[:] = block @ pivot.T
            middle = row[:, left.shape[1] :][:, :width] - left @ left.T
            lower, unit = linalg.cholesky(middle, lower=True), np.eye(width, dtype=np.float32)
            factor.append((own, before, left, linalg.solve_triangular(lower, unit, lower=True)))

        def solve(given: np.ndarray) -> np.ndarray:
            found = np.array(given, np.float32, order="C")
            for own, before, left, pivot in factor:
                found[own] = pivot @ (found[own] - left @ found[before])
            for own, before, left, pivot in reversed(factor):
                found[own] = pivot.T @ found[own]
                found[before] -= left.T @ found[own]
            return found

        return solve
