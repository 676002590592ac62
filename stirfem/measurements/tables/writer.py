"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+\.?\d*(?:[eE][+-]?\d+)?")


def csv_text(rows: Iterable[Mapping[str, object]]) -> str:
    """A header of every key, in the order first met, and a line for each row.

    It starts with the byte-order mark, without which Excel garbles ° and µ.
    """
    rows = list(rows)
    names = list(dict.fromkeys(name for row in rows for name in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, names))
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return "\ufeff" + text.getvalue()


def _cell(item: object) -> str:
    if item is None:
        return ""
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, numbers.Integral):
        return str(item)
    if isinstance(item, numbers.Real):
        return "" if math.isnan(item) else repr(float(item))
    text = str(item)
    if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    # Spreadsheets in some locales start a new cell at a semicolon or a tab.
    return re.sub(r"(?<=[;\t])(?= *[=+\-@])", "'", text.replace("\r", "\n"))
