"""Solving for a scalar field: GMRES with a cycle from quadratic elements to linear ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from stirfem.cases.errors import SolveError
from stirfem.geometries.mesh.tagged import CELL_EDGES

from ...backend import PETSc
from ...distribute import DistributedMesh

_PREFIX = "stirfem_energy_"
_FILL_LEVELS = (0, 1, 3)  # of the smoother; strong advection needs the later ones


class EnergyStalled(SolveError):
    """The iteration for temperature did not converge."""


def linear_to_quadratic(distributed: DistributedMesh) -> Any:
    """The matrix that takes values at the vertices to all nodes."""
    cells, comm = distributed.mesh.cells, distributed.comm
    ends = np.repeat(np.arange(len(distributed.mesh.points))[:, None], 2, axis=1)
    ends[cells[:, 4:]] = cells[:, CELL_EDGES]
    ends = ends[distributed.nodes[: distributed.owned]]
    is_vertex = ends[:, 0] == ends[:, 1]
    counts = comm.allgather(int(is_vertex.sum()))
    numbers = distributed.gather(sum(counts[: comm.rank]) + np.cumsum(is_vertex) - 1)
    rows = sparse.csr_array(
        (
            np.full(ends.size, 0.5),
            numbers[ends].ravel().astype(int),
            np.arange(0, ends.size + 1, 2),
        ),
        shape=(len(ends), sum(counts)),
    )
    rows.sum_duplicates()
    csr = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    sizes = ((len(ends), None), (counts[comm.rank], None))
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=comm)


def multiply(matrix: Any, values: np.ndarray) -> np.ndarray:
    """A product on the owned nodes."""
    given, product = matrix.createVecs()
    given.array[:] = values
    matrix.mult(given, product)
    result = product.array.copy()
    given.destroy(), product.destroy()
    return result


class ScalarSolver:
    """Only the linear elements, an eighth of the unknowns, are factorised."""

    def __init__(self, matrix: Any, interpolation: Any) -> None:
        self._matrix, self._interpolation = matrix, interpolation
        self._fills = list(_FILL_LEVELS)
        self._krylov: Any = None

    def solve(self, load: np.ndarray, start: np.ndarray) -> np.ndarray:
        solution, right = self._matrix.createVecs()
        right.array[:] = load
        if right.norm() == 0:
            return np.zeros_like(load)
        while self._fills:
            solution.array[:] = start
            with _options(self._fills[0], self._matrix.comm.size):
                self._krylov = self._krylov or self._create()
                self._krylov.solve(right, solution)
            if self._krylov.getConvergedReason() > 0:
                return solution.array.copy()
            self.release()
            del self._fills[0]
        raise EnergyStalled(
            'The finite-element temperature did not converge. Set solver.heat_method = "walkers".'
        )

    def release(self) -> None:
        """Give back the memory of the factors. Another solve makes them again."""
        if self._krylov:
            self._krylov.destroy()
        self._krylov = None

    def _create(self) -> Any:
        krylov = PETSc.KSP().create(self._matrix.comm)
        krylov.setOptionsPrefix(_PREFIX)
        krylov.setOperators(self._matrix)
        krylov.pc.setType("mg")
        krylov.pc.setMGLevels(2)
        krylov.pc.setMGInterpolation(1, self._interpolation)
        krylov.setFromOptions()
        return krylov


@contextmanager
def _options(fill: int, ranks: int) -> Iterator[None]:
    """PETSc reads some of these as late as the first solve, and complains of any left behind."""
    settings = {
        "ksp_type": "gmres",
        "ksp_rtol": 1e-6,
        "ksp_gmres_restart": 100,
        "ksp_max_it": 200,
        "ksp_initial_guess_nonzero": True,
        "pc_mg_galerkin": "both",
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "asm" if ranks > 1 else "bjacobi",  # the same on one rank, less a copy
        "mg_levels_sub_pc_type": "ilu",
        "mg_levels_sub_pc_factor_levels": fill,
        "mg_levels_sub_pc_factor_mat_ordering_type": "rcm",  # stable under strong advection
        "mg_coarse_pc_type": "lu",
        "mg_coarse_pc_factor_mat_solver_type": "mumps",
        "mg_coarse_mat_mumps_icntl_14": 100,
    }
    options = PETSc.Options(_PREFIX)
    try:
        for key, value in settings.items():
            options[key] = value
        yield
    finally:
        for key in settings:
            del options[key]
