"""The large vessel with its tubes: its cases, its probes, and its place in the report."""

import math
import re
import statistics

import numpy as np
import pytest

import stirfem
from stirfem.cases.clearances import passing_gap
from stirfem.solver.heat.results import PointTemperature
from stirfem.validation import suite
from stirfem.validation.measured import rig, selection, thermocouples
from stirfem.validation.measured.findings import Finding, finding_of
from stirfem.validation.measured.measurements import impellers
from stirfem.validation.report import figures, markdown, page, tables
from tests.conftest import ROOT
from tests.validation.stand_ins import invented, invented_result, of


def test_the_rows_with_tubes_are_the_large_vessel_s(trials):
    def slow_and_large(trial):
        return trial.facts["run"]["Re"] < 2 and trial.case.vessel.diameter == 0.4

    def facts(section, keep=lambda trial: trial.case.vessel.diameter == 0.4):
        return [trial.facts for trial in of(trials, section) if keep(trial)]

    assert facts("nusselt_with_tubes") == facts("nusselt", slow_and_large) != []
    assert facts("kp_with_tubes") == facts("kp_lowest_arms") == facts("kp") != []
    speeds = [
        [trial.case.impeller.speed for trial in of(trials, section)]
        for section in ("spread", "spread_with_tubes")
    ]
    assert speeds[0] == speeds[1] and len(speeds[0]) == 3


def test_the_tubes_end_20_mm_above_what_passes_beneath_them(trials):
    for trial in of(trials, "kp_with_tubes"):
        impeller, *tubes = trial.case.members()
        places = [(t.table.diameter, t.table.radius, t.table.azimuth) for t in tubes]
        assert places == [(0.006, 0.08, 0), (0.006, 0.11, pytest.approx(math.pi))]
        for tube in tubes:
            ring = tube.zones[0]
            top = max(zone[3] for zone in impeller.zones if zone[0] < ring[1] and ring[0] < zone[1])
            assert tube.table.elevation - top == pytest.approx(0.02, abs=0.002)  # zones are steps
            assert passing_gap(tube, [impeller]) > 0.01


def test_a_case_with_tubes_differs_from_its_plain_twin_in_nothing_else(trials):
    for trial in of(trials, "nusselt_with_tubes"):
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
    heated = of(trials, "nusselt_with_tubes")[0]
    name = heated.facts["run"]["impeller_id"]
    case = next(trial.case for trial in of(trials, "kp_with_tubes") if trial.label == name)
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


@pytest.fixture(scope="module")
def scored(trials):
    """The probes read 0.8 of the core's rise with tubes, and 1.25 of it without."""

    def finding(trial):
        if not trial.case.heat or trial.is_search:
            return Finding(trial, invented(trial))
        result = invented_result(trial, 1.25 if trial.case.is_plain else 0.8)
        if trial.section == "kp_with_tubes":
            result["flow"]["kp"] = 220
        if trial is of(trials, "nusselt_with_tubes")[0]:
            result["heat"]["probes"][3] = {"temperature_K": None, "uncertainty_K": None}
        return finding_of(trial, result)

    wanted = [trial for trial in trials if trial.section.startswith(("kp", "nusselt", "spread"))]
    found = suite.simulation_tables([finding(trial) for trial in wanted])
    empty = {name: [] for name in ("verification", "correlations", "worked_runs")}
    return suite.Suite(False, found | empty)


def test_tubes_are_read_by_their_probes_and_set_beside_the_plain_vessel(scored):
    noisy, *rows = scored.tables["nusselt_with_tubes"]
    for row in rows:
        assert row["plain_simulated"] == pytest.approx(row["measured"], rel=0.03)
        assert row["probes_simulated"] == pytest.approx(row["plain_simulated"] / 1.25)
        assert row["tubes_simulated"] == pytest.approx(row["plain_simulated"] / 0.8)
    for row in scored.tables["spread_with_tubes"]:
        assert row["tubes_simulated"] == pytest.approx(statistics.stdev([3, -3] * 6))
        assert row["plain_simulated"] == pytest.approx(5.386, abs=1e-3)  # the stored core's
    lines = {(line["quantity"], line.get("version")): line for line in scored.tables["scores"]}
    assert (lines["Nu", "tubes"]["rows"], lines["Nu", "tubes"]["too_uncertain"]) == (len(rows), 1)
    assert lines["Nu", "tubes"]["bias"] == pytest.approx(0.25, abs=0.02)
    large = [row["kp"] for row in selection.measured_impellers() if rig.is_large(row)]
    for version, kp in (("plain", 200), ("tubes_and_coil", 220)):
        assert lines["Kp", version]["bias"] == pytest.approx(np.mean(kp / np.array(large)) - 1)
    assert tables.shown(scored, "nusselt_with_tubes")[1][0][-1] == "all noise (too uncertain)"
    nusselts = figures._with_tubes(scored.tables).axes[1]
    assert [len(each[0].get_xdata()) for each in nusselts.containers] == [8, 8, 7]
    assert [card.label for card in page._cards(scored)][-1] == "Mean error in Nu, with tubes"


def test_a_run_that_serves_several_tables_is_paid_for_once(scored):
    kinds = {row["kind"]: row["runs"] for row in scored.tables["cost"]}
    assert kinds["Heat, with tubes"] == 8 + 3 + 1  # of the sensitivity, only the stays are new
    assert kinds["Torque, with tubes"] == 9


def test_the_manual_has_a_place_for_the_tables_and_states_the_rules(scored):
    manual = (ROOT / "docs/methods/validation.md").read_text("utf-8")
    places = set(re.findall(r"<!-- (\w+) -->", manual))
    assert {"scores", "kp_with_tubes", "nusselt_with_tubes"} <= places <= set(tables.COLUMNS)
    assert markdown.table(("Unrecorded", "Assumed", "Grounds"), rig.GROUNDS) in manual
    assert f"<!-- left_out -->\n\n{markdown.table(*tables.shown(scored, 'left_out'))}" in manual
    assert "<!-- cost -->\n\n| Kind | Runs | CPU minutes |\n|---|---|---|\n" in (
        markdown.markdown(scored)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", [selection.REFERENCE_ANCHOR, selection.REFERENCE_RIBBON])
def test_thin_tubes_are_meshed_and_add_a_little_torque(name):
    bare, with_tubes = (
        stirfem.simulate(rig.flow_case(impellers()[name], assumed=assumed)).flow.kp
        for assumed in (rig.HELD_FROM_BELOW, rig.WITH_TUBES)
    )
    assert 1.01 < with_tubes / bare < 1.15
