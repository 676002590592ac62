"""A surface in the course of remeshing."""

from collections.abc import Callable

import numpy as np

from ...solids.sector import WHOLE, Sector
from ..surface import Surface, edge_keys

Sizing = Callable[[np.ndarray], np.ndarray]  # from points to the edge length wanted there

LONG, SHORT = 1.4, 0.75  # of the wanted length
FOLDED = -0.7  # the cosine of a turn of the surface that no step may create
SMOOTH, ON_CREASE, CORNER = range(3)


class WorkingMesh:
    def __init__(
        self, surface: Surface, sizing: Sizing, tolerance: float, sector: Sector = WHOLE
    ) -> None:
        self.surface, self.sizing, self.tolerance = surface, sizing, tolerance
        self.sector = sector  # whose cuts the surface must keep
        self.sizes = sizing(surface.points)
        count = np.bincount(surface.starts, surface.creases, len(surface.points))
        # A vertex merges only into one of no lower rank.
        self.ranks = np.select([count > 2, count > 0], [CORNER, ON_CREASE], SMOOTH)
        self.untried = np.ones(len(surface.points), dtype=bool)
        self.random = np.random.default_rng(0)

    def change(self, triangles: np.ndarray, changed: np.ndarray) -> None:
        self.untried[changed] = True
        self.surface = Surface(self.surface.points, triangles)

    def stretch(self) -> np.ndarray:
        """Each side's length over the wanted one."""
        mesh = self.surface
        return 2 * mesh.lengths / (self.sizes[mesh.starts] + self.sizes[mesh.ends])


def repeats(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether each pair of vertices has come before."""
    seen = np.ones(len(one), dtype=bool)
    seen[np.unique(edge_keys(one, other), return_index=True)[1]] = False
    return seen
