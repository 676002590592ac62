"""Any table of numbers, fitted with a power law or used to score a built-in correlation."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from stirfem.cases import units
from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.cases.schema import suggest
from stirfem.correlations.conditions import OperatingConditions, shape_groups
from stirfem.correlations.correlation import SYMBOLS, Correlation, with_clearances
from stirfem.correlations.library import find_correlation

from .fitting import PowerLawFit, Score, fit_power_law, positive, score
from .quantities import BULK, SPEED, VISCOSITY, WALL, Quantity
from .recognition import THE_CASES, Readings
from .screening import Rows
from .tables import Options, read_table
from .tables.cells import is_missing, setting

MOST_ROWS_WITH_A_CASE = 5000
_SHORT_NAMES = SYMBOLS | {"nusselt": "Nu", "power_number": "Po", "peclet": "Pe"}
_LONG_NAMES = {short: name for name, short in _SHORT_NAMES.items()}
_CLEARANCES = {"clearance_ratio", "clearance_over_vessel", "diameter_over_vessel"}


@dataclass(frozen=True)
class TableScore:
    """A correlation against a table. `columns` has a value for each row that was scored."""

    overall: Score
    in_range: Score | None
    columns: dict[str, np.ndarray]
    warnings: tuple[str, ...]
    use: dict[str, Any]
    """Which of the table's columns were used."""


def fit_table(
    path: Path, y: str, x: Sequence[str], fixed: Mapping[str, float], options: Options
) -> tuple[PowerLawFit, list[str]]:
    """A power law between named columns, in the table's own units, and the warnings."""
    if y in (*x, *fixed):
        raise InputError(f"{y} cannot be both the fitted quantity and a variable.")
    names = {name: _synonyms(name) for name in (y, *x, *fixed)}
    table = read_table(path, options, *names.values())
    rows = Rows(len(table), table)
    found = {
        name: rows.positive(table.require(*own).numbers(), name) for name, own in names.items()
    }
    kept = {name: values[rows.usable] for name, values in found.items()}
    return fit_power_law(kept.pop(y), kept, fixed), table.notes.messages()


