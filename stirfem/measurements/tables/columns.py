"""Blocks of named columns: lookup by synonyms, and conversion to SI."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stirfem.cases import units
from stirfem.cases.errors import InputError

from ..notes import Notes, listed
from . import times
from .cells import PERCENT, Cell, is_missing, reading, value
from .headings import key, without_symbols
from .preamble import unit_for

_GARBLED = " If the text is garbled, give --encoding."


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    """The header cell as written; may be empty."""
    name: str
    """The heading without its unit."""
    stated_units: tuple[str, ...]
    """The unit in the heading and the one in the unit row, where they are given."""
    cells: tuple[Cell, ...]
    places: tuple[str, ...]
    """Where each cell is, for messages: "data.csv, line 7"."""
    header_place: str
    decimal_marks: set[str]
    position: int
    fault: str = ""
    """Why the rows cannot be trusted to line up with the header."""

    @property
    def unit(self) -> str:
        return self.stated_units[0] if self.stated_units else ""

    @cached_property
    def own_unit(self) -> str:
        """The first unit that a cell states, as "12 N m" does."""
        return next((found.unit for found in map(reading, self.cells) if found and found.unit), "")

    @property
    def is_in_percent(self) -> bool:
        """Whether the header says so, as "Torque (%)" and "% Torque" do."""
        return bool(PERCENT.search(f"{self.heading} {self.unit}"))

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * sum(map(bool, map(reading, self.cells))) > sum(
            not is_missing(c) for c in self.cells
        )

    @property
    def is_clock(self) -> bool:
        return any(map(times.has_clock, self.cells[:3]))

    def numbers(self, *, as_fractions: bool = False) -> np.ndarray:
        """The numbers as written, with NaN for a missing one.

        12% is 0.12, but under a heading in percent only with `as_fractions`.
        """
        numbers, own_units = self._read()
        if len(set(own_units[~np.isnan(numbers)])) > 1:
            row = int(np.flatnonzero(own_units != "")[-1])
            raise self.error(row, "only some cells of the column have this unit. Make them alike.")
        is_scaled = as_fractions if self.is_in_percent else "%" in own_units
        return numbers / 100 if is_scaled else numbers

    def si(self, dimension: units.Dimension, default_unit: str = "") -> np.ndarray:
        """In SI (speeds in rev/s), with NaN for a missing value. A cell's own unit comes first."""
        numbers, own_units = self._read()
        present = ~np.isnan(numbers)
        if dimension is units.SPEED and "rpm" in key(self.name).split():
            default_unit = "rpm"
        # A default would be a guess where other cells of the column state their unit.
        stated = self.stated_units or [default_unit] * bool(default_unit and not any(own_units))
        for own in dict.fromkeys(own_units[present]):
            rows = present & (own_units == own)
            try:
                numbers[rows] = _convert(numbers[rows], [own] if own else stated, dimension)
            except InputError as error:
                in_cell = own or (any(own_units) and not stated)
                hint = _GARBLED * (not f"{self.heading}{self.unit}{own}".isascii())
                raise self.error(
                    int(np.argmax(rows)) if in_cell else None, f"{error}{hint}"
                ) from None
        return numbers

    def seconds(self, notes: Notes) -> np.ndarray:
        """A column of elapsed times, clock times or time stamps, with NaN for a missing one."""
        if not self.is_clock:
            return self.si(units.TIME)
        try:
            seconds, order = times.seconds(self.cells, f"{self.heading} {self.unit}")
        except InputError as error:
            raise self.error(None, str(error)) from None
        for row in np.flatnonzero(np.isnan(seconds)).tolist():
            if not is_missing(cell := self.cells[row]):
                raise self.error(row, f'"{str(cell)[:40]}" is not a time like 2026-03-04 15:30:00.')
        if order:
            notes.add(f"The dates are read {order}: any other order spreads them over months.")
        return seconds

    def error(self, row: int | None, text: str) -> InputError:
        place = self.header_place if row is None else self.places[row]
        return InputError(f'{place}, column "{self.heading[:60]}": {text}')

    def _read(self) -> tuple[np.ndarray, np.ndarray]:
        if self.fault:
            raise InputError(self.fault)
        numbers = np.full(len(self.cells), np.nan)
        own_units = np.full(len(self.cells), "", dtype=object)
        for row, cell in enumerate(self.cells):
            try:
                if not is_missing(cell):
                    numbers[row], own_units[row] = value(cell, self.decimal_marks)
            except InputError as error:
                raise self.error(row, str(error)) from None
        return numbers, own_units


