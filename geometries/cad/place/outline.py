"""What a part sweeps, and what it has on its axis. Lengths are in impeller diameters."""

import numpy as np
from manifold3d import Manifold

from ..surface import Surface, spread_along, spread_over
from .sections import bore_round_origin, loops_of

_BAND = 0.02  # the height of a zone that follows a slanted part
_SPACING = 0.004
_NEAR_AXIS = 0.2
_WIDEST_BORE = 0.125  # a hole of greater radius is a pocket, if there is a narrower one
_CHAMFER = 0.01  # the depth below a shaft's end at which it is measured


def meridian_points(surface: Surface) -> np.ndarray:
    """Points (r, z) all over the surface."""
    edges = surface.segments(surface.edges)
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
        for ring in np.split(band, np.flatnonzero(np.diff(band[:, 0]) > 5 * _SPACING) + 1):
            inner, outer, low, high = ring[0, 0], ring[-1, 0], ring[:, 1].min(), ring[:, 1].max()
            alike = (
                old for old in below if max(abs(old[0] - inner), abs(old[1] - outer)) < _SPACING
            )
            if zone := next((old for old in alike if low - old[3] < 2 * _SPACING), None):
                zone[:] = min(zone[0], inner), max(zone[1], outer), zone[2], high
            else:  # with no seam between two points' heights
                tops = [old[3] for old in below if inner <= old[1] and old[0] <= outer]
                zone = [inner, outer, min([low, *(z for z in tops if low - z < _SPACING)]), high]
                found.append(zone)
            here.append(zone)
        below = here
    return found


def on_axis(solid: Manifold, places: np.ndarray) -> dict[str, float]:
    """The top of what is near the axis, and the radius of a shaft's end or of a hub's bore."""
    heights = places[places[:, 0] < _NEAR_AXIS, 1]
    if not len(heights):
        return {}
    top = heights.max()
    found = {"centre_top": top}
    levels = np.linspace(top, heights.min(), 52)[1:-1]
    bores = _bores(solid, levels)
    end = top - _CHAMFER
    radius = _outer_radius(solid, end)
    # A hub is short and stout, or has a bore. A hollow shaft is long.
    length = 6 * radius if bores else 2 * radius if radius > 0.05 else _CHAMFER
    is_shaft = radius > 0 and abs(_outer_radius(solid, end - length) - radius) < 0.1 * radius
    if radius > 0 and not is_shaft and not bores:  # with blades just below its end
        alike = [abs(_outer_radius(solid, level) - radius) < 0.1 * radius for level in levels]
        is_shaft = sum(alike) * (levels[0] - levels[1]) > 6 * radius
    if is_shaft:
        return found | {"shaft_end": end, "shaft_radius": radius}
    if not bores:
        return found
    # The shaft enters from above, past any chamfer, recess for a nut or hollow of the hub.
    narrowest = min(radius for radius, _ in bores)
    fitting = (r for r, depth in bores if r == narrowest or (depth > r and r < _WIDEST_BORE))
    return found | {"bore_radius": next(fitting)}


def _outer_radius(solid: Manifold, level: float) -> float:
    """Of the innermost solid round the axis. NaN, unless that is narrow and about round."""
    spans = []
    for loop in loops_of(solid.slice(level)):
        following = np.roll(loop, -1)
        if np.angle(following * loop.conj()).sum() > np.pi:
            spans.append((min(abs(loop).min(), abs(loop + following).min() / 2), abs(loop).max()))
    least, most = min(spans, default=(0, 0))
    return float(most) if 0.7 * most < least < _NEAR_AXIS else np.nan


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
