"""Rows that are no readings: comments, those marked invalid, and totals or means."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..notes import Notes
from .cells import is_number, reading
from .headings import key
from .rows import Row, Sheet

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


def is_numbered_gap(row: Row) -> bool:
    """Whether the row is just "3 (invalid)", in whatever language."""
    return len(row.filled) == 1 and bool(re.fullmatch(r"\d+ \(\D+\)", row.text))


def readings(rows: list[Row], names: Row, sheet: Sheet, notes: Notes) -> list[Row]:
    """The rows that are readings. `notes` is told of the others."""
    flags = [
        (column, entries)
        for column, name in enumerate(names.cells)
        for heading, entries in _FLAGS.items()
        if re.fullmatch(heading, key(str(name)))
    ]
    words = [[t for t in map(str, row.filled) if not t[-1].isdigit()] or [""] for row in rows]
    counts = Counter(texts[0] for texts in words)
    starts_with_numbers = any(is_number(row.cells[0]) for row in rows)
    kept: list[Row] = []
    is_summary = False
    for row, texts in zip(rows, words, strict=True):
        # A label on most of the rows, as in a table of means, sets none apart.
        label = texts[0] if kept and 2 * counts[texts[0]] <= len(rows) else ""
        is_summary = bool(SUMMARY.fullmatch(label)) or bool(
            _PERHAPS_SUMMARY.fullmatch(label)
            and (is_summary or _is_statistic(row, kept[-1000:], np.min, np.max, np.mean))
        )
        is_flagged = any(re.fullmatch(f, str(c)) for i, f in flags for c in row.cells[i : i + 1])
        if starts_with_numbers and re.match(r"#\d", str(row.cells[0])):
            notes.leave_out([sheet.place(row)], "as a comment")
        elif is_flagged or any(map(_INVALID.fullmatch, texts)) or is_numbered_gap(row):
            notes.leave_out([sheet.place(row)], "as marked invalid")
        elif is_summary:
            notes.leave_out([sheet.place(row)], "as a total or a statistic of other rows")
        else:
            kept.append(row)
    if 3 < len(kept) < 1000 and _is_statistic(kept[-1], kept[:-1], np.sum):
        last = sheet.place(kept[-1])
        notes.add(f"{last} equals the sum of the rows above. Remove it if it is a total.")
    return kept


def _is_statistic(row: Row, above: list[Row], *statistics: Callable[..., float]) -> bool:
    """Whether the row's numbers are one of these statistics of those above them."""
    own, *earlier = (
        {i: found[0] or found[1] or 0.0 for i, found in enumerate(map(reading, r.cells)) if found}
        for r in (row, *above)
    )
    columns = [[other[i] for other in earlier if i in other] for i in own]
    return min(map(len, [own, *columns])) > 1 and any(
        np.allclose([*map(statistic, columns)], [*own.values()], 0.005, 0)
        for statistic in statistics
    )
