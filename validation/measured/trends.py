"""Exponents fitted to the simulations, and the share of natural convection."""

import math
from collections.abc import Sequence

from stirfem.correlations.correlation import Correlation
from stirfem.correlations.library import CORRELATIONS
from stirfem.measurements.fitting import fit_power_law

from .correlation_data import shape_groups
from .findings import Finding
from .measurements import Row
from .plan import LEVELS
from .scores import nusselt_of
from .selection import is_certain_enough

SIMULATED = "simulations"


def exponents(findings: Sequence[Finding], quantity: str, kind: str) -> list[Row]:
    """The simulations' exponents with their 95% margins, then each correlation's.

    A correlation's are fitted to its values at the same shapes, whatever its own form.
    """
    solved = [f for f in findings if f.trial.label == kind and _counts(f, quantity)]
    columns = {name: [f.trial.facts["groups"][name] for f in solved] for name in LEVELS[kind]}
    if len(solved) < len(columns) + 3 or any(len(set(c)) < 2 for c in columns.values()):
        return []
    values = [nusselt_of(f) if quantity == "nusselt" else f.values[quantity] for f in solved]
    fit = fit_power_law([value or math.nan for value in values], columns)
    row: Row = {"source": SIMULATED}
    for name, exponent in fit.exponents.items():
        row |= {name: exponent.value, f"{name}_margin": exponent.high - exponent.value}
    rows = [row | {"runs": len(solved), "fit_error": fit.score.mean_error}]

    # Held constant, so they drop out of the exponents.
    steady = {"reynolds": 0.5, "prandtl": 3e5, "viscosity_ratio": 1.0}
    shapes = [shape_groups(f.trial.facts["impeller"]) | steady for f in solved]
    for item in CORRELATIONS.values():
        if item.quantity == quantity and kind in item.equipment and _applies(item):
            theirs = fit_power_law([float(item.predict(shape)) for shape in shapes], columns)
            found = {name: round(power.value, 9) + 0.0 for name, power in theirs.exponents.items()}
            rows.append({"source": item.name} | found)
    return rows


def _counts(finding: Finding, quantity: str) -> bool:
    return is_certain_enough(finding.values.get(f"{quantity}_bar"))


def _applies(item: Correlation) -> bool:
    return item.quantity == "kp" or item.name in ("shamlou_ribbon_slow", "rautenbach")


def natural_convection(buoyant: Sequence[Finding], forced: Sequence[Finding]) -> list[Row]:
    """The share of Nu that goes when buoyancy is switched off, with its absolute error bar."""
    rows = []
    for without in forced:
        run = without.trial.facts["run"]
        whole = next(finding for finding in buoyant if finding.trial.facts["run"] == run)
        on, off = nusselt_of(whole), nusselt_of(without)
        row = {"row": whole.trial.label, "reynolds": run["Re"], "measured": run["nusselt"]}
        row |= {"with_buoyancy": on, "without_buoyancy": off, "share": None, "share_bar": None}
        if on and off and _counts(whole, "nusselt") and _counts(without, "nusselt"):
            bar = math.hypot(whole.values["nusselt_bar"], without.values["nusselt_bar"])
            row |= {"share": 1 - off / on, "share_bar": bar * off / on}
        rows.append(row)
    return rows
