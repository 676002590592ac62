"""The coarse level: linear velocity and pressure together, assembled and solved by PETSc.

Keeping the pressure here lets the coarse solve see narrow gaps, stiff plugs and inertia, which a
mass matrix in its place does not. The quadratic velocities that are left out would have resisted
pressure gradients; a Laplacian of their compliance stands in for them.
"""

from typing import Any

import numpy as np

from stirfem.geometries.mesh.tagged import CELL_EDGES

from ..backend import PETSc
from ..simd import LANES
from . import kernels
from .space import NO_ROWS, FlowSpace

# Unknowns up to which MUMPS factorises it. Multigrid soon costs less, except that inertia slows it.
DIRECT_LIMIT, DIRECT_LIMIT_WITH_INERTIA = 5_000, 30_000
COMPLIANCE = 0.25  # of the diagonal's estimate; it sets the iteration count, never the answer
MASS = 0.25  # likewise
_PREFIX = "stirfem_coarse_"
_MULTIGRID = {
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "multiplicative",
    "fieldsplit_p_pc_type": "sor",
    "fieldsplit_u_pc_type": "gamg",
    "fieldsplit_u_pc_gamg_coarse_eq_limit": 2000,
    "fieldsplit_u_mg_levels_ksp_type": "richardson",
    "fieldsplit_u_mg_levels_ksp_max_it": 1,
    "fieldsplit_u_mg_levels_pc_type": "sor",
}
_CHUNK = 4096  # cells assembled at a time, to bound the memory


