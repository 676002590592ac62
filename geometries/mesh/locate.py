"""Finding points in a mesh of curved tetrahedra, to sample nodal fields there again and again."""

from dataclasses import dataclass

import numpy as np

from stirfem.parallel.compiling import kernel

from .tagged import CELL_EDGES, TaggedMesh

# In barycentric coordinates: how far outside the mesh a point may lie, as points on the true wall
# do, and still be found.
_TOLERANCE = 0.02


@dataclass(frozen=True)
class Sampler:
    """Points that have been found in a mesh."""

    cells: np.ndarray  # the mesh's
    cell: np.ndarray  # (points,), −1 where there is no liquid
    reference: np.ndarray  # (points, 3), coordinates in the reference tetrahedron

    @property
    def found(self) -> np.ndarray:
        return self.cell >= 0

    def __call__(self, nodal: np.ndarray, outside: float = np.nan) -> np.ndarray:
        """A field of shape (nodes,) or (nodes, components) at the points."""
        columns = np.ascontiguousarray(nodal, dtype=float).reshape(len(nodal), -1)
        values = _interpolate(columns, self.cells, self.cell, self.reference, float(outside))
        return values.reshape(len(self.cell), *nodal.shape[1:])


class Locator:
    """Build it once for a mesh; `locator(points)` then gives a `Sampler`."""

    def __init__(self, mesh: TaggedMesh) -> None:
        self._cells = np.ascontiguousarray(mesh.cells, dtype=np.int32)
        self._nodes = np.ascontiguousarray(mesh.points[mesh.cells], dtype=float)
        sides = self._nodes[:, 1:4] - self._nodes[:, :1]
        self._inverse = np.ascontiguousarray(np.linalg.inv(sides.transpose(0, 2, 1)))
        bends = self._nodes[:, 4:] - self._nodes[:, CELL_EDGES].mean(axis=2)
        bends = bends @ self._inverse.transpose(0, 2, 1)
        bends = np.concatenate([-bends.sum(axis=2, keepdims=True), bends], axis=2)
        # How far each face may bulge past the flat one, in barycentric coordinates.
        self._bulges = 1.5 * np.maximum(-bends.min(axis=1), 0) + _TOLERANCE
        low, high = self._nodes.min(axis=1), self._nodes.max(axis=1)
        margin = 0.05 * (high - low).max(axis=1, keepdims=True)
        low, high = low - margin, high + margin
        self._origin = low.min(axis=0)
        extent = high.max(axis=0) - self._origin
        self._spacing = float(np.cbrt(extent.prod() / (4 * len(self._cells))))
        self._shape = (extent / self._spacing).astype(np.int64) + 1
        self._starts, self._members = _fill_bins(self._bin(low), self._bin(high), self._shape)

    def _bin(self, points: np.ndarray) -> np.ndarray:
        index = np.floor((points - self._origin) / self._spacing).astype(np.int64)
        return np.clip(index, 0, self._shape - 1)

    def __call__(self, points: np.ndarray) -> Sampler:
        points = np.ascontiguousarray(points, dtype=float).reshape(-1, 3)
        bins = np.ravel_multi_index(tuple(self._bin(points).T), tuple(self._shape))
        found = _locate(
            points, bins, self._starts, self._members, self._nodes, self._inverse, self._bulges
        )
        return Sampler(self._cells, *found)


@kernel()
def _fill_bins(low: np.ndarray, high: np.ndarray, shape: np.ndarray) -> tuple:
    """For each bin, the cells whose boxes touch it: one pass to count, one to list."""
    starts = np.zeros(shape[0] * shape[1] * shape[2] + 1, np.int64)
    members = np.empty(0, np.int32)
    for listing in (False, True):
        for cell in range(len(low)):
            for i in range(low[cell, 0], high[cell, 0] + 1):
                for j in range(low[cell, 1], high[cell, 1] + 1):
                    for k in range(low[cell, 2], high[cell, 2] + 1):
                        index = (i * shape[1] + j) * shape[2] + k
                        starts[index] += -1 if listing else 1
                        if listing:
                            members[starts[index]] = cell
        if not listing:
            starts = np.cumsum(starts)
            members = np.empty(starts[-1], np.int32)
    return starts, members


