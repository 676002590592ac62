"""The report of a sweep: what failed, the trends, the fit, and every case."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from . import measured
from .data import Columns, FitData, ResultData, Variable
from .display import UnitSystem
from .figures import (
    COLOURS,
    GREY,
    MARKERS,
    grid_for,
    literal,
    new_figure,
    plain_log_ticks,
    styled,
)
from .inputs import assumptions, description, input_tables
from .page import Card, Page
from .summary import ERROR_BARS

_MOST_FIGURES = 6


@styled()
def sweep_files(
    name: str,
    variables: list[Variable],
    results: Sequence[ResultData | None],
    columns: Columns,
    fit: FitData | None,
    table: tuple[list[str], list[list[Any]]],
    warnings: list[str],
    units: UnitSystem,
) -> dict[str, bytes | str]:
    """report.html and its figures, by their names in the sweep's folder."""
    finished = [result for result in results if result]
    keys = ", ".join(variable.key for variable in variables)
    page = Page(f"Sweep: {name}" if name else "Sweep", f"Varying {keys}.")
    counts = {"Cases": len(results), "Finished": len(finished), "Failed": results.count(None)}
    counts["With warnings"] = sum(bool(result.warnings) for result in finished)
    page.cards(Card(label, str(count)) for label, count in counts.items())
    page.warnings(warnings)
    varied = [v for v in variables if len(set(v.cells)) > 1]
    varied = [v for v in varied if v.key != "name"] or varied
    if finished and varied:
        page.heading("Trends")
        for variable in varied[:_MOST_FIGURES]:
            others = [other for other in varied if other is not variable]
            page.draw(f"sweep-{variable.key}", partial(_trends, variable, others, columns, units))
    if fit:
        page.heading("Fitted correlation")
        page.text(fit.statement)
        page.table(
            ("Term", "Value", "95% from", "to", "Fitted from", "to"),
            fit.terms,
            "The intervals show the scatter about the fit, not an error that all the cases share.",
        )
        page.draw("sweep-fit", partial(_parity, fit))
    page.heading("Cases")
    page.table(*table, "sweep.csv has every number, in SI.")
    page.text(f"{ERROR_BARS} {measured.statement()}")
    if finished:
        page.heading("Inputs and assumptions")
        page.text(f"Case {results.index(finished[0]) + 1}: {description(finished[0], units)}")
        for caption, rows in input_tables(finished[0], units).items():
            page.table(("Key", "Value", "From", "Meaning"), rows, caption, (24, 20, 9, 47))
        page.bullets(dict.fromkeys(line for result in finished for line in assumptions(result)))
    return page.files()


def _trends(
    variable: Variable, others: list[Variable], columns: Columns, units: UnitSystem
) -> tuple[Figure, str]:
    """A panel for each quantity, with a line for each combination of the other keys."""
    shown = {
        quantity: [value if value and value.number is not None else None for value in values]
        for quantity, values in columns.items()
    }
    shown = {q: values for q, values in shown.items() if q.key != "reynolds" and any(values)}
    categories = list(dict.fromkeys(variable.cells))
    x = [units[variable.si].of(number) for number in variable.numbers or []]
    x = x or [categories.index(cell) for cell in variable.cells]
    series: dict[str, list[int]] = {}
    for index in sorted(range(len(x)), key=x.__getitem__):
        label = ", ".join(_label(other, index, units) for other in others)
        series.setdefault(label, []).append(index)
    has_lines = bool(variable.numbers) and len(series) < len(x)
    if len(series) > len(COLOURS):  # too many to tell apart
        series, has_lines = {"": list(range(len(x)))}, False

    rows, across = grid_for(len(shown))
    figure = new_figure(9, 2.7 * rows + 0.5 * (len(series) > 1))
    legend: dict[str, Any] = {}
    for place, (quantity, values) in enumerate(shown.items(), 1):
        axes, unit, heights = figure.add_subplot(rows, across, place), units[quantity.unit], []
        for number, (name, indices) in enumerate(series.items()):
            points = [(x[i], own.number, own.whiskers()) for i in indices if (own := values[i])]
            heights += [unit.of(value) for _, value, _ in points]
            if points:
                legend[literal(name)] = axes.errorbar(
                    [position for position, _, _ in points],
                    [unit.of(value) for _, value, _ in points],
                    np.transpose([whiskers for _, _, whiskers in points]) / unit.size,
                    color=COLOURS[number],
                    marker=MARKERS[number],
                    linestyle="-" if has_lines else "",
                    elinewidth=1,
                )
        axes.set_xlabel(literal(units[variable.si].label(variable.key)))
        axes.set_ylabel(unit.label(quantity.short or quantity.label))
        if not variable.numbers:
            names = [literal(_cut(str(name))) for name in categories]
            axes.set_xticks(range(len(names)), names, rotation=25, ha="right")
            axes.set_xlim(-0.5, len(names) - 0.5)
        elif _spans_decades(x) and variable.si != "temperature":
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        if _spans_decades(heights):
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
    if len(series) > 1:
        title = literal(", ".join(other.key for other in others))
        across = max(1, 90 // (8 + max(map(len, legend))))
        figure.legend(
            legend.values(), legend, loc="outside lower center", title=title, ncols=across
        )
    return figure, f"Against {variable.key}. Bars show the numerical error."


def _label(variable: Variable, index: int, units: UnitSystem) -> str:
    if not variable.numbers:
        return _cut(str(variable.cells[index]), 60)
    unit = units[variable.si]
    return f"{unit.of(variable.numbers[index]):.6g} {unit.symbol}".strip()


def _cut(text: str, length: int = 24) -> str:
    return text if len(text) <= length else f"{text[: length // 2 - 1]}…{text[-length // 2 :]}"


def _spans_decades(values: Sequence[float]) -> bool:
    return min(values) > 0 and max(values) > 12 * min(values)


def _parity(fit: FitData) -> tuple[Figure, str]:
    figure = new_figure(9, 3.2)
    fitted, missed = figure.subplots(1, 2)
    ends = [min(fit.simulated), max(fit.simulated)]
    fitted.plot(ends, ends, color=GREY, linewidth=1)
    fitted.plot(fit.simulated, fit.predicted, "o")
    fitted.set(xlabel=f"{fit.y}, simulated", ylabel=f"{fit.y}, fitted")
    errors = [100 * (p / s - 1) for p, s in zip(fit.predicted, fit.simulated, strict=True)]
    missed.axhline(0, color=GREY, linewidth=1)
    missed.plot(fit.simulated, errors, "o")
    missed.set(xlabel=f"{fit.y}, simulated", ylabel="Error of the fit (%)")
    if _spans_decades(ends):
        fitted.set(xscale="log", yscale="log")
        missed.set_xscale("log")
        for axis in (fitted.xaxis, fitted.yaxis, missed.xaxis):
            plain_log_ticks(axis)
    return figure, "The fit against the simulations."
