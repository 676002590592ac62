"""The trials to simulate: the rows of `selection` on the rig of `rig`."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from stirfem.cases.case import Case

from . import rig, selection
from .measurements import Row, impellers
from .selection import REFERENCE_ANCHOR, REFERENCE_RIBBON

# The parts that can be run alone: their tables, and what is read from each table's runs.
PARTS = {
    "exact": {},
    "torque": {
        **dict.fromkeys(("kp", "published_kp", "power_curves", "kp_with_tubes"), "kp"),
        **dict.fromkeys(("kp_sensitivity", "ribbon_kp_exponents", "anchor_kp_exponents"), "kp"),
        **dict.fromkeys(("ks", "published_ks", "ks_against_n"), "ks"),
    },
    "heat": {"nusselt": "nusselt", "natural_convection": "nusselt", "critical_speed": "speed"},
    "heat-tubes": {"nusselt_with_tubes": "nusselt", "spread_with_tubes": "spread"},
    "heat-sensitivity": {"nusselt_sensitivity": "nusselt", "nusselt_exponents": "nusselt"},
}
PLAIN, AT_PROBES, WITH_TUBES = "Plain", "Plain, at the probes", "With tubes"
REFERENCES = (REFERENCE_ANCHOR, REFERENCE_RIBBON)
RIG_SPEEDS = (0.02, 1.9)  # rev/s: the range of the large vessel's heat runs
CRITICAL_SPREAD = 1.0  # K: how the study defines its critical speed
CURVE_REYNOLDS = (0.01, 3, 10, 20, 40, 70, 100)
FLOW_INDICES = (0.1, 0.2, 0.4, 0.6, 0.8)
# The ends of the ranges that the empirical exponents were fitted over.
LEVELS = {
    "ribbon": {
        "clearance_ratio": (0.026, 0.164),
        "pitch_ratio": (0.5, 1.0),
        "width_ratio": (0.08, 0.167),
        "flights": (1, 2),
    },
    "anchor": {
        "clearance_over_vessel": (0.02, 0.12),
        "height_ratio": (0.5, 1.0),
        "width_ratio": (0.05, 0.14),
    },
}
AS_ASSUMED = "As assumed"
STAYS = 2  # the fewest that suit one flight and two alike
SHAPE_CHANGES: dict[str, dict[str, Any]] = {
    AS_ASSUMED: {},
    "Flat bottom": {"dish": "flat"},
    "Fill 5% lower": {"fill": 0.95},
    "Blades half as thick": {"thickness": rig.ASSUMED.thickness / 2},
    "Blades twice as thick": {"thickness": rig.ASSUMED.thickness * 2},
    "Raised twice as far off the bottom": {"lift": 2.0},
    "Shaft half as thick again": {"shaft": rig.ASSUMED.shaft * 1.5},
}
RIBBON_CHANGES: dict[str, dict[str, Any]] = {
    "No arms": {"arms": 0},
    "Five arms a flight": {"arms": 5},
    "Lowest arms only": {"bottom_bar": True},
    "Lowest arms and two upright stays": {"bottom_bar": True, "stays": STAYS},
}
HEAT_CHANGES: dict[str, dict[str, Any]] = {
    AS_ASSUMED: {},
    "Pumping down": {"pumping": "down"},
    "Five arms a flight": {"arms": 5},
    "Heater at 0.35 of the liquid height": {"heater_level": 0.35},
    "No coil drag": {"coil_drag": False},
    "No lid loss": {"lid_loss": 0.0},
    "Flat bottom": {"dish": "flat"},
}
CHANGES_WITH_TUBES: dict[str, dict[str, Any]] = {
    AS_ASSUMED: {},
    "Two upright stays": {"stays": STAYS},
}


@dataclass(frozen=True)
class Trial:
    """One simulation, or one search for the critical speed, that the suite asks for."""

    table: str
    label: str
    case: Case
    facts: Row = field(default_factory=dict)  # what the table needs besides the result
    version: str = ""  # which of several ways of simulating one row
    quick: bool = False  # whether `--quick` runs it

    @property
    def quantity(self) -> str:
        return next(tables[self.table] for tables in PARTS.values() if self.table in tables)


def trials(parts: Iterable[str] = PARTS, quick: bool = False) -> list[Trial]:
    """Trials of one case share a run, whatever their tables. The quick ones are the cheapest."""
    tables = {table for part in parts for table in PARTS[part]}
    every = [*flow_trials(), *heat_trials()]
    return [trial for trial in every if trial.table in tables and (trial.quick or not quick)]


def flow_trials() -> Iterator[Trial]:
    known = impellers()
    for row in selection.measured_impellers():
        name = row["impeller_id"]
        quick = name in REFERENCES or row["vessel_bottom"] == "flat"
        facts = {"impeller": row, "measured": row["kp"]}
        yield Trial("kp", name, rig.flow_case(row), facts, quick=quick)
        if rig.is_large(row):
            for version, case in (
                (PLAIN, rig.flow_case(row)),
                ("Lowest arms only", rig.flow_case(row, assumed=rig.HELD_FROM_BELOW)),
                ("With tubes and coil", rig.with_coil(rig.flow_case(row, assumed=rig.WITH_TUBES))),
            ):
                yield Trial("kp_with_tubes", name, case, facts, version)
    for row in selection.shear_tables():
        name, index = row["impeller_id"], row["flow_index"]
        facts = {"impeller": known[name], "measured": row["ks"], "flow_index": index}
        case = rig.flow_case(known[name], flow_index=index)
        quick = name in REFERENCES and index > 0.4
        yield Trial("ks", f"{name}, {row['table']}", case, facts, quick=quick)
    for quantity in ("kp", "ks"):
        for row in selection.published(quantity):
            impeller, index = rig.published_impeller(row), row.get("flow_index", 1.0)
            facts = {"impeller": impeller, "measured": row[f"{quantity}_measured"]}
            case = rig.flow_case(impeller, flow_index=index)
            label = f"{row['worker']}, {row['kind']}"
            yield Trial(f"published_{quantity}", label, case, facts | {"flow_index": index})
    for name in REFERENCES:
        yield from _reference_trials(name, known[name])
        for facts, is_half in _design(known[name]):
            case = rig.flow_case(facts["impeller"])
            quick = is_half and name == REFERENCE_RIBBON
            yield Trial(f"{case.impeller.kind}_kp_exponents", name, case, facts, quick=quick)


def _reference_trials(name: str, impeller: Row) -> Iterator[Trial]:
    for reynolds in CURVE_REYNOLDS:
        case, facts = rig.flow_case(impeller, reynolds), {"reynolds": reynolds}
        yield Trial("power_curves", name, case, facts, quick=reynolds in (0.01, 20, 100))
    for index in FLOW_INDICES:
        case = rig.flow_case(impeller, flow_index=index)
        yield Trial("ks_against_n", name, case, {"flow_index": index})
    changes = SHAPE_CHANGES | (RIBBON_CHANGES if impeller["kind"] == "ribbon" else {})
    for change, values in changes.items():
        # These effects are small, so they need the narrower error bar.
        case = rig.flow_case(impeller, assumed=replace(rig.ASSUMED, **values), accuracy="standard")
        yield Trial("kp_sensitivity", name, case, version=change)


def _design(like: Row) -> Iterator[tuple[Row, bool]]:
    """Every corner of LEVELS, and whether it belongs to the balanced half of them."""
    levels = LEVELS[like["kind"]]
    for corner in itertools.product((0, 1), repeat=len(levels)):
        groups = {name: ends[end] for (name, ends), end in zip(levels.items(), corner, strict=True)}
        if "clearance_ratio" in groups:
            ratio = 1 / (1 + 2 * groups["clearance_ratio"])
        else:
            ratio = 1 - 2 * groups["clearance_over_vessel"]
        size = {"impeller_diameter_m": ratio * like["vessel_diameter_m"]}
        impeller = like | groups | size | {"blades": groups.get("flights")}
        yield {"impeller": impeller} | groups, sum(corner) % 2 == 0


def heat_trials() -> Iterator[Trial]:
    runs = selection.nusselt_rows()
    slowest = min(runs, key=lambda run: run["Re"])
    without_buoyancy = replace(rig.ASSUMED, expansion=0.0)
    for run in runs:
        label = f"{run['impeller_id']}, {run['table']}"
        facts: Row = {"run": run}
        case, quick = rig.heat_case(run), run is slowest
        yield Trial("nusselt", label, case, facts, quick=quick)
        if run["Re"] < 1:
            forced = rig.heat_case(run, without_buoyancy)
            yield Trial("natural_convection", label, case, facts, "With buoyancy", quick)
            yield Trial("natural_convection", label, forced, facts, "Without", quick)
        is_slow = run["Re"] < selection.HIGHEST_REYNOLDS_WITH_TUBES
        if is_slow and rig.is_large(impellers()[run["impeller_id"]]):
            with_tubes = rig.heat_case(run, rig.WITH_TUBES)
            for version, each in (PLAIN, case), (AT_PROBES, case), (WITH_TUBES, with_tubes):
                yield Trial("nusselt_with_tubes", label, each, facts, version)

    for row in selection.critical_cases():
        # The tables give Re, which the nearest heat run turns into a speed.
        run = row["run"]
        speed = run["speed_rps"] * row["Re_critical"] / run["Re"]
        plain, with_tubes = (
            rig.heat_case(run, assumed).with_values({"impeller.speed": f"{speed:.3g} rps"})
            for assumed in (rig.ASSUMED, rig.WITH_TUBES)
        )
        facts = {"reynolds": row["Re_critical"], "speed_rps": plain.impeller.speed}
        yield Trial("critical_speed", row["impeller_id"], plain, facts)
        facts = facts | {"measured": CRITICAL_SPREAD}
        for version, each in (PLAIN, plain), (AT_PROBES, plain), (WITH_TUBES, with_tubes):
            yield Trial("spread_with_tubes", row["impeller_id"], each, facts, version)

    run = next(run for run in runs if run["table"] == selection.SENSITIVITY_TABLE)
    for label, base, changes in (
        (run["table"], rig.ASSUMED, HEAT_CHANGES),
        (f"{run['table']} with tubes", rig.WITH_TUBES, CHANGES_WITH_TUBES),
    ):
        for change, values in changes.items():
            case = rig.heat_case(run, replace(base, **values))
            yield Trial("nusselt_sensitivity", label, case, {"run": run}, change)
    like = impellers()[run["impeller_id"]]
    for facts, is_half in _design(like):
        if is_half:
            # The correlation's exponents hold at one Re, so the speed makes up for the diameter.
            shrunk = like["impeller_diameter_m"] / facts["impeller"]["impeller_diameter_m"]
            speed = f"{run['speed_rps'] * shrunk**2:.4g} rps"
            case = rig.heat_case(run, impeller=facts["impeller"])
            case = case.with_values({"impeller.speed": speed})
            yield Trial("nusselt_exponents", run["table"], case, facts | {"run": run})
