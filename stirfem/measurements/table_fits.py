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

from .fitting import PowerLawFit, Score, fit_power_law, score
from .notes import Notes
from .recognition import ColumnUse, Quantity, Readings
from .rig_tables import BULK, SPEED, THE_CASES, VISCOSITY, WALL
from .screening import is_possible, is_temperature
from .tables import Block, Column, Options, read_table
from .tables.cells import is_missing, setting

MOST_ROWS_WITH_A_CASE = 5000
_SHORT_NAMES = SYMBOLS | {"nusselt": "Nu", "power_number": "Po", "peclet": "Pe"}


@dataclass(frozen=True)
class TableScore:
    """A correlation against a table. `columns` has a value for each row that was scored."""

    overall: Score
    in_range: Score | None
    columns: dict[str, np.ndarray]
    warnings: tuple[str, ...]
    table: ColumnUse


def fit_table(
    path: str | Path, y: str, x: Sequence[str], fixed: Mapping[str, float], options: Options
) -> tuple[PowerLawFit, tuple[str, ...]]:
    """A power law between named columns, in the table's own units, and the warnings."""
    names = list(dict.fromkeys([*x, *fixed]))
    if y in names:
        raise InputError(f"{y} cannot be both the fitted quantity and a variable.")
    block = read_table(path, *map(_synonyms, [y, *names]), options=options)
    notes = block.report(Notes())
    columns = {name: _positive(block.require(*_synonyms(name))) for name in [y, *names]}
    kept, _ = _complete(block, columns, notes)
    return fit_power_law(kept.pop(y), kept, fixed), tuple(notes.messages())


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
    item = find_correlation(name)
    wanted = _synonyms(measured or item.quantity)
    options = Options(encoding, decimal)
    if case:  # with room for the text above a table
        options = replace(options, most_rows=2 * MOST_ROWS_WITH_A_CASE)
    block = read_table(path, wanted, options=options)
    variables = _variables(item, case)
    table = Readings(block, (*variables, SPEED, BULK, WALL, VISCOSITY), columns)
    table.take("measured", column := block.require(*wanted))
    groups = _groups(item, table, variables, case, constants or {})
    use, notes = table.finish(), table.notes
    groups, places = _complete(block, groups | {"measured": _positive(column)}, notes)
    values = groups.pop("measured")
    with np.errstate(all="ignore"):
        predicted = item.predict(groups)
    defined = np.isfinite(predicted)
    inside = ~np.any([~defined, *item.outside(groups).values()], axis=0)
    for variable, mask in item.outside(groups).items():
        (phrase,) = (p for p in item.out_of_range(groups) if p.startswith(f"{SYMBOLS[variable]} ="))
        notes.add(f"{mask.sum()} of {values.size} rows are out of range, as with {phrase}.")
    if not defined.any():
        raise InputError(f"{item.name} has no value for any row. Its range is {item.range_text}.")
    notes.leave_out(places[~defined], f"as {item.name} has no value there")
    return TableScore(
        overall=score(predicted[defined], values[defined]),
        in_range=score(predicted[inside], values[inside]) if inside.any() else None,
        columns={v: groups[v] for v in item.variables}
        | {"measured": values, "predicted": predicted, "in_range": inside},
        warnings=tuple(notes.messages()),
        table=use,
    )


def _variables(item: Correlation, case: Case | None) -> list[Quantity]:
    """The groups that a correlation takes. A column of lengths may bear on those of shape."""
    wanted = {*item.variables, *item.ranges}
    if any("clearance" in name or name == "diameter_over_vessel" for name in wanted):
        wanted |= {"clearance_ratio", "clearance_over_vessel", "diameter_over_vessel"}
    shape = shape_groups(case) if case else {}
    return [
        Quantity(name, units.LENGTH if name in shape else None, _synonyms(name))
        for name in SYMBOLS
        if name in wanted
    ]


