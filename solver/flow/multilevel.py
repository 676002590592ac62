"""One linear solve: PETSc's FGMRES, preconditioned by smoothing around a coarse solve."""

from typing import Any

import numpy as np

from ..backend import PETSc
from .coarse import CoarseLevel
from .space import NO_ROWS, FlowSpace

PRE = 0
SWEEPS = 3
SPAN = 12  # the smoother damps eigenvalues from the largest down to this many times smaller
RESTART = 60
MAX_ITERATIONS = 240


class LinearSolver:
    def __init__(self, space: FlowSpace, free: np.ndarray) -> None:
        self.space, self.free = space, free
        self.coarse = CoarseLevel(space, free)
        self._viscosity = self._inertia = self._smoothed_inertia = NO_ROWS
        self._probe = np.sin(np.outer(space.distributed.nodes, [12.9, 78.2, 37.7, 0]) ** 1.1)
        self._probe_sweeps = 10

    def weights(self, diagonal: np.ndarray) -> np.ndarray:
        """Factors that give every residual the unit √W, so that one norm serves them all."""
        return self.free / np.sqrt(np.where(self.free, diagonal, 1))

    def set_operator(
        self, viscosity: np.ndarray, inertia: np.ndarray, diagonal: np.ndarray
    ) -> None:
        self._viscosity, self._inertia, self._diagonal = viscosity, inertia, diagonal
        self._weights = self.weights(diagonal)
        self._jacobi = self._weights**2 * [1, 1, 1, 0]
        self._largest = 1.15 * self._largest_eigenvalue()

    def refresh(self, with_inertia: bool) -> None:
        """Rebuild the coarse level for the present operator."""
        self._with_inertia = with_inertia
        inertia = self._inertia if with_inertia else NO_ROWS
        self.coarse.assemble(self._viscosity, inertia, self._diagonal)

    def _largest_eigenvalue(self) -> float:
        dot, scale = self.space.distributed.dot, np.sqrt(self._jacobi)
        for _ in range(self._probe_sweeps):
            self._probe /= np.sqrt(dot(self._probe, self._probe))
            self._probe = scale * self.space.apply(self._viscosity, NO_ROWS, scale * self._probe)
        return float(np.sqrt(dot(self._probe, self._probe)))

    def _smooth(self, residual: np.ndarray, sweeps: int) -> np.ndarray:
        """Chebyshev's iteration on the velocities, from zero."""
        inertia = self._inertia if self._with_inertia else NO_ROWS
        centre, radius = self._largest * (1 + np.array([1, -1]) / SPAN) / 2
        ratio = radius / centre
        step = self._jacobi * residual / centre
        total = step.copy()
        for _ in range(sweeps - 1):
            residual = residual - self.space.apply(self._viscosity, inertia, step)
            following = 1 / (2 * centre / radius - ratio)
            step *= following * ratio
            step += (2 * following / radius) * self._jacobi * residual
            total += step
            ratio = following
        return total

    def _precondition(self, residual: np.ndarray) -> np.ndarray:
        inertia = self._inertia if self._with_inertia else NO_ROWS

        def left(x: np.ndarray) -> np.ndarray:
            return (residual - self.space.apply(self._viscosity, inertia, x)) * self.free

        if PRE:
            x = self._smooth(residual, PRE)
            x += self.coarse.correction(left(x))
        else:
            x = self.coarse.correction(residual)
        return x + self._smooth(left(x), SWEEPS)

    def solve(self, residual: np.ndarray, reduction: float) -> tuple[np.ndarray, int]:
        """The step that reduces the residual's norm by this factor, and the iterations taken."""
        distributed, weights = self.space.distributed, self._weights
        unweights = np.sqrt(self._diagonal) * self.free

        def multiply(x: np.ndarray) -> np.ndarray:
            return weights * self.space.apply(self._viscosity, self._inertia, weights * x)

        def precondition(x: np.ndarray) -> np.ndarray:
            return unweights * self._precondition(unweights * x)

        sizes = (4 * distributed.owned, None)
        matrix = PETSc.Mat().createPython(
            (sizes, sizes), _Shell(distributed, multiply), comm=distributed.comm
        )
        krylov = PETSc.KSP().create(distributed.comm)
        krylov.setOperators(matrix)
        krylov.setType("fgmres")
        krylov.setGMRESRestart(RESTART)
        krylov.setTolerances(rtol=reduction, max_it=MAX_ITERATIONS)
        krylov.pc.setType("python")
        krylov.pc.setPythonContext(_Shell(distributed, precondition))
        step, load = matrix.createVecs()
        load.array[:] = (weights * residual)[: distributed.owned].ravel()
        try:
            krylov.solve(load, step)
            solution = distributed.with_ghosts(step.array_r.reshape(-1, 4))
            return weights * solution, krylov.getIterationNumber()
        finally:
            for thing in (krylov, matrix, step, load):
                thing.destroy()


class _Shell:
    """A function of (nodes, 4) arrays, as PETSc's matrix or preconditioner."""

    def __init__(self, distributed: Any, function: Any) -> None:
        self._distributed, self._function = distributed, function

    def mult(self, owner: Any, x: Any, y: Any) -> None:
        result = self._function(self._distributed.with_ghosts(x.array_r.reshape(-1, 4)))
        y.array_w[:] = result[: self._distributed.owned].ravel()

    apply = mult
