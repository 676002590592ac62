"""Finding the flow curves among the steps, sheets and columns of a file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from stirfem.cases import units
from stirfem.cases.errors import InputError

from ..notes import Notes
from ..quantities import TEMPERATURE
from ..tables import Options, Table, read_tables
from ..tables.cells import is_number
from . import steps
from .behaviour import CREEP, FALLING, HOLD, TRANSIENT, around_holds, unlike_a_sweep
from .columns import lacking, rates_and_stresses
from .curve import Curve
from .temperature import SAME_TEMPERATURE_K, temperature_in
from .viscometer import Spindle

_NO_SWEEP = "is no sweep, by its name"
_DOUBTFUL = (FALLING, _NO_SWEEP)  # such steps are fitted if the file has nothing better
_MOST_CHANGE_WITHOUT_UNIT = 15
# Details such as "Test: Paste A", which hold until they are stated again.
_DETAILS = (
    r"(?i)(?:test|versuch|essai|prueba|тест|测试|テスト|name) ?: ?(.+)",
    r"(?i)(?:result|ergebnis|r[ée]sultat|resultado|результат|结果|結果|sample) ?: ?(.+)",
)
_NO_SWEEP_NAME = (
    r"(?i)\b(hold|rest|recovery|start.?up|growth|equilibrat\w*|step (rate|stress|strain)|halte\w*"
    r"|palier|repos|(time|temperature) (sweep|ramp))\b"
)
_CALIBRATION_NAME = (
    r"(?i)\bcalibration|\bcal\b\.? (check|oil|data)|kalibrier|étalon|calibraci[oó]n|калибров"
    r"|\b(standard|reference) oil|\b(viscosity|with) standard|(normal|eich)öl"
    r"|校准|校準|校正|标定|[标標][准準][油液]"
)


def read_curves(
    path: Path, options: Options, spindle: Spindle | None, notes: Notes, keep_all: bool
) -> list[Curve]:
    """The flow curves in a file. Whatever is passed over is added to `notes`."""
    found: list[Curve] = []
    tables, sheared, others, details = read_tables(path, options), [], [], ["", ""]
    for table in tables:
        for row in table.above:
            matches = (re.fullmatch(pattern, row.text) for pattern in _DETAILS)
            details = [new[1] if new else old for new, old in zip(matches, details, strict=True)]
        table, wanted = steps.steady_shear(table)
        wanted &= not (table.is_numeric and re.search(steps.OTHER_TEST, _step_name(table)))
        if wanted.any():
            if not (own := list(_steps(table, wanted, path, details, spindle, keep_all))):
                others.append(table)
                continue
            found += own
            sheared.append(table)
        notes.update(table.notes)
        notes.leave_out(compress(table.places, ~wanted), "as an oscillatory or other test")
    for table in (table for table in others if table.is_numeric):
        notes.leave_out(table.places, "as a table without a flow curve's columns")
    if not found and (len(others) == len(tables) or any(table.is_numeric for table in others)):
        raise lacking(max(others, key=lambda table: (table.is_numeric, len(table))), spindle)
    if not keep_all:
        _mark_calibrations(found)
    chosen = _choose(found, notes, keep_all)
    if not chosen:
        raise InputError(
            f"{path} holds no flow curve (stress or viscosity against a changing, steady shear "
            f"rate). {' '.join(notes.messages())}"
        )
    _check_bare_temperatures(sheared, notes)
    return _with_temperatures(chosen, path, notes)


def _steps(
    table: Table,
    wanted: np.ndarray,
    path: Path,
    details: list[str],
    spindle: Spindle | None,
    keep_all: bool,
) -> Iterator[Curve]:
    """Each step among a table's `wanted` rows, with its fault if it is no flow curve."""
    title, above = _title(table), " ; ".join(row.text for row in table.above[-10:])
    titles = [*filter(None, (*details, title or table.sheet))] or [path.name]
    places = np.array(table.places, dtype=object)
    for column, rate, stress in rates_and_stresses(table, spindle):
        clock, kelvin = steps.read_clock(table), _kelvin(table)
        whole = Curve("", rate, stress, places, clock, kelvin, file=path, header=table.header)
        for label, step in steps.cut(table, whole, wanted):
            step.name = ", ".join(dict.fromkeys(filter(None, (*titles, column, label))))[:80]
            texts = (label, column, title, details[0], above, table.sheet)
            step.temperature = next(filter(None, map(temperature_in, texts)), None)
            step.is_calibration = any(map(_is_calibration, (label, title, table.sheet, *details)))
            doubt = _NO_SWEEP * _is_no_sweep(f"{label} {_step_name(table)}")
            doubt = doubt or "has too few points" * bool(step.sample and len(step) < 3)
            for stretch in [step] if keep_all else around_holds(step):
                for part in [stretch] if stretch.fault else steps.by_temperature(stretch):
                    yield replace(part, fault=part.fault or unlike_a_sweep(part) or doubt)


