"""Finding the flow curves among the steps, sheets and columns of a file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import units
from ..errors import InputError
from ..tables import Block, Column, read_blocks
from ..tables.cells import reading
from ..tables.headings import split_heading
from . import names
from .curve import Curve
from .viscometer import Spindle

SAME_TEMPERATURE_K = 1.5
_TEMPERATURE_IN_TEXT = re.compile(
    r"(?:\b(?:at|bei|à) |@ ?|\bT ?= ?)?(?<![\d.,])((?<!\w)-)?(\d{1,3}(?:[.,]\d{1,2})?)[ _]?"
    r"((?i:(?:°|º|deg) ?[CF])|℃|C|(?<=\d{3} )K|(?<=\d{3})K|(?<=\.\d\d )K)(?![^\W_])"
)


def read_curves(path: Path, spindle: Spindle | None, notes: list[str]) -> list[Curve]:
    """The flow curves in a file. Whatever is passed over is added to `notes`."""
    blocks = read_blocks(path)
    curves: list[Curve] = []
    passed: list[str] = []
    for block in blocks:
        curves += _curves(block, path, spindle, notes, passed)
    if not curves:
        reason = " ".join(passed[:3]) or _lacks(max(blocks, key=Block.count_numbers), spindle)
        raise InputError(
            f"{path} holds no flow curve (stress or viscosity against a changing, steady shear "
            f"rate). {reason}"
        )
    notes += [f"{reason} It is not used." for reason in passed]
    return curves


def _curves(
    block: Block, path: Path, spindle: Spindle | None, notes: list[str], passed: list[str]
) -> Iterator[Curve]:
    title = f'"{block.title[:60]}" ({block.place})' if block.title else block.place
    oscillating = _oscillating(block)
    # Free text above a typed table may hold any word; only an instrument's step names count.
    if oscillating.all() or (len(block.columns) > 8 and names.OTHER_TEST.search(block.title)):
        kind = "an oscillatory test" if oscillating.all() else "another kind of test"
        passed.append(f"{title} is {kind}.")
        return
    pairs = list(_pairs(block, spindle, notes))
    if not pairs and block.is_numeric:
        passed.append(_lacks(block, spindle))
    notes += block.skipped if pairs else ()
    for label, rate, stress in pairs:
        texts = (label, block.title, " ; ".join(block.above[-10:]), path.stem)
        stated = next(filter(None, map(temperature_in, texts)), None)
        measured = _temperatures(block, notes)
        for step, rows in _steps(block, oscillating, measured):
            name = ", ".join(filter(None, (block.title or path.name, label, step)))[:80]
            curve = Curve(name, rate, stress, np.array(block.places, dtype=object)).only(rows)
            if oscillating[rows].all() or names.OTHER_TEST.search(step):
                passed.append(f'"{name}" ({curve.where()}) is an oscillatory or other test.')
            elif _is_one_rate(curve):
                passed.append(f'"{name}" ({curve.where()}) stays at one shear rate.')
            else:
                found = _curve_temperature(name, measured[rows], notes)
                yield replace(curve, temperature=found or stated)


def _lacks(block: Block, spindle: Spindle | None) -> str:
    has_torque = block.find_all(*names.SPEED) and block.find_all(*names.TORQUE)
    if has_torque and not spindle:
        return f"{block.place} has speed and torque: give --spindle-diameter and --spindle-length."
    wanted = '"speed" and "torque"' if spindle else '"shear rate" and "stress" or "viscosity"'
    present = ", ".join(f'"{column.heading[:30]}"' for column in block.columns[:8])
    return f"{block.place} lacks columns named {wanted}; it has {present}."


def _oscillating(block: Block) -> np.ndarray:
    """The rows that hold a dynamic modulus, which steady shear does not measure."""
    rows = np.zeros(len(block), dtype=bool)
    for column in block.columns:
        if names.OSCILLATION_COLUMN.search(column.heading):
            rows |= [bool(found and any(found[:2])) for found in map(reading, column.cells)]
    return rows


def _is_one_rate(curve: Curve) -> bool:
    rates = np.sort(curve.rate[curve.rate > 0])
    # The first points of a hold are still speeding up.
    return len(rates) > 2 and rates[-1] < 1.2 * rates[len(rates) // 10]


def _pairs(
    block: Block, spindle: Spindle | None, notes: list[str]
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """A label, the shear rates and the stresses of each curve that stands side by side."""
    columns = tuple(
        _without_temperature(column)
        for column in block.columns
        if not names.OSCILLATION_COLUMN.search(column.heading)
    )
    block = replace(block, columns=columns)

    def beside(column: Column, candidates: list[Column]) -> Column:
        before = [other for other in candidates if columns.index(other) < columns.index(column)]
        return before[-1] if before else candidates[0]

    rates = block.find_all(*(names.SPEED if spindle else names.RATE))
    # A letter such as D may name something else; then its unit is not one of shear rate.
    rates = [column for column in rates if len(column.name) > 1 or "s" in column.unit or spindle]
    stresses = block.find_all(*(names.TORQUE if spindle else names.STRESS))
    viscosities = [] if spindle else block.find_all(*names.VISCOSITY)
    if not rates and len(stresses) == len(viscosities) == 1:
        stress = _stress(stresses[0], notes)
        with np.errstate(all="ignore"):
            yield "", stress / viscosities[0].si(units.VISCOSITY, allow_missing=True), stress
    chosen = stresses if len(stresses) >= len(viscosities) else viscosities
    for index, column in enumerate(chosen if rates else ()):
        label = column.heading if len(chosen) > 1 else ""
        across = rates[index] if len(rates) == len(chosen) else beside(column, rates)
        if spindle:
            speed = across.si(units.SPEED, default_unit=_own_unit(across), allow_missing=True)
            yield label, spindle.newtonian_rate(speed), spindle.stress(_torque(column, spindle))
            continue
        rate = across.si(units.RATE, default_unit="1/s", allow_missing=True)
        if chosen is viscosities:
            yield label, rate, rate * column.si(units.VISCOSITY, allow_missing=True)
            continue
        stress = _stress(column, notes)
        if len(viscosities) == len(stresses) and viscosities[index].unit:
            _compare(viscosities[index], rate, stress, notes)
        yield label, rate, stress


def _own_unit(column: Column) -> str:
    return "rpm" if column.name.lower() == "rpm" else ""


def _without_temperature(column: Column) -> Column:
    """The column "Viscosity at 20 °C [Pa s]" under the name "Viscosity"."""
    heading = _TEMPERATURE_IN_TEXT.sub("", column.heading).replace("()", "").strip(" ,_")
    if heading == column.heading:
        return column
    name, unit = split_heading(" ".join(heading.split()))
    own = split_heading(column.heading)[1]
    stated = [unit, *(other for other in column.stated_units if other != own)]
    return replace(column, name=name, stated_units=tuple(filter(None, stated)))


def _stress(column: Column, notes: list[str]) -> np.ndarray:
    if not column.unit and not any(found and found.unit for found in map(reading, column.cells)):
        notes.append(f'{column.header_place}: "{column.heading}" has no unit; Pa is assumed.')
    return column.si(units.STRESS, default_unit="Pa", allow_missing=True)


def _torque(column: Column, spindle: Spindle) -> np.ndarray:
    if column.unit.lower() not in ("%", "pct", "percent"):
        return column.si(units.TORQUE, allow_missing=True)
    if not spindle.full_scale_torque:
        raise InputError(
            f"{column.header_place}: the torque is in percent. Give the torque at 100%, as in "
            '--full-scale-torque "0.7187 mN m".'
        )
    return column.numbers(allow_missing=True) / 100 * spindle.full_scale_torque


def _compare(column: Column, rate: np.ndarray, stress: np.ndarray, notes: list[str]) -> None:
    """A viscosity column beside the stress shows up a wrong unit in any of the three."""
    with np.errstate(all="ignore"):
        ratios = rate * column.si(units.VISCOSITY, allow_missing=True) / stress
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    ratio = np.median(ratios) if ratios.size else 1.0
    text = f'{column.header_place}: "{column.heading}" is {ratio:.3g} times stress over shear rate.'
    if not 0.5 < ratio < 2:
        raise InputError(f"{text} Check the units of the three columns.")
    if abs(ratio - 1) > 0.05:
        notes.append(f"{text} The stress is used.")


def _temperatures(block: Block, notes: list[str]) -> np.ndarray:
    for column in block.find_all(*names.TEMPERATURE)[:1]:
        try:
            kelvin = column.si(units.TEMPERATURE, allow_missing=True)
        except InputError as error:
            if len(set(column.cells)) > 1:
                raise
            notes.append(f"{error} The temperature is not used.")
        else:
            if (kelvin <= 0).any():
                raise InputError(f"{column.header_place}: a temperature is below absolute zero.")
            return kelvin
    return np.full(len(block), np.nan)


def _curve_temperature(name: str, kelvin: np.ndarray, notes: list[str]) -> float | None:
    kelvin = kelvin[~np.isnan(kelvin)]
    if kelvin.size and np.ptp(kelvin) > 2 * SAME_TEMPERATURE_K:
        notes.append(
            f'The temperature changes by {np.ptp(kelvin):.1f} K within "{name}". Its effect is '
            "mistaken for that of shear; measure each curve at one temperature."
        )
    return float(np.median(kelvin)) if kelvin.size else None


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


def _steps(
    block: Block, oscillating: np.ndarray, kelvin: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """The name and the rows of each step, sample or temperature within one table."""
    labels = [""] * len(block)
    for synonyms in (names.STEP, names.SAMPLE):
        for column in block.find_all(*synonyms)[:1]:
            # A "step" column may just count the rows.
            if 1 < len(set(column.cells)) <= len(block) / 2:
                texts = (f"{cell:g}" if isinstance(cell, float) else cell for cell in column.cells)
                labels = [f"{a} {b}".strip() for a, b in zip(labels, texts, strict=True)]
    groups: dict[tuple[str, bool], list[int]] = {}
    for row, group in enumerate(zip(labels, oscillating, strict=True)):
        groups.setdefault(group, []).append(row)
    for (label, _), members in groups.items():
        rows = np.array(members)
        # A temperature may be typed only in the first row that it holds for.
        known = np.where(np.isnan(kelvin[rows]), 0, np.arange(len(rows)))
        levels = temperature_levels(kelvin[rows][np.maximum.accumulate(known)])
        if np.median(np.bincount(levels)) < 2:  # a drift, not a series of curves
            levels[:] = 0
        for level in np.unique(levels):
            yield label, rows[levels == level]
