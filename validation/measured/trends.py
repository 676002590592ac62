"""How the simulations respond to shape, to buoyancy and to each assumption."""

import math
from collections.abc import Iterator, Sequence
from itertools import batched

from stirfem.correlations.library import CORRELATIONS
from stirfem.measurements.fitting import fit_power_law

from .measurements import Row
from .plan import AS_ASSUMED, LEVELS
from .scores import scored
from .selection import is_scored

_SHAPE = ("diameter_over_vessel", "pitch_ratio", "width_ratio", "height_ratio", "flights")
# Held constant, so they drop out of the exponents.
_STEADY = {"reynolds": 0.5, "prandtl": 3e5, "viscosity_ratio": 1.0}


def exponents(rows: Sequence[Row], quantity: str, kind: str) -> Iterator[Row]:
    """The simulations' exponents with their 95% margins, then each correlation's.

    A correlation's are fitted to its values at the same shapes, whatever its own form.
    """
    solved = scored(rows)
    columns = {name: [row[name] for row in solved] for name in LEVELS[kind]}
    if len(solved) < len(columns) + 3 or any(len(set(c)) < 2 for c in columns.values()):
        return
    fit = fit_power_law([row["simulated"] for row in solved], columns)
    line: Row = {"source": "simulations"}
    for name, exponent in fit.exponents.items():
        line |= {name: exponent.value, f"{name}_margin": exponent.high - exponent.value}
    yield line | {"runs": len(solved), "fit_error": fit.score.mean_error}

    shapes = [{k: row[k] for k in (*_SHAPE, "liquid_height_ratio") if k in row} for row in solved]
    for item in CORRELATIONS.values():
        applies = quantity == "kp" or item.name in ("shamlou_ribbon_slow", "rautenbach")
        if applies and item.quantity == quantity and kind in item.equipment:
            theirs = fit_power_law([float(item.predict(s | _STEADY)) for s in shapes], columns)
            yield {"source": item.name} | {k: p.value for k, p in theirs.exponents.items()}


def natural_convection(rows: Sequence[Row]) -> Iterator[Row]:
    """The share of Nu that goes when buoyancy is switched off, with its absolute error bar."""
    for on, off in batched(rows, 2):
        row = {key: on[key] for key in ("row", "reynolds", "measured")} | {"share": None}
        if is_scored(on) and is_scored(off):
            kept = off["simulated"] / on["simulated"]
            bar = kept * math.hypot(on["error_bar"], off["error_bar"])
            row |= {"share": 1 - kept, "share_bar": bar}
        yield row | {"with_buoyancy": on["simulated"], "without_buoyancy": off["simulated"]}


def sensitivity(rows: Sequence[Row]) -> Iterator[Row]:
    """The effect of changing one assumption."""
    bases = {row["row"]: row for row in scored(rows) if row["version"] == AS_ASSUMED}
    for row in rows:
        base = bases.get(row["row"], row)
        known = base is not row and is_scored(row)
        yield row | {"effect": row["simulated"] / base["simulated"] - 1 if known else None}
