"""`compare`: designs side by side, at equal speed or equal power."""

import base64
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from stirfem.cases.case import Case, speed_values
from stirfem.cases.errors import InputError
from stirfem.cases.units import POWER, SPEED, Dimension, parse_quantity
from stirfem.measurements.tables import csv_text
from stirfem.parallel import launcher
from stirfem.report.compare_page import comparison_files
from stirfem.report.display import UnitSystem, unit_system
from stirfem.report.summary import ERROR_BARS, cell_of, notebook_table
from stirfem.report.text import cell_text, format_table, printable, width, wrap
from stirfem.results import storage
from stirfem.results.quantities import QUANTITIES, columns_of
from stirfem.results.result import Result
from stirfem.solver.checks import check_solvable
from stirfem.solver.progress import Progress

from ..runner import Run, prepared, run_cases
from ..sweep.table import result_rows
from .differences import COMPARED, SHARED, Difference, differences, unlike_inputs
from .power import TOLERANCE

TABLE, REPORT = "compare.csv", "report.html"
MOST_DESIGNS = 50
_DESIGN = f"{__package__}.power:simulate_design"


class Comparison:
    """What `compare` returns. The first design is the reference, and `rows` is compare.csv."""

    def __init__(self, runs: dict[str, Run], equal: str, target: float | None) -> None:
        self._runs, self._equal, self._target = runs, equal, target
        self.results: dict[str, Result | None] = {name: run.result for name, run in runs.items()}
        self._columns = columns_of(list(self.results.values()), COMPARED)
        self.differences: list[Difference] = list(differences(runs, equal))
        self.failures: list[str] = [f"{name}: {r.reason}" for name, r in runs.items() if r.reason]
        self.warnings: list[str] = list(dict.fromkeys(self._warnings()))
        found = {(d.design, d.quantity): d for d in self.differences}
        self.rows: list[dict[str, Any]] = []
        for name, numbers in zip(runs, result_rows(list(runs.values())), strict=True):
            row: dict[str, Any] = {"design": name, **numbers}
            for key in dict.fromkeys(difference.quantity for difference in self.differences):
                own = found.get((name, key))
                row[f"difference.{key}"] = own.relative if own else None
                row[f"significant.{key}"] = own.significant if own else None
            self.rows.append(row)

    def _warnings(self) -> Iterator[str]:
        yield from unlike_inputs({name: run.case for name, run in self._runs.items()})
        for name, result in self.results.items():
            if result and self._equal == "power" and self._target:
                miss = result.flow.power_W / self._target - 1
                if abs(miss) > 1.01 * TOLERANCE:
                    yield f"{name}: its power could be matched only to within {miss:+.1%}."
            yield from (f"{name}: {warning}" for warning in (result.warnings if result else []))

    def summary(self, units: str = "si") -> str:
        """The text that `stirfem compare` prints."""
        system = unit_system(units)
        lines = [self._basis(system), format_table(*self._table(system), width())]
        if self.differences:
            against = format_table(*self._difference_table(), width())
            lines += ["", f"Against {cell_text(next(iter(self.results)))}", against]
        lines += ["", wrap(ERROR_BARS)]
        lines += [wrap(warning, "Warning: ") for warning in self.warnings]
        lines += [wrap(failure, "Failed: ") for failure in self.failures]
        return printable("\n".join(lines))

    def _basis(self, units: UnitSystem) -> str:
        unit = units[QUANTITIES[SHARED[self._equal]].unit]
        return f"At equal {self._equal}" + (f", {unit.text(self._target)}" if self._target else "")

    def _table(self, units: UnitSystem) -> tuple[list[str], list[list[str]]]:
        rows = [
            [units[quantity.unit].label(quantity.label), *(cell_of(v, units) for v in values)]
            for quantity, values in self._columns.items()
        ]
        return ["Quantity", *self.results], rows

    def _difference_table(self) -> tuple[list[str], list[list[str]]]:
        names = list(self.results)[1:]
        found = {(d.design, d.quantity): str(d) for d in self.differences}
        for quantity, (first, *others) in self._columns.items():
            for name, own in zip(names, others, strict=True):
                if own and first and (own.number is None) != (first.number is None):
                    found[name, quantity.key] = "not reached" if own.number is None else "reached"
        rows = [
            [quantity.label, *(found.get((name, quantity.key), "–") for name in names)]
            for quantity in self._columns
            if any((name, quantity.key) in found for name in names)
        ]
        return ["Quantity", *names], rows

    def _write(self, folder: Path, units: UnitSystem) -> None:
        files = comparison_files(
            self._basis(units),
            self.results,
            {n: base64.b64decode(r.stored["picture"]) for n, r in self._runs.items() if r.result},
            {q: values for q, values in self._columns.items() if q.key != SHARED[self._equal]},
            (self._table(units), self._difference_table()),
            [f"Failed. {failure}" for failure in self.failures] + self.warnings,
            units,
        )
        storage.replace_files(folder, files | {TABLE: csv_text(self.rows)}, "compare")

    def __repr__(self) -> str:
        return f"<Comparison of {list(self.results)} at equal {self._equal}>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        values = notebook_table(*self._table(unit_system("si")), ["Against the first:"])
        return values + notebook_table(*self._difference_table(), self.warnings + self.failures)


