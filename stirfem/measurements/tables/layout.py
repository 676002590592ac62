"""Finding the tables in a file: titles, a row of names, perhaps a row of units, then data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from stirfem.cases.errors import InputError
from stirfem.cases.unit_spellings import tidy

from ..notes import Notes
from . import left_out
from .cells import Cell, is_missing, is_number, reading
from .columns import Column, Table
from .files import read_sheets
from .headings import bare_unit, key, looks_like_unit, split_heading, stated_units
from .rows import Options, Row, Sheet


@dataclass
class _Draft:
    above: list[Row]
    names: Row
    units: list[Cell]
    remarks: list[Row] = field(default_factory=list)
    data: list[Row] = field(default_factory=list)


def read_tables(path: str | Path, options: Options) -> list[Table]:
    """Every table in a file, in order."""
    tables = [table for sheet in read_sheets(Path(path), options) for table in _tables(sheet)]
    if not any(tables):
        raise InputError(
            f"{path} holds no table. It needs a row of column names with rows of numbers below."
        )
    return tables


def read_table(path: str | Path, options: Options, *wanted: Sequence[str]) -> Table:
    """The largest table of those with most of the `wanted` columns, each given as its synonyms.

    Tables with the same header are joined. The others are named in a warning.
    """
    found = {t: sum(bool(t.find(*names)) for names in wanted) for t in read_tables(path, options)}
    best = max(filter(None, found), key=lambda table: (found[table], table.is_numeric, len(table)))
    alike, notes = [table for table in found if table.header == best.header], Notes()
    for table in found:
        if table in alike or not table:
            notes.update(table.notes)
        elif table.is_numeric and wanted and found[table] == len(wanted):
            raise InputError(
                f"two tables have the needed columns, under different headers: {best.place} and "
                f"{table.place}. Give them the same header, or keep one."
            )
        elif table.is_numeric:
            notes.leave_out(table.places, "as another table")
    columns = [Column.join(parts) for parts in zip(*(t.columns for t in alike), strict=True)]
    return replace(alike[0], columns=columns, notes=notes)


def _tables(sheet: Sheet) -> Iterator[Table]:
    stated: dict[str, str] = {}
    for draft in _drafts(sheet.rows):
        stated = stated | stated_units(row.text for row in (*draft.remarks[-20:], *draft.above))
        notes, width = Notes(), len(draft.names.cells)
        for warning in sheet.warnings:
            notes.add(warning)
        rows = left_out.readings(draft.data, draft.names, sheet, notes)
        notes.leave_out(map(sheet.place, draft.remarks), "as text among the readings")
        strays = (r for r in draft.above if len(r.cells) == width and all(map(is_number, r.cells)))
        notes.leave_out(map(sheet.place, strays), "as it is above the header")
        columns = list(_columns(draft, rows, sheet))
        yield Table(columns, draft.above, sheet.name, stated, notes)


def _drafts(rows: list[Row]) -> list[_Draft]:
    drafts: list[_Draft] = []
    text: list[Row] = []
    for row in rows:
        if not _is_data(row):
            text.append(row)
            continue
        last = drafts[-1] if drafts else None
        if text and not (last and _continues(last, text)) and (draft := _header(text)):
            draft.above[:0] = _take_titles(last) if last else []
            drafts.append(draft)
        elif last:
            for other in text:
                is_remark = len(other.filled) == 1 or _is_remark(other)
                (last.remarks if is_remark else last.data).append(other)
        else:
            text.append(row)  # a detail above the first table, such as "Temperature, 25"
            continue
        drafts[-1].data.append(row)
        text = []
    if drafts:
        drafts[-1].remarks += text
    for before, draft in zip(drafts, drafts[1:], strict=False):
        if not (_is_table(before) or left_out.is_numbered_gap(before.data[0])):  # but details
            draft.above[:0] = [*before.above, before.names, *before.data][-500:]
    return drafts


def _is_data(row: Row) -> bool:
    cells = row.filled
    if _is_remark(row) and not is_missing(cells[0]):
        return False
    # A header shares its row with numbers where another table stands beside it.
    headings = sum(isinstance(cell, str) and cell[-1] in ")]" for cell in cells)
    if headings > 2 and headings > sum(map(is_number, cells)):
        return False
    return (
        any(is_number(cell) or (is_missing(cell) and len(str(cell)) > 2) for cell in cells)
        or 2 * sum(reading(cell) is not None for cell in cells) >= max(len(cells), 2)
        or left_out.is_numbered_gap(row)
    )


def _is_remark(row: Row) -> bool:
    """A row named "#2" is none."""
    return bool(re.search(r"^#(?!\d)|:$", str(row.filled[0])))


def _is_table(draft: _Draft) -> bool:
    return any(sum(reading(cell) is not None for cell in row.cells) > 1 for row in draft.data[-3:])


def _is_unit_row(row: Row) -> bool:
    cells = [str(cell) for cell in row.filled]
    units = [not bare_unit(cell) or looks_like_unit(cell) or cell[0] == "[" for cell in cells]
    return 2 * sum(units) >= len(cells)


def _header(text: list[Row]) -> _Draft | None:
    """The header at the foot of a run of text rows. Sub-names may stand below the names."""
    for units in [text[-1].cells] * _is_unit_row(text[-1]) + [[]]:
        near = text[-3:-1] if units else text[-2:]
        rows = [r for r in near if len(r.filled) > 1 and len(r.cells) >= len(units)]
        if rows := [row for row in rows if not _is_data(row)]:
            names = max(reversed(rows), key=lambda row: len(row.filled))
            start = text.index(names)
            return _Draft(text[:start], names, units, [] if units else text[start + 1 :])
    return None


def _continues(draft: _Draft, text: list[Row]) -> bool:
    """Whether these are bad rows of a table, such as "stalled, stalled", and not a header."""
    known = {key(str(cell)) for cell in draft.names.filled}
    return _is_table(draft) and all(
        row.line == draft.data[-1].line + count
        and 1 < len(row.cells) <= len(draft.names.cells)
        and not any(key(str(cell)) in known or split_heading(str(cell))[1] for cell in row.cells)
        and not _is_unit_row(row)
        for count, row in enumerate(text, 1)
    )


def _take_titles(draft: _Draft) -> list[Row]:
    """Rows at the foot of a table that introduce the next one, such as "Temperature, 40".

    They have a word where the table has numbers: in the first cell, or after an empty line.
    """
    titles: list[Row] = []
    while len(draft.data) > 1:
        before, row = draft.data[-2:]
        cells = row.cells if row.line > before.line + 1 else row.cells[:1]
        pairs = zip(draft.data[0].cells, cells, strict=False)
        if not any(reading(a) and not (reading(b) or is_missing(b)) for a, b in pairs):
            break
        titles.insert(0, draft.data.pop())
    return titles


def _columns(draft: _Draft, rows: list[Row], sheet: Sheet) -> Iterator[Column]:
    width = len(draft.names.cells)
    header, places = sheet.place(draft.names), tuple(map(sheet.place, rows))
    padded = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    grid = [tuple(cells[index] for cells in padded) for index in range(width)]
    misaligned = _misaligned(rows, width, sheet)
    for index, (cells, marks) in enumerate(zip(grid, sheet.decimal_marks(grid), strict=True)):
        heading, fault = str(draft.names.cells[index]).removeprefix("#").strip(), misaligned
        name, unit = split_heading(heading)
        below = bare_unit(str(draft.units[index])) if index < len(draft.units) else ""
        if below and unit and not heading.endswith(("]", ")")):
            name = heading  # the N of "Speed N" is a symbol, not newtons
        elif below and looks_like_unit(unit) and _spelling(unit) != _spelling(below):
            fault = f"{header}: the unit is given as both {unit} and {below}. Keep the right one."
        if heading or any(cells) or index == width - 1:
            yield Column(heading, name, below or unit, cells, places, header, marks, index, fault)


def _spelling(unit: str) -> str:
    return tidy(unit).replace(" ", "")


def _misaligned(rows: list[Row], width: int, sheet: Sheet) -> str:
    """The message for the first row whose cells cannot be matched to the names, if any."""
    # One name too few for every row may mean that the first column is the unnamed one.
    is_shifted = sheet.separator and all(len(row.cells) == width + 1 for row in rows)
    for row in rows:
        beyond = row.cells[width:] if is_shifted or sheet.separator in (",", " ") else []
        if any(map(reading, beyond)) or (sheet.separator == " " and len(row.cells) != width):
            return (
                f"{sheet.place(row)}: {len(row.cells)} cells under {width} column names. "
                "Name every column, and separate the cells with semicolons or tabs if names or "
                "numbers hold commas or spaces."
            )
    return ""
