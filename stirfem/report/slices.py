"""Fields sampled on planes through the mesh."""

from dataclasses import dataclass, replace

import numpy as np

from stirfem.geometries.mesh.locate import Locator, Sampler
from stirfem.geometries.mesh.tagged import Boundary, TaggedMesh

type Extent = tuple[float, float, float, float]  # left, right, bottom, top


@dataclass(frozen=True)
class Slice:
    """An image of a plane, whose rows run upward."""

    extent: Extent
    shape: tuple[int, int]
    axes: np.ndarray  # (3, 3): to the right, up, and normal
    sampler: Sampler

    def sample(self, field: np.ndarray) -> np.ndarray:
        """A nodal scalar at every pixel; NaN outside the liquid."""
        return self.sampler(field).reshape(self.shape)

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates of the columns and of the rows."""
        return _centres(self.extent, self.shape)


def _centres(extent: Extent, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    left, right, bottom, top = extent
    rows, columns = ((np.arange(count) + 0.5) / count for count in shape)
    return left + (right - left) * columns, bottom + (top - bottom) * rows


class Slicer:
    def __init__(self, mesh: TaggedMesh) -> None:
        self.mesh, self._locator = mesh, Locator(mesh)
        self.radius = float(np.hypot(*mesh.points[:, :2].T).max())
        self.bottom, self.top = float(mesh.points[:, 2].min()), float(mesh.points[:, 2].max())

    def vertical(self, azimuth: float, shape: tuple[int, int]) -> Slice:
        """The plane through the axis whose right half is at `azimuth`."""
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        axes = np.array([(cos, sin, 0), (0, 0, 1), (sin, -cos, 0)])
        extent = (-self.radius, self.radius, self.bottom, self.top)
        return self._slice(axes, 0.0, extent, shape)

    def horizontal(self, height: float, azimuth: float, pixels: int) -> Slice:
        """The plane at a height, seen from above, with `azimuth` to the right."""
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        axes = np.array([(cos, sin, 0), (-sin, cos, 0), (0, 0, 1)])
        extent = (-self.radius, self.radius, -self.radius, self.radius)
        return self._slice(axes, height, extent, (pixels, pixels))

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
        self, axes: np.ndarray, offset: float, extent: Extent, shape: tuple[int, int]
    ) -> Slice:
        right, up = np.meshgrid(*_centres(extent, shape))
        points = np.stack([right, up, np.full(shape, offset)], axis=-1) @ axes
        found = self._locator(points)
        # The locator also accepts points just outside the liquid, which would thin the solids.
        inside = np.minimum(found.reference.min(axis=1), 1 - found.reference.sum(axis=1)) > -1e-3
        return Slice(extent, shape, axes, replace(found, cell=np.where(inside, found.cell, -1)))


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
        plane = slicer.vertical(azimuth, (size, 2 * size))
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
