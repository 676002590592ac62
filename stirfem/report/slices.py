"""Fields sampled on planes through the mesh, by cutting its tetrahedra."""

import itertools
from dataclasses import dataclass

import numpy as np

from stirfem.geometries.mesh.tagged import CELL_EDGES, Boundary, TaggedMesh

from .raster import rasterise

# A quadratic cell as eight straight ones, and the barycentric coordinates of its nodes.
_EIGHTHS = np.array(
    [(0, 4, 6, 7), (4, 1, 5, 8), (6, 5, 2, 9), (7, 8, 9, 3)]
    + [(4, 9, 6, 7), (4, 9, 7, 8), (4, 9, 8, 5), (4, 9, 5, 6)]
)
_NODES = np.vstack([np.eye(4), np.eye(4)[CELL_EDGES].mean(axis=1)])


def _cut_edges() -> np.ndarray:
    """For each set of corners above a plane, two triangles of cut edges; -1 where there is none."""
    table = np.full((16, 2, 3, 2), -1)
    for code in range(1, 15):
        above = [corner for corner in range(4) if code >> corner & 1]
        edges = list(itertools.product(above, sorted({0, 1, 2, 3} - set(above))))
        table[code, 0] = edges[:3]
        if len(edges) == 4:
            table[code, 1] = edges[1:]
    return table


_CUT_EDGES = _cut_edges()


