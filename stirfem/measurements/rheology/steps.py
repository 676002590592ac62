"""Cutting one table into its steps: by their names, numbers, clock and temperature."""

import re
from collections.abc import Iterator

import numpy as np

from stirfem.cases.errors import InputError

from ..notes import Notes
from ..tables import Block, Column
from ..tables.cells import is_missing, reading
from ..tables.headings import key, looks_like_unit
from . import names
from .curve_temperatures import temperature_levels


def oscillating(block: Block) -> np.ndarray:
    """The rows that hold a dynamic modulus, which steady shear does not measure."""
    rows = np.zeros(len(block), dtype=bool)
    for column in block.columns:
        if names.OSCILLATION_COLUMN.search(column.heading):
            rows |= [bool(found and any(found[:2])) for found in map(reading, column.cells)]
    return rows


def other_actions(block: Block) -> np.ndarray:
    """The rows that a column of step names marks as something other than a flow curve."""
    for column in block.find_all(*names.STEP)[:1]:
        texts = _filled_down(column)
        other = np.array([bool(names.OTHER_TEST.search(text)) for text in texts])
        flow = np.array([bool(names.FLOW_TEST.search(text)) for text in texts]) & ~other
        return ~flow & (np.array(texts) != "") if flow.any() else other
    return np.zeros(len(block), dtype=bool)


def read_clock(block: Block) -> np.ndarray:
    """Seconds, or NaN. The clock only helps to tell steps apart, so a bad one is no error."""
    for column in block.find_all(*names.TIME)[:1]:
        try:
            return column.seconds(Notes())
        except InputError:
            break
    return np.full(len(block), np.nan)


def by_label(
    block: Block, other: np.ndarray, clock: np.ndarray, rate: np.ndarray
) -> Iterator[tuple[str, str, np.ndarray]]:
    """The sample, the step's name and the rows of each step."""
    # A "step" column may just count the rows.
    named = [*map(_filled_down, block.find_all(*names.STEP)[:1]), _segments(block)]
    labels = [texts for texts in named if 1 < len(set(texts)) <= len(block) / 2]
    labels += [] if labels else [t for t in _indices(block) if _parts_a_hold(t, rate)][:1]
    samples = _samples(block)
    groups: dict[tuple[str, str, bool], list[int]] = {}
    for row in range(len(block)):
        label = " ".join(texts[row] for texts in labels).strip()
        groups.setdefault((samples[row], label, other[row]), []).append(row)
    for (sample, label, _), members in groups.items():
        for rows in _between_restarts(np.array(members), clock, rate):
            yield sample, label, rows


def _samples(block: Block) -> list[str]:
    """Each row's liquid, from the columns that are named so or hold names of any kind."""
    named = block.find_all(*names.SAMPLE)[:1]
    steps = {column.position for column in (*named, *block.find_all(*names.STEP))}
    columns = [*map(_filled_down, named)] + [
        _filled_down(column)
        for column in block.columns
        if column.position not in steps and _holds_names(column)
    ]
    spelt: dict[str, str] = {}  # as first written
    columns = [[spelt.setdefault(t.lower().rstrip("."), t) for t in texts] for texts in columns]
    columns = [texts for texts in columns if 1 < len(set(texts)) <= len(block) - 2]
    return [" ".join(texts[row] for texts in columns) for row in range(len(block))]


def _holds_names(column: Column) -> bool:
    heading, first = key(column.heading), str(column.cells[0])
    if names.REMARK.search(heading) or names.STEP_INDEX.fullmatch(heading) or column.unit:
        return False
    is_measured = column.is_numeric and (not column.own_unit or looks_like_unit(column.own_unit))
    return any(map(str.isalpha, first)) and not (
        is_measured or is_missing(first) or column.is_clock
    )


def _filled_down(column: Column) -> list[str]:
    """A name may stand only in the first row that it holds for."""
    texts = [""]
    for cell in column.cells:
        texts.append(f"{cell:g}" if isinstance(cell, float) else cell or texts[-1])
    return texts[1:]


def _segments(block: Block) -> list[str]:
    """RheoWin starts each row with its segment and its point, as 2|15 or 2-15."""
    first = block.columns[0]
    marks = "|-" if not first.name or "seg" in first.name.lower() else "|"
    found = [re.fullmatch(rf"(\d+) ?[{marks}] ?\d+", str(cell)) for cell in first.cells]
    return [f"segment {match[1]}" for match in found if match] if all(found) else []


def _indices(block: Block) -> Iterator[list[str]]:
    """Labels from the columns that may tell steps apart, such as "Stage No." or a row counter."""
    for column in block.columns:
        if names.POINT_COUNTER.fullmatch(key(column.heading)):
            counts = [(reading(cell) or [0])[0] or 0 for cell in column.cells]
            yield [f"step {n}" for n in np.cumsum(np.diff(counts, prepend=np.inf) < 0)]
        elif names.STEP_INDEX.fullmatch(key(column.heading)):
            texts = [re.sub(r"^(\d+) ?\| ?\d+$", r"\1", text) for text in _filled_down(column)]
            yield [f"step {text}" if text.isdecimal() else text for text in texts]


def _parts_a_hold(labels: list[str], rate: np.ndarray) -> bool:
    """Whether one label's rows stay at a rate, while another's sweep."""
    rates: dict[str, list[float]] = {}
    for label, value in zip(labels, rate.tolist(), strict=True):
        rates.setdefault(label, []).extend([value] * (value > 0))
    spans = [max(own) / min(own) for own in rates.values() if len(own) > 2]
    return bool(spans) and min(spans) < 1.02 and max(spans) > 2


def _between_restarts(rows: np.ndarray, clock: np.ndarray, rate: np.ndarray) -> list[np.ndarray]:
    times = clock[rows]
    falls = np.flatnonzero(np.diff(times) < 0) + 1
    parts = np.split(rows, falls)
    # The time that each point took, which some instruments list, falls too, but at random.
    restarts = (times[falls] < times[falls - 1] / 2).all() and min(map(len, parts)) >= 3
    are_repeats = all(np.allclose(rate[part], rate[part[0]], 0.02, 0) for part in parts)
    return parts if restarts and not are_repeats else [rows]


def by_temperature(kelvin: np.ndarray, rate: np.ndarray) -> list[np.ndarray]:
    """For each temperature within a step, which of its points have it."""
    # A temperature may be typed only in the first row that it holds for.
    known = np.where(np.isnan(kelvin), 0, np.arange(len(kelvin)))
    levels = temperature_levels(kelvin[np.maximum.accumulate(known)])
    if np.median(np.bincount(levels, np.isfinite(rate))) < 2:  # a drift, not a series of curves
        levels[:] = 0
    return [levels == level for level in np.unique(levels)]
