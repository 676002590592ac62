"""Facets from STL, closed shells and remeshing, without Gmsh or a child process."""

import math

import numpy as np
import pytest
from manifold3d import Manifold

from benchmarks.cad_files import binary_stl, text_stl
from stirfem import InputError
from stirfem.geometries.cad import booleans
from stirfem.geometries.cad.read.facets import read_facets
from stirfem.geometries.cad.read.formats import identify
from stirfem.geometries.cad.remesh import analysis
from stirfem.geometries.cad.remesh.remeshing import remeshed
from stirfem.geometries.cad.repair.shells import closed_shells
from stirfem.geometries.cad.search import Original, crossings
from tests.geometries.drawn import rod


def box(size, at=(0, 0, 0)):
    return booleans.surface_of(Manifold.cube(size).translate(at))


BOX = box((1.5, 2, 3)).corners
TEXT = text_stl(BOX)


@pytest.mark.parametrize(
    "content",
    [
        binary_stl(BOX),
        binary_stl(BOX, b"solid part, facet vertex"),
        binary_stl(BOX) + b"\r\n",
        TEXT,
        b"\xef\xbb\xbf" + TEXT.replace(b"\n", b"\r\n"),
        TEXT.decode().encode("utf-16"),
        TEXT.upper().replace(b" ", b"\t"),
        TEXT.replace(b".", b","),
        TEXT.replace(b" ", "\N{NO-BREAK SPACE}".encode()),
        TEXT.replace(b"part", "outer vertex Rührer".encode("cp1252")),
        TEXT.replace(b"\n", b" "),
        text_stl(BOX[:5]) + text_stl(BOX[5:]),
    ],
    ids=lambda _: "",
)
def test_stl_as_programs_write_it(content):
    assert np.array_equal(read_facets(*identify(content))[0], BOX)


@pytest.mark.parametrize("seed", range(30))
def test_damaged_stl_is_read_or_refused(seed):
    random = np.random.default_rng(seed)
    content = bytearray(TEXT if seed % 2 else binary_stl(BOX))
    for place in random.integers(len(content), size=3):
        content[place] = random.integers(256)
    try:
        shells = closed_shells(read_facets(*identify(bytes(content)))[0])
    except InputError:
        return
    assert shells[0].volume == pytest.approx(9, rel=1e-2)


@pytest.mark.parametrize("seed", range(5))
def test_flipped_repeated_and_cracked_facets_still_close(seed):
    random = np.random.default_rng(seed)
    corners = np.where(random.random((len(BOX), 1, 1)) < 0.5, BOX, BOX[:, ::-1])
    corners = np.vstack([corners, corners[:seed], corners[:1, [0, 0, 1]]])
    (shell,) = closed_shells(random.permutation(corners) + 1e-7 * random.random(corners.shape))
    assert shell.volume == pytest.approx(9, rel=1e-5)


@pytest.mark.parametrize(
    ("at", "expected"), [((0.5, 0.5, 0.5), 1.875), ((1, 0, 0), 2), ((1, 0.5, 0), 2), ((0, 0, 0), 1)]
)
def test_shells_that_overlap_or_touch_become_one(at, expected):
    shells = closed_shells(0.2 * np.vstack([box((1, 1, 1)).corners, box((1, 1, 1), at).corners]))
    solid = booleans.united(shells)
    assert solid.volume() == pytest.approx(0.008 * expected, rel=1e-3)
    assert len(solid.decompose()) == 1 and solid.genus() == 0


def even(surface, size, tolerance):
    return remeshed(surface, Original(surface), lambda x: np.full(len(x), size), tolerance)


def test_a_thin_plate_keeps_its_edges_exactly():
    mesh = even(box((1, 0.4, 0.004)), 0.05, 1e-3)
    assert mesh.volume == pytest.approx(0.0016, rel=1e-9)
    assert mesh.lengths[analysis.sharp_sides(mesh)].sum() == pytest.approx(4 * 1.404)
    assert mesh.lengths.max() < 0.09
    assert np.median(mesh.lengths) == pytest.approx(0.05, rel=0.15)


def test_long_thin_facets_become_even_ones_on_the_true_cylinder():
    mesh = even(booleans.surface_of(rod(0.05, 0, 1, sides=96)), 0.03, 1e-3)
    on_side = abs(mesh.points[:, 2] - 0.5) < 0.49
    assert np.hypot(*mesh.points[on_side, :2].T) == pytest.approx(0.05, abs=1e-4)
    assert np.quantile(mesh.heights, 0.05) > 0.006
    assert mesh.lengths[analysis.sharp_sides(mesh)].sum() == pytest.approx(0.2 * math.pi, rel=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_remeshing_keeps_any_solid_closed_and_in_shape(seed):
    random = np.random.default_rng(seed)
    solid = rod(0.04, -0.2, 0.2, sides=96)
    for _ in range(3):
        plate = Manifold.cube(random.uniform((0.2, 0.05, 0.01), (0.5, 0.15, 0.03)), center=True)
        solid += plate.rotate(random.uniform(0, 180, 3)).translate(random.uniform(-0.03, 0.03, 3))
    mesh = even(booleans.surface_of(solid), 0.04, 1e-3)
    assert np.array_equal(mesh.starts[mesh.twins], mesh.ends)
    assert mesh.volume == pytest.approx(solid.volume(), abs=1e-3 * solid.surface_area())
    assert not len(crossings(mesh))
