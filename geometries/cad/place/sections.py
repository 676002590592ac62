"""What is round in a flat section through a part. Points in its plane are complex numbers."""

from typing import NamedTuple

import numpy as np
from manifold3d import CrossSection

_SAMPLES = 64


class Circle(NamedTuple):
    centre: complex
    radius: float
    is_hole: bool


def loops_of(section: CrossSection) -> list[np.ndarray]:
    """Anticlockwise round solid, and clockwise round holes."""
    return [loop @ (1, 1j) for loop in section.to_polygons()]


def circle_of(loop: np.ndarray, roundest: bool = False) -> Circle | None:
    """The circle that a loop follows, a keyway or a flat apart. Unless `roundest` is asked for,
    a square or a hexagon counts as well."""
    loop = np.append(loop, loop[0])
    a, b = loop[:-1] - loop[0], loop[1:] - loop[0]
    areas = (a.conj() * b).imag / 2
    if not (area := areas.sum()):
        return None
    centroid = loop[0] + areas @ (a + b) / (3 * area)
    reach = abs(loop - centroid).max()
    if abs(area) < 0.5 * np.pi * reach**2:
        return None
    along = np.append(0, np.cumsum(abs(np.diff(loop))))
    points = np.interp(np.arange(_SAMPLES) / _SAMPLES * along[-1], along, loop) - centroid
    nearest = abs(points).min() / reach
    if nearest > 0.95:
        return Circle(centroid, reach, area < 0)
    # The circle through three of the points that has the most others on it.
    p, q, r = (np.roll(points, k * _SAMPLES // 4) for k in range(3))
    ratio = (r - p) / (q - p)
    centres = p + (q - p) * (ratio - abs(ratio) ** 2) / (2j * ratio.imag + 1e-30)
    on_it = abs(abs(points - centres[:, None]) - abs(p - centres)[:, None]) < 0.015 * reach
    kept = points[on_it[on_it.sum(axis=1).argmax()]]
    if len(kept) > 0.55 * _SAMPLES:
        terms = np.column_stack([2 * kept.real, 2 * kept.imag, np.ones(len(kept))])
        x, y, _ = np.linalg.lstsq(terms, abs(kept) ** 2)[0]
        return Circle(centroid + x + 1j * y, abs(kept - x - 1j * y).mean(), area < 0)
    return Circle(centroid, reach, area < 0) if nearest > 0.65 and not roundest else None


def bore_round_origin(loops: list[np.ndarray]) -> float | None:
    """The radius of a bore, which may have a keyway, a flat or a slit, or be square."""
    if not loops:
        return None
    a, b = np.concatenate(loops), np.concatenate([np.roll(loop, -1) for loop in loops])
    before = np.concatenate([np.roll(loop, 1) for loop in loops])
    shares = np.clip(-(a.conj() * (b - a)).real / (abs(b - a) ** 2 + 1e-300), 0, 1)
    apart, turns = abs(a + shares * (b - a)), np.angle(b * a.conj())
    wall = (turns < 0) & (np.maximum(abs(a), abs(b)) < apart.min() / 0.6)
    if -turns[wall].sum() < 0.85 * 2 * np.pi or (apart[turns > 0] < 0.9 * apart[wall].min()).any():
        return None
    # A section also cuts the diagonals of facets, at points that are no corners.
    is_corner = abs(np.angle((b - a) * (a - before).conj())) > 1e-3
    radii = abs(a[wall & is_corner])
    on_circle = radii[abs(radii / np.median(radii) - 1) < 0.03]
    return float(max(on_circle if 2 * len(on_circle) > len(radii) else radii))