# Inlined, or it would round differently once its caller comes from the cache.
@kernel(fastmath=True, error_model="numpy", forceinline=True)
def _invert(nodes: np.ndarray, point: np.ndarray, at: np.ndarray, work: np.ndarray) -> float:
    """Newton's method for the barycentric coordinates `at`. Returns how far outside they lie."""
    for _ in range(25):
        # Rows 0 to 3 of `work`: the position's derivatives by `at`. Row 4: the residual.
        for axis in range(3):
            residual = point[axis]
            for vertex in range(4):
                residual -= nodes[vertex, axis] * at[vertex] * (2 * at[vertex] - 1)
                work[vertex, axis] = nodes[vertex, axis] * (4 * at[vertex] - 1)
            for edge in range(6):
                a, b, node = CELL_EDGES[edge, 0], CELL_EDGES[edge, 1], 4 * nodes[4 + edge, axis]
                residual -= node * at[a] * at[b]
                work[a, axis] += node * at[b]
                work[b, axis] += node * at[a]
            work[4, axis] = residual
            for vertex in range(1, 4):
                work[vertex, axis] -= work[0, axis]
        volume = _determinant(work, 1, 2, 3)
        if volume == 0:
            break
        u = _determinant(work, 4, 2, 3) / volume
        v = _determinant(work, 1, 4, 3) / volume
        w = _determinant(work, 1, 2, 4) / volume
        size = abs(u) + abs(v) + abs(w)
        damping = 0.5 / max(size, 0.5)
        at[1] += damping * u
        at[2] += damping * v
        at[3] += damping * w
        at[0] = 1 - at[1] - at[2] - at[3]
        if size < 1e-4:
            return -min(at[0], at[1], at[2], at[3])
    return 1.0


@kernel(fastmath=True, inline="always")
def _determinant(rows: np.ndarray, a: int, b: int, c: int) -> float:
    return (
        rows[a, 0] * (rows[b, 1] * rows[c, 2] - rows[b, 2] * rows[c, 1])
        + rows[a, 1] * (rows[b, 2] * rows[c, 0] - rows[b, 0] * rows[c, 2])
        + rows[a, 2] * (rows[b, 0] * rows[c, 1] - rows[b, 1] * rows[c, 0])
    )


@kernel(fastmath=True, nogil=True)
def _locate(
    points: np.ndarray,
    bins: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    nodes: np.ndarray,
    inverse: np.ndarray,
    bulges: np.ndarray,
) -> tuple:
    found = np.full(len(points), -1, np.int32)
    reference = np.zeros((len(points), 3), np.float32)
    at, work = np.empty(4), np.empty((5, 3))
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        best = _TOLERANCE
        # Most points lie in the cell whose straight twin holds them, so try that first.
        for reach in (0.0, 1.0):
            for member in range(starts[bins[index]], starts[bins[index] + 1]):
                if best <= 1e-6:
                    break
                cell = members[member]
                dx, dy, dz = x - nodes[cell, 0, 0], y - nodes[cell, 0, 1], z - nodes[cell, 0, 2]
                for row in range(3):
                    at[row + 1] = (
                        inverse[cell, row, 0] * dx
                        + inverse[cell, row, 1] * dy
                        + inverse[cell, row, 2] * dz
                    )
                at[0] = 1 - at[1] - at[2] - at[3]
                nearest = at[0] + reach * bulges[cell, 0]
                for vertex in range(1, 4):
                    nearest = min(nearest, at[vertex] + reach * bulges[cell, vertex])
                if nearest < -1e-9:
                    continue
                # Start well inside: a cell at a sharp edge is singular there.
                for vertex in range(4):
                    at[vertex] = 0.8 * max(at[vertex], 0.0) + 0.05
                total = at[0] + at[1] + at[2] + at[3]
                for vertex in range(4):
                    at[vertex] /= total
                outside = _invert(nodes[cell], points[index], at, work)
                if outside < best:
                    best, found[index] = outside, cell
                    for row in range(3):
                        reference[index, row] = at[row + 1]
    return found, reference


@kernel(fastmath=True, nogil=True)
def _interpolate(
    nodal: np.ndarray, cells: np.ndarray, found: np.ndarray, reference: np.ndarray, outside: float
) -> np.ndarray:
    values = np.full((len(found), nodal.shape[1]), outside)
    for index in range(len(found)):
        cell = found[index]
        if cell < 0:
            continue
        b, c, d = (
            np.float64(reference[index, 0]),
            np.float64(reference[index, 1]),
            np.float64(reference[index, 2]),
        )
        a = 1 - b - c - d
        weights = (
            *(a * (2 * a - 1), b * (2 * b - 1), c * (2 * c - 1), d * (2 * d - 1)),
            *(4 * a * b, 4 * b * c, 4 * a * c, 4 * a * d, 4 * b * d, 4 * c * d),
        )
        for column in range(nodal.shape[1]):
            total = 0.0
            for node in range(10):
                total += weights[node] * nodal[np.uint32(cells[cell, node]), column]
            values[index, column] = total
    return values
