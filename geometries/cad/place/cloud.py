"""How nearly a turn about a line carries a surface onto itself. Lengths are in the part's widths.

A line is given by a `frame`, which turns it upright, and by its `centre` there, as x + iy.
"""

import numpy as np
from scipy.spatial import KDTree

from ..surface import Surface, dot

MATCH = 0.02  # how near to the surface a turned point must land
SYMMETRIC = 0.8  # the share of the surface that must do so, which allows for a clamp or a boss
_BLADES = (3, 4, 5, 7, 11, 13)  # any count from 3 to 16 is a multiple of one of these
_NO_BLADES = (0.1459, 0.382)  # parts of a turn that fit no count
_PROBES = 800


class Cloud:
    """Points all over a surface."""

    def __init__(self, surface: Surface) -> None:
        self.vertices, corners, weights = surface.points, surface.corners, surface.areas
        total = weights.sum()
        self.centroid = weights @ corners.mean(axis=1) / total
        arms = np.concatenate([corners, corners.mean(axis=1, keepdims=True)], axis=1)
        arms -= self.centroid
        self._inertia = np.einsum("t,c,tcx,tcy->xy", weights, [1, 1, 1, 9], arms, arms)
        random, count = np.random.default_rng(0), int(np.clip(8 * total / MATCH**2, 1e4, 3e5))
        rows = random.choice(len(corners), count, p=weights / total)
        self._points = np.einsum("tc,tcx->tx", random.dirichlet((1, 1, 1), count), corners[rows])
        self._normals = surface.normals[rows]
        self._tree = KDTree(self._points, balanced_tree=False, compact_nodes=False)

    def principal_axes(self) -> list[np.ndarray]:
        return [d * np.sign(d[abs(d).argmax()]) for d in np.linalg.eigh(self._inertia)[1].T]

    def symmetry(self, frame: np.ndarray, centre: complex) -> tuple[float, bool]:
        """The share that the best turn carries onto the surface, and whether that shows three or
        more like blades, as it does not on a plain rod."""
        many = max(self._share(frame, centre, 1 / n, n // 2 / n) for n in _BLADES)
        unmatched = 1 - self._share(frame, centre, *_NO_BLADES)
        has_blades = many >= SYMMETRIC and unmatched > max(0.03, 3 * (1 - many))
        return max(many, self._share(frame, centre, 0.5)), has_blades

    def best_centre(self, frame: np.ndarray, centre: complex) -> complex:
        """The line nearby about which faces match best. A boss on one side shifts the centroid."""
        share, turn = max((self._share(frame, centre, 1 / n), 1 / n) for n in (2, *_BLADES))
        if share < SYMMETRIC / 2:
            return centre
        points, best = self._points[: 3 * _PROBES], centre
        normals = _turned(self._normals[: len(points)], frame, 0, turn)
        for reach in (2 * MATCH, MATCH, MATCH / 4, MATCH / 10):
            landed = _turned(points, frame, best, turn)
            apart, near = self._tree.query(landed, 24)
            alike = (apart < 2 * MATCH) & (dot(self._normals[near], normals[:, None]) > 0.95)
            near = near[np.arange(len(near)), alike.argmax(axis=1)]
            gaps = dot(self._points[near] - landed, self._normals[near])
            kept = alike.any(axis=1) & (abs(gaps) < reach)
            slopes = self._normals[near[kept]] @ frame[:2].T
            x, y = np.linalg.solve(slopes.T @ slopes + np.eye(2), gaps[kept] @ slopes)
            best += (x + 1j * y) / (1 - np.exp(2j * np.pi * turn))
            if abs(best - centre) < 5e-4:  # the noise of facets
                return centre
        return best

    def _share(self, frame: np.ndarray, centre: complex, *turns: float) -> float:
        """The least share that any of these turns carries onto the surface."""
        landed = [_turned(self._points[:_PROBES], frame, centre, turn) for turn in turns]
        apart = self._tree.query(landed, distance_upper_bound=MATCH)[0]
        return float((apart < MATCH).mean(axis=1).min())


def _turned(points: np.ndarray, frame: np.ndarray, centre: complex, turn: float) -> np.ndarray:
    x, y, z = frame @ points.T
    places = centre + (x + 1j * y - centre) * np.exp(2j * np.pi * turn)
    return np.column_stack([places.real, places.imag, z]) @ frame
