"""Finding things on a surface: the nearest facet or crease, and places where it crosses itself."""

import functools

import numpy as np
from scipy.spatial import KDTree

from .surface import (
    CREASE,
    Surface,
    cross,
    distances,
    dot,
    length,
    nearest_on_segments,
    spread_along,
    spread_over,
    unit,
)

_SPACING = 0.01  # of the points that stand for facets, in impeller diameters
_TURN = 0.02  # the distance that counts as much as a radian between normals
_FURTHEST = 0.025  # beyond this any facet will do, as all are out of reach
_CANDIDATES = 6


class Original:
    """The true shape of a part, on which new points are put."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        sound = surface.heights > 1e-8
        self._corners, self._normals = surface.corners[sound], surface.normals[sound]
        points, self._owners = spread_over(self._corners, _SPACING)
        places = np.hstack([points, _TURN * self._normals[self._owners]])
        self._tree = KDTree(places, balanced_tree=False, compact_nodes=False)

    def nearest(self, points: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, ...]:
        """The distance and normal of a facet that is near each point and faces its way, so not one
        behind a thin wall; and how far the point lies above its plane."""
        places = np.hstack([points, _TURN * normals])
        near = self._tree.query(places, _CANDIDATES, eps=0.3, distance_upper_bound=_FURTHEST)[1]
        near = self._owners[np.where(near < self._tree.n, near, 0)]
        apart = distances(points[:, None], *self._corners[near].transpose(2, 0, 1, 3))
        facing_away = dot(self._normals[near], normals[:, None]) < 0.3
        best = np.arange(len(near)), (apart + facing_away).argmin(axis=1)
        found = self._normals[near[best]]
        return apart[best], found, dot(points - self._corners[near[best], 0], found)

    def project(self, points: np.ndarray, normals: np.ndarray, reach: float) -> np.ndarray:
        """The points moved onto the surface, where it lies within reach."""
        apart, found, above = self.nearest(points, normals)
        moves = (abs(above) < reach) & (apart < _SPACING)
        return points - (moves * above)[:, None] * found

    def along(
        self, mesh: Surface, sides: np.ndarray, shares: float | np.ndarray, reach: float
    ) -> np.ndarray:
        """The true points beside these shares of the way along sides of a mesh."""
        start, end = mesh.points[mesh.starts[sides]], mesh.points[mesh.ends[sides]]
        points = start + np.reshape(shares, (-1, 1)) * (end - start)
        normals = unit(mesh.normals[sides // 3] + mesh.normals[mesh.twins[sides] // 3])
        found = self.project(points, normals, reach)
        bent = np.flatnonzero(mesh.flatness[sides] < CREASE)
        found[bent] = self.on_crease(points[bent], reach, otherwise=found[bent])
        return found

    def on_crease(self, points: np.ndarray, reach: float, otherwise: np.ndarray) -> np.ndarray:
        found = self._creases.nearest(points)
        return np.where((length(found - points) < reach)[:, None], found, otherwise)

    @functools.cached_property
    def _creases(self) -> "Lines":
        edges = self.surface.edges
        return Lines(self.surface.segments(edges[self.surface.creases[edges]]))


class Lines:
    """Finds the nearest of some segments."""

    def __init__(self, ends: np.ndarray) -> None:
        self._ends = np.concatenate([ends, np.full((_CANDIDATES, 2, 3), 1e3)])  # never too few
        points, self._owners = spread_along(self._ends, _SPACING / 4)
        self._tree = KDTree(points)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        near = self._ends[self._owners[self._tree.query(points, _CANDIDATES)[1]]]
        found = nearest_on_segments(points[:, None], near[:, :, 0], near[:, :, 1])
        return found[np.arange(len(points)), length(found - points[:, None]).argmin(axis=1)]


def crossings(surface: Surface) -> np.ndarray:
    """The middles of triangles that pass through others. None may be long, or this is slow."""
    corners, triangles = surface.corners, surface.triangles
    centres, low, high = corners.mean(axis=1), corners.min(axis=1), corners.max(axis=1)
    radii = length(corners - centres[:, None]).max(axis=1)
    tree, found = KDTree(centres), []
    # Each triangle looks for the smaller ones.
    for own in np.array_split(np.argsort(radii), len(radii) // 500 + 1):
        pairs = KDTree(centres[own]).sparse_distance_matrix(
            tree, 2 * radii[own[-1]], output_type="ndarray"
        )
        one, other = own[pairs["i"]], pairs["j"]
        near = (radii[other] <= radii[one]) & (pairs["v"] <= radii[one] + radii[other])
        one, other = one[near], other[near]
        near = ((low[one] <= high[other]) & (low[other] <= high[one])).all(axis=1)
        near &= (triangles[one, :, None] == triangles[other, None]).sum(axis=(1, 2)) < 2
        one, other = one[near], other[near]
        pierced = _pierces(corners[one], corners[other]) | _pierces(corners[other], corners[one])
        found.append(centres[other[pierced]])
    return np.vstack(found)


def _pierces(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether a side of one triangle passes through the inside of the other."""
    normals = unit(cross(other[:, 1] - other[:, 0], other[:, 2] - other[:, 0]))
    above = dot(one - other[:, :1], normals[:, None])
    then = above[:, [1, 2, 0]]
    pair, side = np.nonzero((above * then < 0) & (np.minimum(abs(above), abs(then)) > 1e-9))
    start, end = one[pair, side], one[pair, (side + 1) % 3]
    at = start + (above[pair, side] / (above - then)[pair, side])[:, None] * (end - start)
    rim = other[pair]
    inward = dot(cross(rim[:, [1, 2, 0]] - rim, at[:, None] - rim), normals[pair, None])
    pierced = np.zeros(len(one), dtype=bool)
    pierced[pair[(inward > 0).all(axis=1)]] = True
    return pierced
