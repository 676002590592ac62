"""The symmetry of a part, found from the triangles on its surface.

A turn or a reflection holds if it carries every point of the surface back onto it, to within
TOLERANCE and the depth of the flat facets that stand for a round face. Lengths are in impeller
diameters.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from stirfem.cases.shapes import turned

from ..cad.surface import CREASE, Surface, distances, spread_over
from ..mesh.tagged import Symmetry
from .sector import mirrored

TOLERANCE = 2e-4
LOOSEST = 3e-3  # however coarse the facets
_MOST_TURNS = 16
_LEVEL = math.radians(0.5)  # triangles that meet at less than this stand for one flat facet
_PROBE_SPACING = 0.03  # a smaller feature has probes on its own facets
_SPACING = 0.005  # of the points that stand for facets
_CANDIDATES = (1, 4, 16, 128)  # in turn, as small facets may crowd out the one that holds a point


def find_symmetry(surface: Surface) -> Symmetry:
    corners, depths = surface.corners, _facet_depths(surface)
    at_vertex = surface.most_around(np.repeat(depths, 3))
    probes, owners = spread_over(corners, _PROBE_SPACING)
    probes, slack = np.vstack([surface.points, probes]), np.append(at_vertex, depths[owners])
    order = np.random.default_rng(0).permutation(len(probes))
    samples, facet_of = spread_over(corners, _SPACING)
    tree = KDTree(samples, balanced_tree=False, compact_nodes=False)

    def holds(move: Callable[[np.ndarray, float], np.ndarray], angle: float) -> bool:
        for left in np.split(order, [20, 200, *range(2000, len(order), 2000)]):  # most fail at once
            for count in _CANDIDATES:
                images = move(probes[left], angle)
                near = facet_of[tree.query(images, count)[1] % tree.n].reshape(-1, count)
                apart = distances(images[:, None], *corners[near].transpose(2, 0, 1, 3))
                allowed = TOLERANCE + np.maximum(slack[left, None], depths[near])
                if not len(left := left[(apart > np.minimum(allowed, LOOSEST)).all(axis=1)]):
                    break
            else:
                return False
        return True

    # Small steps could each pass, and add up to too much on the far side.
    turns = next(
        count
        for count in range(_MOST_TURNS, 0, -1)
        if all(holds(turned, 2 * math.pi * step / count) for step in {1 % count, count // 2} - {0})
    )
    rounded = at_vertex > TOLERANCE / 10
    likely = _likely_mirrors(surface, turns)
    planes = [0.0, *(_between_vertices(plane, surface.points, rounded) for plane in likely)]
    return Symmetry(turns, next((plane for plane in planes if holds(mirrored, plane)), None))


def _facet_depths(surface: Surface) -> np.ndarray:
    """About how far each triangle may lie from the round face that it stands for; 0 if flat."""
    sides = surface.edges[surface.flatness[surface.edges] > CREASE]
    one, other, depths = sides // 3, surface.twins[sides] // 3, np.zeros(len(surface.triangles))
    # An arc lies an eighth of turn × width above its chord. Uneven facets lie up to twice as deep.
    at_sides = (surface.turns * surface.widths.min(axis=0) / 4)[sides]
    # A joint with another part cuts a facet into pieces, some too narrow to show its width.
    for step in range(12):
        np.maximum.at(depths, one, at_sides)
        np.maximum.at(depths, other, at_sides)
        at_sides = np.maximum(depths[one], depths[other])
        if step >= 2:
            at_sides *= surface.turns[sides] < _LEVEL
    return depths


def _likely_mirrors(surface: Surface, turns: int) -> list[float]:
    """The planes of the strongest harmonic of the area round the axis.

    In a mirror at azimuth φ, the integral of (x + iy)^m has the phase mφ, or half a turn more.
    """
    a, b, c = (surface.corners @ (1, 1j, 0)).T
    areas, radii = surface.areas, np.abs([a, b, c]).max(axis=0)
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
    apart, nearest = KDTree(points).query(images)
    weights *= apart < LOOSEST / 3
    if not weights.any():
        return plane
    twists = np.angle((points[nearest] @ (1, 1j, 0)) * (images @ (1, -1j, 0)))
    return plane + float(np.quantile(twists, 0.5, weights=weights, method="inverted_cdf")) / 2
