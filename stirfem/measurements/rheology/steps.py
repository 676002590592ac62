"""Cutting one table into its steps: by their liquids, names, numbers, clock and temperature."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stirfem.cases.errors import InputError

from ..notes import Notes
from ..quantities import TIME
from ..tables import Column, Table, times
from ..tables.cells import is_missing, reading
from ..tables.headings import key, looks_like_unit
from .curve import Curve
from .temperature import temperature_levels

_SAMPLE = ("sample", "sample name", "fluid", "Probe", "échantillon", "样品", "試料")
_STEP = (
    *("action name", "nom de l'action", "Aktionsname", "step name", "test state", "step"),
    *("segment", "interval", "Abschnitt", "cycle no"),
)
_STEP_TIME = ("t_seg", "step time", "interval time", "time (action)", "Abschnittszeit")
# Headings, as `key` spells them.
_NUMBERED = r"( ?(no|nr|n|number|num|index|id|name|type|号))?"
_STEP_INDEX = (
    r"(test |meas )?(step|seg|segment|interval(le?)?|stage|phase|block|section|action|cycle"
    rf"|test|run|schritt|abschnitt|etape|etapa|paso|шаг|этап|步骤|区间|段|区間){_NUMBERED}"
)
_POINT_COUNTER = rf"(meas )?(points?|pts?|messpunkte?|messpkt|punkt|no|nr){_NUMBERED}"
_REMARK = (  # says nothing of which liquid a row is
    r"stat(us|e|ut)|flag|valid|exclu|reason|comment|note|remark|bemerk|direction|sweep|ramp|mode"
    r"|date|time|zeit|unit|operator|user|spindle|model|range|observ|状态|状態|статус"
)
_OSCILLATION = (
    r"""(?i)^g ?['"′″]|storage mod|loss mod|elastic component|speichermodul|verlustmodul"""
    r"|module (de conservation|de perte|de stockage|élastique)|composante élastique"
    r"|complex|komplex|(eta|η) ?\*|модуль (накопления|потерь)"
    r"|储能模量|损耗模量|貯蔵弾性率|損失弾性率"
)
_FLOW_TEST = r"(?i)flow|flie(ß|ss)|écoulement|vis[ck]o|shear|scher|cisaill"
OTHER_TEST = (
    r"(?i)oscill|oszill|frequen|fréquen|amplitude|creep|kriech|fluage|relaxation"
    r"|pre-?shear|vorscher|pr[ée]-?cisaill|conditioning"
)


def steady_shear(table: Table) -> tuple[Table, np.ndarray]:
    """The table without its dynamic moduli; and the rows with none, and no other test's name."""
    moduli = [column for column in table.columns if re.search(_OSCILLATION, column.heading)]
    rows = np.ones(len(table), dtype=bool)
    for column in moduli:
        rows &= [not (found and any(found[:2])) for found in map(reading, column.cells)]
    for names in map(Column.labels, table.find(*_STEP)[:1]):
        shearing = {name for name in set(names) if not re.search(OTHER_TEST, name)}
        flowing = {name for name in shearing if re.search(_FLOW_TEST, name)}
        rows &= np.isin(names, [*(flowing or shearing), ""])
    others = [column for column in table.columns if column not in moduli]
    return replace(table, columns=others or moduli), rows


def read_clock(table: Table) -> np.ndarray:
    """A step's own clock if there is one. It only tells steps apart, so a bad one is no error."""
    for column in table.find(*_STEP_TIME, "intervalle temps", *TIME.names)[:1]:
        with contextlib.suppress(InputError):
            return times.seconds(column, Notes())
    return np.full(len(table), np.nan)


def cut(table: Table, whole: Curve, wanted: np.ndarray) -> Iterator[tuple[str, Curve]]:
    """The label and the points of each step of each liquid, among the `wanted` rows."""
    samples, markers = _samples(table), list(_markers(table, whole.time))
    for sample in dict.fromkeys(samples[wanted]):
        rows = np.flatnonzero(wanted & (samples == sample))
        starts, labels = np.zeros(len(rows), dtype=bool), []
        for marks, is_name in markers:
            changes = np.append(False, marks[rows][1:] != marks[rows][:-1])
            parts = np.split(rows, np.flatnonzero(changes))
            # An index may just count the rows, or the shear rates.
            if 1 < len(parts) <= len(rows) / 2 and (
                is_name or any(whole.only(part).count_rates() > 2 for part in parts)
            ):
                starts |= changes
                labels += [marks] * (marks.dtype == object)
        for part in np.split(rows, np.flatnonzero(starts)):
            label = " ".join([sample, *(marks[part[0]] for marks in labels)]).strip()
            yield label, replace(whole.only(part), sample=sample)


def _markers(table: Table, clock: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
    """Labels, or counts of restarts, that change with the step; and whether they are its name."""
    named = [column.position for column in table.find(*_STEP)[:1]]
    counters = [clock]
    for column in table.columns:
        heading = key(column.heading)
        is_index = column.position in named or re.fullmatch(_STEP_INDEX, heading)
        # RheoWin starts each row with its segment and its point, as 2|15 or 2-15.
        segment = r"^(\d+) ?[|-] ?\d+$" if is_index or not heading else r"^(\d+) ?\| ?\d+$"
        if is_index or re.match(segment, str(column.cells[0])):
            texts = (re.sub(segment, r"\1", text) for text in column.labels())
            labels = [f"step {text}" if text.isdecimal() else text for text in texts]
            yield np.array(labels, dtype=object), column.position in named
        elif re.fullmatch(_POINT_COUNTER, heading):
            counters.append(np.array([(reading(c) or [0])[0] for c in column.cells], dtype=float))
    for counts in counters:
        yield np.cumsum(np.append(False, counts[1:] < counts[:-1] / 2)), False


def _samples(table: Table) -> np.ndarray:
    """Each row's liquid, from the columns that are named so or hold names of any kind."""
    named = [column.position for column in table.find(*_SAMPLE)[:1]]
    steps = [column.position for column in table.find(*_STEP)]
    samples = np.full(len(table), "", dtype=object)
    for column in table.columns:
        if column.position in named or (column.position not in steps and _holds_names(column)):
            spelt: dict[str, str] = {}  # as first written
            texts = [spelt.setdefault(text.lower().rstrip("."), text) for text in column.labels()]
            if 1 < len(spelt) <= len(table) - 2:
                samples[:] = [f"{a} {b}".strip() for a, b in zip(samples, texts, strict=True)]
    return samples


def _holds_names(column: Column) -> bool:
    heading, first = key(column.heading), str(column.cells[0])
    if re.search(_REMARK, heading) or re.fullmatch(_STEP_INDEX, heading) or column.stated_unit:
        return False
    is_measured = column.is_numeric and (not column.unit or looks_like_unit(column.unit))
    is_name = any(map(str.isalpha, first)) and not is_missing(first)
    return is_name and not (is_measured or times.is_clock(column))


def by_temperature(step: Curve) -> list[Curve]:
    # A temperature may be typed only in the first row that it holds for.
    known = np.where(np.isnan(step.kelvin), 0, np.arange(len(step)))
    levels = temperature_levels(step.kelvin[np.maximum.accumulate(known)])
    if np.median(np.bincount(levels, np.isfinite(step.rate))) < 2:
        return [step]  # a drift, not a series of curves
    return [step.only(levels == level) for level in np.unique(levels)]
