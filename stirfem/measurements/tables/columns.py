"""Tables of named columns: lookup by synonyms, and conversion to SI."""

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stirfem.cases import units
from stirfem.cases.errors import InputError

from ..notes import Notes, listed
from .cells import PERCENT, Cell, is_missing, reading, value
from .headings import key, unit_for
from .rows import Row

_GARBLED = " If the text is garbled, give --encoding."


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    """The header cell as written; may be empty."""
    name: str
    """The heading without its unit."""
    stated_unit: str
    """In the heading or the unit row."""
    cells: tuple[Cell, ...]
    places: tuple[str, ...]
    """Where each cell is, for messages: "data.csv, line 7"."""
    header_place: str
    decimal_marks: set[str]
    position: int
    fault: str
    """Why the cells cannot be read as the header says."""

    @staticmethod
    def join(parts: Sequence["Column"]) -> "Column":
        return replace(
            parts[0],
            cells=tuple(cell for part in parts for cell in part.cells),
            places=tuple(place for part in parts for place in part.places),
            decimal_marks=set().union(*(part.decimal_marks for part in parts)),
            fault=next((part.fault for part in parts if part.fault), ""),
        )

    @cached_property
    def unit(self) -> str:
        """The stated unit, or else the first that a cell gives, as "12 N m" does."""
        own = (found.unit for found in map(reading, self.cells) if found and found.unit)
        return self.stated_unit or next(own, "")

    @cached_property
    def is_numeric(self) -> bool:
        present = [cell for cell in self.cells if not is_missing(cell)]
        return 2 * sum(map(bool, map(reading, present))) > len(present)

    @property
    def is_in_percent(self) -> bool:
        """Whether the header says so, as "Torque (%)" and "% Torque" do."""
        return bool(PERCENT.search(f"{self.heading} {self.stated_unit}"))

    def numbers(self, *, as_fractions: bool = False) -> np.ndarray:
        """The numbers as written, with NaN for a missing one.

        12% is 0.12, but under a heading in percent only with `as_fractions`.
        """
        numbers, own_units = self.as_written()
        if len(set(own_units[~np.isnan(numbers)])) > 1:
            row = int(np.flatnonzero(own_units != "")[-1])
            raise self.error("only some cells of the column have this unit. Make them alike.", row)
        is_scaled = as_fractions if self.is_in_percent else self.unit == "%"
        return numbers / 100 if is_scaled else numbers

    def si(self, dimension: units.Dimension, default_unit: str = "") -> np.ndarray:
        """In SI (speeds in rev/s), with NaN for a missing value. A cell's own unit comes first."""
        numbers, own_units = self.as_written()
        if dimension is units.SPEED and "rpm" in key(self.name).split():
            default_unit = "rpm"
        # A default would be a guess where other cells of the column state their unit.
        stated = self.stated_unit if self.unit else default_unit
        for own in dict.fromkeys(own_units[~np.isnan(numbers)]):
            rows = (own_units == own) & ~np.isnan(numbers)
            try:
                numbers[rows] = to_si(numbers[rows], own or stated, dimension)
            except InputError as error:
                hint = _GARBLED * (not f"{self.heading}{stated}{own}".isascii())
                row = int(np.argmax(rows)) if any(own_units) else None
                raise self.error(f"{error}{hint}", row) from None
        return numbers

    def error(self, text: str, row: int | None = None) -> InputError:
        place = self.header_place if row is None else self.places[row]
        return InputError(f'{place}, column "{self.heading[:60]}": {text}')

    def labels(self) -> list[str]:
        """The cells as text. A name may stand only in the first row that it holds for."""
        texts = [""]
        for cell in self.cells:
            texts.append(f"{cell:g}" if isinstance(cell, float) else cell or texts[-1])
        return texts[1:]

    def as_written(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's number, or NaN, and its own unit."""
        if self.fault:
            raise InputError(self.fault)
        numbers = np.full(len(self.cells), np.nan)
        own_units = np.full(len(self.cells), "", dtype=object)
        for row, cell in enumerate(self.cells):
            try:
                if not is_missing(cell):
                    numbers[row], own_units[row] = value(cell, self.decimal_marks)
            except InputError as error:
                raise self.error(str(error), row) from None
        return numbers, own_units


def to_si(numbers: np.ndarray, unit: str, dimension: units.Dimension) -> np.ndarray:
    """In names such as torque_N_m and h_W_m2K, an underscore may multiply or divide."""
    if not unit:
        unit = dimension.example.split(" ", 1)[1]
        raise InputError(f"no unit is given. Put it in brackets after the name, as in [{unit}].")
    first, *rest = unit.replace("_per_", "/").split("_", 3)
    for signs in itertools.product(" /", repeat=len(rest)):
        with contextlib.suppress(InputError):
            spelt = first + "".join(sign + part for sign, part in zip(signs, rest, strict=True))
            return units.to_si(numbers, spelt, dimension)
    return units.to_si(numbers, unit, dimension)


@dataclass(frozen=True, eq=False)
class Table:
    """A header and the readings below it, of which there may be none."""

    columns: list[Column]
    above: list[Row]
    """The text above the header."""
    sheet: str
    units_above: Mapping[str, str]
    """What lines such as "Stress unit: Pa" last said. They serve columns that state no unit."""
    notes: Notes
    """What whoever uses the table must be told."""

    def __len__(self) -> int:
        return len(self.places)

    @property
    def place(self) -> str:
        return self.columns[0].header_place

    @property
    def places(self) -> tuple[str, ...]:
        return self.columns[0].places

    @property
    def header(self) -> list[tuple[str, object]]:
        """Equal in tables of one form."""
        return [(c.heading, c.stated_unit or self.units_above) for c in self.columns]

    @property
    def is_numeric(self) -> bool:
        """False for a list of details, such as an instrument's settings."""
        return sum(any(map(reading, column.cells)) for column in self.columns) > 1

    def lacks(self, text: str) -> InputError:
        """The error for a missing column, which lists those that there are."""
        present = listed([f'"{column.heading[:40]}"' for column in self.columns if column.heading])
        return InputError(f"{self.place}: {text}. It has {present}.{_GARBLED}")

    def find(self, *synonyms: str) -> list[Column]:
        """The columns that bear the first of `synonyms` that any does.

        Case, accents, spaces and punctuation do not count, except that t is not T. Failing a
        match, nor do symbols, as in "Shear stress τ".
        """
        for symbol in ("$^", r"\b[^\W\d]\b"):
            bearers: dict[str, list[Column]] = {}
            for column in self.columns:
                names = {re.sub(f"{symbol}| ", "", key(n)) for n in (column.name, column.heading)}
                for name in filter(None, names):
                    bearers.setdefault(name, []).append(column)
            for synonym in synonyms:
                found = bearers.get(key(synonym).replace(" ", ""), [])
                if len(synonym) == 1 and synonym.isascii():
                    found = [column for column in found if column.name == synonym]
                if found:
                    return [self.with_unit(column, synonyms) for column in found]
        return []

    def with_unit(self, column: Column, synonyms: Sequence[str]) -> Column:
        """The column, with the unit that the text above gives it if it states none."""
        unit = column.stated_unit or unit_for((column.name, *synonyms), self.units_above)
        return replace(column, stated_unit=unit)

    def require(self, *synonyms: str) -> Column:
        found = self.find(*synonyms)
        if len(found) > 1:
            found = [column for column in found if column.heading == synonyms[0]] or found
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise self.lacks(f'{count} column is named "{synonyms[0]}"')
        return found[0]
