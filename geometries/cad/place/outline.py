"""What a part sweeps, and what it has on its axis. Lengths are in impeller diameters."""

from collections.abc import Iterator

import numpy as np
from manifold3d import Manifold

from ..booleans import radii_round_axis
from ..surface import Surface, spread_along, spread_over
from .sections import bore_round_origin, loops_of

_BAND = 0.02  # the height of a zone that follows a slanted part
_SPACING = 0.004
_NEAR_AXIS = 0.2
_WIDEST_BORE = 0.125  # a hole of greater radius is a pocket, if there is a narrower one
_CHAMFER = 0.01  # the depth below a shaft's end at which it is measured


def meridian_points(surface: Surface) -> np.ndarray:
    """Points (r, z) all over the surface."""
    edges = surface.points[surface.pairs(surface.edges)]
    inner = spread_over(surface.corners, 2 * _SPACING)[0], spread_along(edges, _SPACING)[0]
    x, y, z = np.vstack([surface.points, *inner]).T
    return np.column_stack([np.hypot(x, y), z])


def hull(points: np.ndarray) -> np.ndarray:
    """The vertices (r, z) that reach furthest down, out or up. A vessel is convex, so the part
    fits if they do."""
    places = np.column_stack([np.hypot(points[:, 0], points[:, 1]), points[:, 2]])
    angles = np.append(np.linspace(-np.pi / 2, 0, 46), np.pi / 2)
    furthest = [(places @ (np.cos(angle) + 1e-9, np.sin(angle))).argmax() for angle in angles]
    return np.unique(places[furthest].round(7), axis=0)


def zones(places: np.ndarray) -> list[list[float]]:
    """Rectangles (r_min, r_max, z_min, z_max) that cover the points (r, z)."""
    bands = ((places[:, 1] - places[:, 1].min()) / _BAND).astype(int)
    order = np.lexsort((places[:, 0], bands))
    found: list[list[float]] = []
    below: list[list[float]] = []
    for band in np.split(places[order], np.flatnonzero(np.diff(bands[order])) + 1):
        here = []
        for zone in _rings(band):
            alike = (
                old
                for old in below
                if max(abs(old[0] - zone[0]), abs(old[1] - zone[1])) < _SPACING
                and zone[2] - old[3] < 2 * _SPACING
            )
            if old := next(alike, None):
                old[:] = min(old[0], zone[0]), max(old[1], zone[1]), old[2], zone[3]
            else:
                found.append(zone)
                for lower in below:  # no seam between two points' heights
                    if (
                        zone[0] <= lower[1]
                        and lower[0] <= zone[1]
                        and zone[2] - lower[3] < _SPACING
                    ):
                        zone[2] = min(zone[2], lower[3])
            here.append(old or zone)
        below = here
    return found


def _rings(band: np.ndarray) -> Iterator[list[float]]:
    for ring in np.split(band, np.flatnonzero(np.diff(band[:, 0]) > 5 * _SPACING) + 1):
        yield [ring[0, 0], ring[-1, 0], ring[:, 1].min(), ring[:, 1].max()]


def on_axis(solid: Manifold, places: np.ndarray) -> dict[str, float]:
    """The top of what is near the axis, and the radius of a shaft's end or of a hub's bore."""
    heights = places[places[:, 0] < _NEAR_AXIS, 1]
    if not len(heights):
        return {}
    top = heights.max()
    found = {"centre_top": top}

    def outer_radius(level: float) -> float:
        loops = [loop for loop in radii_round_axis(solid, level) if not loop[2]]
        is_round = loops and 0.7 * loops[0][1] < loops[0][0] < _NEAR_AXIS
        return loops[0][1] if is_round else np.nan

    levels = np.linspace(top, heights.min(), 52)[1:-1]
    bores = _bores(solid, levels)
    end = top - _CHAMFER
    radius = outer_radius(end)
    # A hub is short and stout, or has a bore. A hollow shaft is long.
    length = 6 * radius if bores else 2 * radius if radius > 0.05 else _CHAMFER
    is_shaft = radius > 0 and abs(outer_radius(end - length) - radius) < 0.1 * radius
    if radius > 0 and not is_shaft and not bores:  # with blades just below its end
        alike = [abs(outer_radius(level) - radius) < 0.1 * radius for level in levels]
        is_shaft = sum(alike) * (levels[0] - levels[1]) > 6 * radius
    if is_shaft:
        return found | {"shaft_end": end, "shaft_radius": radius}
    if not bores:
        return found
    # The shaft enters from above, past any chamfer, recess for a nut or hollow of the hub.
    narrowest = min(radius for radius, _ in bores)
    fitting = (r for r, depth in bores if r == narrowest or (depth > r and r < _WIDEST_BORE))
    return found | {"bore_radius": next(fitting)}


def _bores(solid: Manifold, levels: np.ndarray) -> list[tuple[float, float]]:
    """The radius and depth of each step of the hole on the axis, in the order of the levels."""
    steps: list[list[float]] = []
    for level in levels:
        radius = bore_round_origin(loops_of(solid.slice(level)))
        if radius and radius < _NEAR_AXIS:
            if steps and abs(radius / steps[-1][-1] - 1) < 0.04:  # it may taper
                steps[-1].append(radius)
            else:
                steps.append([radius])
    return [(max(step), len(step) * abs(levels[1] - levels[0])) for step in steps]
