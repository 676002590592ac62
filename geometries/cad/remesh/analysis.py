"""A part in a few thousand facets, on which its sharp edges and round faces can be told apart.

Lengths are in impeller diameters.
"""

import math

import numpy as np

from ..search import Original
from ..surface import CREASE, Surface, dot
from .remeshing import remeshed

TOLERANCE = 3e-4
_LONGEST = 0.07
_ROUNDEST = 0.03
_TIGHT = 0.006  # an edge rounded to less than this radius acts as a sharp one


def coarse_surface(original: Original, tolerance: float = TOLERANCE) -> Surface:
    return remeshed(original.surface, original, lambda x: np.full(len(x), _LONGEST), tolerance)


def _is_edge(surface: Surface) -> np.ndarray:
    turns = surface.turns
    rounded = (turns > math.radians(12)) & (surface.widths.min(axis=0) < _TIGHT * turns)
    return (surface.flatness < CREASE) | rounded


def sharp_sides(surface: Surface) -> np.ndarray:
    """The sides that jut into the liquid, one of each pair."""
    sides = surface.edges[_is_edge(surface)[surface.edges]]
    return sides[surface.juts(sides)]


def rounded_share(surface: Surface) -> float:
    """The share of the sharp edges' length that borders a narrow fillet or chamfer."""
    sides = sharp_sides(surface)
    lengths, narrow = surface.lengths[sides], surface.widths.min(axis=0)[sides] < _TIGHT
    return float(lengths[narrow].sum() / (lengths.sum() + 1e-12))


def curvatures(surface: Surface) -> np.ndarray:
    """Of each triangle, leaving out sharp edges.

    They are capped, so that no fillet or bolt asks for cells much smaller than a sharp edge does.
    Its triangles are long and narrow instead.
    """
    across = np.where(_is_edge(surface), 0, surface.turns / (surface.widths.mean(axis=0) + 1e-12))
    return np.minimum(across.reshape(-1, 3).max(axis=1), 1 / _ROUNDEST)


def wall_thickness(surface: Surface, original: Original) -> float:
    """That of the thinnest twentieth of the part, by area. It is overstated beyond about 0.02."""
    across = original.nearest(surface.corners.mean(axis=1), -surface.normals)
    apart = np.where(dot(across[1], surface.normals) < -0.8, across[0], np.inf)
    return float(np.quantile(apart, 0.05, weights=surface.areas, method="inverted_cdf"))


def faceting(surface: Surface) -> float:
    """About how far flat facets lie inside the round rim that they stand for; 0 if it has none."""
    outward = dot(np.repeat(surface.normals, 3, axis=0)[:, :2], surface.points[surface.starts, :2])
    on_rim = (outward > 0.4) & (surface.turns > math.radians(1)) & (surface.flatness > CREASE)
    depths = (surface.turns * surface.widths.min(axis=0) / 8)[on_rim]
    return float(np.quantile(depths, 0.75)) if len(depths) > 20 else 0.0
