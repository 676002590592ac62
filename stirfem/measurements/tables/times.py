"""Clock times and dates, as loggers and workbooks write them, in seconds."""

import contextlib
import functools
import re
from datetime import UTC, datetime

import numpy as np
from dateutil import parser

from stirfem.cases import units
from stirfem.cases.errors import InputError

from ..notes import Notes
from .cells import Cell, is_missing
from .columns import Column

_DAY_S = 86_400
_CLOCK = re.compile(
    r"(?<![\d+:])(\d{1,5}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?(?: ?([ap])\.?m\.?)?", re.I
)
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}|\d[- .]*[A-Za-z]{3,9}[- .,]+\d|[A-Za-z]{3} \d\d?,? \d"
)
_NUMERIC_DATE = re.compile(r"(?<!\d)(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)")
# How each order rewrites a date as month/day/year, and how a heading states that order.
_ORDERS = {
    "day first": (r"\2/\1/\3", r"\b(dd|tt|jj)\W"),
    "month first": (r"\1/\2/\3", r"\bmm\Wdd"),
    "year first": (r"\2/\3/\1", r"\byy(yy)?\Wmm"),
}


def is_clock(column: Column) -> bool:
    return any(_CLOCK.search(str(cell)) for cell in column.cells[:3])


def has_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.search(cell))


def seconds(column: Column, notes: Notes) -> np.ndarray:
    """A column of elapsed times, clock times or time stamps, with NaN for a missing one."""
    if not is_clock(column):
        return column.si(units.TIME)
    heading = f"{column.heading} {column.stated_unit}"
    try:
        clocks, rests = zip(*(_split(str(cell), heading) for cell in column.cells), strict=True)
    except InputError as error:
        raise column.error(str(error)) from None
    if any(map(has_date, column.cells)):
        times = np.nan_to_num(clocks) + _days(rests, heading, notes)
    else:
        times = np.where(list(map(bool, rests)), np.nan, clocks)
        known = ~np.isnan(times)
        midnights = np.cumsum(np.diff(times[known], prepend=0) < -_DAY_S / 2)
        times[known] += _DAY_S * midnights * (times[known].max(initial=0) <= _DAY_S)
    for row in np.flatnonzero(np.isnan(times)).tolist():
        if not is_missing(cell := column.cells[row]):
            raise column.error(f'"{str(cell)[:40]}" is not a time like 2026-03-04 15:30:00.', row)
    return times - np.fmin.reduce(times)


def _days(dates: tuple[str, ...], heading: str, notes: Notes) -> np.ndarray:
    """The start of each day, in the stated order or the one that keeps the days closest."""
    stated = [order for order, (_, form) in _ORDERS.items() if re.search(form, heading, re.I)]
    found = {o: np.array([_midnight(date, o) for date in dates]) for o in stated[-1:] or _ORDERS}
    fewest = min(np.isnan(days).sum() for days in found.values())
    spans = {
        order: np.abs(np.diff(days[~np.isnan(days)])).sum()
        for order, days in found.items()
        if np.isnan(days).sum() == fewest
    }
    order = min(spans, key=lambda order: spans[order])
    if max(spans.values()) > spans[order] + 1:
        notes.add(f"The dates are read {order}: any other order spreads them over months.")
    return found[order]


def _split(text: str, heading: str) -> tuple[float, str]:
    """The seconds on the clock, or NaN; and the rest of the text, which may be a date."""
    match = _CLOCK.search(text)
    if not match:
        return np.nan, text
    first, second, third, fraction, half = match.groups()
    rest = (re.sub(r"(?<=\d)[T_,-]? ?$", "", text[: match.start()]), text[match.end() :])
    hours, minutes, whole = int(first), int(second), int(third or 0)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    elif not (third or any(rest) or re.search(r"\b(hh?|clock|day|uhrzeit)\b", heading, re.I)):
        if not (fraction or re.search(r"\b(ss?|min)\b", heading, re.I)):
            raise InputError(
                f'"{text}" may be hours and minutes, or minutes and seconds. Put [hh:mm] or '
                "[mm:ss] after the name."
            )
        hours, minutes, whole = 0, hours, minutes
    time = 3600 * hours + 60 * minutes + whole + float((fraction or "0").replace(",", "."))
    return time, " 00:00 ".join(rest) if any(rest) else ""


@functools.lru_cache(maxsize=4096)
def _midnight(date: str, order: str) -> float:
    """The start of that day in its time zone, or NaN."""
    day = _NUMERIC_DATE.sub(_ORDERS[order][0], date)
    month = re.search(r"(?<!\d)(\d\d?)/(\d+)/", day) if _NUMERIC_DATE.search(date) else None
    # The parser would swap an impossible month or day with another number.
    if has_date(date) and not (month and (int(month[1]) > 12 or int(month[2]) > 31)):
        with contextlib.suppress(ValueError, OverflowError):
            start = datetime(2000, 1, 1, tzinfo=UTC)
            found = parser.parse(day, default=start, tzinfos=lambda _, offset: offset or 0)
            return found.timestamp()
    return np.nan
