"""Workbooks as sheets of rows. Calamine reads the values; it does not give their formats."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path

import openpyxl
import xlrd
from openpyxl.utils import column_index_from_string
from python_calamine import CalamineWorkbook

from stirfem.cases.errors import InputError

from .cells import PERCENT, Cell, tidy
from .rows import Options, Row, Sheet

_ZIP = b"PK\x03\x04"
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")
_UNPACKED_LIMIT_MB = 400


def read(content: bytes, path: Path, options: Options) -> list[Sheet]:
    sheets, size = [], 0
    try:
        if content.startswith(_ZIP):
            _check_packed_size(content, path, options)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            size += (last_row + 1) * (last_column + 1)
            options.check_size(path, sheet.height, size)
            grid = [[*map(_cell, items)] for items in sheet.to_python(skip_empty_area=False)]
            _show_percentages(grid, content, name)
            rows = [Row.of(line, cells) for line, cells in enumerate(grid, 1)]
            sheets.append(Sheet(f'{path}, sheet "{name}", row', [r for r in rows if r.cells], name))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"{path} cannot be read as a workbook ({str(error)[:80]}). "
            "Save it again as .xlsx or CSV, without a password."
        ) from None
    return sheets


def _check_packed_size(content: bytes, path: Path, options: Options) -> None:
    """Calamine fills the whole rectangle around a sheet's cells, so measure that first."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _UNPACKED_LIMIT_MB * 1e6:
            raise InputError(
                f"{path} unpacks to over the limit of {_UNPACKED_LIMIT_MB} MB. "
                "Save the table alone in a file."
            )
        sheets = [n for n in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", n)]
        for xml in map(archive.read, sheets):
            options.check_size(path, xml.count(b"</c></row>"), xml.count(b"</c>"))
            if filled := re.findall(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^<>]*(?<!/)>', xml):
                width = max(column_index_from_string(c.decode()) for c in {c for c, _ in filled})
                options.check_size(path, 0, width * max(int(row) for _, row in filled))


def _cell(item: object) -> Cell:
    if isinstance(item, int | float) and not isinstance(item, bool):
        return float(item)
    if isinstance(item, datetime.timedelta):
        minutes, seconds = divmod(round(item.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return tidy(str(item))


def _show_percentages(grid: list[list[Cell]], content: bytes, name: str) -> None:
    """Make text of each 0.12 that is formatted as 12%, lest a heading's % apply to it again."""
    if not any(isinstance(cell, str) and PERCENT.search(cell) for row in grid for cell in row):
        return
    for cells, codes in zip(grid, _formats(content, name), strict=False):
        for column, (cell, code) in enumerate(zip(cells, codes, strict=False)):
            # A percent sign in quotes or after a backslash is a mere label, and scales nothing.
            if isinstance(cell, float) and "%" in re.sub(r'"[^"]*"|[\\_*].', "", code or ""):
                cells[column] = f"{100 * cell:.12e} %"


def _formats(content: bytes, name: str) -> list[list[str | None]]:
    """The number format of each cell of a sheet."""
    if content.startswith(_ZIP):
        with warnings.catch_warnings(action="ignore"):
            sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[name]
            sheet.reset_dimensions()
            return [[cell.number_format for cell in row] for row in sheet.iter_rows()]
    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    codes = [book.format_map[style.format_key].format_str for style in book.xf_list]
    return [[codes[cell.xf_index] for cell in row] for row in book.sheet_by_name(name).get_rows()]