@dataclass(frozen=True)
class Slice:
    """An image of a plane, whose rows run upward."""

    extent: tuple[float, float, float, float]  # left, right, bottom, top
    shape: tuple[int, int]
    axes: np.ndarray  # (3, 3): to the right, up, and normal
    pixels: np.ndarray  # the flat index of each pixel in the liquid
    nodes: np.ndarray  # (pixels, 10)
    weights: np.ndarray  # (pixels, 10)

    def sample(self, field: np.ndarray) -> np.ndarray:
        """A nodal scalar at every pixel; NaN outside the liquid."""
        image = np.full(self.shape, np.nan)
        image.flat[self.pixels] = np.einsum("pn,pn->p", self.weights, field[self.nodes])
        return image

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of the columns and of the rows."""
        left, right, bottom, top = self.extent
        rows, columns = ((np.arange(count) + 0.5) / count for count in self.shape)
        return left + (right - left) * columns, bottom + (top - bottom) * rows


class Slicer:
    def __init__(self, mesh: TaggedMesh) -> None:
        self.mesh = mesh
        self.radius = float(np.hypot(*mesh.points[:, :2].T).max())
        self.bottom, self.top = float(mesh.points[:, 2].min()), float(mesh.points[:, 2].max())

    def vertical(self, azimuth: float, shape: tuple[int, int], curved: bool = True) -> Slice:
        """The plane through the axis whose right half is at `azimuth`."""
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        axes = np.array([(cos, sin, 0), (0, 0, 1), (sin, -cos, 0)])
        extent = (-self.radius, self.radius, self.bottom, self.top)
        return self._slice(axes, 0.0, extent, shape, curved)

    def horizontal(self, height: float, azimuth: float, pixels: int) -> Slice:
        """The plane at a height, seen from above, with `azimuth` to the right."""
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        axes = np.array([(cos, sin, 0), (-sin, cos, 0), (0, 0, 1)])
        extent = (-self.radius, self.radius, -self.radius, self.radius)
        return self._slice(axes, height, extent, (pixels, pixels), curved=True)

    def blade_planes(self) -> tuple[float, float]:
        """An azimuth and a height at which planes pass through the blades."""
        corners = self.mesh.points[self.mesh.facets[self.mesh.facet_tags == Boundary.IMPELLER, :3]]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        x, y, z = corners.mean(axis=1).T
        radius = np.hypot(x, y)
        upright_area = np.hypot(normals[:, 0], normals[:, 1]) * (radius > 0.5 * radius.max())
        order = np.argsort(z)
        share_below = np.cumsum(upright_area[order]) / upright_area.sum()
        height = z[order][np.searchsorted(share_below, 0.62)]  # off centre, where an arm often is

        # Blades repeat round the axis, so take the strongest harmonic of their area.
        harmonics = [upright_area @ np.exp(1j * n * np.arctan2(y, x)) for n in range(1, 9)]
        best = int(np.argmax(np.abs(harmonics) * 0.9 ** np.arange(8)))
        if abs(harmonics[best]) < 0.3 * upright_area.sum():
            return 0.0, float(height)
        return float(np.angle(harmonics[best]) / (best + 1)), float(height)

    def _slice(
        self,
        axes: np.ndarray,
        offset: float,
        extent: tuple[float, float, float, float],
        shape: tuple[int, int],
        curved: bool,
    ) -> Slice:
        left, right, bottom, top = extent
        # The tiny shift keeps the plane off the nodes that lie in a plane of symmetry.
        local = self.mesh.points @ axes.T - (left, bottom, offset + 1e-7 * self.radius)
        local[:, :2] = local[:, :2] * (shape[1] / (right - left), shape[0] / (top - bottom)) - 0.5
        cells = self.mesh.cells
        above = (local[:, 2] > 0)[cells if curved else cells[:, :4]]
        cells = cells[above.any(axis=1) & ~above.all(axis=1)]

        pieces = _EIGHTHS if curved else np.array([(0, 1, 2, 3)])
        codes = (local[:, 2] > 0)[cells[:, pieces]] @ (1, 2, 4, 8)
        cell, piece, half = np.nonzero(_CUT_EDGES[codes, :, 0, 0] >= 0)
        ends = pieces[piece[:, None, None], _CUT_EDGES[codes[cell, piece], half]]
        start, end = (local[cells[cell[:, None], ends[..., side]]] for side in (0, 1))
        along = start[..., 2:] / (start[..., 2:] - end[..., 2:])
        corners = (start + along * (end - start))[..., :2]
        in_cell = (1 - along) * _NODES[ends[..., 0]] + along * _NODES[ends[..., 1]]

        triangle, pixels, weights = rasterise(corners, shape)
        linear = (weights[:, None] @ in_cell[triangle])[:, 0]
        on_edges = 4 * linear[:, CELL_EDGES[:, 0]] * linear[:, CELL_EDGES[:, 1]]
        quadratic = np.hstack([linear * (2 * linear - 1), on_edges])
        return Slice(extent, shape, axes, pixels, cells[cell[triangle]], quadratic)


@dataclass(frozen=True)
class MeanFlow:
    """Azimuthal means, each indexed [height, radius]."""

    radius: np.ndarray
    height: np.ndarray
    axial: np.ndarray  # of the liquid; NaN where there is none
    tangential: np.ndarray
    stream: np.ndarray  # the upward flow within a radius, in m³/s


def mean_flow(slicer: Slicer, velocity: np.ndarray, planes: int = 18, size: int = 48) -> MeanFlow:
    axial, tangential = [], []
    for azimuth in (np.arange(planes) + 0.25) * np.pi / planes:
        plane = slicer.vertical(azimuth, (size, 2 * size), curved=False)
        up, across = plane.sample(velocity[:, 2]), plane.sample(velocity @ -plane.axes[2])
        axial += [up[:, size:], up[:, size - 1 :: -1]]
        tangential += [across[:, size:], -across[:, size - 1 :: -1]]
    radius, height = plane.centres()[0][size:], plane.centres()[1]
    wet = np.isfinite(axial).sum(axis=0).astype(float)
    wet[wet == 0] = np.nan

    # Solids carry no axial flow, so they count as zeros in the flow through a ring.
    ring_area = 2 * np.pi * radius * slicer.radius / size
    flow = np.nansum(axial, axis=0) / len(axial) * ring_area
    # Sampling leaves a small net flow through each plane; take it off where the flow is.
    passing = np.abs(flow).sum(axis=1, keepdims=True) + 1e-300
    flow -= flow.sum(axis=1, keepdims=True) * np.abs(flow) / passing
    stream = np.cumsum(flow, axis=1) - flow / 2
    means = (np.nansum(values, axis=0) / wet for values in (axial, tangential))
    return MeanFlow(radius, height, next(means), next(means), stream)
