"""All four studies, from an empty or half-filled folder of runs to their tables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from stirfem.cases.case import Case
from stirfem.parallel.pool import Outcome
from stirfem.parallel.store import Store
from stirfem.solver.progress import Progress, silent
from stirfem.studies.runner import Job, run_jobs

from .exact.check import Check
from .measured import comparison, plan, scores, selection, trends
from .measured.correlation_study import run_study
from .measured.findings import Finding, finding_of
from .measured.measurements import Row
from .measured.search import search
from .measured.worked_runs import worked_runs

VERIFICATION_GROUPS = ("flow", "coupling", "conduction", "walkers")  # in exact/verification.py


@dataclass(frozen=True)
class Suite:
    quick: bool
    tables: dict[str, list[Row]]  # each becomes a CSV file; errors are fractions

    @property
    def failed_checks(self) -> list[Row]:
        return [row for row in self.tables["verification"] if not row["passed"]]


def run_suite(
    folder: Path, quick: bool = False, workers: int | None = None, progress: Progress = silent
) -> Suite:
    """Runs already in `folder` are reused, unless the case or the solver's code has changed."""
    trials, store = plan.trials(quick), Store(folder)
    single = [trial for trial in trials if not trial.is_search]
    checks = [_verification_job(group) for group in VERIFICATION_GROUPS]
    outcomes = run_jobs([*checks, *(trial.job() for trial in single)], store, workers, progress)
    findings = [
        finding_of(trial, outcome.value, outcome.error)
        for trial, outcome in zip(single, outcomes[len(checks) :], strict=True)
    ]

    def run_one(case: Case) -> Outcome:
        step = f"Searching for a critical speed, at {case.impeller.speed:.3g} rev/s"
        return run_jobs([Job(case)], store, workers, lambda *_: progress(step, None))[0]

    findings += [found for trial in trials if trial.is_search for found in search(trial, run_one)]
    tables = {"verification": _verification_rows(outcomes[: len(checks)])}
    return Suite(quick, tables | _correlation_tables() | simulation_tables(findings))


def _verification_job(group: str) -> Job:
    return Job(None, f"{__package__}.exact.verification:run_group", (group,), gives_result=False)


def _verification_rows(outcomes: Sequence[Outcome]) -> list[Row]:
    """A group of checks that could not be run counts as a failed check."""
    rows: list[Row] = []
    for group, outcome in zip(VERIFICATION_GROUPS, outcomes, strict=True):
        if outcome.error:
            rows.append(
                {"name": f"The {group} checks did not run. {outcome.error}", "passed": False}
            )
        for check in (Check(*values) for values in outcome.value or ()):
            rows.append(asdict(check) | {"error": check.error, "passed": check.passed})
    return rows


def _correlation_tables() -> dict[str, list[Row]]:
    comparisons = run_study()
    return {
        "correlations": [each.summary() for each in comparisons],
        "correlation_rows": [row for c in comparisons if c.is_main for row in c.pairs()],
        "worked_runs": [asdict(run) | {"difference": run.difference} for run in worked_runs()],
    }


def simulation_tables(findings: Sequence[Finding]) -> dict[str, list[Row]]:
    of: dict[str, list[Finding]] = defaultdict(list)
    for finding in findings:
        of[finding.trial.section].append(finding)
    curves = scores.power_curves(of["power_curves"])
    tables = {
        "kp": scores.constants(of["kp"], "kp"),
        "published_kp": scores.constants(of["published_kp"], "kp"),
        "ks": scores.constants(of["ks"], "ks"),
        "published_ks": scores.constants(of["published_ks"], "ks"),
        "ks_against_n": scores.shear_trend(of["ks_against_n"]),
        "power_curves": curves,
        "torque_rows": scores.torque_rows(curves),
        "nusselt": scores.nusselts(of["nusselt"]),
        "critical_speed": scores.critical_speeds(of["critical_speed"]),
        "kp_sensitivity": scores.sensitivity(of["kp_sensitivity"], "kp"),
        "nusselt_sensitivity": scores.sensitivity(of["nusselt_sensitivity"], "nusselt"),
        "ribbon_kp_exponents": trends.exponents(of["kp_exponents"], "kp", "ribbon"),
        "anchor_kp_exponents": trends.exponents(of["kp_exponents"], "kp", "anchor"),
        "nusselt_exponents": trends.exponents(of["nusselt_exponents"], "nusselt", "ribbon"),
        "natural_convection": trends.natural_convection(of["nusselt"], of["no_buoyancy"]),
    }
    compared = comparison.compared(of)
    tables |= {name: comparison.side_by_side(versions) for name, versions in compared.items()}
    names = ("quantity", "rows", "reason")
    runs = [_run_row(finding) for finding in findings if not finding.trial.is_search]
    return tables | {
        "scores": _headlines(tables) + comparison.headlines(compared),
        "left_out": [dict(zip(names, row, strict=True)) for row in selection.left_out()],
        "runs": runs,
        "cost": _cost_rows(runs),
    }


def _headlines(tables: dict[str, list[Row]]) -> list[Row]:
    nusselts = tables["nusselt"]
    sets = [
        ("Kp", "the study's impellers", tables["kp"]),
        ("Kp", "other workers' impellers", tables["published_kp"]),
        ("Po", "two power curves to Re = 100", tables["torque_rows"]),
        ("ks", "the study's tables", tables["ks"]),
        ("ks", "other workers' anchors", tables["published_ks"]),
        ("Nu", "all selected rows", nusselts),
    ]
    parts = [
        ("ribbons", [row for row in nusselts if row["kind"] == "ribbon"]),
        ("anchors", [row for row in nusselts if row["kind"] == "anchor"]),
        ("Newtonian, Pe < 1e6", [row for row in nusselts if row["fluid"] != "chocolate"]),
        ("shear-thinning, Pe > 1e6", [row for row in nusselts if row["fluid"] == "chocolate"]),
    ]
    sets += [("Nu", f"of those, {name}", rows) for name, rows in parts if rows != nusselts]
    return [scores.headline(*item) for item in sets if item[2]]


def _run_row(finding: Finding) -> Row:
    trial, values = finding.trial, finding.values
    solved_for = "Heat" if trial.case.heat and trial.section != "kp_with_tubes" else "Torque"
    return {
        "table": trial.section,
        "row": ", ".join(filter(None, [trial.label, trial.facts.get("change")])),
        "kind": f"{solved_for}, {'plain' if trial.case.is_plain else 'with tubes'}",
        "key": trial.job().task.key,
        "cpu_s": values.get("cpu_s"),
        "failure": finding.failure,
        "warnings": " ".join(values.get("warnings", ())),
    }


def _cost_rows(runs: Sequence[Row]) -> list[Row]:
    """A run that serves several tables counts once."""
    times: dict[str, list[float]] = defaultdict(list)
    for run in {run["key"]: run for run in runs}.values():
        times[run["kind"]].append(run["cpu_s"] or 0.0)
    return [
        {"kind": kind, "runs": len(each), "cpu_minutes": sum(each) / 60}
        for kind, each in times.items()
    ]
