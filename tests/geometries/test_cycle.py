"""The positions of bodies that pass each other, and their meshes."""

import math

import numpy as np
import pytest
from scipy.spatial import KDTree

import stirfem
from stirfem.cases.shapes import turned
from stirfem.geometries.mesh.dimensions import volume_within
from stirfem.geometries.mesh.tagged import Boundary, MeshSize
from stirfem.geometries.solids.cycle import Cycle
from stirfem.geometries.solids.layout import layout_of
from stirfem.geometries.solids.sector import mirrored
from tests.conftest import EXAMPLES
from tests.geometries.checks import mesh_of

COARSE = MeshSize(0.045, 0.4, 0.6)


def paddle_and_tubes(blades, tubes, azimuth):
    paddle = {"kind": "paddle", "diameter": 0.15, "blades": blades, "speed": "1 rpm"}
    tube = {"kind": "tube", "diameter": 0.02, "radius": 0.15, "elevation": 0.1}
    tube |= {"count": tubes, "azimuth": f"{azimuth} rad"}
    values = {"impeller": paddle, "vessel.internals": [tube]}
    return stirfem.load_case(EXAMPLES / "anchor.toml", values)


def marks(cycle, index, counts):
    shapes = cycle.layout.turned(cycle.angles(index, counts)).shapes
    ends = [[s.start, s.end] if hasattr(s, "start") else np.vstack(s.sharp_edges()) for s in shapes]
    return np.vstack(ends)


def coincide(points, others):
    return KDTree(points).query(others)[0].max() < 1e-7


@pytest.mark.parametrize("seed", range(12))
def test_every_position_is_a_turn_or_an_image_of_one_that_is_meshed(seed):
    random = np.random.default_rng(seed)
    blades, tubes = random.integers(1, 7, 2).tolist()
    cycle, counts = Cycle(layout_of(paddle_and_tubes(blades, tubes, random.uniform(0, 7)))), (4,)
    assert cycle.periods == pytest.approx([math.tau / math.lcm(blades, tubes)])
    for step in range(-6, 14):
        within, turn = cycle.wrapped((step,), counts)
        assert coincide(marks(cycle, (step,), counts), turned(marks(cycle, within, counts), turn))
    assert [cycle.original((step,), counts) for step in range(3)] == [None] * 3
    original, plane = cycle.original((3,), counts)
    assert coincide(marks(cycle, (3,), counts), mirrored(marks(cycle, original, counts), plane))


def test_a_helix_has_no_mirror_and_a_disc_needs_no_positions():
    tube = {"kind": "tube", "diameter": 0.02, "radius": 0.08, "elevation": 0.1}
    ribbon = stirfem.load_case(EXAMPLES / "ribbon.toml", {"vessel.internals": [tube]})
    cycle = Cycle(layout_of(ribbon))
    assert (cycle.mirror, cycle.periods) == (None, [math.pi])
    disc = {"kind": "disc", "diameter": 0.1, "elevation": 0.2}
    case = ribbon.with_values({"impeller": {"kind": "parts", "speed": "1 rpm", "parts": [disc]}})
    assert Cycle(layout_of(case)).movers == []


def test_bodies_keep_their_tags_and_what_symmetry_they_share():
    mesh = mesh_of(paddle_and_tubes(4, 6, 0), COARSE)
    assert mesh.symmetry.turns == 2 and mesh.symmetry.mirror is not None
    tubes = 6 * math.pi * 0.01**2 * (0.432 - 0.1)
    assert volume_within(mesh, Boundary.INTERNAL) == pytest.approx(tubes, rel=0.03)
    assert np.hypot(*mesh.points[mesh.nodes_on(Boundary.IMPELLER), :2].T).max() < 0.076
