"""Finding the flow curves among the steps, sheets and columns of a file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from stirfem.cases.errors import InputError

from ..notes import Notes, listed, where
from ..tables import Block, Options, read_blocks
from . import behaviour, names, steps
from .behaviour import CREEP, FALLING, HOLD, TRANSIENT
from .curve import Curve
from .curve_temperatures import (
    ignore_bare_temperatures,
    measured_temperature,
    read_temperatures,
    temperature_in,
)
from .quantities import lacks, rates_and_stresses
from .viscometer import Spindle

_STRAY = "has too few points of its liquid"
_CALIBRATION = "is a calibration"
_NO_SWEEP = "is no sweep, by its name"
_DOUBTFUL = (FALLING, _NO_SWEEP)  # such steps are fitted if the file has nothing better


@dataclass(eq=False)
class _Step:
    curve: Curve
    block: Block
    fault: str
    """Why it is no flow curve; empty if it is one."""
    is_calibration: bool
    lacks_unit: str
    """The message for a column of temperatures without a unit."""


def read_curves(
    path: Path, options: Options, spindle: Spindle | None, notes: Notes, keep_all: bool
) -> list[Curve]:
    """The flow curves in a file. Whatever is passed over is added to `notes`."""
    blocks = read_blocks(path, options)
    passed: list[tuple[str, str, Any]] = []  # the fault, the name and the places
    found: list[_Step] = []
    lacking = []
    for block in blocks:
        if fault := _other_test(block):
            passed.append((fault, block.title[:60], block.places))
        elif own := list(_steps(block, path, spindle, notes, keep_all)):
            found += own
        elif block.is_numeric:
            lacking.append(block)
    if not keep_all:
        _mark_calibrations(found)
    chosen = _choose(found, path, notes, keep_all)
    passed += [(s.fault, s.curve.name, s.curve.places) for s in found if s not in chosen]
    reasons = []
    for fault in dict.fromkeys(fault for fault, _, _ in passed):
        alike = [(f'"{name}"', places) for own, name, places in passed if own == fault]
        titles = listed(list(dict.fromkeys(name for name, _ in alike)))
        lines = where(place for _, places in alike for place in places)
        reasons.append(f"{'each of ' * (len(alike) > 1)}{titles} ({lines}) {fault}")
    if not chosen:
        if not found and (lacking or not passed):
            reasons.insert(0, lacks(max(lacking or blocks, key=len), spindle).removesuffix("."))
        raise InputError(
            f"{path} holds no flow curve (stress or viscosity against a changing, steady shear "
            f"rate): {'; '.join(reasons)}."
        )
    for reason in reasons:
        notes.add(f"Not used: {reason}.")
    for block in lacking:
        notes.leave_out(block.places, "as a table without a flow curve's columns")
    return _with_temperatures(chosen, path, notes)


def _other_test(block: Block) -> str:
    if steps.oscillating(block).all():
        return "is an oscillatory test"
    is_other = _is_step(block) and names.OTHER_TEST.search(block.title)
    return "is another kind of test" if is_other else ""


def _is_step(block: Block) -> bool:
    """A title above a typed table may hold any word; an instrument numbers or marks its steps."""
    return "[step]" in block.above[-2:] or bool(re.search(r" - \d+$", block.title))


def _steps(
    block: Block, path: Path, spindle: Spindle | None, notes: Notes, keep_all: bool
) -> Iterator[_Step]:
    pairs = list(rates_and_stresses(block, spindle, notes))
    if not pairs:
        return
    block.report(notes)
    other = steps.oscillating(block) | steps.other_actions(block)
    clock, (kelvin, lacks_unit) = steps.read_clock(block), read_temperatures(block, notes)
    test, result = (_detail(block, keys) for keys in (names.TEST_NAME, names.RESULT_NAME))
    title = block.title if block.title != block.sheet or not test else ""
    heading = _heading(block)
    is_calibration_table = any(map(names.is_calibration, (heading, test, result, block.sheet)))
    shown = heading if names.is_calibration(heading) else title
    places = np.array(block.places, dtype=object)
    for column, rate, stress in pairs:
        texts = (column, title, test, " ; ".join(block.above[-10:]))
        stated = next(filter(None, map(temperature_in, texts)), None)
        for sample, label, rows in steps.by_label(block, other, clock, rate):
            label = f"{sample} {label}".strip()
            name = _name(test, result, shown or ("" if test else path.name), column, label)
            temperature = temperature_in(label) or stated
            whole = Curve(name, rate, stress, places, clock, kelvin, temperature, sample, str(path))
            whole = whole.only(rows)
            is_calibration = is_calibration_table or names.is_calibration(label)
            is_named = names.is_no_sweep(f"{label} {title if _is_step(block) else ''}")
            is_other = other[rows].all()
            for points, found in _parts(whole, keep_all or is_other):
                curve = whole.only(points)
                if is_other:
                    fault = "is an oscillatory or other test"
                else:
                    fault = behaviour.unlike_a_sweep(curve) or _NO_SWEEP * is_named
                    fault = found if found and fault != behaviour.REST else fault
                    fault = fault or _STRAY * bool(sample and len(rows) < 3)
                yield _Step(curve, block, fault, is_calibration, lacks_unit)


def _parts(step: Curve, whole: bool) -> Iterator[tuple[np.ndarray, str]]:
    """The points of each hold, and of each sweep at each temperature; and why some are no sweep."""
    stretches = [] if whole else behaviour.sweeps_and_holds(step)
    for stretch, fault in stretches or [(slice(None), "")]:
        points = np.arange(len(step))[stretch]
        levels = steps.by_temperature(step.kelvin[points], step.rate[points])
        for level in [slice(None)] if fault else levels:
            yield points[level], fault


def _detail(block: Block, keys: tuple[str, ...]) -> str:
    return next((block.details[key] for key in keys if key in block.details), "")


def _heading(block: Block) -> str:
    """The nearest line above the table that is neither a detail nor a number, or else the sheet."""
    lines = (line for line in reversed(block.above[-8:]) if not re.search(r"[:=] ?\S|^\d", line))
    return next(lines, block.sheet).strip("-=*#: ")[:80]


def _name(test: str, result: str, title: str, *labels: str) -> str:
    if test and (test in title or names.STOCK_TITLE.search(title)):
        title = ""
    return ", ".join(filter(None, (test, result, title, *labels)))[:80]


def _mark_calibrations(found: list[_Step]) -> None:
    """By name, or as a constant viscosity in a table of its own form beside a varying one.

    A file that holds nothing else is fitted as it is.
    """
    flowing = [step for step in found if step.fault in ("", HOLD, *_DOUBTFUL)]
    varying = [
        step
        for step in flowing
        if not (step.fault or step.is_calibration) and behaviour.viscosity_range(step.curve) > 1.3
    ]
    for step in flowing:
        is_apart = varying and all(step.block.headings != v.block.headings for v in varying)
        if is_apart and not step.fault and step.curve.count_rates() > 2:
            step.is_calibration |= behaviour.viscosity_range(step.curve) < 1.03
    if not all(step.is_calibration for step in flowing):
        for step in flowing:
            step.fault = _CALIBRATION if step.is_calibration else step.fault


def _choose(found: list[_Step], path: Path, notes: Notes, keep_all: bool) -> list[_Step]:
    """The sweeps; failing those, the end of each hold; failing those, the doubtful steps."""
    accepted = ("", CREEP, TRANSIENT, *_DOUBTFUL) if keep_all else ("",)
    sweeps = [step for step in found if step.fault in accepted]
    if any(step.curve.count_rates() > 2 for step in sweeps):
        return sweeps
    holds = [step for step in found if step.fault == HOLD and len(step.curve.flowing())]
    ends = [step.curve.flowing().only(slice(-1, None)) for step in holds]
    rates = np.log([end.rate[0] for end in ends])
    if np.count_nonzero(np.diff(np.sort(rates)) > 0.05) >= 2:
        notes.add(f"{path}: each step holds one shear rate, so only its last point is used.")
        for step, end in zip(holds, ends, strict=True):
            step.curve = end
        return [step for step in found if step in holds or step in sweeps]
    doubtful = [step for step in found if step.fault in _DOUBTFUL and step not in sweeps]
    for step in doubtful:
        notes.about(
            f'"{step.curve.name}"', f"Fitted for want of a sweep, though it {step.fault}: {{}}."
        )
    return [step for step in found if step in sweeps or step in doubtful]


def _with_temperatures(chosen: list[_Step], path: Path, notes: Notes) -> list[Curve]:
    """A sheet's or a file's name gives the temperature, unless other curves show it to be wrong."""
    if bare := [step for step in chosen if step.lacks_unit]:
        ignore_bare_temperatures([step.curve for step in bare], bare[0].lacks_unit, notes)
    for step in chosen:
        measured = None if step.lacks_unit else measured_temperature(step.curve, notes)
        step.curve = replace(step.curve, temperature=measured or step.curve.temperature)
    for scope in (lambda step: step.block.sheet, lambda step: path.stem):
        for name in set(map(scope, chosen)):
            within = [step for step in chosen if scope(step) == name]
            known = [step.curve.temperature for step in within if step.curve.temperature]
            named = temperature_in(name)
            if named and np.allclose(known, named, rtol=0, atol=1.5):
                for step in within:
                    step.curve = replace(step.curve, temperature=step.curve.temperature or named)
    return [step.curve for step in chosen]
