"""Results at a glance: on the terminal, and in a notebook."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

from .data import Groups, ResultData, Value
from .display import Unit, UnitSystem, number, rounded, time_unit, unit_system
from .inputs import description
from .text import cell_text, format_table, printable, width, wrap

ERROR_BARS = "± is the numerical error at about 95%. It does not cover the model's assumptions."
NOT_REACHED = "not reached"
CORRELATION_HEADER = ("Quantity", "Correlation", "Gives", "Simulated", "Difference", "Its error")


class Line(NamedTuple):
    label: str
    value: str
    plus_minus: str = ""
    unit: str = ""


def line_of(value: Value, units: UnitSystem) -> Line:
    label, unit = value.quantity.label, units[value.quantity.unit]
    if value.number is None:
        return Line(label, NOT_REACHED, "", value.note)
    if unit.symbol == "s":
        unit = time_unit(value.number)
    return Line(label, *_reading(value, unit), f"{unit.symbol} {value.note}".strip())


def _reading(value: Value, unit: Unit) -> tuple[str, str]:
    """A number and its error bar, which never reaches beyond what is possible."""
    assert value.number is not None
    size, error = unit.of(value.number), (value.error or 0) / unit.size
    text, bar = rounded(size, error)
    if unit.symbol == "%" and not bar:
        return f"{size:.1f}", ""
    if unit.symbol == "%" and not float(bar) <= float(text) <= 100 - float(bar):
        scale = 10 ** len(bar.partition(".")[2])
        low, high = math.floor(scale * (size - error)), math.ceil(scale * (size + error))
        return text, f"({max(low / scale, 0):g} to {min(high / scale, 100):g})"
    if bar and error >= size and value.quantity.unit == "K":
        # A spread that is all noise is still known to be small.
        return f"< {number(size + error, 2)}", "(within the noise)"
    if bar and error >= size * (1 - 1e-9) and value.quantity.may_be_unresolved:
        return "not resolved,", f"about {number(size, 2)}"
    return text, bar and f"± {bar}"


def lines_of(groups: Groups, units: UnitSystem) -> dict[str, list[Line]]:
    return {name: [line_of(value, units) for value in group] for name, group in groups.items()}


def cell_of(value: Value | None, units: UnitSystem) -> str:
    """For a table whose header has the unit."""
    if value is None or value.number is None:
        return NOT_REACHED if value else "–"
    return " ".join(_reading(value, units[value.quantity.unit])).strip()


def correlation_rows(result: ResultData, groups: Groups, units: UnitSystem) -> list[list[str]]:
    """Under CORRELATION_HEADER. Torque, power and h only restate these, so they are left out."""
    values = {value.quantity.key: value for group in groups.values() for value in group}
    power = "kp" if any(item.quantity == "kp" for item in result.correlations) else "power_number"
    return [
        [
            value.quantity.short or value.quantity.label,
            item.name,
            number(item.value),
            cell_of(value, units),
            f"{item.value / value.number - 1:+.0%}",
            "–" if item.error is None else f"{item.error:.0%}",
        ]
        for key in (power, "ks", "nusselt", "mixing_revolutions", "circulation_number")
        if (value := values.get(key)) and value.number
        for item in result.correlations
        if item.quantity == key
    ]


def summary_text(result: ResultData, values: Groups, units: str) -> str:
    system, columns = unit_system(units), width()
    lines = [cell_text(result.name), wrap(description(result, system))]
    groups = lines_of(values, system)
    rows = [row for group in groups.values() for row in group]
    label_width = min(max(len(row.label) for row in rows), 36)
    value_width = max(len(row.value) for row in rows if not row.value.startswith("not"))
    for heading, group in groups.items():
        lines += ["", heading]
        for row in group:
            label, rest = cell_text(row.label), f"{row.plus_minus} {row.unit}".strip()
            line = f"  {label:<{label_width}}  {row.value:>{value_width}} {rest}".rstrip()
            apart = f"  {label}\n{wrap(f'{row.value} {rest}', ' ' * 6)}"
            lines.append(line if len(line) <= columns else apart)
    if compared := correlation_rows(result, values, system):
        table = format_table(CORRELATION_HEADER, compared, columns)
        lines += ["", "Correlations within their range", table]
    lines += ["", wrap(ERROR_BARS)]
    lines += [wrap(warning, "Warning: ") for warning in result.warnings]
    return printable("\n".join(lines))


def summary_html(result: ResultData, values: Groups) -> str:
    system = unit_system("si")
    tables = "".join(
        _table((heading, ""), [(line.label, " ".join(line[1:])) for line in group])
        for heading, group in lines_of(values, system).items()
    )
    title = f"<p><b>{escape(result.name)}</b><br>{escape(description(result, system))}</p>"
    return _with_notes(title + tables, [*(f"Warning: {w}" for w in result.warnings), ERROR_BARS])


def notebook_table(header: Sequence[str], rows: Sequence[Sequence[Any]], notes: list[str]) -> str:
    return _with_notes(_table(header, rows), notes)


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def _with_notes(html: str, notes: list[str]) -> str:
    remarks = "".join(f"<p>{escape(note)}</p>" for note in notes)
    # The classes keep Jupyter from reading a dollar sign as the start of a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}{remarks}</div>'
