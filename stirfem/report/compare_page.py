"""The report of a comparison: the differences first, then the designs and their inputs."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from . import measured
from .data import Columns, ResultData
from .display import UnitSystem
from .figures import COLOURS, GREY, grid_for, literal, new_figure, styled
from .inputs import assumptions, description, input_tables
from .page import Page
from .summary import ERROR_BARS, NOT_REACHED

_LONGEST_NAME = 22


@styled()
def comparison_files(
    basis: str,
    results: Mapping[str, ResultData | None],
    pictures: Mapping[str, bytes],
    columns: Columns,
    tables: Sequence[tuple[list[str], list[list[str]]]],  # of the values, then of the differences
    warnings: list[str],
    units: UnitSystem,
) -> dict[str, bytes | str]:
    """report.html and its figure, by their names in the comparison's folder."""
    names = list(results)
    finished = {name: result for name, result in results.items() if result}
    page = Page("Comparison of designs", f"{basis}: {', '.join(names)}.")
    page.warnings(warnings)
    page.heading("Results")
    share = 70 // len(names)
    page.table(*tables[0], widths=[30, *[share] * len(names)])
    widths = [30 + share, *[share] * (len(names) - 1)]  # each design stays in its column
    page.table(*tables[1], f"Against {names[0]}", widths)
    page.text(
        f"{ERROR_BARS} A difference within the error bars may not be real; a finer "
        f"solver.accuracy narrows them. {measured.statement()}"
    )
    if not finished:
        return page.files()
    caption = f"The dashed line marks {names[0]}. Whiskers show the numerical error."
    page.draw("comparison", lambda: (_bars(results, columns, units), caption))
    page.heading("Designs")
    for name, result in finished.items():
        page.figure(pictures[name], f"{name}. {description(result, units)}")
    page.heading("Inputs and assumptions")
    inputs = [input_tables(result, units) for result in finished.values()]
    for table in dict.fromkeys(table for own in inputs for table in own):
        given = [{key: value for key, value, _, _ in own.get(table, [])} for own in inputs]
        keys = dict.fromkeys(key for column in given for key in column)
        rows = [[key, *(column.get(key, "–") for column in given)] for key in keys]
        page.table(["Key", *finished], rows, table, [100 // (len(inputs) + 1)] * (len(inputs) + 1))
    page.bullets(dict.fromkeys(line for r in finished.values() for line in assumptions(r)))
    return page.files()


def _bars(results: Mapping[str, ResultData | None], columns: Columns, units: UnitSystem) -> Figure:
    rows, across = grid_for(len(columns))
    figure = new_figure(9, rows * (0.8 + 0.35 * len(results)))
    names = [
        literal(name if len(name) <= _LONGEST_NAME else "…" + name[-_LONGEST_NAME:])
        for name in results
    ]
    for place, (quantity, values) in enumerate(columns.items()):
        axes, unit = figure.add_subplot(rows, across, place + 1), units[quantity.unit]
        for index, (result, found) in enumerate(zip(results.values(), values, strict=True)):
            if not found or found.number is None:
                text = NOT_REACHED if found else "no value" if result else "failed"
                axes.text(0.02, index, text, va="center", transform=axes.get_yaxis_transform())
                continue
            value, error = unit.of(found.number), [[end / unit.size] for end in found.whiskers()]
            axes.barh(
                index, value, 0.6, xerr=error if found.error else None, color=COLOURS[index % 6]
            )
            if index == 0:
                axes.axvline(value, color=GREY, linestyle="--", linewidth=1)
        axes.set_yticks(range(len(names)), names if place % across == 0 else [""] * len(names))
        axes.set(xlabel=unit.label(quantity.label), ylim=(len(names) - 0.5, -0.5), xlim=(0, None))
        axes.grid(axis="y", visible=False)
    return figure
