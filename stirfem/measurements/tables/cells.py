"""Single cells: numbers in either decimal convention, and missing values."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from stirfem.cases.errors import InputError
from stirfem.cases.reader import parse_value

# A workbook's numbers stay floats, so no decimal convention applies to them.
Cell = str | float

_NUMBER = re.compile(
    r"([+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?(?![\d/])|[.,]?\d[\d.,]*))"
    r"(?:(?:[eE]| ?[x×·*] ?10\^)([+-]?\d{1,4}))?"
    r"(?: ?((?:[^\W\d]|[°%]).{0,30})| (1?/.{1,20}))?"
)
# Most cells: a decimal point that cannot be a thousands separator. This only saves time.
_PLAIN = re.compile(r"-?[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,20})(?:[eE][+-]?[0-9]{1,3})?")
_WITH_MARK = {
    ".": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?"),
    ",": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?"),
}
_MISSING = re.compile(
    r"|[-–—?]+|n/?a|n\.[ad]\.|nan|null|none|[+-]?inf(inity)?|#[\w/]+[!?]?|\*{3,}|#{3,}"
    r"|-+[.,]-+|x+[.,]x+|E{3,}(\.E+)?"  # a display with nothing to show
    r"|[+-]?(open( ?tc)?|over|under|burn ?out|ol|ovf|err|bad)",  # a logger's broken sensor
    re.I,
)
PERCENT = re.compile(r"%|\b(pct|percent)\b", re.IGNORECASE)
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class Reading(NamedTuple):
    """A cell's value if the decimal mark is a point and if it is a comma, and its own unit."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""


def tidy(text: str) -> str:
    """A cell's text with plain spaces and without control characters."""
    if _PLAIN.fullmatch(text):
        return text
    text = " ".join(_INVISIBLE.sub("", text).split())
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_FULL_WIDTH))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


@functools.lru_cache(maxsize=1 << 16)
def reading(cell: Cell) -> Reading | None:
    """The ways to read a cell as a number; None if it is not one."""
    if not isinstance(cell, str):
        return Reading(cell, cell)
    if _PLAIN.fullmatch(cell):
        return Reading(float(cell), None)
    if not cell.isascii():
        cell = re.sub("(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])", "^", cell)
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).replace("−", "-")
    match = _NUMBER.fullmatch(cell) if len(cell) < 100 else None
    if not match:
        return None
    digits = re.sub("[ '’]", "", match[1])
    point, comma = (
        float(f"{digits.replace(thousands, '').replace(mark, '.')}e{match[2] or 0}")
        if _WITH_MARK[mark].fullmatch(digits) and not (match[2] and thousands in digits)
        else None
        for mark, thousands in (".,", ",.")
    )
    if point is None and comma is None:
        return None
    return Reading(point, comma, match[3] or match[4] or "")


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with nothing after it."""
    found = reading(cell)
    return found is not None and not found.unit


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves: 0,5 proves the comma, and 1,500 proves nothing."""
    return {
        "." if found.with_comma is None else ","
        for found in map(reading, cells)
        if found and None in found
    }


def value(cell: Cell, marks: set[str]) -> tuple[float, str]:
    """A cell's number and its own unit, given the decimal marks in use around it."""
    found = reading(cell)
    if found is None:
        raise InputError(f'"{str(cell)[:40]}" is not a number. Correct it or remove the row.')
    point, comma, unit = found
    values = {number for number in (point, comma) if number is not None}
    if len(values) > 1 and len(marks) != 1:
        raise InputError(
            f'"{cell}" is ambiguous: it may be {min(values):g} or {max(values):g}. '
            'Give --decimal "." or --decimal ",", or write it without a thousands separator.'
        )
    number = (values - {comma if marks == {"."} else point} or values).pop()
    if not abs(number) < 1e100:
        raise InputError(f'"{cell}" is too large to be a measurement. Correct it.')
    return number, unit


def setting(cell: Cell, unit: str, marks: set[str]) -> Any:
    """A cell as the value of a case's key."""
    if reading(cell) is None:
        return parse_value(str(cell))
    number, own_unit = value(cell, marks)
    if own_unit == "%" and not unit:
        number, own_unit = number / 100, ""
    return parse_value(f"{number:.12g} {own_unit or unit}")
