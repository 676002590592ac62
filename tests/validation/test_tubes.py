"""The large vessel with its tubes: its cases, its probes, and its place in the report."""

import math
import statistics
from itertools import batched

import numpy as np
import pytest

import stirfem
from stirfem.cases.clearances import passing_gap
from stirfem.solver.heat.results import PointTemperature
from stirfem.validation.measured import rig, selection, thermocouples
from stirfem.validation.measured.measurements import impellers
from stirfem.validation.report import tables
from tests.validation.stand_ins import invented, of, tables_of


def test_the_rows_with_tubes_are_the_large_vessel_s(trials):
    def facts(table, version=None):
        found = of(trials, table, version)
        return [trial.facts for trial in found if trial.case.vessel.diameter == 0.4]

    slow = [each for each in facts("nusselt") if each["run"]["Re"] < 2]
    assert facts("nusselt_with_tubes", "With tubes") == slow != []
    assert facts("kp_with_tubes", "With tubes and coil") == facts("kp") != []
    assert facts("spread_with_tubes", "With tubes") == facts("spread_with_tubes", "Plain") != []


def test_the_tubes_end_20_mm_above_what_passes_beneath_them(trials):
    for trial in of(trials, "kp_with_tubes", "With tubes and coil"):
        impeller, *tubes = (body for body in trial.case.bodies() if body.is_obstacle)
        places = [(t.diameter, t.radius, t.azimuth) for t in trial.case.vessel.internals]
        assert places == [(0.006, 0.08, 0), (0.006, 0.11, pytest.approx(math.pi))]
        for tube in tubes:
            ring = tube.rings[0]
            top = max(zone[3] for zone in impeller.rings if zone[0] < ring[1] and ring[0] < zone[1])
            assert ring[2] - top == pytest.approx(0.02, abs=0.002)  # zones are steps
            assert passing_gap(tube, [impeller]) > 0.01


def test_a_case_with_tubes_differs_from_its_plain_twin_in_nothing_else(trials):
    for trial in of(trials, "nusselt_with_tubes", "With tubes"):
        case, plain = trial.case, rig.heat_case(trial.facts["run"])
        assert (case.heat, case.fluid) == (plain.heat, plain.fluid)
        assert case.vessel.model_copy(update={"internals": ()}) == plain.vessel
        changed = {key for key, value in case.impeller if value != getattr(plain.impeller, key)}
        assert changed == ({"bottom_bar"} if case.impeller.kind == "ribbon" else set())
        for tube in case.vessel.internals:
            heights = [probe.height for probe in case.heat.probes if probe.radius == tube.radius]
            steps = np.diff([tube.elevation, *heights, case.vessel.liquid_height])
            length = case.vessel.liquid_height - tube.elevation
            assert steps == pytest.approx(length * np.array([1, 2, 2, 2, 2, 2, 1]) / 12, abs=2e-4)


def test_the_coil_of_a_torque_run_is_that_of_the_heat_runs_and_only_drags(trials):
    heated = of(trials, "nusselt_with_tubes", "With tubes")[0]
    name = heated.facts["run"]["impeller_id"]
    with_coil = of(trials, "kp_with_tubes", "With tubes and coil")
    case = next(trial.case for trial in with_coil if trial.label == name)
    coil = heated.case.heat.source
    assert coil.drag and case.heat.source.model_copy(update={"power": coil.power}) == coil
    assert not case.fluid.expansion and not case.fluid.viscosity.temperature


def test_the_spread_s_bar_covers_noisy_probes_about_19_times_in_20():
    random = np.random.default_rng(0)
    for truth in (np.linspace(0, 20, 12), np.linspace(0, 6, 12)):
        covered = 0
        for readings in truth + random.normal(size=(300, 12)):
            size, bar = thermocouples.spread([PointTemperature("", 0, 0, t, 2) for t in readings])
            covered += abs(size - statistics.stdev(truth)) <= bar
        assert 0.9 < covered / 300 < 0.99


def test_tubes_are_read_by_their_probes_and_set_beside_the_plain_vessel(trials, monkeypatch):
    noisy = of(trials, "nusselt_with_tubes", "With tubes")[0]

    def result(trial):
        found = invented(trial)
        if trial is noisy:
            found["heat"]["probes"][3] |= {"temperature_K": None, "uncertainty_K": None}
        return found

    found = tables_of([t for t in trials if t.table.endswith("_with_tubes")], monkeypatch, result)
    for plain, probes, tubes in batched(found["nusselt_with_tubes"][3:], 3):
        assert plain["simulated"] == pytest.approx(plain["measured"], rel=0.03)
        assert probes["simulated"] == pytest.approx(plain["simulated"] / 1.25)
        assert tubes["simulated"] == pytest.approx(plain["simulated"] / 0.8)
    for plain, _, tubes in batched(found["spread_with_tubes"], 3):
        assert tubes["simulated"] == pytest.approx(statistics.stdev([3, -3] * 6))
        assert plain["simulated"] == pytest.approx(5.386, abs=1e-3)  # the stored core's
    lines = {(line["quantity"], line["basis"].split(": ")[1]): line for line in found["scores"]}
    assert (lines["Nu", "with tubes"]["rows"], lines["Nu", "with tubes"]["too_uncertain"]) == (7, 1)
    assert lines["Nu", "with tubes"]["bias"] == pytest.approx(0.25, abs=0.02)
    large = [row["kp"] for row in selection.measured_impellers() if rig.is_large(row)]
    for version, kp in (("plain", 200), ("with tubes and coil", 220)):
        assert lines["Kp", version]["bias"] == pytest.approx(np.mean(kp / np.array(large)) - 1)
    header, shown = tables.shown("nusselt_with_tubes", found["nusselt_with_tubes"])
    assert (len(shown), header[-1], shown[0][-1]) == (8, "With tubes", "all noise (too uncertain)")


@pytest.mark.slow
@pytest.mark.parametrize("name", [selection.REFERENCE_ANCHOR, selection.REFERENCE_RIBBON])
def test_thin_tubes_are_meshed_and_add_a_little_torque(name):
    bare, with_tubes = (
        stirfem.simulate(rig.flow_case(impellers()[name], assumed=assumed)).flow.kp
        for assumed in (rig.HELD_FROM_BELOW, rig.WITH_TUBES)
    )
    assert 1.01 < with_tubes / bare < 1.15
