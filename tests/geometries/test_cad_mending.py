"""Cracks, holes, sheets and stray bodies: each is mended with a note, or refused."""

import math

import numpy as np
import pytest

from stirfem import InputError
from stirfem.geometries.cad.repair.mending import mended
from stirfem.geometries.cad.repair.repairs import solids_of
from stirfem.geometries.cad.surface import Surface
from tests.geometries.drawn import BLADE, PADDLE, SHAFT, block, facets_of, quad, read_facets, rod

SHEET = quad((-50, 0, 5), (50, 0, 5), (50, 0, 35), (-50, 0, 35))
ROD = SHAFT.volume()


def solids(corners, thickness=None):
    found, notes = solids_of(mended(corners, thickness is not None), 1e-3, thickness)
    return sorted(solid.volume for solid in found), " ".join(notes)


def strip(line, across):
    """The sheet between a line and its copy."""
    ends = line + across
    return np.vstack([quad(*line[i : i + 2], ends[i + 1], ends[i]) for i in range(len(line) - 1)])


@pytest.mark.parametrize("seed", range(8))
def test_facets_cut_where_their_neighbours_are_not_still_close(seed):
    random = np.random.default_rng(seed)
    corners = list(facets_of(PADDLE))
    for _ in range(1 + 10 * seed):
        a, b, c = np.roll(corners.pop(random.integers(len(corners))), random.integers(3), axis=0)
        cut = a + random.uniform(0.1, 0.9) * (b - a)
        corners += [np.array([a, cut, c]), np.array([cut, b, c])]
    found, notes = solids(np.array(corners).astype("f4").astype(float))
    assert found == pytest.approx([PADDLE.volume()], rel=1e-4)
    assert "Cracks between facets" in notes and "Sheets" not in notes


def test_a_pinhole_is_closed_and_a_hole_refused_unless_the_part_is_a_sheet():
    fine = facets_of(BLADE.refine_to_length(0.7))
    found, notes = solids(fine[1:])
    assert found == pytest.approx([12000]) and "Pinholes" in notes
    drum = facets_of(rod(50, 0, 200))
    bucket = drum[drum[..., 2].min(axis=1) < 200]
    with pytest.raises(InputError, match=r"32 edges border a hole.*impeller\.sheet_thickness"):
        solids(bucket)
    assert sum(solids(bucket, 1e-3)[0]) == pytest.approx(math.pi * 22500, rel=0.02)


def test_a_shaft_without_ends_is_solid_but_a_shroud_is_a_sheet():
    def wall(solid):
        corners = facets_of(solid)
        return corners[np.ptp(corners[..., 2], axis=1) > 0]

    found, notes = solids(np.vstack([wall(SHAFT), wall(rod(50, 5, 35))]))
    assert found == pytest.approx([math.pi * 100 * 30, ROD], rel=0.01)
    assert "open ends of tubes were closed: 2" in notes and "made 1 mm thick: one" in notes


ANGLES = np.linspace(0, 1, 41)[:, None]
CUP = np.hstack([10 + 0 * ANGLES, 10 * np.sin(np.pi * ANGLES), 20 + 10 * np.cos(np.pi * ANGLES)])
HELIX = np.hstack([np.cos(2 * np.pi * ANGLES), np.sin(2 * np.pi * ANGLES), 0 * ANGLES])
SHEETS = {
    "flat": (SHEET, 3000),
    "both sides": (np.vstack([SHEET, SHEET[:, ::-1]]), 3000),
    "both sides, facet by facet": (np.stack([SHEET, SHEET[:, ::-1]], 1).reshape(-1, 3, 3), 3000),
    "both sides, cut otherwise": (np.vstack([SHEET, SHEET * (-1, 1, 1)]), 3000),
    "folded": (strip(np.array([(0, 0, 5), (50, 0, 5), (50, 20, 5)]), (0, 0, 30)), 2100),
    "half a pipe": (strip(CUP, (40, 0, 0)), 400 * math.pi),
    "helical": (
        strip(40 * HELIX + ANGLES * (0, 0, 100), 10 * HELIX),
        10 * math.hypot(90 * math.pi, 100),
    ),
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_gets_the_stated_thickness(name):
    corners, area = SHEETS[name]
    found, notes = solids(np.vstack([facets_of(SHAFT), corners]), 2e-3)
    assert sum(found) - ROD == pytest.approx(2 * area, rel=0.02)
    assert "made 2 mm thick" in notes


def test_sheets_on_the_edges_of_a_hub_leave_it_solid():
    hub = facets_of(block((-10, 10), (-10, 10), (0, 30)))
    blades = [quad((s, s, 0), (4 * s, s, 0), (4 * s, s, 30), (s, s, 30)) for s in (-10, 10)]
    assert solids(np.vstack([hub, *blades]), 1e-3)[0] == pytest.approx([900, 900, 12000])


def test_a_sheet_blade_becomes_the_solid_one_or_is_left_out():
    part = read_facets(np.vstack([facets_of(SHAFT), SHEET]))
    expected = SHAFT + block((-50, 50), (-0.5, 0.5), (5, 35))
    assert Surface(1000 * part.vertices, part.triangles).volume == pytest.approx(expected.volume())
    found, notes = solids(np.vstack([facets_of(PADDLE), SHEET + (0, 0, 60)]), 0)
    assert found == pytest.approx([PADDLE.volume()]) and "left out" in notes
    with pytest.raises(InputError, match=r"sheet_thickness must be from 0\.0303 mm"):
        solids(SHEET, 2)


@pytest.mark.parametrize(
    "speck",
    [
        facets_of(block((65.8, 66), (0, 0.2), (-2, -1.9))),
        facets_of(block((5000, 5002), (0, 2), (0, 2)), block((5001, 5003), (0, 1), (1, 3))),
        np.array([[(70, 0, 0), (71, 0, 0), (70, 1, 0)]]),
    ],
)
def test_a_speck_changes_nothing_but_the_notes(speck):
    facts, clean = (read_facets(np.vstack([facets_of(PADDLE), *s])).facts for s in ([speck], []))
    assert "Stray specks were dropped" in facts.pop("notes")[0] and not clean.pop("notes")
    assert facts == clean


def test_a_small_nut_on_a_small_bolt_is_no_speck():
    bolt, nut = block((30, 31), (1, 3.5), (9, 10)), block((29.5, 31.5), (3, 4), (8.5, 10.5))
    found, notes = solids(facets_of(PADDLE, bolt, nut))
    assert len(found) == 3 and not notes


def test_a_zone_round_the_impeller_is_pointed_out_but_not_a_hollow_or_a_ring():
    assert "hides others" in solids(facets_of(PADDLE, rod(60, -10, 210)))[1]
    ring = rod(60, 0, 30) - rod(55, -1, 31)
    hollow = PADDLE - rod(3, 40, 190)
    assert not solids(facets_of(hollow, ring))[1]
