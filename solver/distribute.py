"""A mesh shared out over MPI ranks by DOLFINx, and the way back to its own numbering."""

from typing import Any

import basix.ufl
import numpy as np
import ufl

from stirfem.geometries.mesh.tagged import TaggedMesh

from .backend import MPI, dolfinx

# Node k of a DOLFINx cell is node _TO_DOLFINX[k] of a VTK cell.
_TO_DOLFINX = np.array([0, 1, 2, 3, 9, 8, 5, 7, 6, 4])


class DistributedMesh:
    """Each rank holds some cells, and their nodes: first those it owns, then ghosts."""

    copies = 1  # of these cells in the vessel; see flow/sector.py

    def __init__(self, mesh: TaggedMesh, comm: Any = MPI.COMM_WORLD) -> None:
        self.mesh, self.comm = mesh, comm
        element = basix.ufl.element("Lagrange", "tetrahedron", 2, shape=(3,))
        cells = np.array_split(mesh.cells, comm.size)[comm.rank][:, _TO_DOLFINX]
        points = np.array_split(mesh.points, comm.size)[comm.rank]
        self.domain = dolfinx.mesh.create_mesh(
            comm, np.ascontiguousarray(cells, dtype=np.int64), ufl.Mesh(element), points
        )
        self.space = dolfinx.fem.functionspace(self.domain, ("Lagrange", 2))
        self._map = self.space.dofmap.index_map
        count = self.domain.topology.index_map(3).size_local
        self.owned: int = self._map.size_local
        self.cells = np.asarray(self.domain.topology.original_cell_index[:count])
        # Each local cell's local nodes, in the order of TaggedMesh.cells.
        self.cell_nodes = self.space.dofmap.list[:count, np.argsort(_TO_DOLFINX)]
        self.nodes = np.zeros(self.cell_nodes.max(initial=-1) + 1, dtype=np.int64)
        self.nodes[self.cell_nodes] = mesh.cells[self.cells]
        self._buffers: dict[int, Any] = {}
        # In a sector: the nodes on its cuts, each node's turn from the one that it repeats, as a
        # complex number, and whether symmetry lets it move only along z.
        self.seam = np.zeros(0, int)
        self.phases = np.ones(len(self.nodes), complex)
        self.on_axis = np.zeros(len(self.nodes), bool)

    def facet_tags(self) -> Any:
        """The boundary as DOLFINx's MeshTags, with values of `Boundary`."""
        topology = self.domain.topology
        topology.create_connectivity(2, 3)
        facets = dolfinx.mesh.exterior_facet_indices(topology)
        geometry = dolfinx.mesh.entities_to_geometry(self.domain, 2, facets)
        corners = np.sort(np.asarray(self.domain.geometry.input_global_indices)[geometry[:, :3]])
        known = map(tuple, np.sort(self.mesh.facets[:, :3]).tolist())
        tag_of = dict(zip(known, self.mesh.facet_tags.tolist(), strict=True))
        tags = np.array([tag_of[tuple(row)] for row in corners.tolist()], dtype=np.int32)
        return dolfinx.mesh.meshtags(self.domain, 2, facets, tags)

    def accumulate(self, values: np.ndarray, vectors: bool = True) -> np.ndarray:
        """Add up, in place, what each rank has put on the nodes that they share."""
        if self.comm.size > 1:
            width = values.size // len(values)
            if width not in self._buffers:
                self._buffers[width] = dolfinx.la.vector(self._map, width)
            buffer = self._buffers[width]
            buffer.array[:] = values.ravel()
            buffer.scatter_reverse(dolfinx.la.InsertMode.add)
            buffer.scatter_forward()
            values[:] = buffer.array.reshape(values.shape)
        return values

    def with_ghosts(self, owned_values: np.ndarray, vectors: bool = True) -> np.ndarray:
        values = np.empty((len(self.nodes), *owned_values.shape[1:]))
        values[: self.owned], values[self.owned :] = owned_values, 0
        return self.accumulate(values, vectors)

    def symmetric_part(self, nodal: np.ndarray) -> np.ndarray:
        """A scalar at the TaggedMesh's nodes, averaged over the copies."""
        return nodal

    def total(self, value: Any) -> Any:
        return self.copies * self.comm.allreduce(value)

    def dot(self, first: np.ndarray, second: np.ndarray) -> float:
        return float(self.total(np.vdot(first[: self.owned], second[: self.owned])))

    def gather(self, local_values: np.ndarray) -> np.ndarray:
        """Values at all the nodes of the TaggedMesh, on every rank."""
        owned = slice(self.owned)
        return self._collect(self.nodes[owned], local_values[owned], len(self.mesh.points))

    def gather_cells(self, local_values: np.ndarray) -> np.ndarray:
        return self._collect(self.cells, local_values, len(self.mesh.cells))

    def _collect(self, places: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
        whole = np.zeros((count, *values.shape[1:]))
        whole[places] = values
        self.comm.Allreduce(MPI.IN_PLACE, whole)
        return whole
