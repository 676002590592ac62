"""Shear rate and stress from a table's columns, whichever of them it has."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.cases.unit_spellings import in_latin

from ..quantities import RATE, SPEED, STRESS, TORQUE, VISCOSITY
from ..tables import Column, Table
from ..tables.headings import split_heading
from .temperature import IN_TEXT
from .viscometer import Spindle

# Viscosity in cP times shear rate, over stress in these units.
_STRESS_UNITS = {"dyn/cm^2": 100, "lbf/100 ft^2": 478.8}
# As a sentence may name them. After a number, a unit is that of one value and not of a column.
_STRESS_UNITS_IN_TEXT = {
    "dyn/cm^2": r"(?i:(dyne?s?|d) ?/ ?cm\^?2|cgs)",
    "lbf/100 ft^2": r"(?i:lb[fs]? ?/ ?100 ?(ft\^?2|sq\.? ?ft))",
    **{unit: rf"{unit}(?![ .·*-]?s\b)" for unit in ("Pa", "mPa", "kPa")},
}
_ABOUT_STRESS = r"(?i)stress|spannung|contrainte|напряж|应力|応力|^\W*(units?|einheit(en)?|1/s)\b"


def rates_and_stresses(
    table: Table, spindle: Spindle | None
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """A label, the shear rates and the stresses of each curve that stands side by side."""
    table = replace(table, columns=[*map(_without_temperature, table.columns)])
    if spindle:
        speeds, torques = table.find(*SPEED.names, "n"), table.find(*TORQUE.names)
        for label, speed, torque in _pairs(speeds, torques):
            rate = spindle.newtonian_rate(speed.si(units.SPEED))
            yield label, rate, spindle.stress(_torque(torque, table, spindle))
        return
    # A letter such as D may name something else; then its unit is not one of shear rate.
    rates = [c for c in table.find(*RATE.names) if len(c.name) > 1 or "s" in c.unit]
    stresses, viscosities = table.find(*STRESS.names), table.find(*VISCOSITY.names)
    if not rates and len(stresses) == len(viscosities) == 1:
        stress = _stress(stresses[0], table)
        with np.errstate(all="ignore"):
            rate = stress / viscosities[0].si(units.VISCOSITY)
        yield "", rate, stress
    chosen = max(stresses, viscosities, key=len)
    for index, (label, across, column) in enumerate(_pairs(rates, chosen)):
        rate = across.si(units.RATE, default_unit="1/s")
        if chosen is viscosities:
            yield label, rate, rate * column.si(units.VISCOSITY)
        elif len(viscosities) == len(stresses):
            yield label, rate, _checked_stress(column, viscosities[index], rate, table)
        else:
            yield label, rate, _stress(column, table)


def _pairs(across: list[Column], up: list[Column]) -> Iterator[tuple[str, Column, Column]]:
    """Each column with its own rates, or else those on its left, under a label."""
    for index, column in enumerate(up if across else ()):
        before = [other for other in across if other.position < column.position] or across[:1]
        label = f"{column.heading} (column {column.position + 1})" * (len(up) > 1)
        yield label, across[index] if len(across) == len(up) else before[-1], column


def _without_temperature(column: Column) -> Column:
    """The column "Viscosity at 20 °C [Pa s]" under the name "Viscosity"."""
    heading = IN_TEXT.sub("", column.heading).replace("()", "").strip(" ,_")
    if heading == column.heading:
        return column
    name, unit = split_heading(" ".join(heading.split()))
    is_from_unit_row = column.stated_unit != split_heading(column.heading)[1]
    return replace(column, name=name, stated_unit=column.stated_unit if is_from_unit_row else unit)


def _stress(column: Column, table: Table, likeliest: str = "") -> np.ndarray:
    if column.unit:
        return column.si(units.STRESS)
    lines = [row.text[:300] for row in table.above[-40:]]
    text = "\n".join(in_latin(line) for line in lines if re.search(_ABOUT_STRESS, line))
    named = [
        unit
        for unit, pattern in _STRESS_UNITS_IN_TEXT.items()
        if re.search(rf"(?<![a-zA-Z\d])(?<!\d ){pattern}(?![a-zA-Z])", text)
    ]
    unit = likeliest or (named[0] if len(named) == 1 else "Pa")
    table.notes.at([column.header_place], f'"{column.heading}" has no unit; {unit} is assumed')
    return column.si(units.STRESS, default_unit=unit)


def _checked_stress(column: Column, check: Column, rate: np.ndarray, table: Table) -> np.ndarray:
    """A viscosity beside the stress shows up a wrong unit, and tells the unit of a bare stress."""
    try:
        implied = rate * (check.si(units.VISCOSITY) if check.unit else check.numbers())
    except InputError as error:
        table.notes.add(f"{error} The stress is used, unchecked.")
        return _stress(column, table)
    if not check.unit:
        ratio = 1.0 if column.unit else _ratio(implied, column.numbers())
        in_cp = (unit for unit, own in _STRESS_UNITS.items() if abs(ratio / own - 1) < 0.05)
        return _stress(column, table, next(in_cp, ""))
    ratio = _ratio(implied, stress := _stress(column, table))
    if not 0.5 < ratio < 2:
        raise check.error(
            f"{ratio:.3g} times stress over shear rate. Check the units of all three."
        )
    if abs(ratio - 1) > 0.05:
        remark = "the viscosity is over 5% from stress over shear rate. The stress is used"
        table.notes.at([check.header_place], remark)
    return stress


def _ratio(implied: np.ndarray, stress: np.ndarray) -> float:
    known = implied * stress > 0
    return float(np.median(implied[known] / stress[known])) if known.any() else 1.0


def _torque(column: Column, table: Table, spindle: Spindle) -> np.ndarray:
    if not column.is_in_percent and column.unit != "%":
        return column.si(units.TORQUE)
    if not spindle.full_scale_torque:
        raise column.error('give the torque at 100%, as in --full-scale-torque "0.7187 mN m".')
    shares = column.numbers(as_fractions=True)
    if not (abs(shares) > 0.01).any():
        remark = "the torque stays under 1%. If its numbers are fractions, multiply them by 100"
        table.notes.at([column.header_place], remark)
    return shares * spindle.full_scale_torque


def lacking(table: Table, spindle: Spindle | None) -> InputError:
    if not spindle and table.find(*SPEED.names, "n") and table.find(*TORQUE.names):
        return table.lacks("for speed and torque, give --spindle-diameter and --spindle-length")
    wanted = '"speed" and "torque"' if spindle else '"shear rate" and "stress" or "viscosity"'
    return table.lacks(f"a flow curve needs columns named {wanted}")
