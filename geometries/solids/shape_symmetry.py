"""The symmetry of bodies, from their shapes.

Here a symmetry of 0 turns stands for a body of revolution.
"""

import functools
import math
from collections.abc import Iterable

import numpy as np

from stirfem.cases.shapes import Brep, Cylinder, Faceted, Shape, turned

from ..cad.surface import Surface
from ..mesh.matching import coinciding
from ..mesh.tagged import Symmetry
from .sector import mirrored
from .symmetry import find_symmetry

ROUND = Symmetry(0, 0.0)
_MOST_TURNS = 24
_ROUNDING = 1e-7


def symmetry_of(shapes: list[Shape], unit: float) -> Symmetry:
    """`unit` is a length of about their size."""
    if any(isinstance(shape, Brep) for shape in shapes):
        return Symmetry()
    plain = [shape for shape in shapes if not isinstance(shape, Faceted)]
    found = [_of_marks(np.vstack([_marks(shape) for shape in plain]) / unit)] if plain else []
    if faceted := [shape for shape in shapes if isinstance(shape, Faceted)]:
        starts = np.cumsum([0, *(len(shape.vertices) for shape in faceted)])
        triangles = np.vstack([s.triangles + at for s, at in zip(faceted, starts, strict=False)])
        points = np.vstack([shape.vertices for shape in faceted]) / unit
        found.append(find_symmetry(Surface(points, triangles)))
    return shared(found)


def shared(symmetries: Iterable[Symmetry]) -> Symmetry:
    """What several bodies have in common."""
    return functools.reduce(_shared, symmetries, ROUND)


def _shared(one: Symmetry, other: Symmetry) -> Symmetry:
    if not (one.turns and other.turns):
        return one if one.turns else other
    turns = math.gcd(one.turns, other.turns)
    if one.mirror is None or other.mirror is None:
        return Symmetry(turns)
    planes = one.mirror + math.pi * np.arange(one.turns) / one.turns
    common = planes[abs(np.sin(other.turns * (planes - other.mirror))) < _ROUNDING]
    return Symmetry(turns, float(common[0]) if len(common) else None)


def _marks(shape: Shape) -> np.ndarray:
    """Points that fix a shape, each with a fourth number that tells a rod's thickness."""
    if isinstance(shape, Cylinder):
        return np.column_stack([[shape.start, shape.end], np.full(2, shape.diameter)])
    return np.pad(np.vstack(shape.sharp_edges()), ((0, 0), (0, 1)))


def _of_marks(marks: np.ndarray) -> Symmetry:
    places = marks[:, 0] + 1j * marks[:, 1]
    if abs(places).max() < _ROUNDING:
        return ROUND

    def holds(images: np.ndarray) -> bool:
        return coinciding(marks, np.column_stack([images, marks[:, 3]]), _ROUNDING) is not None

    counts = range(_MOST_TURNS, 0, -1)
    turns = next(count for count in counts if holds(turned(marks[:, :3], math.tau / count)))
    # A mirror carries the outermost mark onto one on the same circle.
    circles, outermost = np.column_stack([abs(places), marks[:, 2:]]), abs(places).argmax()
    twins = places[abs(circles - circles[outermost]).max(axis=1) < _ROUNDING]
    planes = (np.angle(twins) + np.angle(places[outermost])) / 2
    planes = (planes + _ROUNDING) % (math.pi / turns) - _ROUNDING
    planes = np.sort(np.where(planes < 1e-12, 0.0, planes)).tolist()
    return Symmetry(turns, next((p for p in planes if holds(mirrored(marks[:, :3], p))), None))
