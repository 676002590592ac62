"""One linear solve: PETSc's FGMRES, preconditioned by smoothing around a coarse solve.

Where inertia defeats that, the factors of direct.py take its place.
"""

from typing import Any

import numpy as np

from stirfem.cases.errors import SolveError

from ..backend import PETSc
from .coarse import CoarseLevel
from .direct import DirectSolver
from .space import NO_ROWS, FlowSpace

# The smoother damps eigenvalues from the largest down to this many times smaller.
SMOOTHED_SPAN = 6
# Where inertia dominates a cell, the preconditioner sees this much of ρ|w|h as added viscosity.
UPWINDING = 0.25
RESTART = 50
MAX_ITERATIONS = 150
# Iterations for each tenfold fall in the residual, before factorising at all, and anew.
PATIENCE, OLD_FACTORS = 30, 20
CHEAP_FACTORS = 60_000  # unknowns


class NotConverged(SolveError):
    """An iteration stalled or diverged."""


class LinearSolver:
    def __init__(self, space: FlowSpace, free: np.ndarray) -> None:
        self.space, self.free = space, free
        self.coarse = CoarseLevel(space, free)
        self.direct = DirectSolver(space, free)
        self.factorised, self.factorisations = False, 0
        self._factor_weights: np.ndarray | None = None  # while the factors are worth keeping
        self._viscosity = self._inertia = NO_ROWS
        self._strong_inertia = (
            NO_ROWS  # the preconditioner's: no rows where it is too weak to count
        )
        self._coarse_viscosity: np.ndarray | None = None  # its logarithm, when last assembled
        self._thickening = 1.0  # since then
        self._is_kept = False  # whether that was for an earlier operator
        self._probe = np.sin(np.outer(space.distributed.nodes, [12.9, 78.2, 37.7, 0]) ** 1.1)

    def weights(self, diagonal: np.ndarray) -> np.ndarray:
        """Factors that give every residual the unit √W, so that one norm serves them all."""
        return self.free / np.sqrt(np.where(self.free, diagonal, 1))

    def learn_from(self, coarser: "LinearSolver") -> None:
        """Factorise at once if the coarser mesh had to, while that is cheap."""
        if coarser.factorisations and self.direct.size < CHEAP_FACTORS:
            self.factorised = self.direct.fits_memory()

    def release_factors(self) -> None:
        self.direct.release()
        if self.factorised:
            self._coarse_viscosity = None
        self.factorised, self._factor_weights = False, None

    def set_operator(self, viscosity: np.ndarray, inertia: np.ndarray) -> None:
        """Takes the kernels' rows. Keeps the coarse level while the viscosity is much the same."""
        space, was_inertial = self.space, self.inertial
        self._viscosity, self._inertia = viscosity, inertia
        self._strong_inertia = inertia if self._is_strong(inertia) else NO_ROWS
        if self.factorised and not self.inertial:
            self.release_factors()
        if self.inertial:
            viscosity = viscosity.copy()
            carried = np.linalg.norm(inertia[:3], axis=0) * space.cell_sizes
            resisted = np.abs(inertia[3:12:4]).mean(axis=0) * space.cell_sizes**2 / 10
            viscosity[0] = np.hypot(viscosity[0], UPWINDING * (carried + resisted))
            viscosity[0] += inertia[15] / 3  # what resists div u adds to the diagonal too
        self._diagonal = space.diagonal(viscosity)
        self._weights = self.weights(self._diagonal)
        if self.factorised:
            return
        self._jacobi = self._weights**2 * [1, 1, 1, 0]
        self._largest = 1.15 * self._largest_eigenvalue(viscosity)

        logarithm = np.log(viscosity[0])
        if self._coarse_viscosity is not None and self.inertial == was_inertial:
            change = logarithm - self._coarse_viscosity
            # In creeping flow, a factor on the whole viscosity only rescales the solution.
            mean = 0.0 if self.inertial else space.integral(change) / space.volume
            self._thickening = np.exp(mean)
            if space.integral((change - mean) ** 2) / space.volume < 0.4**2:
                self._is_kept = True
                return
        self._thickening, self._is_kept = 1.0, False
        if self.coarse.is_direct(self.inertial):
            viscosity = self._viscosity
        elif self.inertial:
            viscosity[0] = np.hypot(viscosity[0], carried / 2)  # Gauss-Seidel needs full upwinding
        self.coarse.assemble(viscosity, self._strong_inertia, self._diagonal)
        self._coarse_viscosity = logarithm

    @property
    def inertial(self) -> bool:
        return self._strong_inertia is not NO_ROWS

    def _is_strong(self, inertia: np.ndarray) -> bool:
        """Without inertia the coarse level is symmetric, and costs half as much."""
        if inertia is NO_ROWS:
            return False
        length = self.space.volume ** (1 / 3)
        size = np.abs(inertia[:3]).max(axis=0) + 0.1 * length * np.abs(inertia[3:12]).max(axis=0)
        return self.space.integral(size * length / self._viscosity[0]) > 20 * self.space.volume

    def _largest_eigenvalue(self, viscosity: np.ndarray) -> float:
        """By power iteration, which carries on from where it stopped the last time."""
        dot, scale = self.space.distributed.dot, np.sqrt(self._jacobi)
        for _ in range(8 if self._coarse_viscosity is None else 3):
            self._probe /= np.sqrt(dot(self._probe, self._probe))
            self._probe = scale * self.space.apply(viscosity, NO_ROWS, scale * self._probe)
        return float(np.sqrt(dot(self._probe, self._probe)))

    def _precondition(self, residual: np.ndarray) -> np.ndarray:
        """The coarse solve, then two Jacobi sweeps on the velocity, with Chebyshev's steps."""
        centre, radius = self._largest * (1 + np.array([1, -1]) / SMOOTHED_SPAN) / 2
        scale = np.array([1, 1, 1, self._thickening])
        if self._thickening == 1:  # to scale rows of four is slow
            x = self.coarse.correction(residual)
        else:
            x = self.coarse.correction(residual * (scale / self._thickening)) * scale
        for root in centre + radius * np.array([1, -1]) / np.sqrt(2):
            excess = self.space.apply(self._viscosity, self._strong_inertia, x)
            excess -= residual
            excess *= self._jacobi
            excess *= 1 / root
            x -= excess
        return x

    def solve(self, residual: np.ndarray, reduction: float) -> tuple[np.ndarray, int]:
        """The step that reduces the residual's norm by this factor, and the iterations taken."""
        weights, decades = self._weights, max(-np.log10(reduction), 1.0)
        load, step, left, spent = weights * residual, np.zeros_like(residual), 1.0, 0

        def iterate(precondition: Any, most: float) -> int:
            nonlocal left, spent
            left, count = self._krylov(load, step, precondition, reduction, int(most))
            spent += count
            return count

        if not self.factorised:
            unweights = np.sqrt(self._diagonal) * self.free
            may_factorise = self.inertial and self.direct.fits_memory()
            # A factorisation costs as much as more iterations, the larger the mesh.
            patience = PATIENCE * decades * max(1, self.direct.size / CHEAP_FACTORS)
            most = min(patience, MAX_ITERATIONS) if may_factorise else MAX_ITERATIONS
            usual = (5 - 8 * np.log10(reduction)) * (2 if self.inertial else 1)

            def precondition(x: np.ndarray) -> np.ndarray:
                return unweights * self._precondition(unweights * x)

            if iterate(precondition, usual + 1 if self._is_kept else most) > usual:
                self._coarse_viscosity = None  # it has gone stale
                if self._is_kept and not left <= reduction:  # a new one costs less than factors
                    self.set_operator(self._viscosity, self._inertia)
                    iterate(precondition, most)
            self.factorised = may_factorise and not left < 2 * reduction
        elif self._factor_weights is not None:
            ratio = self._factor_weights / np.where(self.free, weights, 1)
            owned = ratio[: self.space.distributed.owned]
            count = iterate(lambda x: owned * self.direct.solve(ratio * x), OLD_FACTORS * decades)
            if count > 0.8 * OLD_FACTORS * decades:
                self._factor_weights = None
        if self.factorised and not left < min(3 * reduction, 0.5 + reduction / 2):
            self.direct.factorise(self._viscosity, self._inertia, weights)
            self._factor_weights = weights
            self.factorisations += 1
            step[:] = 0
            iterate(self.direct.solve, OLD_FACTORS)
        if not left < max(0.5, 1.01 * reduction):
            self._coarse_viscosity = self._factor_weights = None
            raise NotConverged("The flow's linear equations could not be solved.")
        return weights * step, spent

    def _krylov(
        self, load: np.ndarray, step: np.ndarray, precondition: Any, reduction: float, most: int
    ) -> tuple[float, int]:
        """Fills `step`. Returns the share of the residual that is left, and the iterations."""
        distributed, weights = self.space.distributed, self._weights

        def multiply(x: np.ndarray) -> np.ndarray:
            return weights * self.space.apply(self._viscosity, self._inertia, weights * x)

        sizes = (4 * distributed.owned, None)
        matrix = PETSc.Mat().createPython(
            (sizes, sizes), _Shell(distributed, multiply), comm=distributed.comm
        )
        krylov = PETSc.KSP().create(distributed.comm)
        krylov.setOperators(matrix)
        krylov.setType("fgmres")
        krylov.setGMRESRestart(RESTART)
        krylov.setTolerances(rtol=reduction, max_it=most)
        krylov.pc.setType("python")
        krylov.pc.setPythonContext(_Shell(distributed, precondition))
        unknown, known = matrix.createVecs()
        known.array[:] = load[: distributed.owned].ravel()
        try:
            krylov.solve(known, unknown)
            step[:] = distributed.with_ghosts(unknown.array_r.reshape(-1, 4))
            return krylov.getResidualNorm() / known.norm(), krylov.getIterationNumber()
        finally:
            for thing in (krylov, matrix, unknown, known):
                thing.destroy()


class _Shell:
    """A function of (nodes, 4) arrays, as PETSc's matrix or preconditioner."""

    def __init__(self, distributed: Any, function: Any) -> None:
        self._distributed, self._function = distributed, function

    def mult(self, owner: Any, x: Any, y: Any) -> None:
        result = self._function(self._distributed.with_ghosts(x.array_r.reshape(-1, 4)))
        y.array_w[:] = result[: self._distributed.owned].ravel()

    apply = mult
