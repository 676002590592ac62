"""Finding the tables in a sheet: titles, a row of names, perhaps a row of units, then data."""

import re
from dataclasses import dataclass, field, replace

from . import left_out, preamble
from .cells import Cell, is_missing, is_number, reading
from .columns import Block, Column
from .headings import bare_unit, key, looks_like_unit, split_heading
from .rows import Row, Sheet


@dataclass
class _Draft:
    above: list[Row]
    names: Row
    units: list[Cell]
    data: list[Row] = field(default_factory=list)
    remarks: list[Row] = field(default_factory=list)


def find_blocks(sheet: Sheet) -> list[Block]:
    blocks: list[Block] = []
    details: dict[str, str] = {}
    units: dict[str, str] = {}
    dropped: list[tuple[str, str]] = []
    for draft in _drafts(sheet):
        above = [row.text for row in draft.above]
        details = details | preamble.details(above)
        units = units | preamble.stated_units([*(row.text for row in draft.remarks[-20:]), *above])
        rows = list(zip(draft.data, left_out.causes(draft.data, draft.names), strict=True))
        draft.data = [row for row, cause in rows if not cause]
        rows += [(row, "as text among the readings") for row in draft.remarks]
        rows += [(row, "as it is above the header") for row in draft.above if _is_like(row, draft)]
        dropped += [(sheet.place(row), cause) for row, cause in rows if cause]
        if draft.data:
            blocks.append(_block(draft, sheet, details, units))
        if blocks:  # a table with no valid row is reported with its neighbour
            blocks[-1] = replace(blocks[-1], left_out=(*blocks[-1].left_out, *dropped))
            dropped = []
    return blocks


def _drafts(sheet: Sheet) -> list[_Draft]:
    drafts: list[_Draft] = []
    text: list[Row] = []
    for row in sheet.rows:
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
    for before, draft in zip([None, *drafts], drafts, strict=False):
        if before and not (_is_table(before) or left_out.is_numbered_gap(before.data[0].filled)):
            draft.above[:0] = [*before.above, before.names, *before.data][-500:]
    return drafts


def _is_data(row: Row) -> bool:
    cells = row.filled
    first = str(cells[0])
    if _is_remark(row) and not is_missing(first):
        return False
    if left_out.is_numbered_gap(cells):
        return True
    if len(cells) > 5 and _is_mostly_headings(cells):
        return False
    if any(is_number(cell) or (is_missing(cell) and len(str(cell)) > 2) for cell in cells):
        return True
    return 2 * sum(reading(cell) is not None for cell in cells) >= max(len(cells), 2)


def _is_remark(row: Row) -> bool:
    """A row named "#2" is none."""
    return bool(re.search(r"^#(?!\d)|:$", str(row.filled[0])))


def _is_like(row: Row, draft: _Draft) -> bool:
    """Whether a row would pass for one of this table's."""
    return len(row.cells) == len(draft.names.cells) > 1 and all(map(is_number, row.cells))


def _is_mostly_headings(cells: list[Cell]) -> bool:
    """A header shares its row with numbers where another table stands beside it."""
    bracketed = [cell for cell in cells if isinstance(cell, str) and cell[-1] in ")]"]
    with_units = sum(bool(split_heading(cell)[1]) for cell in bracketed)
    return with_units > 2 and with_units > sum(map(is_number, cells))


def _is_table(draft: _Draft) -> bool:
    return any(sum(reading(cell) is not None for cell in row.cells) > 1 for row in draft.data[-3:])


def _is_unit_row(row: Row) -> bool:
    cells = [str(cell) for cell in row.filled]
    units = [not bare_unit(cell) or looks_like_unit(cell) or cell[0] == "[" for cell in cells]
    return 2 * sum(units) >= len(cells)


def _is_only_units(row: Row) -> bool:
    return all(looks_like_unit(bare_unit(str(cell))) for cell in row.filled)


def _header(text: list[Row]) -> _Draft | None:
    """The header at the foot of a run of text rows, if there is one."""
    if len(text) > 2 and not _is_unit_row(text[-1]) and _is_only_units(text[-2]):
        # A row of labels, such as "up" and "down", may stand below the units.
        labelled = _header(text[:-1])
        if labelled and labelled.units and len(text[-1].filled) < len(text[-2].filled):
            return replace(labelled, remarks=text[-1:])
    for has_units in (True, False):
        if has_units and not _is_unit_row(text[-1]):
            continue
        # A row of sub-names may stand between the names and the units.
        near = text[-3:-1] if has_units else text[-2:]
        rows = [row for row in near if len(row.filled) > 1 and not _is_data(row)]
        if has_units:
            rows = [row for row in rows if len(row.cells) >= len(text[-1].cells)]
        if rows:
            names = max(reversed(rows), key=lambda row: len(row.filled))
            above, below = text[: text.index(names)], text[text.index(names) + 1 :]
            if has_units:
                return _Draft(above, names, text[-1].cells)
            return _Draft(above, names, [], remarks=below)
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


def _block(draft: _Draft, sheet: Sheet, details: dict[str, str], stated: dict[str, str]) -> Block:
    width = len(draft.names.cells)
    header, places = sheet.place(draft.names), tuple(map(sheet.place, draft.data))
    padded = (row.cells[:width] + [""] * (width - len(row.cells)) for row in draft.data)
    grid = list(zip(*padded, strict=True))
    fault = _misaligned(draft, sheet)
    columns = []
    for index, (cells, marks) in enumerate(zip(grid, sheet.decimal_marks(grid), strict=True)):
        heading = str(draft.names.cells[index]).removeprefix("#").strip()
        name, unit = split_heading(heading)
        below = bare_unit(str(draft.units[index])) if index < len(draft.units) else ""
        if below and unit and not re.search(r"[\])]$", heading):
            name, unit = heading, ""  # the N of "Speed N" is a symbol, not newtons
        units = tuple(dict.fromkeys(filter(None, (unit, below))))
        if heading or any(cells):
            columns.append(Column(heading, name, units, cells, places, header, marks, index, fault))
    titles = [
        row.text for row in draft.above[-3:] if len(row.filled) == 1 or is_number(row.cells[0])
    ]
    total = f"{places[-1]} equals the sum of the rows above. Remove it if it is a total."
    return Block(
        columns=tuple(columns),
        place=header,
        title=titles[-1] if titles else sheet.name,
        above=tuple(row.text for row in draft.above),
        sheet=sheet.name,
        details=details,
        units_above=stated,
        warnings=(*sheet.warnings, *[total] * left_out.ends_in_a_sum(draft.data)),
    )


def _misaligned(draft: _Draft, sheet: Sheet) -> str:
    """The message for the first row whose cells cannot be matched to the names, if any."""
    width = len(draft.names.cells)
    # One name too few for every row may mean that the first column is the unnamed one.
    is_shifted = sheet.separator and all(len(row.cells) == width + 1 for row in draft.data)
    for row in draft.data:
        beyond = row.cells[width:] if is_shifted or sheet.separator in (",", " ") else []
        if any(map(reading, beyond)) or (sheet.separator == " " and len(row.cells) != width):
            return (
                f"{sheet.place(row)}: {len(row.cells)} cells under {width} column names. "
                "Name every column, and separate the cells with semicolons or tabs if names or "
                "numbers hold commas or spaces."
            )
    return ""
