"""Shear rate and stress from a table's columns, whichever of them it has."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.cases.unit_spellings import in_latin

from ..notes import Notes
from ..tables import Block, Column
from . import names
from .curve_temperatures import without_temperature
from .viscometer import Spindle

# Viscosity in cP times shear rate, over stress in these units.
_STRESS_UNITS = {"dyn/cm^2": 100, "lbf/100 ft^2": 478.8}
# As a sentence may name them. After a number, a unit is that of one value and not of a column.
_STRESS_UNITS_IN_TEXT = {
    "dyn/cm^2": r"(?i:(dyne?s?|d) ?/ ?cm\^?2|cgs)",
    "lbf/100 ft^2": r"(?i:lb[fs]? ?/ ?100 ?(ft\^?2|sq\.? ?ft))",
    **{unit: rf"{unit}(?![ .·*-]?s\b)" for unit in ("Pa", "mPa", "kPa")},
}
_ABOUT_STRESS = re.compile(
    r"stress|spannung|contrainte|напряж|应力|応力|^\W*(units?( system)?|einheit(en)?|1/s)\b", re.I
)


def rates_and_stresses(
    block: Block, spindle: Spindle | None, notes: Notes
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """A label, the shear rates and the stresses of each curve that stands side by side."""
    columns = tuple(
        without_temperature(column)
        for column in block.columns
        if not names.OSCILLATION_COLUMN.search(column.heading)
    )
    block = replace(block, columns=columns)

    def beside(column: Column, candidates: list[Column]) -> Column:
        before = [other for other in candidates if other.position < column.position]
        return before[-1] if before else candidates[0]

    rates = block.find_all(*(names.SPEED if spindle else names.RATE))
    # A letter such as D may name something else; then its unit is not one of shear rate.
    rates = [column for column in rates if len(column.name) > 1 or "s" in column.unit or spindle]
    stresses = block.find_all(*(names.TORQUE if spindle else names.STRESS))
    viscosities = [] if spindle else block.find_all(*names.VISCOSITY)
    if not rates and len(stresses) == len(viscosities) == 1:
        stress = _stress(stresses[0], block, notes)
        with np.errstate(all="ignore"):
            yield "", stress / viscosities[0].si(units.VISCOSITY), stress
    chosen = stresses if len(stresses) >= len(viscosities) else viscosities
    for index, column in enumerate(chosen if rates else ()):
        label = column.heading if len(chosen) > 1 else ""
        if sum(other.heading == label for other in chosen) > 1:
            label += f" (column {column.position + 1})"
        across = rates[index] if len(rates) == len(chosen) else beside(column, rates)
        if spindle:
            speed = across.si(units.SPEED)
            torque = _torque(column, spindle, notes)
            yield label, spindle.newtonian_rate(speed), spindle.stress(torque)
            continue
        rate = across.si(units.RATE, default_unit="1/s")
        if chosen is viscosities:
            yield label, rate, rate * column.si(units.VISCOSITY)
            continue
        check = viscosities[index] if len(viscosities) == len(stresses) else None
        stress = _stress(column, block, notes, _unit_from_ratio(column, check, rate))
        if check and check.unit:
            _compare(check, rate, stress, notes)
        yield label, rate, stress


def _stress(column: Column, block: Block, notes: Notes, likeliest: str = "") -> np.ndarray:
    if not column.unit and not column.own_unit:
        guess = f"{likeliest} is assumed, as the viscosity is then in cP" * bool(likeliest)
        if not likeliest and (likeliest := _unit_in_text(block)):
            guess = f"{likeliest} is assumed, as the text above names it"
        notes.about(
            f'{column.header_place}: "{column.heading}"',
            f"{{}} has no unit; {guess or 'Pa is assumed'}.",
        )
    return column.si(units.STRESS, default_unit=likeliest or "Pa")


def _unit_in_text(block: Block) -> str:
    """The one unit of stress that the lines above name, where they speak of stress or of units."""
    lines = [in_latin(line[:300]) for line in block.above[-40:] if _ABOUT_STRESS.search(line)]
    found = [
        unit
        for unit, pattern in _STRESS_UNITS_IN_TEXT.items()
        if any(re.search(rf"(?<![a-zA-Z\d])(?<!\d ){pattern}(?![a-zA-Z])", line) for line in lines)
    ]
    return found[0] if len(found) == 1 else ""


def _unit_from_ratio(stress: Column, viscosity: Column | None, rate: np.ndarray) -> str:
    """The unit of a bare stress, where a bare viscosity beside it rules out pascals."""
    if not viscosity or any(c.unit or c.own_unit for c in (stress, viscosity)):
        return ""
    try:
        implied = rate * viscosity.numbers()
    except InputError:
        return ""
    ratio = _ratio(implied, stress.numbers())
    return next((unit for unit, own in _STRESS_UNITS.items() if abs(ratio / own - 1) < 0.05), "")


def _ratio(implied: np.ndarray, stress: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        ratios = implied / stress
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.median(ratios)) if ratios.size else 1.0


def _torque(column: Column, spindle: Spindle, notes: Notes) -> np.ndarray:
    if not column.is_in_percent and column.own_unit != "%":
        return column.si(units.TORQUE)
    if not spindle.full_scale_torque:
        raise InputError(
            f"{column.header_place}: the torque is in percent. Give the torque at 100%, as in "
            '--full-scale-torque "0.7187 mN m".'
        )
    shares = column.numbers(as_fractions=True)
    if not (abs(shares) > 0.01).any():
        notes.about(
            f'{column.header_place}: "{column.heading}"',
            "{} stays within 1% of full scale. If its numbers are fractions, multiply them by 100.",
        )
    return shares * spindle.full_scale_torque


def _compare(column: Column, rate: np.ndarray, stress: np.ndarray, notes: Notes) -> None:
    """A viscosity column beside the stress shows up a wrong unit in any of the three."""
    try:
        ratio = _ratio(rate * column.si(units.VISCOSITY), stress)
    except InputError as error:
        notes.add(f"{error} The stress is used, unchecked.")
        return
    text = f'{column.header_place}: "{column.heading}" is {ratio:.3g} times stress over shear rate.'
    if not 0.5 < ratio < 2:
        raise InputError(f"{text} Check the units of the three columns.")
    if abs(ratio - 1) > 0.05:
        notes.about(text[:-1], "{}. The stress is used.")


def lacks(block: Block, spindle: Spindle | None) -> str:
    has_torque = block.find_all(*names.SPEED) and block.find_all(*names.TORQUE)
    if has_torque and not spindle:
        return f"{block.place} has speed and torque: give --spindle-diameter and --spindle-length."
    wanted = '"speed" and "torque"' if spindle else '"shear rate" and "stress" or "viscosity"'
    return f"{block.place} lacks columns named {wanted}. {block.contents}"
