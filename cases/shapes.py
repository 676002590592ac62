"""The plain solids that impellers are made of, in metres.

Fit checks read their `points`, and `geometries` turns them into CAD solids. The meshing process
imports this module, so it needs nothing but numpy.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np


def resample(line: np.ndarray, spacing: float) -> np.ndarray:
    """Evenly spread points along a polyline, its ends included."""
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
    stations = np.linspace(0, along[-1], max(math.ceil(along[-1] / spacing), 1) + 1)
    return np.column_stack([np.interp(stations, along, column) for column in line.T])


def turned(points: np.ndarray, angle: float) -> np.ndarray:
    """Points turned anticlockwise about z."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray(points) @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


@dataclass(frozen=True, eq=False)
class Shape:
    name: str

    def turned(self, angle: float) -> Self:
        """A copy turned anticlockwise about z."""
        raise NotImplementedError

    def sharp_edges(self) -> list[np.ndarray]:
        """Its sharp edges, as polylines."""
        raise NotImplementedError

    def points(self, spacing: float) -> np.ndarray:
        """Points that reach, at every height, as far in and out as the solid does."""
        return np.vstack([resample(edge, spacing) for edge in self.sharp_edges()])


@dataclass(frozen=True, eq=False)
class Cylinder(Shape):
    """A shaft, a rod or a disc."""

    start: np.ndarray
    end: np.ndarray
    diameter: float

    @classmethod
    def upright(cls, name: str, low: float, high: float, diameter: float) -> Self:
        """A cylinder on the axis."""
        return cls(name, np.array([0, 0, low]), np.array([0, 0, high]), diameter)

    def turned(self, angle: float) -> Self:
        return replace(self, start=turned(self.start, angle), end=turned(self.end, angle))

    def _rim(self, count: int) -> np.ndarray:
        axis = (self.end - self.start) / np.linalg.norm(self.end - self.start)
        across = np.cross(axis, (0, 0, 1) if abs(axis[2]) < 0.999 else (0, 1, 0))
        across *= self.diameter / 2 / np.linalg.norm(across)
        angles = np.linspace(0, 2 * math.pi, count + 1)
        return np.outer(np.cos(angles), across) + np.outer(np.sin(angles), np.cross(axis, across))

    def sharp_edges(self) -> list[np.ndarray]:
        return [self.start + self._rim(48), self.end + self._rim(48)]

    def points(self, spacing: float) -> np.ndarray:
        axis = resample(np.array([self.start, self.end]), spacing)
        section = np.vstack([self._rim(16), np.zeros(3)])
        return np.vstack([super().points(spacing), (axis[:, None] + section).reshape(-1, 3)])


@dataclass(frozen=True, eq=False)
class Sleeve(Shape):
    """An upright tube round the axis."""

    outline: np.ndarray  # the closed section (r, z) of its wall

    def turned(self, angle: float) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Slab(Shape):
    """A flat plate of any outline."""

    outline: tuple[np.ndarray, ...]  # curves end to end in the mid-plane: 2 points, or a spline's
    across: np.ndarray  # from one face to the other

    @classmethod
    def box(
        cls, name: str, centre: np.ndarray, along: np.ndarray, up: np.ndarray, across: np.ndarray
    ) -> Self:
        """A block with these three edges."""
        corners = centre + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2 @ [
            along,
            up,
        ]
        return cls(name, tuple(corners[i : i + 2] for i in range(4)), across)

    def turned(self, angle: float) -> Self:
        outline = tuple(turned(curve, angle) for curve in self.outline)
        return replace(self, outline=outline, across=turned(self.across, angle))

    def sharp_edges(self) -> list[np.ndarray]:
        return [curve + side * self.across for curve in self.outline for side in (-0.5, 0.5)]

    def points(self, spacing: float) -> np.ndarray:
        middle = np.vstack([resample(curve, spacing) for curve in self.outline])
        layers = resample(np.outer((-0.5, 0.5), self.across), spacing)
        return np.vstack(
            [self._nearest_axis(middle, spacing), *(middle + layer for layer in layers)]
        )

    def _nearest_axis(self, loop: np.ndarray, spacing: float) -> np.ndarray:
        """On level lines across the mid-plane, the point of the plate nearest to the axis."""
        starts, steps = loop, np.roll(loop, -1, axis=0) - loop
        sideways = np.cross(self.across, (0, 0, 1))
        low, high = loop[:, 2].min(), loop[:, 2].max()
        if high - low < spacing:
            return loop
        levels = np.linspace(low, high, math.ceil((high - low) / spacing) + 2)[1:-1]
        below = loop[:, 2] < levels[:, None]
        level, side = np.nonzero(below != np.roll(below, -1, axis=1))
        shares = (levels[level] - starts[side, 2]) / steps[side, 2]
        crossings = starts[side] + shares[:, None] * steps[side]
        crossings = crossings[np.lexsort((crossings @ sideways, level))]
        entries, exits = crossings[::2], crossings[1::2]
        ahead = np.clip(0, entries @ sideways, exits @ sideways) - entries @ sideways
        return entries + np.outer(ahead, sideways) / (sideways @ sideways)


