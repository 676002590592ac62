"""The symmetry of an impeller, found from triangles on its wetted surface.

A turn or a reflection holds if it carries every point of the surface back onto it, to within
TOLERANCE and the depth of the flat facets that stand for a round face. Lengths are in impeller
diameters. Nothing here needs Gmsh, or knows the kind of impeller.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from stirfem.cases.shapes import turned

from ..cad.surface import cross, distances, dot, in_batches, length, repeated, spread_over, unit
from ..mesh.tagged import Symmetry
from .sector import mirrored

TOLERANCE = 2e-4
LOOSEST = 3e-3  # however coarse the facets
_MOST_TURNS = 16
_SMOOTH = math.radians(33)  # facets that meet at less than this may stand for one round face
_LEVEL = math.radians(0.5)  # and at less than this, for one flat facet
_BOX = 0.01
_NEIGHBOURS = np.array(list(itertools.product((-1, 0, 1), repeat=3)))


def find_symmetry(
    points: np.ndarray, triangles: np.ndarray, exact: np.ndarray | None = None
) -> Symmetry:
    """`exact` points, all over the true surface, are tried in place of points on the facets."""
    corners, depths = points[triangles], _facet_depths(points, triangles)
    facets = _Facets(corners, depths)
    used, at_vertex = np.unique(triangles), np.zeros(len(points))
    np.maximum.at(at_vertex, triangles, depths[:, None])
    if exact is None:
        probes, owners = spread_over(corners, _BOX)
        probes = np.vstack([points[used], probes])
        slack = np.concatenate([at_vertex[used], depths[owners]])
    else:
        probes, slack = exact, np.zeros(len(exact))
    order = np.random.default_rng(0).permutation(len(probes))

    def holds(move: Callable[[np.ndarray, float], np.ndarray], angle: float) -> bool:
        batches = np.split(order, [20, 200, *range(2000, len(order), 2000)])  # most fail at once
        return all(facets.hold(move(probes[some], angle), slack[some]) for some in batches)

    # Small steps could each pass, and add up to too much on the far side.
    turns = next(
        count
        for count in range(_MOST_TURNS, 0, -1)
        if all(holds(turned, 2 * math.pi * step / count) for step in {1 % count, count // 2} - {0})
    )
    rounded = at_vertex[used] > TOLERANCE / 10
    likely = _likely_mirrors(corners, turns)
    planes = [0.0, *(_between_vertices(plane, points[used], rounded) for plane in likely)]
    return Symmetry(turns, next((plane for plane in planes if holds(mirrored, plane)), None))


def _facet_depths(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """About how far each triangle may lie from the round face that it stands for; 0 if flat."""
    starts, ends, tips = (np.roll(triangles, -i, axis=1).ravel() for i in range(3))
    keys = np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[shared], order[shared + 1]
    base = points[starts[one]]
    along = unit(points[ends[one]] - base)
    here, there = cross(along, points[tips[one]] - base), cross(points[tips[other]] - base, along)
    turns = np.arccos(np.clip(dot(unit(here), unit(there)), -1, 1))
    smooth = turns < _SMOOTH
    # An arc lies an eighth of turn × width above its chord. Uneven facets lie up to twice as deep.
    at_sides = (turns * np.minimum(length(here), length(there)) / 4)[smooth]
    one, other, depths = one[smooth] // 3, other[smooth] // 3, np.zeros(len(triangles))
    # A joint with another part cuts a facet into pieces, some too narrow to show its width.
    for step in range(12):
        np.maximum.at(depths, one, at_sides)
        np.maximum.at(depths, other, at_sides)
        at_sides = np.maximum(depths[one], depths[other])
        if step >= 2:
            at_sides *= turns[smooth] < _LEVEL
    return depths


class _Facets:
    """Triangles, sorted into the boxes of a grid."""

    def __init__(self, corners: np.ndarray, depths: np.ndarray) -> None:
        self._corners, self._depths = corners, depths
        points, owners = spread_over(corners, _BOX / 2)
        entries = np.unique(self._box(points) * len(corners) + owners)
        self._boxes, self._owners = np.divmod(entries, len(corners))

    @staticmethod
    def _box(points: np.ndarray) -> np.ndarray:
        """The odd offset keeps faces at round coordinates off the walls between boxes."""
        return np.floor(points / _BOX + 128.37).astype(np.int64) @ (1, 1 << 8, 1 << 16)

    def hold(self, points: np.ndarray, slack: np.ndarray) -> bool:
        """Whether all the points lie on the triangles."""
        doubtful = ~self._near(points, slack, np.zeros((1, 3)))
        points, slack = points[doubtful], slack[doubtful]
        return all(
            self._near(points[some], slack[some], _NEIGHBOURS).all()
            for some in in_batches(len(points), 50)
        )

    def _near(self, points: np.ndarray, slack: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        boxes = self._box(points[:, None] + _BOX * offsets).ravel()
        first, last = (np.searchsorted(self._boxes, boxes, side) for side in ("left", "right"))
        box, step = repeated(last - first)
        point, facet = box // len(offsets), self._owners[first[box] + step]
        apart = distances(points[point], *self._corners[facet].transpose(1, 0, 2))
        allowed = np.minimum(TOLERANCE + np.maximum(slack[point], self._depths[facet]), LOOSEST)
        return np.bincount(point[apart <= allowed], minlength=len(points)) > 0


def _likely_mirrors(corners: np.ndarray, turns: int) -> list[float]:
    """The planes of the strongest harmonic of the area round the axis.

    In a mirror at azimuth φ, the integral of (x + iy)^m has the phase mφ, or half a turn more.
    """
    a, b, c = (corners[..., 0] + 1j * corners[..., 1]).T
    areas = length(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    radii = np.abs([a, b, c]).max(axis=0)
    of_a = of_ab = of_abc = np.ones(len(a), dtype=complex)  # sums of all products of m factors
    harmonics = []
    for m in range(1, max(4 * turns, 12) + 1):
        of_a = of_a * a
        of_ab = of_ab * b + of_a
        of_abc = of_abc * c + of_ab
        if m % turns == 0:
            integral = 2 * (areas @ of_abc) / ((m + 1) * (m + 2))
            harmonics.append((abs(integral) / (areas @ radii**m), m, float(np.angle(integral))))
    _, m, phase = max(harmonics)
    return [(phase + i * math.pi) / m for i in range(m // turns)]


def _between_vertices(plane: float, points: np.ndarray, rounded: np.ndarray) -> float:
    """The plane, made exact by the vertices that it pairs. Facets leave noise in the integrals.

    Vertices on `rounded` faces have little say, since their facets have mirrors of their own.
    """
    weights = (points[:, 0] ** 2 + points[:, 1] ** 2) ** 2 * np.where(rounded, 1e-3, 1)
    chosen = np.argsort(weights)[-1000:]
    points, weights = points[chosen], weights[chosen]
    images = mirrored(points, plane)
    nearest = points[((points**2).sum(axis=1) - 2 * images @ points.T).argmin(axis=1)]
    weights *= length(nearest - images) < LOOSEST / 3
    if not weights.any():
        return plane
    twists = np.angle((nearest @ (1, 1j, 0)) * (images @ (1, -1j, 0)))
    return plane + float(np.quantile(twists, 0.5, weights=weights, method="inverted_cdf")) / 2
