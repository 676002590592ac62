"""A surface of triangles, and distances to triangles.

Side 3t + c of a surface runs from corner c of triangle t to the next corner.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

TINY = 1e-300
CREASE = math.cos(math.radians(33))  # above the 30° facets of coarsely exported cylinders


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...x,...x->...", a, b)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """As np.cross, in a third of the time."""
    x, y, z, u, v, w = a[..., 0], a[..., 1], a[..., 2], b[..., 0], b[..., 1], b[..., 2]
    return np.stack([y * w - z * v, z * u - x * w, x * v - y * u], axis=-1)


def length(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def unit(a: np.ndarray) -> np.ndarray:
    return a / (length(a)[..., None] + TINY)


def after(sides: np.ndarray) -> np.ndarray:
    return sides - sides % 3 + (sides + 1) % 3


def before(sides: np.ndarray) -> np.ndarray:
    return sides - sides % 3 + (sides + 2) % 3


def edge_keys(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A number for each pair of vertices, whichever comes first."""
    return np.minimum(one, other) << 32 | np.maximum(one, other)


def repeated(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index as often as its count, and the number of each repeat."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def normals_and_heights(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, ...]:
    """Of triangles with these corners. The height is that over the longest side."""
    normals = cross(b - a, c - a)
    areas = length(normals)
    longest = np.sqrt(
        np.maximum(np.maximum(dot(b - a, b - a), dot(c - b, c - b)), dot(a - c, a - c))
    )
    return normals / (areas[..., None] + TINY), areas / (longest + TINY)


def nearest_on_segments(points: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    along = b - a
    return a + np.clip(dot(points - a, along) / (dot(along, along) + TINY), 0, 1)[..., None] * along


def distances(points: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """From each point to its triangle."""
    normals = unit(cross(b - a, c - a))
    inside, to_rim = np.array(True), np.array(np.inf)
    for start, end in ((a, b), (b, c), (c, a)):
        inside = inside & (dot(cross(end - start, points - start), normals) > 0)
        to_rim = np.minimum(to_rim, length(points - nearest_on_segments(points, start, end)))
    return np.where(inside, abs(dot(points - a, normals)), to_rim)


def spread_over(corners: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Points all over triangles, however long and thin, and the triangle of each."""
    sides = length(np.roll(corners, -1, axis=1) - corners)
    rows, shortest = np.arange(len(corners)), sides.argmin(axis=1)
    a, b, tip = (corners[rows, (shortest + i) % 3] for i in range(3))
    rungs = np.ceil(sides.max(axis=1) / spacing + 1e-9).astype(int)
    owners, rung = repeated(rungs)
    up = (rung + 0.5) / rungs[owners]
    counts = np.ceil(up * sides.min(axis=1)[owners] / spacing + 1e-9).astype(int)
    of_rung, step = repeated(counts)
    owners, up, across = owners[of_rung], up[of_rung, None], (step + 0.5) / counts[of_rung]
    base = a[owners] + across[:, None] * (b - a)[owners]
    return tip[owners] + up * (base - tip[owners]), owners


def spread_along(ends: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Points along segments, and the segment of each."""
    along = ends[:, 1] - ends[:, 0]
    counts = np.ceil(length(along) / spacing + 1e-9).astype(int)
    owners, step = repeated(counts)
    return ends[owners, 0] + ((step + 0.5) / counts[owners])[:, None] * along[owners], owners


@dataclass(frozen=True, eq=False)
class Surface:
    """Only a closed one, with normals out of the solid, has `twins` and what rests on them."""

    points: np.ndarray
    triangles: np.ndarray

    @cached_property
    def starts(self) -> np.ndarray:
        return self.triangles.ravel()

    @cached_property
    def ends(self) -> np.ndarray:
        return self.triangles[:, [1, 2, 0]].ravel()

    @cached_property
    def corners(self) -> np.ndarray:
        return self.points[self.triangles]

    @cached_property
    def lengths(self) -> np.ndarray:
        return length(self.corners[:, [1, 2, 0]] - self.corners).ravel()

    @cached_property
    def _shapes(self) -> tuple[np.ndarray, ...]:
        return normals_and_heights(*self.corners.transpose(1, 0, 2))

    @property
    def normals(self) -> np.ndarray:
        return self._shapes[0]

    @property
    def heights(self) -> np.ndarray:
        return self._shapes[1]

    @cached_property
    def areas(self) -> np.ndarray:
        return self.heights * self.lengths.reshape(-1, 3).max(axis=1) / 2

    @property
    def volume(self) -> float:
        a, b, c = (self.corners - self.points[0]).transpose(1, 0, 2)
        return float(dot(cross(a, b), c).sum() / 6)

    @property
    def extent(self) -> float:
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        keys = self.starts * len(self.points) + self.ends
        order = np.argsort(keys)
        return keys[order], order

    @cached_property
    def twins(self) -> np.ndarray:
        """For each side, the one that runs back along it."""
        twins = np.empty(len(self.starts), dtype=np.int64)
        twins[np.argsort(self.ends * len(self.points) + self.starts)] = self._sorted[1]
        return twins

    @cached_property
    def edges(self) -> np.ndarray:
        """One side of each pair."""
        return np.flatnonzero(self.starts < self.ends)

    @cached_property
    def valences(self) -> np.ndarray:
        return np.bincount(self.starts, minlength=len(self.points))

    @cached_property
    def flatness(self) -> np.ndarray:
        """At each side, the cosine of the angle through which the surface turns."""
        return dot(np.repeat(self.normals, 3, axis=0), self.normals[self.twins // 3])

    @cached_property
    def turns(self) -> np.ndarray:
        return np.arccos(np.clip(self.flatness, -1, 1))

    @cached_property
    def widths(self) -> np.ndarray:
        """(2, sides): the heights over each side of the two triangles that meet there."""
        own = np.repeat(2 * self.areas, 3) / (self.lengths + 1e-12)
        return np.stack([own, own[self.twins]])

    @cached_property
    def creases(self) -> np.ndarray:
        """Whether each side lies on a sharp edge. The normals of needles are noise."""
        sound = np.repeat(self.heights > 1e-7, 3)
        return (self.flatness < CREASE) & sound & sound[self.twins]

    def juts(self, sides: np.ndarray) -> np.ndarray:
        """Whether the solid is convex there."""
        turn = cross(self.normals[sides // 3], self.normals[self.twins[sides] // 3])
        return dot(turn, self.points[self.ends[sides]] - self.points[self.starts[sides]]) > 0

    def pairs(self, sides: np.ndarray) -> np.ndarray:
        return np.column_stack([self.starts[sides], self.ends[sides]])

    def segments(self, sides: np.ndarray) -> np.ndarray:
        return self.points[self.pairs(sides)]

    def joins(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        keys, wanted = self._sorted[0], starts * len(self.points) + ends
        return keys[np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)] == wanted

    def fans(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sides that leave each vertex in turn, whose they are, and where each fan begins."""
        counts = self.valences[vertices]
        owners, step = repeated(counts)
        firsts = (np.cumsum(self.valences) - self.valences)[vertices]
        return self._sorted[1][firsts[owners] + step], owners, np.cumsum(counts) - counts

    def most_around(self, values: np.ndarray) -> np.ndarray:
        """For each vertex, the largest of the values of the sides that leave it."""
        most = np.full(len(self.points), -np.inf)
        np.maximum.at(most, self.starts, values.astype(float))
        return most

    def compact(self) -> "Surface":
        used, triangles = np.unique(self.triangles, return_inverse=True)
        return Surface(self.points[used], triangles.reshape(-1, 3))

    def with_vertices(self, sides: np.ndarray, points: np.ndarray) -> "Surface":
        """With each of these sides cut in two, at its point."""
        middles = np.full(len(self.starts), -1)
        middles[sides] = middles[self.twins[sides]] = len(self.points) + np.arange(len(sides))
        points = np.vstack([self.points, points])
        return Surface(points, _divided(points, self.triangles, middles.reshape(-1, 3)))


def _divided(points: np.ndarray, triangles: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """Triangles cut at the vertices on their sides (-1 for none), the longest side first."""
    done = []
    while len(triangles):
        whole = (middles < 0).all(axis=1)
        done.append(triangles[whole])
        triangles, middles = triangles[~whole], middles[~whole]
        corners = points[triangles]
        side = np.where(middles < 0, -1, length(corners[:, [1, 2, 0]] - corners)).argmax(axis=1)
        turn = np.arange(len(side))[:, None], (side[:, None] + np.arange(3)) % 3
        (a, b, c), (ab, bc, ca), none = triangles[turn].T, middles[turn].T, np.full(len(side), -1)
        triangles = np.hstack([[a, ab, c], [ab, b, c]]).T
        middles = np.hstack([[none, none, ca], [none, bc, none]]).T
    return np.vstack(done)