def score_table(
    path: str | Path,
    name: str,
    *,
    measured: str | None = None,
    case: Case | None = None,
    constants: Mapping[str, float] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> TableScore:
    """Each variable comes from `constants`, or else from a column, or else from `case`.

    `columns` gives the heading of any quantity whose column is not recognised, or "none".
    """
    item, options = find_correlation(name), Options(encoding, decimal)
    if case:  # with room for the text above a table
        options = replace(options, most_rows=2 * MOST_ROWS_WITH_A_CASE)
    wanted = _synonyms(measured or item.quantity)
    table, variables = read_table(path, options, wanted), _variables(item, case)
    read = Readings(table, (*variables, SPEED, BULK, WALL, VISCOSITY), columns or {})
    rows = Rows(len(table), table)
    values = rows.positive(read.take("measured", table.require(*wanted)).numbers(), wanted[0])
    groups = _groups(item, read, rows, variables, case, constants or {})
    use = read.finish()
    groups, values = {name: x[rows.usable] for name, x in groups.items()}, values[rows.usable]
    with np.errstate(all="ignore"):
        predicted = item.predict(groups)
    defined = np.isfinite(predicted)
    inside = ~np.any([~defined, *item.outside(groups).values()], axis=0)
    for mask, phrase in zip(item.outside(groups).values(), item.out_of_range(groups), strict=True):
        table.notes.add(f"{mask.sum()} of {values.size} rows are out of range, as with {phrase}.")
    if not defined.any():
        raise InputError(f"{item.name} has no value for any row. Its range is {item.range_text}.")
    table.notes.leave_out(rows.places[rows.usable][~defined], f"as {item.name} has no value there")
    return TableScore(
        overall=score(predicted[defined], values[defined]),
        in_range=score(predicted[inside], values[inside]) if inside.any() else None,
        columns={v: groups[v] for v in item.variables}
        | {"measured": values, "predicted": predicted, "in_range": inside},
        warnings=tuple(table.notes.messages()),
        use=use,
    )


def _variables(item: Correlation, case: Case | None) -> list[Quantity]:
    """The groups that a correlation takes. A column of lengths may bear on those of shape."""
    wanted, shape = {*item.variables, *item.ranges}, shape_groups(case) if case else {}
    if any("clearance" in name or name in _CLEARANCES for name in wanted):
        wanted |= _CLEARANCES
    return [
        Quantity(units.LENGTH if name in shape else None, ",".join(_synonyms(name)), by_unit=False)
        for name in SYMBOLS
        if name in wanted
    ]


def _groups(
    item: Correlation,
    read: Readings,
    rows: Rows,
    variables: list[Quantity],
    case: Case | None,
    constants: Mapping[str, float],
) -> dict[str, np.ndarray]:
    wanted, fixed = [variable.name for variable in variables], {}
    for key, value in constants.items():
        if (name := _LONG_NAMES.get(key, key)) not in wanted:
            raise InputError(f'{item.name} has no variable "{key}". {suggest(key, sorted(wanted))}')
        fixed[name] = np.full(len(read.table), positive(value, key))
    columns = {
        v.name: column.numbers(as_fractions=True)
        for v in variables
        if v.name not in fixed and (column := read.find(replace(v, dimension=None)))
    }
    columns |= {v: rows.positive(columns[v], v) for v in item.variables if v in columns}
    groups = {**with_clearances(columns), **with_clearances(fixed)}
    if case:
        needed = [name for name in wanted if name not in groups]
        groups = _from_case(read, rows, case, needed, groups) | groups
    if missing := [name for name in item.variables if name not in groups]:
        raise InputError(
            f"{read.table.place}: {item.name} also needs {', '.join(missing)}. Give --column "
            f'{missing[0]}="HEADING", or --let {missing[0]}=VALUE, or --case.'
        )
    return {
        name: rows.screen(groups[name], name, lambda x: ~np.isnan(x))
        for name in wanted
        if name in groups
    }


def _from_case(
    read: Readings, rows: Rows, case: Case, needed: list[str], given: Collection[str]
) -> dict[str, np.ndarray]:
    """The case's groups on each row. Columns named as its keys, as in a sweep, change it."""
    table, document = read.table, case.as_dict()
    if len(table) > MOST_ROWS_WITH_A_CASE:
        raise InputError(f"With a case, the table may have up to {MOST_ROWS_WITH_A_CASE} rows.")
    keys = {k: c for c in table.columns for k in (c.name, c.heading) if _is_key(document, k)}
    for key, column in keys.items():
        read.take(key, column)
    # A sweep's other columns are its results, and the case is the one that it varied.
    is_sweep = {"status", "reason", "warnings"} <= {column.heading for column in table.columns}
    read.assumed |= {} if is_sweep else dict.fromkeys(needed, THE_CASES)
    flow_matters = not is_sweep and bool(set(needed) - {*shape_groups(case), "flow_index"})
    if flow_matters and (viscosity := read.find(VISCOSITY)):
        raise viscosity.error(
            "the viscosity comes from the case. Add columns of the groups that it changes, or "
            "give --column viscosity=none."
        )

    def optional(quantity: Quantity, default: float | None, screen: Any) -> Any:
        if not flow_matters:
            quantity = Quantity(quantity.dimension, quantity.called, by_unit=False)
        values = read.optional(quantity, THE_CASES * flow_matters)
        return [default] * len(table) if values is None else screen(values, quantity.name)

    service = case.heat.service_temperature if case.heat else None
    is_varied = "impeller.speed" in keys
    speeds = [None] * len(table) if is_varied else optional(SPEED, None, rows.positive)
    walls = optional(WALL, service, rows.kelvin)
    bulks = optional(BULK, case.fluid.temperature or service, rows.kelvin)
    runs: list[Mapping[str, float]] = [{}] * len(table)
    for row in np.flatnonzero(rows.usable).tolist():
        values: dict[str, Any] = {"impeller.speed": f"{speeds[row]} rps"} if speeds[row] else {}
        try:
            for key, column in keys.items():
                if not is_missing(cell := column.cells[row]):
                    unit = column.stated_unit * (key != column.heading)
                    values[key] = setting(cell, unit, column.decimal_marks)
            runs[row] = OperatingConditions(case.with_values(values)).groups(bulks[row], walls[row])
        except InputError as error:
            raise InputError(f"{table.places[row]}: {error}") from None
    names = {name for run in runs for name in run}
    # The case's own speed would contradict a Reynolds number that the table gives.
    if "reynolds" in given and not (is_varied or speeds[0]):
        names -= {"power_group", "reynolds_over_critical"}
    return {name: np.array([run.get(name, np.nan) for run in runs]) for name in sorted(names)}


def _is_key(document: Any, key: str) -> bool:
    for step in key.split("."):
        if not isinstance(document, dict) or step not in document:
            return False
        document = document[step]
    return "." in key


def _synonyms(name: str) -> tuple[str, ...]:
    """A name as typed, then as its symbol or its long form, then as result.json nests it."""
    long = _LONG_NAMES.get(name, name)
    return (
        name,
        long,
        _SHORT_NAMES.get(long, long),
        f"{long} number",
        f"flow.{long}",
        f"heat.{long}",
    )
