"""Figures of many runs: each quantity against what was varied, and a fit against its cases."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .data import Columns, Variable
from .display import UnitSystem
from .figures import COLOURS, GREY, MARKERS, literal, new_figure, plain_log_ticks
from .summary import NOT_REACHED

_MOST_NAMES_ACROSS = 10  # under a panel that shares its row


def trends(
    variable: Variable, others: list[Variable], columns: Columns, units: UnitSystem
) -> tuple[Figure, str]:
    """A panel for each quantity, with a line for each combination of the other keys."""
    shown = {
        quantity: values
        for quantity, values in columns.items()
        if quantity.key != "reynolds" and any(own and own.number is not None for own in values)
    }
    categories = [] if variable.numbers else list(dict.fromkeys(variable.cells))
    x = [units[variable.si].of(number) for number in variable.numbers or []]
    x = x or [categories.index(cell) for cell in variable.cells]
    series: dict[str, list[int]] = {}
    for index in sorted(range(len(x)), key=x.__getitem__):
        series.setdefault(", ".join(_label(v, index, units) for v in others), []).append(index)
    has_lines = not categories and len(series) < len(x)
    if len(series) > len(COLOURS):  # too many to tell apart
        series, has_lines = {"": list(range(len(x)))}, False

    across = 1 if len(categories) > _MOST_NAMES_ACROSS else 2 if len(shown) in (2, 4) else 3
    rows = math.ceil(len(shown) / across)
    figure = new_figure(9, 2.7 * rows + 0.5 * (len(series) > 1))
    legend: dict[str, Any] = {}
    for place, (quantity, values) in enumerate(shown.items(), 1):
        axes, unit = figure.add_subplot(rows, across, place), units[quantity.unit]
        found = {i: own for i, own in enumerate(values) if own and own.number is not None}
        heights = {index: unit.of(own.number) for index, own in found.items()}
        for (name, indices), colour, marker in zip(series.items(), COLOURS, MARKERS, strict=False):
            if indices := [index for index in indices if index in found]:
                legend[literal(name)] = axes.errorbar(
                    [x[index] for index in indices],
                    [heights[index] for index in indices],
                    np.transpose([found[index].whiskers() for index in indices]) / unit.size,
                    color=colour,
                    marker=marker,
                    linestyle="-" if has_lines else "",
                    elinewidth=1,
                )
        axes.set_xlabel(literal(units[variable.si].label(variable.key)))
        axes.set_ylabel(unit.label(quantity.short or quantity.label))
        if categories:
            names = [literal(_cut(str(name))) for name in categories]
            axes.set_xticks(range(len(names)), names, rotation=25, ha="right")
            axes.set_xlim(-0.5, len(names) - 0.5)
        elif _spans_decades(x) and variable.si != "temperature":
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        if len(categories) == len(x):  # one case to each name, so there is room for bars
            axes.bar(list(heights), list(heights.values()), 0.6, color=COLOURS[0], alpha=0.3)
            for index in (i for i, own in enumerate(values) if own and i not in found):
                axes.text(index, 0, f" {NOT_REACHED}", rotation=90, ha="center", va="bottom")
        elif _spans_decades(list(heights.values())):
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
    if len(series) > 1:
        title = literal(", ".join(other.key for other in others))
        across = max(1, 90 // (8 + max(map(len, legend))))
        figure.legend(
            legend.values(), legend, loc="outside lower center", title=title, ncols=across
        )
    return figure, f"Against {variable.key}. Whiskers show the numerical error."


def _label(variable: Variable, index: int, units: UnitSystem) -> str:
    if not variable.numbers:
        return _cut(str(variable.cells[index]), 60)
    unit = units[variable.si]
    return f"{unit.of(variable.numbers[index]):.6g} {unit.symbol}".strip()


def _cut(text: str, length: int = 24) -> str:
    return text if len(text) <= length else f"{text[: length // 2 - 1]}…{text[-length // 2 :]}"


def _spans_decades(values: Sequence[float]) -> bool:
    return min(values) > 0 and max(values) > 12 * min(values)


def parity(name: str, simulated: Sequence[float], predicted: np.ndarray) -> tuple[Figure, str]:
    figure = new_figure(9, 3.2)
    fitted, missed = figure.subplots(1, 2, sharex=True)
    ends = [min(simulated), max(simulated)]
    fitted.plot(ends, ends, color=GREY, linewidth=1)
    fitted.plot(simulated, predicted, "o")
    fitted.set(xlabel=f"{name}, simulated", ylabel=f"{name}, fitted")
    missed.axhline(0, color=GREY, linewidth=1)
    missed.plot(simulated, 100 * (predicted / simulated - 1), "o")
    missed.set(xlabel=f"{name}, simulated", ylabel="Error of the fit (%)")
    if _spans_decades(ends):
        fitted.loglog()
        plain_log_ticks(fitted.xaxis)
        plain_log_ticks(fitted.yaxis)
    return figure, "The fit against the simulations."
