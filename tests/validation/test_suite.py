"""The validation suite: its rule, its rig, its arithmetic and its command."""

import csv
import math
from dataclasses import replace

import pytest

from stirfem import cli
from stirfem.cases.vessel import Vessel
from stirfem.cli import example
from stirfem.correlations.estimate import estimate
from stirfem.parallel.pool import Outcome
from stirfem.parallel.store import Store
from stirfem.validation import suite
from stirfem.validation.measured import plan, rig, scores, selection, trends
from stirfem.validation.measured.findings import Finding
from stirfem.validation.measured.measurements import heat_runs, impellers, read_rows
from tests.validation.stand_ins import invented, invented_result, of


def test_the_nusselt_rows_span_the_rig():
    rows = selection.nusselt_rows()
    assert len(rows) >= 24
    assert {tuple(row["impeller_id"].split("-")[:2]) for row in rows} == {
        (kind, size) for kind in ("anchor", "ribbon") for size in ("150", "400")
    }
    assert {"chocolate", "silicone-oil"} <= {row["fluid"] for row in rows}
    assert min(row["Re"] for row in rows) < 0.01 and 80 < max(row["Re"] for row in rows) <= 100


def test_every_row_is_simulated_or_listed_with_a_reason():
    counts = [int(rows.split()[0]) for name, rows, _ in selection.left_out() if name == "Nu"]
    assert sum(counts) + len(selection.nusselt_rows()) == len(read_rows("laminar/heat"))
    tables = {row["table"] for row in read_rows("laminar/torque") if row["apparent_viscosity_Pa_s"]}
    listed = {rows.removeprefix("table ") for _, rows, _ in selection.left_out()}
    assert tables - listed <= {row["table"] for row in selection.shear_tables()}


def test_the_assumed_dish_wets_the_area_that_the_study_states():
    vessel = Vessel(diameter=0.4, liquid_height=0.43, bottom=rig.ASSUMED.dish)
    assert vessel.side_area + vessel.bottom_area == pytest.approx(0.605, rel=0.01)


def test_a_heat_case_has_its_row_s_reynolds_number_and_leaves_the_bulk_free(trials):
    for trial in of(trials, "nusselt"):
        run, case = trial.facts["run"], trial.case
        rate = (impellers()[run["impeller_id"]]["ks_from_rows"] or 1) * run["speed_rps"]
        viscosity = case.fluid.viscosity.at(rate, run["bulk_C"] + 273.15)
        reynolds = case.fluid.density * case.impeller.speed * case.impeller.diameter**2 / viscosity
        assert reynolds == pytest.approx(run["Re"])
        assert case.heat.bulk_temperature is None and case.heat.source.power == run["heat_W"]


def test_the_measured_temperatures_give_back_the_printed_nusselt_number():
    ratios = [
        rig.printed_nusselt(run, run["bulk_C"] - run["wall_C"]) / run["nusselt"]
        for run in heat_runs()[::8]
    ]
    assert ratios == pytest.approx([1] * len(ratios), abs=0.1)
    assert sum(ratios) / len(ratios) == pytest.approx(1, abs=0.01)


def test_published_impellers_keep_their_ratios_and_stay_submerged():
    for row in selection.published("kp"):
        tables = rig.geometry(rig.published_impeller(row))
        vessel, blades = tables["vessel"], tables["impeller"]
        over = vessel if row["clearance_over_DT"] else blades
        clearance = (vessel["diameter"] - blades["diameter"]) / 2 / over["diameter"]
        assert clearance == pytest.approx(row["clearance_over_DT"] or row["clearance_over_D"])
        assert blades["bottom_clearance"] + blades["height"] < vessel["liquid_height"]


def test_known_laws_come_back_out_of_the_tables(trials):
    tables = suite.simulation_tables([Finding(trial, invented(trial)) for trial in trials])
    for name in ("ribbon_kp_exponents", "nusselt_exponents"):
        fitted = [tables[name][0][key] for key in plan.LEVELS["ribbon"]]
        assert fitted == pytest.approx([-0.4, 0, 0, 0.7], abs=1e-9)
    theirs = next(r for r in tables["ribbon_kp_exponents"] if r["source"] == "shamlou_ribbon_kp")
    assert (theirs["clearance_ratio"], theirs["flights"]) == pytest.approx((-0.2774, 0.54))
    assert [row["share"] for row in tables["natural_convection"]] == pytest.approx([0.2] * 8)
    kp, nusselt = (next(r for r in tables["scores"] if r["quantity"] == q) for q in ("Kp", "Nu"))
    errors = [abs(200 / row["kp"] - 1) for row in selection.measured_impellers()]
    assert kp["mean_error"] == pytest.approx(sum(errors) / 15)
    assert nusselt["mean_error"] < 0.015


def test_a_failed_trial_stays_in_its_table_and_out_of_the_score(trials):
    first, *others = of(trials, "kp")
    findings = [Finding(first, {}, "No mesh."), *(Finding(t, invented(t)) for t in others)]
    rows = scores.constants(findings, "kp")
    assert len(rows) == 15 and rows[0]["simulated"] is None
    line = scores.headline("Kp", "", rows)
    assert (line["rows"], line["failed"], line["too_uncertain"]) == (14, 1, 0)
    nothing = [Finding(trial, {}, "No mesh.") for trial in of(trials, "kp_exponents")]
    assert trends.exponents(nothing, "kp", "ribbon") == []


