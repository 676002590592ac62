"""Results that follow known laws, in place of simulations."""

import json

from stirfem.parallel.pool import Outcome
from stirfem.validation import suite
from stirfem.validation.measured.findings import job_of
from tests.conftest import ROOT

NO_CRITICAL_SPEED = {
    "speed_rps": None,
    "interval_rps": None,
    "trials": [{"speed_rps": 1.9, "core_std_K": 2.0, "uncertainty_K": 0.3}],
}


def of(trials, table, version=None):
    return [each for each in trials if each.table == table and version in (None, each.version)]


def invented(trial):
    """Kp is 200 and Nu as measured, but for these factors.

    A shape's are (c/D)^-0.4 and flights^0.7. Without buoyancy Nu is a fifth less. Tubes add a tenth
    to Kp. The probes read 0.8 of the core's rise with tubes and 1.25 without, ± 3 K by turns.
    """
    if trial.quantity == "speed":
        return NO_CRITICAL_SPEED
    case, facts = trial.case, trial.facts
    shape = facts.get("clearance_ratio", 1) ** -0.4 * facts.get("flights", 1) ** 0.7
    result = json.loads((ROOT / "tests/data/result-format-1/result.json").read_text())
    result["flow"] |= {"kp": 200 * shape * (1 if case.is_plain else 1.1), "ks": 20.0}
    result["uncertainty"] |= {"kp": 0.02, "ks": 0.01, "nusselt": 0.05}
    run = facts.get("run", {"bulk_C": 0, "wall_C": 0})
    rise = (run["bulk_C"] - run["wall_C"]) * (1 if case.fluid.expansion else 1.25) / shape
    heat = result["heat"]
    heat["core_temperature_K"] = heat["wall_temperature_K"] + rise
    mean = heat["wall_temperature_K"] + (1.25 if case.is_plain else 0.8) * rise
    heat["probes"] = [
        heat["hottest"] | {"temperature_K": mean + 3 * (-1) ** index, "uncertainty_K": 0.5}
        for index, _ in enumerate(case.heat.probes if case.heat else ())
    ]
    return result


def tables_of(trials, monkeypatch, result=invented):
    """The suite's tables for these trials. A result of None is a failed run."""

    def run_jobs(jobs, *_):
        assert [job.case for job in jobs] == [job_of(trial).case for trial in trials]
        return [Outcome(value, "" if value else "No mesh.") for value in map(result, trials)]

    monkeypatch.setattr(suite.plan, "trials", lambda *_: trials)
    monkeypatch.setattr(suite, "run_jobs", run_jobs)
    monkeypatch.setattr(suite, "run_study", list)
    return suite.run_suite(ROOT / "unused", parts=())
