"""Finding points that coincide. On a whole mesh, a KDTree takes over twice as long."""

import numpy as np


def coinciding(points: np.ndarray, images: np.ndarray, tolerance: float) -> np.ndarray | None:
    """For each image, a point within `tolerance` of it; or None, if one of them has none."""
    # Along a direction that no mesh favours, few points lie level with each other.
    direction = np.sin(1 + 1.7 * np.arange(points.shape[1]) ** 1.3)
    direction /= np.linalg.norm(direction)
    order = np.argsort(levels := points @ direction)
    levels, wanted = np.append(levels[order], np.inf), images @ direction
    waiting, found = np.argsort(wanted), np.empty(len(images), int)
    at = np.searchsorted(levels, wanted[waiting] - tolerance)
    while len(waiting):
        if not (levels[at] <= wanted[waiting] + tolerance).all():
            return None
        found[waiting] = order[at]
        apart = points[order[at]] - images[waiting]
        missed = np.einsum("px,px->p", apart, apart) > tolerance**2
        waiting, at = waiting[missed], at[missed] + 1
    return found
