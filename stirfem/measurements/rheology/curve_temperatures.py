"""The temperature of a curve, from a column, a heading, a title or a file name."""

import re
from dataclasses import replace

import numpy as np

from stirfem.cases import units
from stirfem.cases.errors import InputError

from ..notes import Notes
from ..tables import Block, Column
from ..tables.headings import split_heading
from . import names
from .curve import Curve

SAME_TEMPERATURE_K = 1.5
_MOST_CHANGE_WITHOUT_UNIT = 15
_TEMPERATURE_IN_TEXT = re.compile(
    r"(?:\b(?:at|bei|à) |@ ?|\bT ?= ?)?(?<![\d.,])((?<!\w)-)?(\d{1,3}(?:[.,]\d{1,2})?)[ _]?"
    r"((?i:(?:°|º|deg) ?[CF])|℃|C|(?<=\d{3} )K|(?<=\d{3})K|(?<=\.\d\d )K)(?![^\W_])"
)


def read_temperatures(block: Block, notes: Notes) -> tuple[np.ndarray, str]:
    """In kelvin, or NaN. Without a unit they are as written, and the message says so."""
    for column in block.find_all(*names.TEMPERATURE)[:1]:
        try:
            kelvin = column.si(units.TEMPERATURE)
        except InputError as error:
            if len(set(column.cells)) == 1 and not (column.is_numeric and not column.unit):
                notes.add(f"{error} The temperature is not used.")
                break
            if column.unit or column.own_unit:
                raise
            return column.numbers(), str(error)
        if (kelvin <= 0).any():
            raise InputError(f"{column.header_place}: a temperature is below absolute zero.")
        return kelvin, ""
    return np.full(len(block), np.nan), ""


def measured_temperature(curve: Curve, notes: Notes) -> float | None:
    kelvin = curve.kelvin[~np.isnan(curve.kelvin)]
    if kelvin.size and np.ptp(kelvin) > 2 * SAME_TEMPERATURE_K:
        notes.about(
            f'by {np.ptp(kelvin):.1f} K within "{curve.name}"',
            "The temperature changes {}. Its effect is mistaken for that of shear; measure "
            "each curve at one temperature.",
        )
    return float(np.median(kelvin)) if kelvin.size else None


def ignore_bare_temperatures(curves: list[Curve], message: str, notes: Notes) -> None:
    """Numbers without a unit can be ignored only while they change too little to be a series."""
    values = np.concatenate([curve.kelvin for curve in curves])
    spread = np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values))
    if spread > _MOST_CHANGE_WITHOUT_UNIT:
        raise InputError(message)
    notes.add(f"{message} It varies by {spread:.2g}, and is not used.")


def temperature_in(text: str) -> float | None:
    """The temperature that a title or a file name states, if it states just one."""
    found = {
        units.to_si(float(sign + number.replace(",", ".")), unit, units.TEMPERATURE)
        for sign, number, unit in _TEMPERATURE_IN_TEXT.findall(text)
    }
    return found.pop() if len(found) == 1 and min(found) > 0 else None


def temperature_levels(kelvin: np.ndarray) -> np.ndarray:
    """For each temperature, the number of its group, from the coldest. Unknown ones share one."""
    known = np.sort(kelvin[~np.isnan(kelvin)])
    starts = known[1:][np.diff(known) > SAME_TEMPERATURE_K]
    return np.searchsorted(starts, kelvin, side="right")


def without_temperature(column: Column) -> Column:
    """The column "Viscosity at 20 °C [Pa s]" under the name "Viscosity"."""
    heading = _TEMPERATURE_IN_TEXT.sub("", column.heading).replace("()", "").strip(" ,_")
    if heading == column.heading:
        return column
    name, unit = split_heading(" ".join(heading.split()))
    own = split_heading(column.heading)[1]
    stated = [unit, *(other for other in column.stated_units if other != own)]
    return replace(column, name=name, stated_units=tuple(filter(None, stated)))
