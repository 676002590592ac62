"""The number of cells in a mesh, from the same size rules but without making it."""

import math

import numpy as np

from ..cases.shapes import Brep, Cylinder, resample
from . import sizes
from .layout import Layout
from .mesh import Boundary, MeshSize

_CELLS_PER_CUBE = 7.0  # Gmsh's tetrahedra in a cube of the cell size


def count_cells(layout: Layout, size: MeshSize) -> int:
    (radius, depth), (_, height) = layout.outlines[Boundary.WALL]
    size = sizes.in_vessel(size, radius)
    cubes = math.pi * radius**2 * (height - depth / 3) / size.bulk**3
    for shape in layout.shapes:
        for edge in shape.sharp_edges():
            line = resample(edge / layout.unit, 0.05)
            middles, lengths = (
                (line[1:] + line[:-1]) / 2,
                np.linalg.norm(np.diff(line, axis=0), axis=1),
            )
            at_edge = sizes.at_sharp_edge(layout.gap(middles), size)
            cubes += (lengths * _round_a_line(at_edge, size)) @ (middles[:, 2] < height)
        if isinstance(shape, Brep):
            at_edge = sizes.at_sharp_edge(layout.gap(shape.profile / layout.unit), size)
            cubes += shape.edge_length / layout.unit * _round_a_line(at_edge, size).mean()
        if isinstance(shape, Cylinder):
            on_rod = sizes.on_curved_face(np.array(2 * layout.unit / shape.diameter), size)
            area = math.pi * shape.diameter * np.linalg.norm(shape.end - shape.start)
            cubes += area / layout.unit**2 / min(on_rod, size.bulk) ** 2 / size.growth
    if Boundary.STATOR in layout.outlines:
        length = 2 * math.pi * layout.outlines[Boundary.STATOR][:4, 0].sum()
        cubes += length * _round_a_line(np.array(size.edge), size)
    return int(_CELLS_PER_CUBE * cubes)


def _round_a_line(start: np.ndarray, size: MeshSize) -> np.ndarray:
    """Cubes per unit length, beyond the bulk's, where the size grows from `start` at a line."""
    beyond_bulk = np.maximum(1 - start / size.bulk, 0)
    return math.pi / 2 / size.growth**2 / start * beyond_bulk**2