def test_rows_that_are_all_uncertainty_are_counted_but_not_scored():
    rows = [
        {"measured": 100, "simulated": simulated, "error_bar": bar}
        for simulated, bar in [(80, 0.1), (60, 0.5), (100, 1.0), (math.nan, math.nan), (None, None)]
    ]
    line = scores.headline("Nu", "", rows)
    assert (line["rows"], line["too_uncertain"], line["failed"]) == (2, 2, 1)
    assert line["mean_error"] == pytest.approx(0.3)


def test_an_uncertain_run_gives_no_exponent_share_or_effect(trials):
    def findings(section):
        first, *others = (Finding(trial, invented(trial)) for trial in of(trials, section))
        wild = {"nusselt_bar": 1.0, "core_minus_wall_K": 1.0}
        return [replace(first, values=first.values | wild), *others]

    fitted = trends.exponents(findings("nusselt_exponents"), "nusselt", "ribbon")[0]
    assert (fitted["runs"], fitted["flights"]) == (7, pytest.approx(0.7))
    shares = trends.natural_convection(findings("nusselt"), findings("no_buoyancy"))
    assert [row["share"] is None for row in shares] == [True] + [False] * 7
    effects = scores.sensitivity(findings("nusselt_sensitivity"), "nusselt")
    assert [row["assumption"] for row in effects if row["effect"] is not None] == [
        "Two upright stays"  # whose base is the vessel with tubes
    ]


def test_the_example_is_the_measured_run():
    run = example.measured_run()
    case = example.case_of(run)
    assert (case.impeller.flights, case.vessel.diameter, run["fluid"]) == (2, 0.4, "silicone-oil")
    reynolds = next(row.value for row in estimate(case).rows if row.quantity == "reynolds")
    assert reynolds == pytest.approx(run["Re"], rel=0.03)


@pytest.fixture
def stored(tmp_path, trials, monkeypatch):
    """A folder in which every run of `--quick` is finished."""
    quick = [trial for trial in trials if trial.quick]
    monkeypatch.setattr(plan, "trials", lambda _: quick)
    store = Store(tmp_path / "runs")
    for trial in quick:
        store.put(trial.job().task.key, invented_result(trial))
    for group in suite.VERIFICATION_GROUPS:
        store.put(suite._verification_job(group).task.key, [[group, 1.001, 1, 0.01]])
    return store


def test_the_command_runs_only_what_is_missing(stored, tmp_path, trials, capsys):
    anchor = next(trial for trial in of(trials, "kp") if trial.label == "anchor-150-140")
    stored.path(anchor.job().task.key).write_text('{"kp": 2')  # as a full disk might leave it
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/published_kp.csv").write_text("from a full run")
    assert cli.main(["validate", "--quick", "--out", str(tmp_path)]) == 0
    assert "4 of 4 checks passed" in capsys.readouterr().out
    with open(tmp_path / "tables/kp.csv", encoding="utf-8-sig") as file:
        simulated = {row["row"]: float(row["simulated"]) for row in csv.DictReader(file)}
    assert simulated.pop(anchor.label) == pytest.approx(anchor.facts["measured"], rel=0.1)
    assert set(simulated.values()) == {200}
    assert not (tmp_path / "tables/published_kp.csv").exists()
    assert (tmp_path / "figures/power_curves.png").read_bytes().startswith(b"\x89PNG")


def test_a_search_carries_on_from_the_speeds_already_run(stored, trials, monkeypatch):
    trial, ran = of(trials, "critical_speed")[0], []
    monkeypatch.setattr(plan, "trials", lambda _: [trial])
    monkeypatch.setattr(suite, "_correlation_tables", dict)

    def run_jobs(jobs, store, *_):
        """Stopped after its second run. The spread falls to 1 K at 0.5 rev/s."""
        for job in jobs:
            if store.get(job.task.key) is None:
                result = invented_result(trial)
                result["heat"]["core_std_K"] = 0.5 / job.case.impeller.speed
                store.put(job.task.key, result)
                ran.append(job.task.key)
                if len(ran) == 2:
                    raise InterruptedError
        return [Outcome(store.get(job.task.key)) for job in jobs]

    monkeypatch.setattr(suite, "run_jobs", run_jobs)
    with pytest.raises(InterruptedError):
        suite.run_suite(stored.folder)
    tables = suite.run_suite(stored.folder).tables
    assert tables["critical_speed"][0]["simulated_rps"] == pytest.approx(0.5)
    assert [run["key"] for run in tables["runs"]] == ran and len(ran) > 2


def test_a_failed_check_is_reported_and_exits_non_zero(stored, tmp_path, capsys):
    stored.put(suite._verification_job("flow").task.key, [["Couette <torque>", 1.02, 1, 0.01]])
    assert cli.main(["validate", "--quick", "--out", str(tmp_path)]) == 3
    assert "Verification failed: Couette <torque>" in capsys.readouterr().err
    assert "Check failed: Couette &lt;torque&gt;" in (tmp_path / "report.html").read_text()


def test_checks_that_crash_or_give_no_number_have_failed():
    good = Outcome([["good", 1, 1, 0.01]])
    outcomes = [
        good,
        Outcome(error="It crashed."),
        replace(good, value=[["nan", math.nan, 1, 1]]),
        good,
    ]
    assert [row["passed"] for row in suite._verification_rows(outcomes)] == [
        True,
        False,
        False,
        True,
    ]


def test_a_file_in_place_of_the_folder_is_refused_before_any_work(tmp_path, capsys):
    (tmp_path / "taken").write_text("")
    assert cli.main(["validate", "--out", str(tmp_path / "taken")]) == 2
    assert "taken" in capsys.readouterr().err


@pytest.mark.slow
def test_the_quick_run_from_nothing(tmp_path, capsys):
    assert cli.main(["validate", "--quick", "--out", str(tmp_path)]) == 0
    assert "Warning" not in capsys.readouterr().err
