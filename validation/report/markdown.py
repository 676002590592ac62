"""The report's tables as Markdown, to paste into the manual."""

from collections.abc import Iterable, Sequence

from stirfem.report.text import cell_text

from ..suite import Suite
from .tables import COLUMNS, shown


def markdown(suite: Suite) -> str:
    """Each table that has rows, under the name by which the manual marks its place."""
    names = [name for name in COLUMNS if suite.tables[name]]
    return "\n".join(f"<!-- {name} -->\n\n{table(*shown(suite, name))}" for name in names)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        texts = (" ".join(cell_text(cell).split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(texts)} |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))
