"""Plain text that fits the terminal: paragraphs and tables. Nothing here reads markup."""

import io
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.columns import Columns
from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NUMERIC = re.compile(r"[-+−±<>≈~]? ?\.?\d.{0,26}")
_NO_NUMBER = ("", "-", "–", "reached", "not reached")
_UNLIMITED = 10_000
_RULE_UNDER_HEADER = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def printable(text: str) -> str:
    """The text without the control characters that would command a terminal."""
    return _CONTROL.sub(" ", text)


def cell_text(value: object) -> str:
    text = "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
    return printable(text).replace("\n", " ")


def width() -> int:
    """The columns to fill: the terminal's, or any number in a file."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else _UNLIMITED


def wrap(text: str, prefix: str = "") -> str:
    """A paragraph that fits the terminal, hanging from `prefix`."""
    lines = textwrap.wrap(
        text, max(width() - len(prefix), 20), break_long_words=False, break_on_hyphens=False
    )
    return prefix + ("\n" + " " * len(prefix)).join(lines)


def format_table(
    header: Sequence[str] | None, rows: Iterable[Sequence[object]], columns: int = _UNLIMITED
) -> str:
    """Aligned columns, numbers to the right. Nothing is cut: a table too wide becomes a list."""
    body = [[cell_text(value) for value in row] for row in rows]
    names = [cell_text(name) for name in header or [""] * len(body[0] if body else ())]
    table = Table(
        box=_RULE_UNDER_HEADER,
        show_header=bool(header),
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    for name, numeric in zip(names, numeric_columns(body) or [False] * len(names), strict=True):
        table.add_column(Text(name), justify="right" if numeric else "left")
    for row in body:
        table.add_row(*map(Text, row))
    text = _rendered(table, _UNLIMITED)
    if all(cell_len(line) <= columns for line in text.splitlines()):
        return text
    return _rendered(Group(*(_listed(names, row) for row in body)), max(columns, 40))


def numeric_columns(rows: list[list[str]]) -> list[bool]:
    """Which columns hold only numbers, each perhaps with an error bar or a short unit."""
    return [
        any(map(_NUMERIC.fullmatch, column))
        and all(_NUMERIC.fullmatch(cell) or cell in _NO_NUMBER for cell in column)
        for column in zip(*rows, strict=True)
    ]


def _listed(names: list[str], row: list[str]) -> Group:
    first, *rest = (
        Text(f"{name}: {cell}" if name and cell else cell, overflow="fold")
        for name, cell in zip(names, row, strict=True)
    )
    return Group(first, Padding.indent(Columns(filter(None, rest), padding=(0, 2)), 4))


def _rendered(content: RenderableType, columns: int) -> str:
    file = io.StringIO()
    Console(file=file, width=columns - 2, color_system=None, force_jupyter=False).print(content)
    return "\n".join(f"  {line}".rstrip() for line in file.getvalue().splitlines())
