"""The true shape of a part, on which new points are put."""

import functools
import math

import numpy as np

from ..search import Facets, Lines
from ..surface import Surface, length, unit

CREASE = math.cos(math.radians(33))  # above the 30° facets of coarsely exported cylinders


def creases(surface: Surface) -> np.ndarray:
    """Whether each side lies on a sharp edge. The normals of needles are noise."""
    sound = np.repeat(surface.heights > 1e-7, 3)
    return (surface.flatness < CREASE) & sound & sound[surface.twins]


class Original:
    def __init__(self, surface: Surface) -> None:
        self.surface = surface

    @functools.cached_property
    def facets(self) -> Facets:
        return Facets(self.surface)

    @functools.cached_property
    def _creases(self) -> Lines:
        edges = self.surface.edges
        return Lines(self.surface.points[self.surface.pairs(edges[creases(self.surface)[edges]])])

    def along(
        self, mesh: Surface, sides: np.ndarray, shares: float | np.ndarray, reach: float
    ) -> np.ndarray:
        """The true points beside these shares of the way along sides of a mesh."""
        start, end = mesh.points[mesh.starts[sides]], mesh.points[mesh.ends[sides]]
        points = start + np.reshape(shares, (-1, 1)) * (end - start)
        normals = unit(mesh.normals[sides // 3] + mesh.normals[mesh.twins[sides] // 3])
        found = self.facets.project(points, normals, reach)
        bent = np.flatnonzero(mesh.flatness[sides] < CREASE)
        found[bent] = self.on_crease(points[bent], reach, otherwise=found[bent])
        return found

    def on_crease(self, points: np.ndarray, reach: float, otherwise: np.ndarray) -> np.ndarray:
        found = self._creases.nearest(points)
        return np.where((length(found - points) < reach)[:, None], found, otherwise)
