"""The one reader of users' tables, and the CSV writer.

`files` turns text, `workbooks` or `trios` JSON into `rows` of `cells`. `layout` finds the tables
among them, `preamble` reads the text above each, and `left_out` finds the rows that are no
readings. `columns` converts to SI, with the help of `times`.
"""

from collections.abc import Sequence
from pathlib import Path

from stirfem.cases.errors import InputError

from ..notes import where
from .columns import Block, Column
from .files import read_sheets
from .layout import find_blocks
from .rows import Options
from .writer import csv_text

__all__ = ["Block", "Column", "Options", "csv_text", "read_blocks", "read_table"]
_DEFAULTS = Options()


def read_blocks(path: str | Path, options: Options = _DEFAULTS) -> list[Block]:
    """Every table in a file, in order: each is a header with rows of numbers below it."""
    blocks = [block for sheet in read_sheets(Path(path), options) for block in find_blocks(sheet)]
    if not blocks:
        raise InputError(
            f"{path} holds no table. It needs a row of column names with rows of numbers below."
        )
    return blocks


def read_table(path: str | Path, *wanted: Sequence[str], options: Options = _DEFAULTS) -> Block:
    """The largest table of those with most of the `wanted` columns, each given as its synonyms.

    Blocks with the same header are joined. Other tables are named in a warning.
    """
    blocks = read_blocks(path, options)

    def found(block: Block) -> int:
        return sum(bool(block.find_all(*names)) for names in wanted)

    best = max(blocks, key=lambda block: (found(block), block.is_numeric, len(block)))
    alike = [block for block in blocks if _header(block) == _header(best)]
    others = [block for block in blocks if block not in alike and block.is_numeric]
    for other in others:
        if wanted and found(other) == len(wanted):
            raise InputError(
                f"two tables have the needed columns, under different headers: {best.place} and "
                f"{other.place}. Give them the same header, or keep one."
            )
    unused = where(place for other in others for place in other.places)
    return Block.join(alike, [f"{unused}: left out, as another table."] if others else [])


def _header(block: Block) -> object:
    """Tables under the same names are not alike if the text above gives them different units."""
    return block.headings, [] if all(c.unit for c in block.columns) else block.units_above
