"""Small impellers, about 100 mm across, drawn with Manifold and read without a child process."""

import pkgutil
from pathlib import Path

import numpy as np
import pytest
from manifold3d import CircularQuality, Manifold

from benchmarks.cad_files import binary_stl
from stirfem.cases.cad_file import Placing
from stirfem.geometries.cad.booleans import surface_of
from stirfem.geometries.cad.read import part
from stirfem.geometries.cad.read.reading import read


def block(x, y, z):
    """From three ranges."""
    low, high = np.transpose([x, y, z]).astype(float)
    return Manifold.cube(high - low).translate(low)


def rod(radius, low, high, sides=32):
    solid = Manifold.cylinder(high - low, radius, radius, CircularQuality(segments=sides))
    return solid.translate((0, 0, low))


def along_x(solid):
    return solid.rotate((0, 90, 0))


def around(solid, count):
    return sum([solid.rotate((0, 0, 360 * i / count)) for i in range(count)], Manifold())


def facets_of(*solids):
    return np.vstack([surface_of(solid).corners for solid in solids])


def quad(a, b, c, d):
    return np.array([(a, b, c), (a, c, d)], dtype=float)


def placing_with(**keys):
    return Placing(**{"unit": 1e-3, "axis": "z", "offset": (0.0, 0.0)} | keys)


def read_facets(corners):
    """As they are placed, since the search for an axis would take most of the time."""
    return next(read("STL", binary_stl(corners), placing_with(as_placed=True), Path()))


class NoChild:
    """Stands in for the child process, which takes a second to start."""

    def __init__(self, function, *arguments):
        self.items = pkgutil.resolve_name(function)(*arguments)
        self.close = self.items.close

    def receive(self, time_limit):
        return next(self.items)


@pytest.fixture
def no_child(monkeypatch):
    monkeypatch.setattr(part, "Child", NoChild)


BLADE = block((-50, 50), (-2, 2), (0, 30))
SHAFT = rod(5, 0, 200)
HUB = rod(12, 0, 30)
PADDLE = BLADE + SHAFT
