"""Symmetry: it is found where a part has it and nowhere else, and the mesh keeps it exactly."""

import math
import tomllib

import numpy as np
import pytest
from manifold3d import CircularQuality, Manifold

from benchmarks.cad_files import binary_stl, export, from_file
from stirfem import Case, impeller_from_gmsh
from stirfem.cases.templates import template
from stirfem.geometries.cad.booleans import surface_of
from stirfem.geometries.cad.surface import Surface
from stirfem.geometries.mesh.dimensions import sharp_length, volume_within
from stirfem.geometries.mesh.tagged import Boundary, MeshSize, Symmetry
from stirfem.geometries.meshing import quality
from stirfem.geometries.meshing import stream as meshing
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.geometries.solids.layout import MeshingError, layout_of
from stirfem.geometries.solids.symmetry import find_symmetry
from tests.geometries.checks import (
    ANCHOR,
    RIBBON,
    assert_sound,
    make_case,
    mesh_of,
)

ROUGH = MeshSize(edge=0.09, bulk=0.3, growth=1.0)
TUBE = {"diameter": 0.7, "height": 0.4, "elevation": 0.3}


def rod(radius, low, high, facets=13):
    """As coarse as CAD programs export it, with facets that have no symmetry of the blades."""
    round_bar = Manifold.cylinder(high - low, radius, radius, CircularQuality(segments=facets))
    return round_bar.translate((0, 0, low)).rotate((0, 0, 7))


def blade(azimuth, pitch=0.0, width=0.1, reach=0.5):
    plate = Manifold.cube((reach, 0.004, width)).translate((0, -0.002, -width / 2))
    return plate.rotate((pitch, 0, 0)).translate((0, 0, 0.4)).rotate((0, 0, azimuth))


def paddle(count, azimuth=0.0, pitch=0.0, facets=13):
    blades = (blade(azimuth + 360 * i / count, pitch) for i in range(count))
    return sum(blades, rod(0.035, 0.3, 1.5, facets))


def symmetry_of(solid):
    surface = surface_of(solid)
    return find_symmetry(Surface(surface.points.astype("f4").astype(float), surface.triangles))


def is_mirror(symmetry, azimuth):
    return abs(math.sin(symmetry.turns * (symmetry.mirror - math.radians(azimuth)))) < 1e-5


@pytest.mark.parametrize("seed", range(12))
def test_blades_at_any_azimuth_on_a_faceted_shaft(seed):
    rng = np.random.default_rng(seed)
    count, azimuth, facets = seed % 8 + 1, rng.uniform(0, 360), int(rng.integers(12, 40))
    upright = symmetry_of(paddle(count, azimuth, facets=facets))
    assert upright.turns == count and is_mirror(upright, azimuth)
    assert symmetry_of(paddle(count, azimuth, rng.uniform(2, 60), facets)) == Symmetry(count)


def box(size, at):
    return Manifold.cube(size).translate(at)


@pytest.mark.parametrize(
    "part",
    [
        lambda: paddle(1) + blade(180, pitch=2),
        lambda: paddle(1) + blade(180.1, reach=0.499),
        lambda: paddle(2) + box((0.005, 0.005, 0.005), (0.024, 0.024, 0.6)),
        lambda: paddle(2) - box((0.02, 0.01, 0.05), (0.02, 0.015, 0.6)),
        lambda: paddle(2) - box((0.004, 1, 0.004), (0.3, -0.5, 0.4)) + blade(180, pitch=0.5),
        lambda: paddle(2) + box((0.01, 0.0025, 0.01), (0.3, 0, 0.4)),
    ],
    ids=["tilted blade", "bent blade", "set screw", "keyway", "slight tilt", "thin patch"],
)
def test_a_small_feature_defeats_every_symmetry(part):
    assert symmetry_of(part()) == Symmetry()


def test_a_feature_leaves_what_symmetry_it_shares():
    drilled = symmetry_of(paddle(4, 90) - box((0.1, 0.004, 0.004), (-0.05, 0.3, 0.4)))
    assert drilled.turns == 1 and is_mirror(drilled, 90)
    assert symmetry_of(paddle(2, pitch=2)) == Symmetry(2)
    disc = symmetry_of(rod(0.5, 0.3, 0.32, facets=61) + rod(0.035, 0.3, 1.5))
    assert disc.turns > 6 and disc.mirror is not None


def sound_mesh(case):
    mesh = mesh_of(case, ROUGH)
    assert_sound(mesh, case)  # which checks the symmetry that it states
    return mesh


