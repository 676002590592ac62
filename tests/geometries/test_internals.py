"""Meshes round internals and a second impeller, of every origin."""

import math

import numpy as np
import pytest

import stirfem
from benchmarks.cad_files import binary_stl
from stirfem.cases.errors import InputError
from stirfem.geometries.mesh.dimensions import sharp_length, volume_within
from stirfem.geometries.mesh.tagged import Boundary
from stirfem.geometries.meshing import quality
from stirfem.geometries.solids.cycle import Cycle
from stirfem.geometries.solids.layout import layout_of
from stirfem.solver.checks import check_solvable
from stirfem.solver.refinement import mesh_size
from tests.conftest import EXAMPLES
from tests.geometries.checks import MESHER, mesh_of
from tests.geometries.drawn import block, facets_of, rod

PADDLE = {"kind": "paddle", "diameter": 0.16, "speed": "60 rpm"}
PROBE = {"kind": "tube", "diameter": 0.02, "radius": 0.11, "elevation": 0.1}
HELD = {"impeller.arms": 2, "impeller.bottom_bar": True}
POST = 0.02 * 0.01 * 0.332  # the wetted volume of post.stl


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    post = block((100, 120), (-5, 5), (100, 500))
    paddle = block((-80, 80), (-3, 3), (150, 190)) + rod(10, 150, 500)
    for name, solid in (("post", post), ("paddle", paddle)):
        (folder / f"{name}.stl").write_bytes(binary_stl(facets_of(solid)))
    return folder


def part(files, name, **keys):
    return {"kind": "cad", "file": str(files / f"{name}.stl"), "unit": "mm", **keys}


def mesh_between_positions(name, values):
    cycle = Cycle(layout_of(stirfem.load_case(EXAMPLES / f"{name}.toml", values)))
    angles = cycle.angles((1,) * len(cycle.movers), (5,) * len(cycle.movers))
    (mesh,) = MESHER.meshes(cycle.layout, [(cycle.meshing_angles(angles), mesh_size(0.06))])
    mesh = cycle.placed(mesh, angles)
    assert quality.least_jacobians(mesh.points, mesh.cells).min() > 0
    assert all(len(mesh.nodes_on(body.tag)) for body in cycle.layout.bodies)
    return mesh


@pytest.mark.parametrize("edge", [0.09, 0.13])
def test_a_tube_that_a_mirror_halves_stays_round_on_a_coarse_mesh(edge):
    disc = {"kind": "disc", "diameter": 0.2, "thickness": 0.02, "elevation": 0.2}
    values = {
        "impeller": {"kind": "parts", "speed": "6 rpm", "parts": [disc]},
        "vessel.internals": [{"kind": "tube", "diameter": 0.03, "radius": 0.14, "elevation": 0.1}],
    }
    mesh = mesh_of(stirfem.load_case(EXAMPLES / "anchor.toml", values), mesh_size(edge))
    exact = math.pi * 0.015**2 * 0.332
    assert volume_within(mesh, Boundary.INTERNAL) == pytest.approx(exact, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "others", "message"),
    [
        ({"offset": [0.03, 0, 0]}, [], "CAD part would strike the impeller.*lessen its distance"),
        ({"offset": [0.09, 0, 0]}, [], "grazes the wall.*Move it in by at least 12"),
        ({"offset": [0, 0, 0.4]}, [], "above the liquid"),
        ({"offset": [0, 0, -0.2]}, [], "grazes the bottom"),
        ({"unit": "m"}, [], "wrong unit"),
        ({"unit": None}, [], "vessel.internals.0: .*states no unit"),
        ({}, [PROBE], "tube overlaps or grazes the CAD part.*azimuth"),
    ],
)
def test_a_misplaced_part_is_refused(files, keys, others, message):
    internals = [{k: v for k, v in part(files, "post", **keys).items() if v}, *others]
    with pytest.raises(InputError, match=message):
        check_solvable(stirfem.load_case(EXAMPLES / "anchor.toml", {"vessel.internals": internals}))


@pytest.mark.slow
def test_copies_of_a_part_stay_where_they_are_drawn(files):
    posts = part(files, "post", count=3, azimuth="20 deg")
    mesh = mesh_between_positions("ribbon", HELD | {"vessel.internals": [posts]})
    assert volume_within(mesh, Boundary.INTERNAL) == pytest.approx(3 * POST, rel=0.01)
    places = mesh.points[mesh.nodes_on(Boundary.INTERNAL)] @ (1, 1j, 0)
    assert abs(np.angle(places**3) / 3 - math.radians(20)).max() < 0.06
    # The built-in ribbon is divided into facets here, and keeps just the edges that it has alone.
    alone = mesh_of(stirfem.load_case(EXAMPLES / "ribbon.toml", HELD), mesh_size(0.06))
    of_posts = 3 * (4 * 0.332 + 2 * (0.02 + 0.01))
    assert sharp_length(mesh) == pytest.approx(sharp_length(alone) + of_posts, rel=0.01)


@pytest.mark.slow
def test_a_cad_impeller_between_baffles(files):
    values = {"impeller": part(files, "paddle", speed="60 rpm"), "vessel.baffles": 4}
    mesh = mesh_between_positions("anchor", values)
    baffles = 4 * 0.4 / 12 * 0.004 * (0.432 - 0.4 / 72)
    assert volume_within(mesh, Boundary.INTERNAL) == pytest.approx(baffles, rel=0.01)
    assert mesh.symmetry.turns == 2


@pytest.mark.slow
def test_a_ribbon_on_stays_round_a_paddle():
    mesh = mesh_between_positions("ribbon", HELD | {"impeller.stays": 2, "inner_impeller": PADDLE})
    outer = mesh.points[mesh.nodes_on(Boundary.IMPELLER)]
    assert outer[np.hypot(*outer[:, :2].T) < 0.1, 2].max() < 0.07  # only its bar and hub


@pytest.mark.slow
def test_a_modelled_inner_impeller_is_turned():
    inner = stirfem.impeller_from_gmsh(
        lambda occ: occ.addBox(-0.08, -0.003, 0.15, 0.16, 0.006, 0.04), speed="60 rpm"
    )
    mesh = mesh_between_positions("coaxial", {"inner_impeller": inner.model_dump()})
    blade, anchor = (mesh.points[mesh.nodes_on(tag)] for tag in (6, 1))
    assert abs(blade[:, 1]).max() < 0.01 < 0.09 < abs(anchor[:, 1]).max()
