"""Which column of a rig's table holds which quantity: by the user's word, its name, or its unit."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.cases.schema import suggest

from .notes import Notes, listed
from .screening import is_error_code
from .tables import Block, Column
from .tables.columns import to_si
from .tables.headings import key, split_heading
from .tables.times import has_date

# These patterns match whole words of a name, as `key` spells it.
_INDIRECT = (
    r"set|setpoint|sp|soll\w*|target|limit|max|min|pump|motor|inverter|bearing|seal|fan|loss(es)?"
    r"|delta|dt|δt|diff\w*|rise|error|std|ambient|room|air"
)
# Columns that number the rows or hold results, if all their words are among these.
_NO_READING = re.compile(
    r"(\b(run|batch|no|nr|number|id|index|point|row|sample|test|trial|scan|record|step|valid|status"
    r"|date|year|re|pr|nu|pe|po|np|kp|ks|reynolds|prandtl|nusselt|peclet|power number)\b ?)+"
    r"|h w m2k (low|high)"
)
# A unit of one of these says what a column holds. 40% or 2 1/s may be of anything.
_DIMENSIONS = (
    *(units.TEMPERATURE, units.SPEED, units.TIME, units.POWER, units.TORQUE, units.VISCOSITY),
    *(units.LENGTH, units.AREA, units.MASS, units.MASS_FLOW, units.DENSITY, units.STRESS),
    *(units.HEAT_CAPACITY, units.CONDUCTIVITY, units.COEFFICIENT, units.RESISTANCE),
    *(units.Dimension("", si, "") for si in ("N", "m/s", "m^3", "m^3/s", "W/m^2", "W/m^3")),
)


@dataclass(frozen=True)
class Quantity:
    name: str
    """As `--column` spells it."""
    dimension: units.Dimension | None
    names: tuple[str, ...] = ()
    """Whole names, the preferred one first."""
    words: str = "$^"
    """Words of which one marks a longer name."""
    unless: str = "$^"
    """Words that mark another quantity of the same dimension."""
    by_unit: bool = False
    """Whether a column is this quantity if no other has such a unit."""

    def fits(self, column: Column) -> bool:
        """Whether the column's unit is one of this quantity's."""
        if column.is_clock or not self.dimension:
            return self.dimension is units.TIME
        return _converts(column.unit or column.own_unit, self.dimension)

    def admits(self, column: Column) -> bool:
        """Whether the column could be this quantity, whatever its name."""
        return self.fits(column) or (
            not _has_plain_unit(column) and column.is_numeric and not _is_no_reading(column)
        )


@dataclass
class ColumnUse:
    """What became of a table's columns, by their headings."""

    used: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    assumed: dict[str, str] = field(default_factory=dict)
    """What stands in for each quantity that has no column."""


