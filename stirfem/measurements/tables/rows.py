"""What every kind of file is read into: sheets of numbered rows of cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from stirfem.cases.errors import InputError

from .cells import Cell, decimal_marks

LIMIT_CELLS = 5_000_000


@dataclass(frozen=True)
class Options:
    """How to read a file."""

    encoding: str | None = None
    decimal: str | None = None
    """The decimal mark, for numbers such as 1.500 that do not show it."""
    most_rows: int = LIMIT_CELLS

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError('--decimal: give "." or ",".')

    def check_size(self, path: Path, rows: int, cells: int) -> None:
        for count, limit, noun in ((cells, LIMIT_CELLS, "cells"), (rows, self.most_rows, "rows")):
            if count > limit:
                raise InputError(
                    f"{path} is over the limit of {limit:,} {noun}. Save the part that you need "
                    "in a file of its own."
                )


class Row(NamedTuple):
    line: int
    cells: list[Cell]
    """Without the empty ones at the end."""

    @classmethod
    def of(cls, line: int, cells: list[Cell]) -> "Row":
        while cells and cells[-1] == "":
            cells.pop()
        return cls(line, cells)

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def text(self) -> str:
        return " ".join(f"{cell:g}" if isinstance(cell, float) else cell for cell in self.filled)


@dataclass(frozen=True)
class Sheet:
    source: str
    """What a message puts before a row's number, such as "data.csv, line"."""
    rows: list[Row]
    """The rows that hold anything."""
    name: str = ""
    separator: str = ""
    decimal: str | None = None
    warnings: tuple[str, ...] = ()

    def place(self, row: Row) -> str:
        return f"{self.source} {row.line}"

    def decimal_marks(self, columns: Sequence[Sequence[Cell]]) -> list[set[str]]:
        """For each column, the marks in use: as stated, or as it or its neighbours prove."""
        own = [{self.decimal} if self.decimal else decimal_marks(cells) for cells in columns]
        # With no proof, only commas between the cells show that a point is a decimal point.
        return [
            marks
            or set().union(*own)
            or ({"."} if self.separator == "," and "," not in "".join(map(str, cells)) else set())
            for marks, cells in zip(own, columns, strict=True)
        ]
