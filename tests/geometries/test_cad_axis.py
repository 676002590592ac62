"""A part's own axis and bore are found, and a refusal gives the keys that mend it."""

import re
import tomllib

import numpy as np
import pytest
from manifold3d import CrossSection, Manifold
from scipy.spatial.transform import Rotation

from stirfem import InputError
from stirfem.geometries.cad.booleans import surface_of
from stirfem.geometries.cad.place.placing import checked_offset, turn_for
from stirfem.geometries.cad.repair.shells import width_of
from stirfem.geometries.cad.surface import Surface
from tests.geometries.drawn import (
    BLADE,
    HUB,
    PADDLE,
    SHAFT,
    along_x,
    around,
    block,
    facets_of,
    placing_with,
    read_facets,
    rod,
)

BORE = rod(5, -1, 31)
KEYWAY = block((0, 6.5), (-1.5, 1.5), (-1, 31))
PITCHED = block((8, 50), (-1, 1), (-10, 10)).rotate((45, 0, 0)).translate((0, 0, 15))
FLIGHT = Manifold.extrude(CrossSection.square((10, 8)).translate((40, -4)), 100, 60, 360)
FRAME = block((-50, 50), (-2, 2), (0, 90)) - block((-40, 40), (-3, 3), (10, 91))
SET_SCREW = along_x(rod(2, 0, 22)).rotate((0, 0, 90)).translate((0, 0, 15))
WITH_SHAFT = {
    "paddle": PADDLE,
    "clamped": PADDLE + block((-4, 4), (0, 15), (180, 200)),
    "square shaft": BLADE + block((-4, 4), (-4, 4), (0, 150)),
    "shaft with a flat": PADDLE - block((3.5, 9), (-9, 9), (31, 201)),
    "crossbar": SHAFT + along_x(rod(6, -50, 50)).translate((0, 0, 10)),
    "upright disc": along_x(rod(50, -1, 1)) + rod(3, 0, 130),
    "one blade": SHAFT + block((0, 50), (-2, 2), (0, 30)),
}
WITHOUT = {
    "three blades": HUB + around(PITCHED, 3),
    "disc turbine": rod(35, 9, 11) + around(block((25, 50), (-1, 1), (0, 20)), 6),
    "three pins": HUB + around(along_x(rod(3, 5, 50)).translate((0, 0, 15)), 3),
    "four pins": HUB + around(along_x(rod(3, 5, 50)).translate((0, 0, 15)), 4),
    "two pins": HUB + along_x(rod(5, -50, 50)).translate((0, 0, 15)) - rod(6, -1, 31),
    "keyed hub": BLADE + HUB - BORE - KEYWAY,
    "set screw": BLADE + HUB + SET_SCREW - BORE,
    "set screw's hole": BLADE + HUB - SET_SCREW - BORE,
    "anchor": FRAME,
    "bolted anchor": FRAME - around(SET_SCREW.translate((20, -11, -10)), 2),
    "anchor with a lug": FRAME + block((30, 45), (0, 8), (0, 12)),
    "one flight": FLIGHT,
}
PARTS = WITH_SHAFT | WITHOUT
NAMES = [
    pytest.param(name, marks=() if name in ("clamped", "three pins") else pytest.mark.slow)
    for name in PARTS
]


def placed(solid, motion=None, shift=(0, 0, 0), **keys):
    """The offset and notes for a part that was drawn turned and shifted."""
    surface = surface_of(solid)
    placing = placing_with(**keys)
    points = surface.points if motion is None else surface.points @ motion.T
    points = (points + shift) @ turn_for(placing.axis).T / 1000
    return checked_offset([Surface(points, surface.triangles)], width_of(points), placing)


def advice(error):
    keys = re.findall(r'(axis = (?:"-?."|\[.*?\])|offset = \[.*?\])', str(error.value))
    keys = tomllib.loads("\n".join(keys))
    offset = [float(each.split()[0]) / 1000 for each in keys.get("offset", ["0", "0"])]
    return {"axis": keys.get("axis", "z"), "offset": tuple(offset[:2])}


@pytest.mark.parametrize("name", NAMES)
def test_an_upright_part_on_the_axis_passes(name):
    assert placed(PARTS[name]) == ((0, 0), [])


@pytest.mark.parametrize("name", NAMES)
def test_the_advice_puts_a_part_on_the_axis_however_it_was_drawn(name):
    random = np.random.default_rng(list(PARTS).index(name))
    motion = turn_for(str(random.choice(["x", "-x", "y", "-y"]))).T
    shift = random.uniform(-300, 300, 3)
    with pytest.raises(InputError, match="lies on its side") as error:
        placed(PARTS[name], motion, shift)
    keys = advice(error)
    turn = turn_for(keys["axis"])
    up = (turn @ motion)[2, 2]
    assert up == 1 or (up == -1 and "upside down" in str(error.value))
    miss = 0.3 if name == "one flight" else 0.02  # its outline is a polygon
    assert 1000 * np.array(keys["offset"]) == pytest.approx(-(turn @ shift)[:2], abs=miss)
    assert placed(PARTS[name], motion, shift, axis=keys["axis"], offset=None)[0] == pytest.approx(
        keys["offset"], abs=1e-5
    )


