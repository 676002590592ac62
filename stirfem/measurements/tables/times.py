"""Clock times and dates, as loggers and workbooks write them, in seconds."""

import contextlib
import functools
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from dateutil import parser

from stirfem.cases.errors import InputError

from .cells import Cell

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


def has_clock(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_CLOCK.search(cell))


def has_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.search(cell))


def seconds(cells: Sequence[Cell], heading: str) -> tuple[np.ndarray, str]:
    """The time of each cell, or NaN; and the order of the dates, if that had to be inferred."""
    parts = [_split(str(cell), heading) for cell in cells]
    clock = np.array([time for time, _ in parts])
    if not any(map(has_date, cells)):
        clock[[bool(rest) for _, rest in parts]] = np.nan
        known = ~np.isnan(clock)
        midnights = np.cumsum(np.diff(clock[known], prepend=0) < -_DAY_S / 2)
        clock[known] += _DAY_S * midnights * (clock[known].max(initial=0) <= _DAY_S)
        return clock - np.fmin.reduce(clock), ""
    stated = [order for order, (_, form) in _ORDERS.items() if re.search(form, heading, re.I)]
    found = {
        order: np.nan_to_num(clock) + [_midnight(rest, order) for _, rest in parts]
        for order in stated[-1:] or _ORDERS
    }
    fewest = min(np.isnan(times).sum() for times in found.values())
    spans = {
        order: np.abs(np.diff(times[~np.isnan(times)])).sum()
        for order, times in found.items()
        if np.isnan(times).sum() == fewest
    }
    # In a wrong order, the step to the next day becomes one of a month or a year.
    order = min(spans, key=lambda order: spans[order])
    is_inferred = max(spans.values()) > spans[order] + 1
    return found[order] - np.fmin.reduce(found[order]), order * bool(is_inferred)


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
