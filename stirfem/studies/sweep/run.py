"""`sweep`: one case with many values, into a table and a report."""

import dataclasses
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.measurements.fitting import PowerLawFit
from stirfem.measurements.tables import csv_text
from stirfem.parallel import launcher
from stirfem.report.display import UnitSystem, unit_system
from stirfem.report.summary import ERROR_BARS, cell_of, notebook_table
from stirfem.report.sweep_page import sweep_files
from stirfem.report.text import format_table, printable, width, wrap
from stirfem.results import storage
from stirfem.results.quantities import columns_of
from stirfem.results.result import Result
from stirfem.solver.mixing.results import DIRECTIONS
from stirfem.solver.progress import Progress

from ..runner import Run, prepared, run_cases
from .fit import SweepFit, fit_runs, read_request
from .plan import CaseTable, SweepCases, Varied, plan_sweep
from .table import result_rows

TABLE, REPORT, FIT = "sweep.csv", "report.html", "fit.json"
# What the summary and the trends show.
_SHOWN = (
    *("peak_torque_N_m", "peak_power_W", "torque_N_m", "inner_torque_N_m", "power_W"),
    *("reynolds", "kp", "ks", "h_W_m2K", "nusselt", "core_std_K", "time_to_target_s"),
    *("mixing_time_s", *(f"{name}_time_s" for name in DIRECTIONS)),
)
_MOST_ROWS_PRINTED, _MOST_WARNINGS = 60, 20


class Sweep:
    """What `sweep` returns. `rows` is sweep.csv, ready for `pandas.DataFrame(rows)`."""

    def __init__(
        self, plan: SweepCases, runs: list[Run], fit: SweepFit | None, notes: list[str]
    ) -> None:
        self._plan, self._runs, self._fit = plan, runs, fit
        self.results: list[Result | None] = [run.result for run in runs]  # None where it failed
        self._columns = columns_of(self.results, _SHOWN)
        self.fit: PowerLawFit | None = fit.law if fit else None
        self.rows: list[dict[str, Any]] = [
            {"case": index + 1, **{v.key: v.cells[index] for v in plan.variables}, **row}
            for index, row in enumerate(result_rows(runs))
        ]
        self.failures: list[str] = _by_message([run.reason] for run in runs)
        self.warnings: list[str] = notes + _by_message(
            r.warnings if r else [] for r in self.results
        )

    def summary(self, units: str = "si") -> str:
        """The text that `stirfem sweep` prints."""
        header, rows = self._table(unit_system(units))
        lines = [format_table(header, rows[:_MOST_ROWS_PRINTED], width())]
        if rows[_MOST_ROWS_PRINTED:]:
            lines.append(f"  and {len(rows) - _MOST_ROWS_PRINTED} more, in {TABLE}.")
        lines += ["", self._count(), wrap(ERROR_BARS)]
        lines += [wrap(self._fit.statement, "Fit: ")] if self._fit else []
        for prefix, messages in (("Warning: ", self.warnings), ("Failed: ", self.failures)):
            lines += [wrap(message, prefix) for message in _shortened(messages)]
        return printable("\n".join(lines))

    def _count(self) -> str:
        failed, reused = self.results.count(None), sum(run.reused for run in self._runs)
        solved = len(self._runs) - failed - reused
        total = f"{len(self._runs)} case{'s' * (len(self._runs) > 1)}"
        return f"{total}: {solved} solved now, {reused} reused from earlier runs, {failed} failed."

    def _table(self, units: UnitSystem) -> tuple[list[str], list[list[Any]]]:
        variables = self._plan.variables
        header = ["Case", *(v.key for v in variables)]
        header += [units[q.unit].label(q.short or q.label) for q in self._columns]
        rows = [
            [index + 1, *(_shortened_cell(v.cells[index]) for v in variables)]
            + [cell_of(values[index], units) for values in self._columns.values()]
            for index in range(len(self.results))
        ]
        if self.failures:
            return [*header, "Status"], [
                [*row, own["status"]] for row, own in zip(rows, self.rows, strict=True)
            ]
        return header, rows

    def _write(self, folder: Path, units: UnitSystem) -> None:
        names = {case.name for case in self._plan.cases}
        files = sweep_files(
            names.pop() if len(names) == 1 else "",
            self._plan.variables,
            self.results,
            self._columns,
            self._fit,
            self._table(units),
            [f"Failed. {each}" for each in _shortened(self.failures)] + _shortened(self.warnings),
            units,
        )
        if fit := self._fit:
            files[FIT] = json.dumps({"y": fit.y, **dataclasses.asdict(fit.law)}, indent=2) + "\n"
        files[TABLE] = csv_text(self.rows)
        storage.replace_files(folder, files, "sweep")

    def __repr__(self) -> str:
        return f"<Sweep of {self._count()}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        header, rows = self._table(unit_system("si"))
        notes = [self._count(), *_shortened(self.warnings), *_shortened(self.failures)]
        return notebook_table(header, rows[:_MOST_ROWS_PRINTED], notes)