class CoarseLevel:
    def __init__(self, space: FlowSpace, free: np.ndarray) -> None:
        self.space, self.free = space, free
        distributed = space.distributed
        is_vertex = np.zeros(len(distributed.mesh.points), bool)
        is_vertex[distributed.mesh.cells[:, :4]] = True
        kept = free & is_vertex[distributed.nodes, None]
        # Multigrid wants velocities in threes, so a vertex that slides keeps its fixed component.
        kept[:, :3] = kept[:, :3].any(axis=1, keepdims=True)
        self._owned = np.flatnonzero(kept[: distributed.owned])
        self._first = distributed.comm.scan(len(self._owned)) - len(self._owned)
        numbers = np.full((distributed.owned, 4), -1.0)
        numbers.flat[self._owned] = self._first + np.arange(len(self._owned))
        # PETSc passes over the negative numbers, which fixed unknowns have.
        numbers = distributed.with_ghosts(numbers, vectors=False)
        self._numbers = np.where(free, numbers, -1).astype(PETSc.IntType)
        self.size: int = distributed.comm.allreduce(len(self._owned))
        self._hats, self._ends, self._along = _linear_functions(space)
        self._matrix = self._empty_matrix()
        self._solver: Any = None
        self._symmetric = self._direct = True

    def _empty_matrix(self) -> Any:
        distributed, count = self.space.distributed, len(self._owned)
        cells = distributed.mesh.cells
        ends = np.zeros((len(distributed.mesh.points), 2), int) - 1
        ends[cells[:, 4:]] = cells[:, CELL_EDGES]
        neighbours = np.bincount(ends[ends >= 0], minlength=len(ends))
        entries = 4 * (1 + neighbours[distributed.nodes[self._owned // 4]])
        per_row = [np.minimum(entries, n).astype(PETSc.IntType) for n in (count, self.size - count)]
        sizes = (count, self.size)
        return PETSc.Mat().createAIJ((sizes, sizes), nnz=tuple(per_row), comm=distributed.comm)

    def is_direct(self, with_inertia: bool) -> bool:
        return self.size <= (DIRECT_LIMIT_WITH_INERTIA if with_inertia else DIRECT_LIMIT)

    def assemble(self, viscosity: np.ndarray, inertia: np.ndarray, diagonal: np.ndarray) -> None:
        space, symmetric = self.space, inertia is NO_ROWS
        if self._solver is not None:
            self._matrix.zeroEntries()
        if self._solver is None or symmetric != self._symmetric:
            if self._solver is not None:
                self._solver.destroy()
            self._symmetric, self._direct = symmetric, self.is_direct(not symmetric)
            self._solver = self._new_solver()
        stabiliser = self._stabiliser(viscosity, diagonal)
        for start in range(0, space.cell_count, _CHUNK):
            cells = space.padded_cells[start : start + _CHUNK, :4]
            matrices = np.empty((len(cells), 16, 16))
            kernels.project(
                start // LANES, self._hats, space.geometry, viscosity, inertia, matrices
            )
            matrices = matrices[: space.cell_count - start]
            matrices[:, 3::4, 3::4] -= stabiliser[start : start + _CHUNK]
            turn_back(matrices, space.distributed.phases[cells[: len(matrices)]])
            numbers = self._numbers[cells[: len(matrices)]].reshape(-1, 16)
            self._matrix.setValuesRCV(numbers, numbers, matrices.reshape(-1, 256), addv=True)
        idle = self._owned[~self.free.ravel()[self._owned]]
        rows = self._rows(np.isin(self._owned, idle))[:, None]
        self._matrix.setValuesRCV(rows, rows, diagonal.ravel()[idle, None], addv=True)
        self._matrix.assemble()

    def _rows(self, chosen: np.ndarray) -> np.ndarray:
        """The matrix's rows for a mask over this rank's unknowns."""
        return (self._first + np.flatnonzero(chosen)).astype(PETSc.IntType)

    def _stabiliser(self, viscosity: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
        space = self.space
        cells = space.distributed.cell_nodes
        volume = space.cell_integrals(1.0)
        patch = np.bincount(cells[:, 4:].ravel(), np.repeat(volume, 6), len(diagonal))
        space.distributed.accumulate(patch)
        # An edge's shape function integrates to a fifth of the volume.
        yields = patch[:, None] / 5 / diagonal[:, :3] * np.where(self.free[:, :3], 1, 0.01)
        compliance = COMPLIANCE * volume / 5 * yields.mean(axis=1)[cells[:, 4:]].sum(axis=1)
        inverse = np.array([space.cell_integrals(row) for row in space.geometry[:9]]) / volume
        slopes = inverse.T.reshape(-1, 3, 3)
        slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        laplacian = compliance[:, None, None] * (slopes @ slopes.transpose(0, 2, 1))
        # For multigrid, a mass term stands in for the pressure's Schur complement. A direct solve
        # needs just a trace of it, to fix the level of the pressure.
        mass = (1e-7 if self._direct else MASS) * space.cell_integrals(1 / viscosity[0])
        return laplacian + mass[:, None, None] * (1 + np.eye(4)) / 20

    def _new_solver(self) -> Any:
        solver = PETSc.KSP().create(self.space.distributed.comm)
        solver.setOperators(self._matrix)
        solver.setType("preonly")
        if self._direct:
            solver.pc.setType("cholesky" if self._symmetric else "lu")
            solver.pc.setFactorSolverType("mumps")
        else:
            self._use_multigrid(solver)
        return solver

    def _use_multigrid(self, solver: Any) -> None:
        """A sweep over the pressure, then one cycle of algebraic multigrid on the velocity."""
        comm, is_pressure = self.space.distributed.comm, self._owned % 4 == 3
        pressures, velocities = (
            PETSc.IS().createGeneral(self._rows(part), comm) for part in (is_pressure, ~is_pressure)
        )
        velocities.setBlockSize(3)
        solver.setOptionsPrefix(_PREFIX)
        options = PETSc.Options(_PREFIX)
        for name, value in _MULTIGRID.items():
            if name not in options:
                options[name] = value
        solver.setFromOptions()
        solver.pc.setFieldSplitIS(("p", pressures), ("u", velocities))

    def correction(self, residual: np.ndarray) -> np.ndarray:
        distributed = self.space.distributed
        coarse = np.zeros_like(residual)
        kernels.restrict(self._ends, self._along, residual[: distributed.owned], coarse)
        solution, load = self._matrix.createVecs()
        load.array[:] = distributed.accumulate(coarse).ravel()[self._owned]
        self._solver.solve(load, solution)
        coarse[:] = 0
        coarse.ravel()[self._owned] = solution.array_r
        fine = np.empty_like(residual)
        kernels.prolong(self._ends, self._along, self.free, distributed.accumulate(coarse), fine)
        return fine


def turn_back(matrices: np.ndarray, phases: np.ndarray, stride: int = 4) -> None:
    """Make cell matrices, of `stride` unknowns a node, act on the nodes that a sector repeats."""
    cells, nodes = np.nonzero(phases != 1)
    back, x, y = phases[cells, nodes, None].conj(), stride * nodes, stride * nodes + 1
    for view in (matrices, matrices.transpose(0, 2, 1)):
        level = (view[cells, x] + 1j * view[cells, y]) * back
        view[cells, x], view[cells, y] = level.real, level.imag


def _linear_functions(space: FlowSpace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The vertices' linear functions cell by cell; each node's two vertices, and where between."""
    cells, count = space.padded_cells, len(space.node_points)
    ends = np.repeat(np.arange(count)[:, None], 2, axis=1)
    ends[cells[:, 4:]] = cells[:, CELL_EDGES]
    start, end = space.node_points[ends.T]
    # Mid-side nodes near a sharp edge are not midway.
    length = np.maximum(np.sum((end - start) ** 2, axis=1), 1e-300)
    along = np.sum((space.node_points - start) * (end - start), axis=1) / length
    hats = np.zeros((10, 4, len(cells)), np.float32)
    hats[range(4), range(4)] = 1
    for node, (first, second) in enumerate(CELL_EDGES, start=4):
        middle = cells[:, node]
        share = np.where(ends[middle, 1] == cells[:, second], along[middle], 1 - along[middle])
        hats[node, first], hats[node, second] = 1 - share, share
    return hats.reshape(40, -1), ends.astype(np.uint32), along