@pytest.mark.parametrize("name", ["one blade", "keyed hub", "anchor"])
def test_a_hundredth_of_a_diameter_is_off_centre(name):
    with pytest.raises(InputError, match=r'off centre.*offset = "centre"') as error:
        placed(PARTS[name], shift=(0.6, -0.8, 0))
    assert advice(error)["offset"] == pytest.approx((-6e-4, 8e-4), abs=1e-5)
    assert placed(PARTS[name], shift=(0.6, -0.8, 0), as_placed=True) == ((0, 0), [])


@pytest.mark.parametrize("motion", [np.eye(3), np.diag([1, -1, -1])])
def test_the_advice_keeps_the_height_that_was_given(motion):
    with pytest.raises(InputError, match=r'offset = \["-20 mm", "0 mm", "-500 mm"\]') as error:
        placed(PADDLE, motion, (20, 0, 600), height=-0.5)
    assert '"centre"' not in str(error.value)


@pytest.mark.parametrize(("name", "degrees"), [("paddle", 2), ("clamped", 35), ("four pins", 20)])
def test_a_tilted_part_is_given_its_direction(name, degrees):
    motion = Rotation.from_rotvec(np.radians(degrees) * np.array([0.6, 0.8, 0])).as_matrix()
    with pytest.raises(InputError, match=f"leans by {degrees}°") as error:
        placed(PARTS[name], motion)
    keys = advice(error)
    assert keys["axis"] == pytest.approx(motion[:, 2], abs=1e-3)
    assert placed(PARTS[name], motion, axis=tuple(keys["axis"]), offset=keys["offset"])[1] == []


def test_a_shaft_that_points_down_is_upside_down():
    with pytest.raises(InputError, match=r'upside down, to judge by its shaft\. Set axis = "-z"\.'):
        placed(PADDLE.rotate((180, 0, 0)))
    assert placed(PADDLE + rod(5, -60, 0)) == ((0, 0), [])  # a tail for a steady bearing


def test_of_two_rods_at_right_angles_either_may_be_the_shaft():
    assert placed(rod(4, 0, 60) + along_x(rod(5, 0, 50)).translate((0, 0, 6))) == ((0, 0), [])


def test_a_plate_with_a_bolt_hole_is_taken_as_it_stands_with_a_note():
    offset, (note,) = placed(BLADE - SET_SCREW.translate((0, -11, 0)))
    assert offset == (0, 0) and "which way is up" in note


def test_a_single_blade_may_turn_about_its_bore():
    scraper = HUB + block((0, 50), (-2, 2), (0, 30)) - BORE
    assert placed(scraper)[0] == (0, 0)
    assert placed(scraper, shift=(9, 0, 0), offset=None)[0] == pytest.approx((-0.009, 0))


def test_a_part_that_shows_no_axis_says_so():
    lump = block((0, 50), (0, 4), (0, 30)) + block((40, 50), (0, 35), (0, 3))
    assert "its place was not checked" in placed(lump)[1][0]
    with pytest.raises(InputError, match="no upright shaft, bore or symmetry"):
        placed(lump, offset=None)


@pytest.mark.parametrize(
    ("hole", "diameter"),
    [
        (rod(4.5, 0, 31) + rod(10, -1, 27), 9),  # above a pocket
        (rod(4.5, -1, 31) + rod(8, 27, 31), 9),  # below a recess for a nut
        (rod(6, 8, 31) + rod(2, -1, 9), 12),  # above the hole of a retaining screw
        (BORE + KEYWAY, 10),
        (BORE - block((4, 9), (-9, 9), (-2, 32)), 10),
        (BORE + block((-0.4, 0.4), (0, 20), (-1, 31)), 10),  # a clamping slit
        (block((-4, 4), (-4, 4), (-1, 31)), 8 * 2**0.5),
    ],
)
def test_the_bore_that_takes_the_shaft(hole, diameter):
    facts = read_facets(facets_of(BLADE + HUB - hole)).facts
    assert 2000 * facts["bore_radius"] == pytest.approx(diameter, rel=0.002)


def test_a_stout_shaft_with_blades_at_its_end_is_no_hub():
    turbines = [around(PITCHED, 4).translate((0, 0, z)) for z in (0, 122)]
    facts = read_facets(facets_of(rod(10, 0, 150), *turbines)).facts
    assert facts["shaft_radius"] == pytest.approx(0.01, rel=0.01)