def _step_name(table: Table) -> str:
    """A title above a typed table may hold any word; an instrument numbers or marks its steps."""
    above = [row.text for row in table.above[-2:]] or [table.sheet]
    return above[-1] if "[step]" in above or re.search(r" - \d+$", above[-1]) else ""


def _title(table: Table) -> str:
    """The nearest line above that is one cell, or starts with its number, and is no detail."""
    rows = [row for row in table.above[-8:] if len(row.filled) == 1 or is_number(row.cells[0])]
    titles = [row.text for row in rows if not re.search(r"[:=] ?\S|^[\d\W]+$", row.text)]
    return titles[-1].strip("-=*#: ") if titles else ""


def _is_no_sweep(name: str) -> bool:
    """True of "Peak hold", and not of "Sweep after rest"."""
    rest, found = re.subn(_NO_SWEEP_NAME, "", name)
    return bool(found) and not re.search("(?i)sweep|ramp|curve|kurve|courbe", rest)


def _is_calibration(title: str) -> bool:
    """A sentence may mention a calibration without heading one."""
    is_mention = len(title.split()) > 5 or re.search(r"(?i)\b(after|since|nach|après)\b", title)
    return bool(re.search(_CALIBRATION_NAME, title)) and not is_mention


def _mark_calibrations(found: list[Curve]) -> None:
    """By name, or as a constant viscosity in a table of its own form beside a varying one.

    A file that holds nothing else is fitted as it is.
    """
    flowing = [step for step in found if step.fault in ("", HOLD, *_DOUBTFUL)]
    sweeps = [s for s in flowing if not (s.fault or s.is_calibration) and s.count_rates() > 2]
    ranges = {s: np.divide(*np.percentile(s.flowing().viscosity, [90, 10])) for s in sweeps}
    varying = [step.header for step in sweeps if ranges[step] > 1.3]
    for step in sweeps if varying else ():
        step.is_calibration = ranges[step] < 1.03 and step.header not in varying
    if not all(step.is_calibration for step in flowing):
        for step in flowing:
            step.fault = "is a calibration" if step.is_calibration else step.fault


def _choose(found: list[Curve], notes: Notes, keep_all: bool) -> list[Curve]:
    """The sweeps; failing those, the end of each hold; failing those, the doubtful steps."""
    accepted = ("", CREEP, TRANSIENT, *_DOUBTFUL) if keep_all else ("",)
    chosen = {step: step for step in found if step.fault in accepted}
    if not any(step.count_rates() > 2 for step in chosen):
        holds = (step for step in found if step.fault == HOLD and len(step.flowing()))
        ends = {step: step.flowing().only(slice(-1, None)) for step in holds}
        if np.sum(np.diff(np.log(sorted(end.rate[0] for end in ends.values()))) > 0.05) >= 2:
            notes.add("Each step holds one shear rate, so only its last point is used.")
            chosen |= ends
        else:
            for step in (s for s in found if s.fault in _DOUBTFUL and s not in chosen):
                notes.at(step.places, f"fitted for want of a sweep, though the step {step.fault}")
                chosen[step] = step
    for step in found:
        if step not in chosen:
            notes.leave_out(step.places, f"as the step {step.fault}")
    return [chosen[step] for step in found if step in chosen]


def _kelvin(table: Table) -> np.ndarray:
    for column in table.find(*TEMPERATURE.names)[:1]:
        try:
            kelvin = column.si(units.TEMPERATURE) if column.unit else np.full(len(table), np.nan)
        except InputError as error:
            if len(set(column.cells)) > 1:
                raise
            table.notes.add(f"{error} The temperature is not used.")
            break
        if (kelvin <= 0).any():
            raise column.error("a temperature is below absolute zero.")
        return kelvin
    return np.full(len(table), np.nan)


def _check_bare_temperatures(tables: list[Table], notes: Notes) -> None:
    """Numbers without a unit can be ignored only while they change too little to be a series."""
    columns = (column for table in tables for column in table.find(*TEMPERATURE.names)[:1])
    if bare := [column for column in columns if column.is_numeric and not column.unit]:
        values = np.concatenate([column.numbers() for column in bare])
        if np.nanmax(values) - np.nanmin(values) > _MOST_CHANGE_WITHOUT_UNIT:
            raise bare[0].error("no unit is given. Put it after the name, as in [degC].")
        notes.at([c.header_place for c in bare], "the temperature has no unit, and is not used")


def _with_temperatures(curves: list[Curve], path: Path, notes: Notes) -> list[Curve]:
    """The measured one first. The file's name counts unless other curves show it to be wrong."""
    for curve in curves:
        if (kelvin := curve.kelvin[~np.isnan(curve.kelvin)]).size:
            curve.temperature = float(np.median(kelvin))
            if np.ptp(kelvin) > 2 * SAME_TEMPERATURE_K:
                notes.at(curve.places, "the temperature changes, and passes for an effect of shear")
    known = [curve.temperature for curve in curves if curve.temperature]
    named = temperature_in(path.stem)
    if named and np.allclose(known, named, rtol=0, atol=SAME_TEMPERATURE_K):
        return [replace(curve, temperature=curve.temperature or named) for curve in curves]
    return curves