@dataclass(frozen=True, eq=False)
class Flight(Shape):
    """A rectangle swept about the axis, given by its place at a row of stations."""

    angles: np.ndarray
    heights: np.ndarray  # of the underside
    inner_radii: np.ndarray
    outer_radii: np.ndarray
    thickness: float

    def turned(self, angle: float) -> Self:
        return replace(self, angles=self.angles + angle)

    def sharp_edges(self) -> list[np.ndarray]:
        corners = [
            (self.inner_radii, 0),
            (self.outer_radii, 0),
            (self.outer_radii, self.thickness),
            (self.inner_radii, self.thickness),
        ]
        cos, sin = np.cos(self.angles), np.sin(self.angles)
        return [np.column_stack([r * cos, r * sin, self.heights + up]) for r, up in corners]

    def points(self, spacing: float) -> np.ndarray:
        # Drawn in one meridian plane: chords between the stations would cut inside the helix.
        edges = [
            np.column_stack([np.hypot(x, y), 0 * z, z])
            for x, y, z in (edge.T for edge in self.sharp_edges())
        ]
        return np.vstack([resample(edge, spacing) for edge in edges])


@dataclass(frozen=True, eq=False)
class Brep(Shape):
    """Solids that were built elsewhere, in OpenCASCADE's format."""

    content: bytes
    profile: np.ndarray  # its `points`
    edge_length: float  # of all its edges, which are not known one by one
    angle: float = 0.0  # by which the content is to be turned

    def turned(self, angle: float) -> Self:
        return replace(self, angle=self.angle + angle)

    def sharp_edges(self) -> list[np.ndarray]:
        return []

    def points(self, spacing: float) -> np.ndarray:
        return self.profile


@dataclass(frozen=True, eq=False)
class Faceted(Shape):
    """A closed surface of triangles, from a CAD file."""

    vertices: np.ndarray
    triangles: np.ndarray
    sharp: np.ndarray  # (n, 2, 3), segments of its sharp edges

    def turned(self, angle: float) -> Self:
        return replace(self, vertices=turned(self.vertices, angle), sharp=turned(self.sharp, angle))

    def sharp_edges(self) -> list[np.ndarray]:
        return list(self.sharp)

    def points(self, spacing: float) -> np.ndarray:
        return self.vertices


def distance_to_rings(points: np.ndarray, rings: np.ndarray) -> np.ndarray:
    """Distance of points (x, y, z) from the nearest ring (r_min, r_max, z_min, z_max) about z."""
    r, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
    squared = np.full(len(points), np.inf)
    for inner, outer, low, high in rings:
        squared = np.minimum(
            squared, (r - r.clip(inner, outer)) ** 2 + (z - z.clip(low, high)) ** 2
        )
    return np.sqrt(squared)


def distance_to_outline(points: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """Distance of points (x, y, z) from the surface that a polyline (r, z) sweeps about z."""
    r, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
    squared = np.full(len(points), np.inf)
    for (r0, z0), (dr, dz) in zip(outline[:-1], np.diff(outline, axis=0), strict=True):
        share = np.clip(((r - r0) * dr + (z - z0) * dz) / (dr * dr + dz * dz), 0, 1)
        squared = np.minimum(squared, (r - r0 - share * dr) ** 2 + (z - z0 - share * dz) ** 2)
    return np.sqrt(squared)