def sweep(
    case: Case,
    vary: Varied | None = None,
    *,
    table: CaseTable | None = None,
    out: str | os.PathLike[str] | None = None,
    fit: str | None = None,
    workers: int | None = None,
    progress: Progress | bool = False,
    units: str = "si",
    encoding: str | None = None,
    decimal: str | None = None,
) -> Sweep:
    """Simulate `case` with every combination of `vary`, for each row of `table`.

    `vary` maps dotted keys to lists, or to text as `--vary` takes it. `table` is a file or a list
    of dictionaries. With `out`, the table and the report are written there, and a second call
    resumes. A bad value raises InputError before any case runs; a case that fails raises nothing,
    and is listed in `failures`. `encoding` and `decimal` say how to read a table's file.
    """
    if not isinstance(case, Case):
        raise InputError("sweep takes a Case. For a file, write sweep(load_case(path), ...).")
    plan = plan_sweep(case.with_values, vary, table, encoding, decimal)
    return run_plan(plan, out, fit, workers, progress, units)


def run_plan(
    plan: SweepCases,
    out: str | os.PathLike[str] | None,
    fit: str | None,
    workers: int | None,
    progress: Progress | bool,
    units: str,
) -> Sweep:
    system = unit_system(units)
    request = read_request(fit, plan) if fit else None
    drawn = [variable.key for variable in plan.variables] + ["fit"] * bool(fit)
    names = [TABLE, REPORT, *[FIT] * bool(fit), *(f"figures/sweep-{name}.png" for name in drawn)]
    with prepared(out, names, workers, progress) as (folder, report):
        runs = run_cases(plan.cases, folder, workers, report)
        fitted, notes = None, list(plan.warnings)
        try:
            fitted = fit_runs(request, plan, runs) if request else None
        except InputError as error:
            notes.append(f"Nothing was fitted: {error}")
        outcome = Sweep(plan, runs, fitted, notes)
        if out is not None and launcher.is_root():
            report("Writing the table and the report", None)
            outcome._write(folder, system)
    return outcome


def _shortened(messages: list[str]) -> list[str]:
    more = len(messages) - _MOST_WARNINGS
    return messages[:_MOST_WARNINGS] + ([f"{more} more are in {TABLE}."] if more > 0 else [])


def _shortened_cell(value: Any) -> str:
    """A range's twelve digits, cut to the five that a reader wants."""
    number, _, unit = str(value).partition(" ")
    is_long = len(number) > 7 and number.replace(".", "", 1).isdecimal() and "." in number
    return f"{float(number):.5g} {unit}".strip() if is_long else str(value)


def _by_message(messages_by_case: Iterable[list[str]]) -> list[str]:
    """Each message once, after the numbers of its cases."""
    cases: dict[str, list[str]] = {}
    for number, messages in enumerate(messages_by_case, 1):
        for message in filter(None, messages):
            cases.setdefault(message, []).append(str(number))
    return [
        f"Case{'s' * (len(numbers) > 1)} {', '.join(numbers[:10])}"
        f"{f' and {len(numbers) - 10} more' if numbers[10:] else ''}: {message}"
        for message, numbers in cases.items()
    ]
