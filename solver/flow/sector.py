"""One of a mesh's like sectors, standing in for the whole vessel.

A node that a turn carries onto an earlier node of the sector is treated as a ghost of that one.
Arrays of two dimensions hold vectors, whose first two columns turn with it. Totals, and whatever
is gathered, are those of the whole vessel.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from stirfem.geometries.mesh.matching import coinciding
from stirfem.geometries.mesh.tagged import TaggedMesh

from ..backend import MPI
from ..distribute import DistributedMesh

_ROUNDING = 1e-8  # of the mesh's size


def distribute_sector(mesh: TaggedMesh, comm: Any) -> DistributedMesh:
    """The whole mesh, unless its points and cells bear out the symmetry that it states."""
    turns = mesh.symmetry.turns
    if turns > 1:
        nodes = _next_copies(mesh.points, turns)
        cells = _next_copies(mesh.points[mesh.cells[:, :4]].mean(axis=1), turns)
        if nodes is not None and cells is not None:
            return DistributedSector(mesh, comm, nodes, cells)
    return DistributedMesh(mesh, comm)


class DistributedSector(DistributedMesh):
    def __init__(
        self, mesh: TaggedMesh, comm: Any, next_node: np.ndarray, next_cell: np.ndarray
    ) -> None:
        self.copies = mesh.symmetry.turns
        self._first_cell = _earliest(next_cell, self.copies, np.arange(len(next_cell)))[0]
        cells = np.flatnonzero(np.bincount(self._first_cell))
        is_used = np.bincount(mesh.cells[cells].ravel()) > 0
        nodes, renumbered = np.flatnonzero(is_used), np.cumsum(is_used) - 1
        part = replace(mesh, points=mesh.points[nodes], cells=renumbered[mesh.cells[cells]])
        super().__init__(part, comm)
        self.mesh, self.cells, self.nodes = mesh, cells[self.cells], nodes[self.nodes]

        rank = np.full(len(next_node), len(next_node))
        rank[nodes] = nodes
        self._first_node, steps = _earliest(next_node, self.copies, rank)
        self._phases = np.exp(-2j * np.pi * steps / self.copies)
        held = np.arange(len(self.nodes)) < self.owned
        owned = held & (self._first_node[self.nodes] == self.nodes)
        self._order = np.argsort(~owned, kind="stable")
        self._plain_order = np.argsort(self._order)
        self.owned, self.nodes = int(owned.sum()), self.nodes[self._order]
        self.cell_nodes = self._plain_order[self.cell_nodes]
        self.phases = self._phases[self.nodes]
        self.on_axis = next_node[self.nodes] == self.nodes

        repeated = np.flatnonzero(np.bincount(self._first_node[nodes]) > 1)
        self.seam = np.flatnonzero(np.isin(self._first_node[self.nodes], repeated))
        self._slots = np.searchsorted(repeated, self._first_node[self.nodes[self.seam]])
        self._slot_count, self._held = len(repeated), 1.0 * held[self._order][self.seam]

    def accumulate(self, values: np.ndarray, vectors: bool = True) -> np.ndarray:
        if self.comm.size > 1:
            values[:] = super().accumulate(values[self._plain_order])[self._order]
        phases = self.phases[self.seam] if vectors else np.ones(1)
        parts = _turned(values.take(self.seam, axis=0), phases.conj())
        sums = np.empty((self._slot_count, *values.shape[1:]))
        for total, part in zip(np.atleast_2d(sums.T), np.atleast_2d(parts.T), strict=True):
            total[:] = np.bincount(self._slots, self._held * part, len(total))
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        values[self.seam] = _turned(sums.take(self._slots, axis=0), phases)
        return values

    def symmetric_part(self, nodal: np.ndarray) -> np.ndarray:
        first = self._first_node
        return np.bincount(first, nodal)[first] / np.bincount(first)[first]

    def gather(self, local_values: np.ndarray) -> np.ndarray:
        return _turned(super().gather(local_values)[self._first_node], self._phases)

    def gather_cells(self, local_values: np.ndarray) -> np.ndarray:
        return super().gather_cells(local_values)[self._first_cell]


def _turned(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """In place."""
    if values.ndim == 2:
        level = (values[:, 0] + 1j * values[:, 1]) * phases
        values[:, 0], values[:, 1] = level.real, level.imag
    return values


def _next_copies(points: np.ndarray, turns: int) -> np.ndarray | None:
    """The point that one turn carries each onto, or None if one of them lands on none."""
    images = _turned(points.copy(), np.exp(2j * np.pi / turns))
    return coinciding(points, images, _ROUNDING * np.abs(points).max())


def _earliest(following: np.ndarray, turns: int, rank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each item's copies, the one of least rank, and how many turns ahead it lies."""
    first, steps = np.arange(len(following)), np.zeros(len(following), int)
    copy = first.copy()
    for step in range(1, turns):
        copy = following[copy]
        earlier = rank[copy] < rank[first]
        first[earlier], steps[earlier] = copy[earlier], step
    return first, steps
