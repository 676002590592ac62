"""The whole operator, assembled and factorised by MUMPS: the preconditioner for strong inertia.

Seen from a small impeller, the far liquid crosses a cell thousands of times faster than viscosity
does, and no smoother copes. Factors in single precision serve for several Newton steps.
"""

import weakref
from typing import Any

import numpy as np
import scipy.sparse

from ..backend import MPI, PETSc
from ..checks import memory_size
from ..simd import LANES
from . import kernels
from .coarse import turn_back
from .space import FlowSpace

_PREFIX = "stirfem_direct_"
_OPTIONS = {
    "mat_mumps_cntl_1": 1e-3,  # few pivots are put off; the Krylov method mends the loss
    "mat_mumps_icntl_14": 40,  # percent of spare room for those that are
}
_CHUNK = 1024  # cells assembled at a time, to bound the memory


class DirectSolver:
    _holding: "weakref.WeakSet[DirectSolver]" = weakref.WeakSet()  # all that have factors

    def __init__(self, space: FlowSpace, free: np.ndarray) -> None:
        self.space, self.free = space, free
        self._owned = np.flatnonzero(free[: space.distributed.owned])
        self.size: int = space.distributed.comm.allreduce(len(self._owned))
        self._matrix: Any = None
        self._solver: Any = None

    def fits_memory(self) -> bool:
        """Beside the others' factors. They grow about as the 1.4th power of the unknowns."""
        sizes, comm = [each.size for each in {self, *self._holding}], self.space.distributed.comm
        needed = sum(8 * 17e6 * (size / 20e3) ** 1.4 + 3000 * size for size in sizes)
        return bool(comm.allreduce(needed, MPI.MAX) < memory_size(comm) / 2)

    def release(self) -> None:
        for thing in (self._solver, self._matrix):
            if thing is not None:
                thing.destroy()
        self._solver = self._matrix = None
        self._holding.discard(self)

    def factorise(self, viscosity: np.ndarray, inertia: np.ndarray, weights: np.ndarray) -> None:
        """Of the operator with its rows and columns multiplied by `weights`."""
        self._holding.add(self)
        self._assemble(viscosity, inertia)
        scale = self._matrix.createVecLeft()
        scale.array[:] = weights.ravel()[self._owned]
        self._matrix.diagonalScale(scale, scale)
        # One pressure is tied down, as nothing else sets their level.
        if self.space.distributed.comm.rank == 0:
            row = np.argmax(self._owned % 4 == 3)
            self._matrix.setValue(row, row, -1.0, addv=True)
        self._matrix.assemble()
        if self._solver is not None:
            self._solver.setUp()
            return
        try:
            self._set_up("single")
        except PETSc.Error:  # not every MUMPS is built for it
            self._set_up("double")

    def solve(self, residual: np.ndarray) -> np.ndarray:
        distributed = self.space.distributed
        solution, load = self._matrix.createVecs()
        load.array[:] = residual.ravel()[self._owned]
        self._solver.solve(load, solution)
        step = np.zeros((distributed.owned, 4))
        step.ravel()[self._owned] = solution.array_r
        return step

    def _set_up(self, precision: str) -> None:
        solver = PETSc.KSP().create(self.space.distributed.comm)
        solver.setOperators(self._matrix)
        solver.setType("preonly")
        solver.pc.setType("lu")
        solver.pc.setFactorSolverType("mumps")
        solver.setOptionsPrefix(_PREFIX)
        options = PETSc.Options(_PREFIX)
        for name, value in (_OPTIONS | {"pc_precision": precision}).items():
            options[name] = value
        solver.setFromOptions()
        solver.setUp()
        self._solver = solver

    def _assemble(self, viscosity: np.ndarray, inertia: np.ndarray) -> None:
        space, distributed, count = self.space, self.space.distributed, len(self._owned)
        if self._matrix is None:
            self._matrix = self._empty_matrix()
        else:
            self._matrix.zeroEntries()
        numbers = np.full((distributed.owned, 4), -1.0)
        numbers.flat[self._owned] = distributed.comm.scan(count) - count + np.arange(count)
        numbers = distributed.with_ghosts(numbers, vectors=False)
        numbers = np.where(self.free, numbers, -1).astype(PETSc.IntType)
        for start in range(0, space.cell_count, _CHUNK):
            cells = distributed.cell_nodes[start : start + _CHUNK]
            matrices = np.empty((len(cells) + -len(cells) % LANES, 34, 34))
            kernels.cell_matrices(start // LANES, space.geometry, viscosity, inertia, matrices)
            matrices = matrices[: len(cells)]
            turn_back(matrices, distributed.phases[cells], stride=3)
            rows = np.hstack([numbers[cells, :3].reshape(-1, 30), numbers[cells[:, :4], 3]])
            self._matrix.setValuesRCV(rows, rows, matrices.reshape(len(cells), -1), addv=True)
        self._matrix.assemble()

    def _empty_matrix(self) -> Any:
        distributed, count = self.space.distributed, len(self._owned)
        cells = distributed.mesh.cells
        starts = 10 * np.arange(len(cells) + 1)
        nodes_of = scipy.sparse.csr_array((np.ones(cells.size, bool), cells.ravel(), starts))
        neighbours = nodes_of.T.tocsr()[distributed.nodes[: distributed.owned]] @ nodes_of
        unknowns = np.full(nodes_of.shape[1], 3)
        unknowns[cells[:, :4]] = 4
        entries = (neighbours @ unknowns)[self._owned // 4]
        per_row = [np.minimum(entries, n).astype(PETSc.IntType) for n in (count, self.size - count)]
        sizes = (count, self.size)
        return PETSc.Mat().createAIJ((sizes, sizes), nnz=tuple(per_row), comm=distributed.comm)
