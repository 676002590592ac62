"""The simulator's findings as tables, beside the measurements and the correlations.

A row of a trial that failed stays in its table, without a simulated value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stirfem.correlations.library import CORRELATIONS
from stirfem.measurements.fitting import score

from . import rig, selection
from .correlation_data import laminar_nusselts, shape_groups
from .findings import Finding
from .measurements import Row
from .plan import AS_ASSUMED
from .selection import is_certain_enough

AIMS = {"Kp": 0.10, "ks": 0.15, "Nu": 0.25}
CRITICAL_SPREAD = 1.0  # K: how the study defines its critical speed


def constants(findings: Sequence[Finding], quantity: str) -> list[Row]:
    """Rows of "kp" or "ks"."""
    rows = []
    for finding in findings:
        facts, values = finding.trial.facts, finding.values
        impeller = facts["impeller"]
        groups = shape_groups(impeller)
        row = {
            "row": finding.trial.label,
            "kind": impeller["kind"],
            "clearance_over_D": (1 / groups["diameter_over_vessel"] - 1) / 2,
        }
        if quantity == "ks":
            row["flow_index"] = facts["flow_index"]
        row |= _against(facts["measured"], values.get(quantity), values.get(f"{quantity}_bar"))
        correlation = CORRELATIONS[f"shamlou_{impeller['kind']}_{quantity}"]
        rows.append(row | {"correlation": float(correlation.predict(groups))})
    return rows


def _against(measured: float, simulated: float | None, bar: float | None) -> Row:
    error = None if simulated is None else simulated / measured - 1
    return {"measured": measured, "simulated": simulated, "error_bar": bar, "error": error}


def shear_trend(findings: Sequence[Finding]) -> list[Row]:
    return [
        {
            "impeller": finding.trial.label,
            "flow_index": finding.trial.facts["flow_index"],
            "simulated": finding.values.get("ks"),
            "error_bar": finding.values.get("ks_bar"),
        }
        for finding in findings
    ]


def power_curves(findings: Sequence[Finding]) -> list[Row]:
    return [
        {
            "impeller": finding.trial.label,
            "reynolds": finding.values["reynolds"],
            "power_number": finding.values["kp"] / finding.values["reynolds"],
            "simulated": finding.values["kp"],
            "error_bar": finding.values["kp_bar"],
        }
        for finding in findings
        if finding.values
    ]


def torque_rows(curves: Sequence[Row]) -> list[Row]:
    """Each measured Po·Re beside the simulated curve at its Re."""
    rows = []
    for name in dict.fromkeys(point["impeller"] for point in curves):
        curve = [point for point in curves if point["impeller"] == name]
        reynolds, kp, bars = (
            [p[key] for p in curve] for key in ("reynolds", "simulated", "error_bar")
        )
        for run in selection.newtonian_torques(name):
            if run["Re"] <= reynolds[-1] * (1 + 1e-9):
                simulated, bar = (float(np.interp(run["Re"], reynolds, y)) for y in (kp, bars))
                row = {"impeller": name, "table": run["table"], "reynolds": run["Re"]}
                rows.append(row | _against(run["Po"] * run["Re"], simulated, bar))
    return rows


def nusselt_of(finding: Finding) -> float | None:
    """Formed as the study formed its own."""
    if not finding.values:
        return None
    return rig.printed_nusselt(finding.trial.facts["run"], finding.values["core_minus_wall_K"])


def nusselts(findings: Sequence[Finding]) -> list[Row]:
    groups = {_identity(point.row): point.groups for point in laminar_nusselts()}
    rows = []
    for finding in findings:
        run, values = finding.trial.facts["run"], finding.values
        kind = finding.trial.case.impeller.kind
        name = _nusselt_correlation(kind, run["Re"])
        correlated = float(CORRELATIONS[name].predict(groups[_identity(run)])) if name else None
        rows.append(
            {"row": finding.trial.label, "kind": kind, "fluid": run["fluid"], "reynolds": run["Re"]}
            | _against(run["nusselt"], nusselt_of(finding), values.get("nusselt_bar"))
            | {"correlation": correlated, "vessel_m": finding.trial.case.vessel.diameter}
            | {"heater_W": run["heat_W"]}
            | {key: values.get(key) for key in ("viscous_heat_W", "surface_loss_W", "core_std_K")}
            | {"peclet": values.get("peclet"), "nusselt_on_volume_mean": values.get("nusselt")}
        )
    return rows


def _identity(run: Row) -> tuple[Any, ...]:
    return run["table"], run["speed_rps"], run["Re"]


def _nusselt_correlation(kind: str, reynolds: float) -> str | None:
    if kind == "anchor":
        return "shamlou_anchor" if reynolds >= 10 else None
    return "shamlou_ribbon_" + ("slow" if reynolds < 1 else "between" if reynolds < 10 else "fast")


def spreads(findings: Sequence[Finding]) -> list[Row]:
    """The core's standard deviation at the measured critical speed."""
    return [
        {"row": f.trial.label, "reynolds": f.trial.facts["Re_critical"]}
        | {"speed_rps": f.trial.case.impeller.speed}
        | _against(CRITICAL_SPREAD, f.values.get("core_std_K"), f.values.get("core_std_bar"))
        for f in findings
    ]


