"""Rows that are no readings: comments, those marked invalid, and totals or means."""

import math
import re
from collections import Counter
from collections.abc import Callable
from statistics import fmean

from .cells import Cell, is_number, is_word, reading
from .headings import key
from .rows import Row

_INVALID = re.compile(
    r"(\d+ ?)?[(\[]?(invalide?|not valid|ung(ü|ue)ltig|non valide?|inv[aá]lido|no v[aá]lido"
    r"|无效|無効|無效|(over|under)[ -]?(range|load)|out of range|error|fehler|rejected|excluded"
    r"|discarded)( point| value)?[)\]]?",
    re.IGNORECASE,
)
# Columns that flag rows, and the entries in them that reject one.
_FLAGS = {
    r"(is )?(valid(ity)?|gultig|valide|included?)": r"(?i)no?|nein|non|false|falsch|faux|0(\.0)?",
    r"(is )?(invalid|ungultig|excluded?|rejected)": r"(?i)y(es)?|ja|oui|true|wahr|vrai|x|1(\.0)?",
}
SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert|durchschnitt"
    r"|moyenne|promedio|median|st(d|andard)?\.? ?dev(iation)?|sd|variance|[ée]cart.type"
    r"|standardabweichung|итого|всего|сумма|среднее|[合总總][计計]|总和|平均[值値]?|Σ|∑)"
    r"( values?)?\.? ?:?",
    re.IGNORECASE,
)
# These may as well name a run: the highest speed, the medium one, the standard one.
_PERHAPS_SUMMARY = re.compile(r"((min|max)(imum)?|mittel|m[eé]dia|std)\.? ?:?", re.IGNORECASE)
_STATISTIC = "as a total or a statistic of other rows"


def is_numbered_gap(cells: list[Cell]) -> bool:
    """Whether these filled cells are just "3 (invalid)", in whatever language."""
    return len(cells) == 1 and bool(re.fullmatch(r"\d+ \(\D+\)", str(cells[0])))


def causes(rows: list[Row], names: Row) -> list[str]:
    """For each row, why it is no reading; empty if it is one."""
    words = [[str(cell) for cell in row.cells if is_word(cell)] for row in rows]
    counts = Counter(texts[0] for texts in words if texts)
    flags = {
        column: entries
        for column, name in enumerate(names.cells)
        for heading, entries in _FLAGS.items()
        if re.fullmatch(heading, key(str(name)))
    }
    starts_with_numbers = any(is_number(row.cells[0]) for row in rows)
    found: list[str] = []
    for index, (row, texts) in enumerate(zip(rows, words, strict=True)):
        # A label on most of the rows, as in a table of means, sets none apart.
        label = texts[0] if texts and index and 2 * counts[texts[0]] <= len(rows) else ""
        if starts_with_numbers and str(row.cells[0]).startswith("#") and texts[:1] != row.cells[:1]:
            found.append("as a comment")
        elif any(
            re.fullmatch(flag, str(cell))
            for i, flag in flags.items()
            for cell in row.cells[i : i + 1]
        ) or (texts and (any(map(_INVALID.fullmatch, texts)) or is_numbered_gap(row.filled))):
            found.append("as marked invalid")
        elif label and _PERHAPS_SUMMARY.fullmatch(label):
            above = rows[max(index - 1000, 0) : index]
            found.append(_STATISTIC * (found[-1] == _STATISTIC or _is(row, above, min, max, fmean)))
        else:
            found.append(_STATISTIC * bool(SUMMARY.fullmatch(label)))
    return found


def ends_in_a_sum(rows: list[Row]) -> bool:
    return 3 < len(rows) < 1000 and len(_numbers(rows[-1])) > 1 and _is(rows[-1], rows[:-1], sum)


def _is(row: Row, above: list[Row], *statistics: Callable[[list[float]], float]) -> bool:
    """Whether the row's numbers are one of these statistics of those above them."""
    earlier, own = [*map(_numbers, above)], _numbers(row)
    columns = {i: [other[i] for other in earlier if i in other] for i in own}
    return all(len(column) > 1 for column in columns.values()) and any(
        all(math.isclose(own[i], statistic(columns[i]), rel_tol=0.005) for i in own)
        for statistic in statistics
    )


def _numbers(row: Row) -> dict[int, float]:
    found = {index: reading(cell) for index, cell in enumerate(row.cells)}
    return {index: both[0] or both[1] or 0.0 for index, both in found.items() if both}
