"""How the validation suite's tables are shown: for each, its columns and their headings."""

import math
from collections.abc import Callable, Sequence
from itertools import batched

from stirfem.correlations.correlation import SYMBOLS
from stirfem.report.display import number, with_error

from ..measured.measurements import Row
from ..measured.selection import is_scored

type Cell = Callable[[Row], object]


def _plain(key: str) -> Cell:
    return lambda row: row.get(key)


def _number(key: str, digits: int = 3) -> Cell:
    return lambda row: None if row.get(key) is None else number(row[key], digits)


def _percent(key: str, places: int = 0, sign: str = "") -> Cell:
    return lambda row: None if row.get(key) is None else f"{row[key]:{sign}z.{places}%}"


def _simulated(row: Row) -> str:
    value = row["simulated"]
    if value is None or math.isnan(value):
        return "failed" if value is None else "all noise"
    return with_error(value, abs(value) * row["error_bar"])


def _error(row: Row) -> object:
    if row["simulated"] is not None and not is_scored(row):
        return "too uncertain"
    return _percent("error", sign="+")(row)


def _with_its_error(row: Row) -> str:
    return _simulated(row) + (f" ({error})" if (error := _error(row)) else "")


def _share(row: Row) -> str:
    if row["share"] is None:
        return "too uncertain" if row["with_buoyancy"] and row["without_buoyancy"] else "failed"
    return f"{100 * row['share']:z.0f} ± {100 * row['share_bar']:.0f}%"


def _critical(row: Row) -> str:
    if "fastest_rps" not in row:
        return "failed"
    if row["simulated_rps"] is None:
        spread = with_error(row["spread_at_fastest_K"], row["spread_at_fastest_bar_K"])
        return f"none found: {spread} K at {row['fastest_rps']:g}"
    ends = (number(end, 2) if end else "?" for end in (row["least_rps"], row["most_rps"]))
    return f"{number(row['simulated_rps'], 2)} ({' to '.join(ends)})"


def _exponent(key: str) -> Cell:
    def cell(row: Row) -> str:
        margin = row.get(f"{key}_margin")
        return f"{row[key]:z.2f}" + ("" if margin is None else f" ± {margin:.2f}")

    return cell


def _exponents(*keys: str) -> dict[str, Cell]:
    return {"Source": _plain("source")} | {SYMBOLS[key]: _exponent(key) for key in keys}


_SCORED = {
    "Measured": _number("measured"),
    "Simulated": _simulated,
    "Error": _error,
    "Correlation": _number("correlation"),
}
_SHAPE = {"Impeller": _plain("row"), "c/D": _number("clearance_over_D", 2)}
_HEAT = {"Row": _plain("row"), "Liquid": _plain("fluid"), "Re": _number("reynolds")}
_KS = _SHAPE | {"n": _number("flow_index", 2)} | _SCORED
_SENSITIVITY = {
    "Row": _plain("row"),
    "Assumption": _plain("version"),
    "Simulated": _simulated,
    "Effect": _percent("effect", sign="+"),
}
_RIBBON_EXPONENTS = _exponents("clearance_ratio", "pitch_ratio", "width_ratio", "flights")
COLUMNS: dict[str, dict[str, Cell]] = {
    "scores": {
        "Quantity": _plain("quantity"),
        "Against": _plain("basis"),
        "Rows": _plain("rows"),
        "Too uncertain": _plain("too_uncertain"),
        "Failed": _plain("failed"),
        "Mean error": _percent("mean_error", 1),
        "Bias": _percent("bias", sign="+"),
        "Worst": _percent("worst", sign="+"),
        "Correlation's error": _percent("correlation_error"),
    },
    "verification": {
        "Check": _plain("name"),
        "Computed": _number("computed", 6),
        "Exact": _number("exact", 6),
        "Error": _percent("error", 3, sign="+"),
        "Allowed": _percent("tolerance", 2),
        "Result": lambda row: "passed" if row["passed"] else "FAILED",
    },
    "correlations": {
        "Correlation": _plain("name"),
        "Against": _plain("basis"),
        "Rows": _plain("rows"),
        "Mean error": _percent("mean_error", 1),
        "Claimed": _percent("claimed", 1),
        "Bias": _percent("bias", sign="+"),
    },
    "worked_runs": {
        "Run": _plain("run"),
        "Quantity": _plain("quantity"),
        "Computed": _number("computed", 4),
        "Printed": _number("printed", 4),
        "Difference": _percent("difference", 1, sign="+"),
    },
    "kp": _SHAPE | _SCORED,
    "published_kp": _SHAPE | _SCORED,
    "ks": _KS,
    "published_ks": _KS,
    "nusselt": _HEAT | _SCORED,
    "critical_speed": {
        "Impeller": _plain("row"),
        "Measured Re": _number("reynolds", 2),
        "Measured rev/s": _number("speed_rps", 2),
        "Simulated rev/s": _critical,
    },
    "kp_with_tubes": {"Impeller": _plain("row"), "Measured": _number("measured")},
    "nusselt_with_tubes": _HEAT | {"Measured": _number("measured")},
    "spread_with_tubes": {
        "Impeller": _plain("row"),
        "rev/s": _number("speed_rps", 2),
        "Measured": _number("measured", 1),
    },
    "kp_sensitivity": _SENSITIVITY,
    "nusselt_sensitivity": _SENSITIVITY,
    "ribbon_kp_exponents": _RIBBON_EXPONENTS,
    "anchor_kp_exponents": _exponents("clearance_over_vessel", "height_ratio", "width_ratio"),
    "nusselt_exponents": _RIBBON_EXPONENTS,
    "natural_convection": {
        "Row": _plain("row"),
        "Re": _number("reynolds", 2),
        "Measured Nu": _number("measured"),
        "With buoyancy": _number("with_buoyancy"),
        "Without": _number("without_buoyancy"),
        "Share": _share,
    },
    "left_out": {"Quantity": _plain("quantity"), "Rows": _plain("rows"), "Why": _plain("reason")},
}


def shown(name: str, rows: Sequence[Row]) -> tuple[list[str], list[list[object]]]:
    """A table's header and lines. With tubes, the versions of a row stand side by side."""
    cells = COLUMNS[name].values()
    if not name.endswith("_with_tubes"):
        return list(COLUMNS[name]), [[cell(row) for cell in cells] for row in rows]
    versions = list(dict.fromkeys(row["version"] for row in rows))
    return [*COLUMNS[name], *versions], [
        [*(cell(same[0]) for cell in cells), *map(_with_its_error, same)]
        for same in batched(rows, len(versions))
    ]