def _convert(numbers: np.ndarray, stated: Sequence[str], dimension: units.Dimension) -> np.ndarray:
    if not stated:
        unit = dimension.example.split(" ", 1)[1]
        raise InputError(f"no unit is given. Put it in brackets after the name, as in [{unit}].")
    first, *others = (to_si(numbers, unit, dimension) for unit in stated)
    if any(not np.allclose(first, other, atol=0) for other in others):
        raise InputError(f"the unit is given as both {' and '.join(stated)}. Keep the right one.")
    return first


def to_si(numbers: np.ndarray, unit: str, dimension: units.Dimension) -> np.ndarray:
    """In names such as torque_N_m and h_W_m2K, an underscore may multiply or divide."""
    first, *rest = unit.replace("_per_", "/").split("_", 3)
    for signs in itertools.product(" /", repeat=len(rest)) if rest else ():
        try:
            spelt = first + "".join(sign + part for sign, part in zip(signs, rest, strict=True))
            return units.to_si(numbers, spelt, dimension)
        except InputError:
            continue
    return units.to_si(numbers, unit if rest else first, dimension)


@dataclass(frozen=True, eq=False)
class Block:
    """One table: a header and the rows below it."""

    columns: tuple[Column, ...]
    place: str
    """Where the header is, for messages."""
    title: str
    """The title above the header, or else the sheet's name; may be empty."""
    above: tuple[str, ...]
    """The lines of text above the header."""
    sheet: str
    details: Mapping[str, str]
    """What lines such as "Test: Paste A" last said, above this table or an earlier one."""
    units_above: Mapping[str, str]
    """Likewise for "Stress unit: Pa". They serve the columns that state no unit."""
    warnings: tuple[str, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()
    """The place of each row that is no reading, and why."""

    def report(self, notes: Notes) -> Notes:
        """Add what the user must be told of this table."""
        for place, reason in self.left_out:
            notes.leave_out([place], reason)
        for warning in self.warnings:
            notes.add(warning)
        return notes

    def __len__(self) -> int:
        return len(self.places)

    @property
    def places(self) -> tuple[str, ...]:
        return self.columns[0].places

    @property
    def headings(self) -> list[tuple[str, ...]]:
        return [(column.heading, *column.stated_units) for column in self.columns]

    @property
    def is_numeric(self) -> bool:
        """False for a list of details, such as an instrument's settings."""
        return sum(any(map(reading, column.cells)) for column in self.columns) > 1

    @property
    def contents(self) -> str:
        """A sentence that lists the columns, for a message about a missing one."""
        present = listed([f'"{column.heading[:40]}"' for column in self.columns if column.heading])
        return f"It has {present}.{_GARBLED}"

    def find_all(self, *synonyms: str) -> list[Column]:
        """The columns that bear the first of `synonyms` that any does.

        Case, accents, spaces and punctuation do not count, except that t is not T.
        """
        for simplify in (key, without_symbols):
            for synonym in synonyms:
                wanted = key(synonym).replace(" ", "")
                found = [
                    column
                    for column in self.columns
                    for names in [(column.name, column.heading)]
                    if wanted in (simplify(name).replace(" ", "") for name in names)
                    and (len(synonym) > 1 or not synonym.isascii() or synonym in names)
                ]
                if found and wanted:
                    return [self.with_unit(column, synonyms) for column in found]
        return []

    def with_unit(self, column: Column, synonyms: Sequence[str]) -> Column:
        """The column, with the unit that the text above gives it if it states none."""
        unit = "" if column.unit else unit_for((column.name, *synonyms), self.units_above)
        return replace(column, stated_units=(unit,)) if unit else column

    def require(self, *synonyms: str) -> Column:
        found = self.find_all(*synonyms)
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise InputError(
                f'{self.place}: {count} column is named "{synonyms[0]}". {self.contents}'
            )
        return found[0]

    @staticmethod
    def join(blocks: Sequence["Block"], warnings: Sequence[str]) -> "Block":
        """Blocks with the same header, as one."""
        columns = tuple(
            replace(
                parts[0],
                cells=tuple(cell for part in parts for cell in part.cells),
                places=tuple(place for part in parts for place in part.places),
                decimal_marks=set().union(*(part.decimal_marks for part in parts)),
                fault=next((part.fault for part in parts if part.fault), ""),
            )
            for parts in zip(*(block.columns for block in blocks), strict=True)
        )
        return replace(
            blocks[0],
            columns=columns,
            left_out=tuple(row for block in blocks for row in block.left_out),
            warnings=(*(text for block in blocks for text in block.warnings), *warnings),
        )