def _groups(
    item: Correlation,
    table: Readings,
    variables: list[Quantity],
    case: Case | None,
    constants: Mapping[str, float],
) -> dict[str, np.ndarray]:
    wanted = [variable.name for variable in variables]
    long_names = {symbol: name for name, symbol in SYMBOLS.items()}
    fixed = {}
    for key, value in constants.items():
        if (name := long_names.get(key, key)) not in wanted:
            raise InputError(f'{item.name} has no variable "{key}". {suggest(key, sorted(wanted))}')
        if not 0 < value < np.inf:
            raise InputError(f"{key} must be above zero.")
        fixed[name] = np.full(len(table.block), float(value))
    columns = {
        v.name: _positive(column, True)
        if v.name in item.variables
        else column.numbers(as_fractions=True)
        for v in variables
        if v.name not in fixed and (column := table.find(replace(v, dimension=None)))
    }
    groups = {**with_clearances(columns), **with_clearances(fixed)}
    if case:
        needed = [name for name in wanted if name not in groups]
        groups = _from_case(table, case, needed, groups) | groups
    if missing := [name for name in item.variables if name not in groups]:
        raise InputError(
            f"{table.block.place}: {item.name} also needs {', '.join(missing)}. Give --column "
            f'{missing[0]}="HEADING", or --let {missing[0]}=VALUE, or --case.'
        )
    return {name: values for name, values in groups.items() if name in wanted}


def _from_case(
    table: Readings, case: Case, needed: list[str], given: Collection[str]
) -> dict[str, np.ndarray]:
    """The case's groups on each row. Columns named as its keys, as in a sweep, change it."""
    block, document = table.block, case.as_dict()
    if len(block) > MOST_ROWS_WITH_A_CASE:
        raise InputError(f"With a case, the table may have up to {MOST_ROWS_WITH_A_CASE} rows.")
    varied = {k: c for c in block.columns for k in (c.name, c.heading) if _is_key(document, k)}
    for key, column in varied.items():
        table.take(key, column)
    # A sweep's other columns are its results, and the case is the one that it varied.
    is_sweep = {"status", "reason", "warnings"} <= {column.heading for column in block.columns}
    for name in [] if is_sweep else needed:
        table.assume(name, THE_CASES)
    flow_matters = not is_sweep and bool(set(needed) - {*shape_groups(case), "flow_index"})
    if flow_matters and (viscosity := table.find(VISCOSITY)):
        raise viscosity.error(
            None,
            "the viscosity comes from the case. Add columns of the groups that it changes, or "
            "give --column viscosity=none.",
        )

    def optional(quantity: Quantity, default: float | None, is_valid: Any) -> Any:
        if not flow_matters:
            quantity = Quantity(quantity.name, quantity.dimension, quantity.names)
        if column := table.find(quantity, THE_CASES * flow_matters):
            values = table.si(quantity, column)
            return np.where(is_valid(values), values, np.nan)
        return [default] * len(block)

    service = case.heat.service_temperature if case.heat else None
    is_varied = "impeller.speed" in varied
    speeds = [None] * len(block) if is_varied else optional(SPEED, None, is_possible)
    walls = optional(WALL, service, is_temperature)
    bulks = optional(BULK, case.fluid.temperature or service, is_temperature)
    runs: list[Mapping[str, float]] = []
    for row, (place, speed) in enumerate(zip(block.places, speeds, strict=True)):
        if np.isnan([speed or 0, bulks[row] or 0, walls[row] or 0]).any():
            runs.append({})
            continue
        values: dict[str, Any] = {"impeller.speed": f"{speed} rps"} if speed else {}
        try:
            for key, column in varied.items():
                if not is_missing(cell := column.cells[row]):
                    values[key] = setting(
                        cell, column.unit * (key != column.heading), column.decimal_marks
                    )
            runs.append(
                OperatingConditions(case.with_values(values)).groups(bulks[row], walls[row])
            )
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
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
    long = next((key for key, short in _SHORT_NAMES.items() if short == name), name)
    spelt = (long, _SHORT_NAMES.get(long, long), f"{long} number")
    return name, *spelt, f"flow.{long}", f"heat.{long}"


def _positive(column: Column, as_fractions: bool = False) -> np.ndarray:
    """The numbers, with NaN for those that no power law can take."""
    numbers = column.numbers(as_fractions=as_fractions)
    return np.where(is_possible(numbers), numbers, np.nan)


def _complete(
    block: Block, columns: dict[str, np.ndarray], notes: Notes
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The rows that have every value, and their places."""
    places = np.array(block.places, dtype=object)
    gaps = np.any([np.isnan(values) for values in columns.values()], axis=0)
    if gaps.all():
        raise InputError(
            f"{block.place}: no row has a value above zero for each of {', '.join(columns)}."
        )
    notes.leave_out(places[gaps], "as a value is missing, impossible or not above zero")
    return {name: values[~gaps] for name, values in columns.items()}, places[~gaps]