class Readings:
    """A table, read as these quantities. `chosen` gives headings by quantity, as --column does."""

    def __init__(
        self, block: Block, quantities: Sequence[Quantity], chosen: Mapping[str, str] | None
    ) -> None:
        self.block, self.notes = block, block.report(Notes())
        self._quantities, self._use = quantities, ColumnUse()
        self._chosen: dict[str, Column | None] = {}
        self._read: set[int] = set()
        known = [*(quantity.name for quantity in quantities), "others"]
        for name, heading in (chosen or {}).items():
            if name not in known:
                raise InputError(f'--column: "{name[:40]}" is unknown. {suggest(name, known)}')
            self._chosen[name] = None if heading.lower() == "none" else self._headed(heading)
        self._reserved = [column.position for column in self._chosen.values() if column]
        if len(set(self._reserved)) < len(self._reserved):
            raise InputError("--column: one column cannot hold two quantities.")

    def find(self, quantity: Quantity, otherwise: str = "") -> Column | None:
        """The quantity's column. `otherwise` says what stands in if it has none."""
        name = quantity.name
        found = [self._chosen[name]] if name in self._chosen else self._candidates(quantity)
        if found[1:]:
            headings = listed([f'"{column.heading[:40]}"' for column in found if column])
            raise InputError(
                f"{self.block.place}: each of {headings} could be the {name}. Choose one with "
                f'--column {name}="HEADING".'
            )
        if not (found and found[0]):
            self.assume(name, otherwise)
            return None
        self.take(name, found[0])
        return self.block.with_unit(found[0], (name, *quantity.names))

    def require(self, quantity: Quantity) -> Column:
        if column := self.find(quantity):
            return column
        raise InputError(
            f"{self.block.place}: no column is known to be the {quantity.name}. Name it with "
            f'--column {quantity.name}="HEADING". {self.block.contents}'
        )

    def assume(self, name: str, value: str) -> None:
        self._use.assumed |= {name: value} if value else {}

    def is_chosen(self, quantity: Quantity) -> bool:
        return bool(self._chosen.get(quantity.name))

    def take(self, name: str, *columns: Column) -> None:
        self._read |= {column.position for column in columns}
        self._use.used[name] = " + ".join(column.heading for column in columns)

    def si(self, quantity: Quantity, column: Column) -> np.ndarray:
        """The values, with NaN where there is none or only an instrument's code for a fault."""
        assert quantity.dimension
        values = column.si(quantity.dimension)
        if not column.own_unit:
            values[is_error_code(column.numbers())] = np.nan
        return values

    def seconds(self, column: Column) -> np.ndarray:
        """The times. A column of dates beside a clock's belongs to it."""
        dates = [c for c in self._free() if has_date(c.cells[0]) and not c.is_clock]
        if dates and column.is_clock and not has_date(column.cells[0]):
            self.take("time", dates[0], column)
            stamps, day = [], ""
            for date, clock in zip(dates[0].cells, column.cells, strict=True):
                day = str(date) or day
                stamps.append(clock and f"{day} {clock}")
            column = replace(column, cells=tuple(stamps), heading=self._use.used["time"])
        return column.seconds(self.notes)

    def confirm(self, quantity: Quantity, value: float | None) -> None:
        """Refuse a column that contradicts a value which no table can supply."""
        for column in [] if quantity.name in self._chosen else self._candidates(quantity):
            if value and quantity.fits(column):
                values = self.si(quantity, column)
                if (abs(values / value - 1) > 0.02).any():
                    raise column.error(
                        None,
                        f"this could be the {quantity.name}, but {value:.4g} (SI) is in use. "
                        f"Correct the case, or give --column {quantity.name}=none.",
                    )

    def finish(self) -> ColumnUse:
        """Refuse to assume a quantity that an unused column could hold."""
        assumed = [q for q in self._quantities if q.name in self._use.assumed.keys() - self._chosen]
        for column in [] if "others" in self._chosen else self._free():
            names = [q.name for q in assumed if self._could_be(column, q)]
            if names:
                options = " or ".join(f'--column {name}="{column.heading[:60]}"' for name in names)
                raise column.error(
                    None,
                    f"this could be the {' or the '.join(names)}. If it is, give {options}. To "
                    "ignore all the columns that are not recognised, give --column others=none.",
                )
        unused = [c.heading for c in self.block.columns if c.position not in self._read]
        return replace(self._use, unused=[*filter(None, unused)])

    def _free(self) -> list[Column]:
        taken = self._read.union(self._reserved)
        return [column for column in self.block.columns if column.position not in taken]

    def _headed(self, heading: str) -> Column:
        """The column of this heading or name. A unit after the name serves if it states none."""
        name, unit = split_heading(heading)
        exact = [column for column in self.block.columns if column.heading == heading]
        if len(exact) == 1 or self.block.find_all(heading):
            return exact[0] if len(exact) == 1 else self.block.require(heading)
        column = self.block.require(name)
        return replace(column, stated_units=(*column.stated_units, *filter(None, [unit])))

    def _candidates(self, quantity: Quantity) -> list[Column]:
        """By the whole name, else by a word of it, else by the unit alone."""
        free = tuple(self._free())
        possible = [c for c in free if quantity.fits(c) or not _has_plain_unit(c)]
        direct = [
            column
            for column in possible
            if quantity.admits(column) and not _has(f"{_INDIRECT}|{quantity.unless}", column)
        ]
        names = (quantity.name, *quantity.names)
        return (
            replace(self.block, columns=tuple(possible)).find_all(*names)
            or [column for column in direct if _has(quantity.words, column)]
            or [c for c in direct if quantity.by_unit and _has_plain_unit(c)]
            # The right name with a wrong unit is an error, which reading the column will raise.
            or replace(self.block, columns=free).find_all(*(n for n in names if len(n) > 2))
        )

    def _could_be(self, column: Column, quantity: Quantity) -> bool:
        is_known = any(_has(other.words, column) for other in self._quantities)
        is_another = _has("ambient|room", column) or (is_known and not _has(quantity.words, column))
        return quantity.admits(column) and not is_another


def _is_no_reading(column: Column) -> bool:
    is_index = not column.heading and column.cells[0] in ("0", "1", 0, 1)
    return is_index or bool(not column.unit and _NO_READING.fullmatch(key(column.name)))


def _has(words: str, column: Column) -> bool:
    name = key(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", column.name))
    return bool(re.search(rf"\b(?:{words})\b", name))


def _has_plain_unit(column: Column) -> bool:
    unit = column.unit or column.own_unit
    # 50 Hz may be an inverter's.
    is_plain = unit.lower() != "hz" and any(_converts(unit, kind) for kind in _DIMENSIONS)
    return is_plain or column.is_clock


@functools.cache
def _converts(unit: str, dimension: units.Dimension) -> bool:
    try:
        to_si(np.ones(1), unit, dimension)
    except InputError:
        return False
    return True