def compare(
    cases: Mapping[str, Case] | Iterable[Case],
    *,
    equal: str | None = None,
    speed: str | None = None,
    power: str | float | None = None,
    mixing: bool = True,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    progress: Progress | bool = False,
    units: str = "si",
) -> Comparison:
    """Simulate designs at the first one's speed or, with `equal="power"`, at its power.

    `speed` or `power` gives that value instead. `cases` is a list, or a dictionary by name. With
    `out`, the table and the report are written there, and a second call reuses what it can.
    """
    system = unit_system(units)
    designs = _named(cases)
    equal, target = _basis(equal, speed, power)
    if equal == "speed":
        target = target or next(iter(designs.values())).impeller.speed
    analysis = next((case.mixing for case in designs.values() if case.mixing), None)
    for name, case in designs.items():
        chosen = case.mixing or analysis
        values: dict[str, Any] = {
            "mixing": (chosen.model_dump() if chosen else {}) if mixing else None
        }
        if equal == "speed" and target:
            values |= speed_values(case, target)
        try:
            designs[name] = case.with_values(values)
            check_solvable(designs[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    with prepared(out, (TABLE, REPORT, "figures/comparison.png"), workers, progress) as (
        folder,
        report,
    ):

        def run(some: list[Case], watts: float | None, stage: str = "") -> list[Run]:
            def show(step: str, share: float | None) -> None:
                report(stage + step, share)

            return run_cases(some, folder, workers, show, _DESIGN, (watts,))

        first, *others = designs.values()
        if target:
            runs = run([first, *others], target if equal == "power" else None)
        elif (runs := run([first], None, "The first design: "))[0].result:
            target = runs[0].result.flow.power_W
            runs += run(others, target, "The others, at its power: ")
        else:
            runs += [Run(case, None, "The first design gave no power to match.") for case in others]
        outcome = Comparison(dict(zip(designs, runs, strict=True)), equal, target)
        if out is not None and launcher.is_root():
            report("Writing the table and the report", None)
            outcome._write(folder, system)
    return outcome


def _named(cases: Mapping[str, Case] | Iterable[Case]) -> dict[str, Case]:
    listed = list(cases.values() if isinstance(cases, Mapping) else cases)
    if not all(isinstance(case, Case) for case in listed):
        raise InputError("compare takes a list of Cases. For a file, write load_case(path).")
    if not 2 <= len(listed) <= MOST_DESIGNS:
        raise InputError(f"Give from 2 to {MOST_DESIGNS} designs to compare, not {len(listed)}.")
    if isinstance(cases, Mapping):
        return {str(name): case for name, case in cases.items()}
    names = [case.name or case.impeller.kind for case in listed]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return dict(zip(names, listed, strict=True))


def _basis(equal: str | None, speed: Any, power: Any) -> tuple[str, float | None]:
    """What the designs share, and its value if that is given."""
    given: dict[str, tuple[Any, Dimension]] = {"speed": (speed, SPEED), "power": (power, POWER)}
    kinds = {kind for kind, (value, _) in given.items() if value is not None}
    kinds |= {equal.strip().lower()} if equal is not None else set()
    if unknown := kinds - set(given):
        raise InputError(f'equal: "{min(unknown)[:40]}" is unknown. Choose speed or power.')
    if len(kinds) > 1:
        raise InputError("Designs can share their speed or their power, not both. Give one.")
    kind = min(kinds, default="speed")
    value, dimension = given[kind]
    try:
        target = None if value is None else parse_quantity(value, dimension)
    except InputError as error:
        raise InputError(f"{kind}: {error}") from None
    if target is not None and not target > 0:
        raise InputError(f"{kind}: must be above zero.")
    return kind, target
