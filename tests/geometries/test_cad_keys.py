"""The keys that size and place a CAD impeller, and the notes on how it hangs on its shaft."""

import json
import math

import pytest

import stirfem
from benchmarks.cad_files import binary_stl, from_file
from stirfem import InputError
from stirfem.cases.json_schema import described_values
from stirfem.geometries.solids.layout import layout_of
from tests.conftest import EXAMPLES
from tests.geometries.drawn import BLADE, HUB, PADDLE, SHAFT, block, facets_of, rod
from tests.geometries.drawn import no_child as no_child

pytestmark = pytest.mark.usefixtures("no_child")
BASE = stirfem.load_case(
    EXAMPLES / "anchor.toml",
    {
        "vessel": {"diameter": 0.2, "liquid_height": 0.15},
        "impeller": {"kind": "paddle", "speed": "30 rpm", "diameter": 0.1},
    },
)
SWEPT = 2 * math.hypot(0.05, 0.002)


def case_of(folder, *solids, **keys):
    (folder / "part.stl").write_bytes(binary_stl(facets_of(*solids)))
    return from_file(BASE, folder / "part.stl", bottom_clearance=0.03, **keys)


def notes(case):
    return " ".join(case.impeller.notes(case.vessel))


def saved(case):
    return json.loads(json.dumps(case.as_dict()))


def test_a_model_is_scaled_and_centred_and_its_case_needs_the_file_no_more(tmp_path):
    model = PADDLE.translate((70, -500, 0)).scale((0.1,) * 3)
    case = case_of(tmp_path, model, scale=10, offset="Center", nominal_diameter="100 mm")
    assert case.impeller.diameter == pytest.approx(SWEPT, rel=1e-4) and not notes(case)
    assert ("Centred by a shift of", "-70 mm, 500 mm") in case.impeller.description()
    (tmp_path / "part.stl").unlink()
    assert saved(stirfem.Case.read(saved(case))) == saved(case)


@pytest.mark.parametrize(("offset", "unit"), [("centre", ""), ([0.1, 0.0, 0.0], "m")])
def test_reports_give_a_unit_only_to_an_offset_of_lengths(offset, unit):
    described = list(described_values({"impeller": {"kind": "cad", "offset": offset}}))
    assert described[-1][:3] == ("impeller.offset", offset, unit)


def test_the_advised_offset_places_a_part_that_was_drawn_high_up(tmp_path):
    (tmp_path / "part.stl").write_bytes(binary_stl(facets_of(PADDLE.translate((20, 0, 530)))))
    with pytest.raises(InputError, match=r'Set offset = \["-20 mm", "0 mm", "-500 mm"\]'):
        from_file(BASE, tmp_path / "part.stl", offset=[0, 0, "-500 mm"])
    case = from_file(BASE, tmp_path / "part.stl", offset=["-20 mm", "0 mm", "-500 mm"])
    lowest = case.impeller.shapes(case.vessel)[0].vertices.min(axis=0)
    assert lowest == pytest.approx((-0.05, -0.005, 0.03), abs=1e-6)


def test_bodies_that_the_shaft_does_not_hold_are_named(tmp_path):
    blades = [block((x, x + 30), (-2, 2), (0, 30)) for x in (20, -50)]
    note = notes(case_of(tmp_path, SHAFT, *blades, rod(9, 170, 180) - rod(6, 0, 200)))
    assert "2 bodies touch nothing" in note and "30 × 4 × 30 mm at (-35, 0, 45) mm" in note


def test_hubs_hang_on_the_shaft_that_is_added_unless_it_is_too_thin(tmp_path):
    turbine = BLADE + HUB - rod(5, -1, 31)
    case = case_of(tmp_path, turbine, turbine.translate((0, 0, 60)))
    assert "one of 10 mm was added" in notes(case) and "touch" not in notes(case)
    assert "2 bodies touch" in notes(case.with_values({"impeller.shaft_diameter": "8 mm"}))


def test_a_pulley_above_the_liquid_does_not_set_the_diameter(tmp_path):
    case = case_of(tmp_path, PADDLE + rod(110, 190, 200))
    assert case.impeller.diameter == pytest.approx(SWEPT, rel=1e-3)
    assert "above the liquid sweeps 220 mm" in notes(case)
    assert stirfem.Case.read(saved(case)).impeller.diameter == case.impeller.diameter
    with pytest.raises(InputError, match="it is measured"):
        case.with_values({"impeller.diameter": 0.09})


def test_an_earlier_measurement_opens_and_is_run_only_if_it_still_holds(tmp_path):
    document = saved(case_of(tmp_path, PADDLE))
    impeller, measured = document["impeller"], document["impeller"]["measured"]
    del impeller["scale"], impeller["as_placed"], measured["bodies"], measured["notes"]
    measured["source"] = f"{impeller['file']}; unit mm; axis z; offset (0.0, 0.0)"
    assert layout_of(stirfem.Case.read(document)).unit == pytest.approx(SWEPT)
    measured["box"][1][0] = 0.066  # as a speck once left it
    earlier = stirfem.Case.read(document)
    assert not notes(earlier)
    with pytest.raises(InputError, match="now reads otherwise"):
        layout_of(earlier)