def critical_speeds(searches: Sequence[Finding]) -> list[Row]:
    """Where the search finds no critical speed, its fastest trial says how far off that is."""
    rows = []
    for search in searches:
        values = search.values
        low, high = values.get("interval_rps") or (None, None)
        fastest = values["trials"][-1] if values else {}
        rows.append(
            {
                "row": search.trial.label,
                "measured_reynolds": search.trial.facts["Re_critical"],
                "measured_rps": search.trial.case.impeller.speed,
                "simulated_reynolds": values.get("reynolds"),
                "simulated_rps": values.get("speed_rps"),
                "least_rps": low,
                "most_rps": high,
                "fastest_rps": fastest.get("speed_rps"),
                "spread_at_fastest_K": fastest.get("core_std_K"),
                "spread_at_fastest_bar_K": fastest.get("uncertainty_K"),
                "statement": values.get("statement"),
            }
        )
    return rows


def sensitivity(findings: Sequence[Finding], quantity: str) -> list[Row]:
    """The effect on "kp" or "nusselt" of changing one assumption."""

    def value(finding: Finding) -> float | None:
        return nusselt_of(finding) if quantity == "nusselt" else finding.values.get(quantity)

    def counted(finding: Finding) -> float | None:
        return value(finding) if is_certain_enough(finding.values.get(f"{quantity}_bar")) else None

    bases = {f.trial.label: counted(f) for f in findings if f.trial.facts["change"] == AS_ASSUMED}
    rows = []
    for finding in findings:
        simulated, base = counted(finding), bases.get(finding.trial.label)
        changed = finding.trial.facts["change"] != AS_ASSUMED
        rows.append(
            {
                "row": finding.trial.label,
                "assumption": finding.trial.facts["change"],
                "simulated": value(finding),
                "error_bar": finding.values.get(f"{quantity}_bar"),
                "effect": simulated / base - 1 if simulated and base and changed else None,
            }
        )
    return rows


def scored(rows: Sequence[Row]) -> list[Row]:
    """Those that neither failed nor are too uncertain."""
    return [row for row in rows if is_certain_enough(row["error_bar"])]


def headline(quantity: str, basis: str, rows: Sequence[Row]) -> Row:
    """The simulator's errors on these rows, and those of the study's own correlation."""
    solved, failed = scored(rows), sum(row["simulated"] is None for row in rows)
    line: Row = {"quantity": quantity, "basis": basis, "rows": len(solved)}
    line |= {"too_uncertain": len(rows) - len(solved) - failed, "failed": failed}
    if solved:
        found = score([r["simulated"] for r in solved], [r["measured"] for r in solved])
        line |= {"mean_error": found.mean_error, "bias": found.bias, "worst": found.worst}
    if known := [row for row in solved if row.get("correlation")]:
        theirs = score([r["correlation"] for r in known], [r["measured"] for r in known])
        line["correlation_error"] = theirs.mean_error
    return line | {"aim": AIMS.get(quantity)}