@pytest.mark.parametrize(
    ("impeller", "vessel", "turns", "has_mirror"),
    [
        ({"kind": "paddle", "diameter": 0.6, "blades": 3}, {"draught_tube": TUBE}, 3, True),
        ({"kind": "paddle", "diameter": 0.6, "blades": 1}, {"bottom": "dished"}, 1, True),
        ({"kind": "paddle", "diameter": 0.8, "blades": 8}, {}, 4, True),
        (RIBBON | {"flights": 3, "arms": 0, "height": 0.4}, {}, 3, False),
    ],
)
def test_the_first_cells_are_the_sector(impeller, vessel, turns, has_mirror):
    mesh = sound_mesh(make_case(impeller, **vessel))
    assert (mesh.symmetry.turns, mesh.symmetry.mirror is not None) == (turns, has_mirror)
    copies = turns * (1 + has_mirror)
    centres = (mesh.points[mesh.cells[:, :4]].mean(axis=1) @ (1, 1j, 0)).reshape(copies, -1)
    middle = centres[0].sum()
    azimuths = np.angle(centres[0] / middle)
    assert np.ptp(azimuths) < 2 * math.pi / copies
    if has_mirror:
        from_mirror = np.angle(centres[0] * np.exp(-1j * mesh.symmetry.mirror))
        assert from_mirror.min() > 0 and from_mirror.max() < math.pi / turns
    volumes = quality.cell_volumes(mesh.points, mesh.cells).reshape(copies, -1)
    assert np.allclose(volumes, volumes[0], rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("kind", "turns", "has_mirror"),
    [
        ("anchor", 2, True),
        ("gate", 2, True),
        ("paddle", 2, True),
        ("disc_turbine", 6, True),
        ("pitched_anchor", 2, False),
        ("pitched_blade_turbine", 4, False),
        ("parts", 2, False),
        *(
            pytest.param(kind, turns, False, marks=pytest.mark.slow)
            for kind, turns in [("ribbon", 2), ("screw", 1), ("ribbon_screw", 1)]
        ),
    ],
)
def test_each_built_in_kind(kind, turns, has_mirror):
    symmetry = sound_mesh(Case(**tomllib.loads(template(kind)))).symmetry
    assert (symmetry.turns, symmetry.mirror is not None) == (turns, has_mirror)


@pytest.mark.parametrize(("blades", "shaft"), [(4, 14), (3, 11.5), (2, 11.5), (2, 10)])
def test_a_paddle_whose_shaft_is_hardly_thicker_than_its_blades(blades, shaft):
    sizes = {"diameter": "352 mm", "thickness": "10 mm", "shaft_diameter": f"{shaft} mm"}
    case = make_case({"kind": "paddle", "blades": blades} | sizes, diameter=0.4, liquid_height=0.4)
    symmetry = sound_mesh(case).symmetry
    assert symmetry.turns == blades and is_mirror(symmetry, 0)


@pytest.mark.parametrize("ending", [".step", ".stl"])
def test_a_cad_anchor_has_the_built_in_ones_symmetry_and_edges(tmp_path, ending):
    case = make_case(ANCHOR, bottom="conical")  # its keel is a sharp edge in a mirror plane
    expected = sound_mesh(case)
    mesh = sound_mesh(from_file(case, export(case, tmp_path / f"anchor{ending}")))
    assert mesh.symmetry.turns == expected.symmetry.turns == 2 and is_mirror(mesh.symmetry, 0)
    assert sharp_length(mesh) == pytest.approx(sharp_length(expected), rel=2e-3)


@pytest.mark.parametrize(
    "seed", [s if s in (0, 7) else pytest.param(s, marks=pytest.mark.slow) for s in range(16)]
)
def test_faceted_turbines_at_any_azimuth(tmp_path, seed):
    rng = np.random.default_rng(seed)
    count, pitch = int(rng.integers(2, 7)), seed % 2 * rng.uniform(10, 70)
    part = paddle(count, rng.uniform(0, 360), pitch, int(rng.integers(12, 40)))
    (tmp_path / "part.stl").write_bytes(binary_stl(1000 * surface_of(part).corners))
    mesh = sound_mesh(from_file(make_case(ANCHOR), tmp_path / "part.stl"))
    assert (mesh.symmetry.turns, mesh.symmetry.mirror is None) == (count, pitch > 0)
    wetted = part.trim_by_plane((0, 0, -1), -1.25).volume()
    assert volume_within(mesh, Boundary.IMPELLER) == pytest.approx(wetted, rel=0.02)


@pytest.mark.parametrize("screw", [False, True])
def test_a_python_functions_symmetry(screw):
    def build(occ):
        occ.addBox(-0.4, -0.005, 0.35, 0.8, 0.01, 0.1)
        if screw:  # it stands 0.002 diameters proud of the shaft
            occ.addCylinder(0, 0, 0.6, 0.02, 0.0218, 0, 0.004)
        occ.rotate(occ.getEntities(3), 0, 0, 0, 0, 0, 1, math.radians(17.3))

    symmetry = sound_mesh(make_case(impeller_from_gmsh(build, speed="1 rps"))).symmetry
    if screw:
        assert symmetry == Symmetry()
    else:
        assert symmetry.turns == 2 and is_mirror(symmetry, 17.3)


def test_where_no_sector_can_be_meshed_the_whole_vessel_is(monkeypatch):
    class FailingOnSectors(meshing.Child):
        def send(self, message):
            if len(message) == 4 and message[-1]:
                message = *message[:2], {"Mesh.NoSuchOption": 1}, True
            super().send(message)

    monkeypatch.setattr(meshing, "Child", FailingOnSectors)
    (mesh,) = build_meshes(make_case(ANCHOR), [ROUGH])
    assert_sound(mesh, make_case(ANCHOR))
    assert mesh.symmetry == Symmetry()


def test_a_face_of_no_body_and_no_wall_is_an_error():
    layout = layout_of(make_case(ANCHOR))
    assert layout.boundary_at(np.array([(0.55, 0, 0.2), (0, 0.55, 1)])) == Boundary.WALL
    with pytest.raises(MeshingError, match="belongs neither"):
        layout.boundary_at(np.array([(0.55, 0, 0.2), (0.45, 0, 1)]))
