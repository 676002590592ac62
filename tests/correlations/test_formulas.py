"""The correlations, their ranges, and the errors that they show."""

import warnings

import numpy as np
import pytest

from stirfem import InputError
from stirfem.correlations.correlation import SYMBOLS, RangeWarning
from stirfem.correlations.library import CORRELATIONS, find_correlation
from stirfem.validation.measured.correlation_study import run_study, unscored
from stirfem.validation.measured.measurements import heat_runs
from stirfem.validation.measured.worked_runs import worked_runs
from tests.conftest import ROOT

RIBBON = {"pitch_ratio": 1, "height_ratio": 1, "width_ratio": 0.1, "flights": 2}


@pytest.fixture(scope="module")
def study():
    return run_study()


def test_shown_errors_are_the_recomputed_ones(study):
    recomputed = {c.name: (round(c.score.mean_error, 3), c.score.rows) for c in study if c.is_main}
    shown = {c.name: (c.error, c.rows) for c in CORRELATIONS.values() if c not in unscored()}
    assert shown == recomputed
    assert len(recomputed) == sum(c.is_main for c in study)


def test_the_manual_lists_each_correlation_as_it_is():
    lines = (ROOT / "docs/reference/correlations.md").read_text("utf-8").splitlines()
    for item in CORRELATIONS.values():
        (line,) = (
            line for line in lines if line.startswith(f"| `{item.name}` | {item.equation} |")
        )
        assert (f"| {100 * item.error:.1f} | {item.rows} |" if item.rows else "| no data |") in line


# Percentages computed independently from the same tables, rounded to whole numbers.
@pytest.mark.parametrize(
    ("name", "basis", "percent", "tolerance"),
    [
        ("shamlou_anchor_kp", "Shamlou", 6, 1),
        ("shamlou_ribbon_kp", "Shamlou", 9, 1),
        ("shamlou_anchor_ks", "Shamlou", 9, 1),
        ("shamlou_ribbon_ks", "Shamlou", 4, 1),
        ("shamlou_ribbon_critical", "Shamlou", 15, 1),
        ("shamlou_ribbon_slow", "Shamlou", 9, 1),
        ("shamlou_ribbon_fast", "Shamlou", 22, 1.5),
        ("shamlou_anchor", "Shamlou", 16, 1),
        ("shamlou_anchor", "large vessel", 9, 1),
        ("shamlou_ribbon_slow_from_power", "printed", 9, 1.5),
        ("shamlou_ribbon_fast_from_power", "printed", 13, 2.5),
        ("shamlou_anchor_from_power", "printed", 19, 1),
        ("hagedorn_salamone", "water", 9, 1),
        ("horzepa", "suspensions", 14, 1),
        ("barrasso", "fitted", 15, 1),
        ("franks_rinaldi", "all of", 25, 1.5),
        ("franks_rinaldi", "38–141", 18, 1),
        ("salamone", "all of", 26, 1),
    ],
)
def test_errors_agree_with_a_separate_recomputation(study, name, basis, percent, tolerance):
    (found,) = (c for c in study if c.name == name and basis in c.basis)
    assert 100 * found.score.mean_error == pytest.approx(percent, abs=tolerance)
    assert len(found.pairs()) == found.summary()["rows"]


def test_barrassos_two_sigma_exceeds_the_claim(study):
    (fitted,) = (c for c in study if "Barrasso fitted" in c.basis)
    assert fitted.score.two_sigma == pytest.approx(0.32, abs=0.005)


def test_worked_runs_match_their_printed_values():
    values = worked_runs()
    assert len(values) == 8
    assert {(v.run, v.quantity): v.difference for v in values if abs(v.difference) > 0.005} == {}


def test_heat_runs_apply_the_exclusions():
    runs = heat_runs()
    assert [r["nusselt"] for r in runs if r["table"] == "A1.101"][0] == 66.42
    assert sum(r["table"] == "A1.115" for r in runs) == 4
    assert not any(r["table"] == "A1.114" for r in runs)
    assert runs[0]["viscosity_ratio"] == pytest.approx(0.322, abs=0.001)


def test_rieger_gives_the_handbook_example():
    kp = CORRELATIONS["rieger_kp"](diameter_over_vessel=0.95, **RIBBON)
    assert kp == pytest.approx(357.397, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("shamlou_anchor_critical", 1e5),
        ("shamlou_stopped", 1.41 * 5e6**0.2),
        ("uhl_fast", 0.38 * 436.52 * 1.7008 * 1.1329),
        ("dunlap_rushton", 0.09 * 398.11 * 1.71 * 0.7955 * 0.8706 * 1.1487 / 0.04),
        ("chilton_drew_jebens_coil", 0.87 * 302.0 * 1.71 * 1.1019),
        ("cummings_west_coil", 1.01 * 302.0 * 1.71 * 1.1019),
        ("oldshue_gretton", 0.17 * 478.63 * 1.8139 * 0.933 * 0.2 / 0.04),
        ("dittus_boelter", 0.023 * 1584.9 * 1.9037),
    ],
)
def test_correlations_without_measurements_match_arithmetic(name, expected):
    groups = {"reynolds": 1e4, "prandtl": 5, "viscosity_ratio": 2, "grashof": 1e6, "banks": 4}
    groups |= {"diameter_over_vessel": 0.5, "tube_over_vessel": 0.04}
    assert CORRELATIONS[name].predict(groups) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", CORRELATIONS)
def test_arrays_give_what_single_numbers_do(name):
    item = CORRELATIONS[name]
    assert {*item.variables, *item.ranges} <= set(SYMBOLS)
    together = item.predict({variable: [0.2, 0.3] for variable in item.variables})
    apart = [item.predict(dict.fromkeys(item.variables, value)) for value in (0.2, 0.3)]
    np.testing.assert_allclose(together, apart, equal_nan=False)


def test_use_outside_a_range_names_the_variable():
    item = CORRELATIONS["shamlou_ribbon_kp"]
    with pytest.warns(RangeWarning, match=r"c/D = 0.3 \(range 0.006–0.164\)"):
        item(clearance_ratio=[0.05, 0.3], **RIBBON)
    with warnings.catch_warnings(action="error"):
        assert item(clearance_ratio=0.0682, reynolds=5, **RIBBON) == pytest.approx(217.4, abs=0.1)


def test_the_solids_factor_has_no_value_outside_its_range():
    groups = {"reynolds": 1e3, "prandtl": 600, "viscosity_ratio": 1, "flow_index": 0.2}
    values = CORRELATIONS["horzepa_anchor"].predict(
        groups | {"solids_fraction": [0, 0.1, 0.2, 0.4]}
    )
    assert np.isnan(values).tolist() == [True, True, False, True]


def test_a_wrong_name_or_a_missing_variable_is_named():
    with pytest.raises(InputError, match="barrasso"):
        find_correlation("baraso")
    with pytest.raises(InputError, match="needs prandtl, viscosity_ratio"):
        find_correlation("Barrasso")(reynolds=1e4)
