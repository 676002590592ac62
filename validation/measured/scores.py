"""The simulator's mean errors on sets of rows, beside those of the study's own correlations."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from stirfem.measurements.fitting import score

from . import selection
from .measurements import Row


def scored(rows: Sequence[Row]) -> list[Row]:
    """Those that neither failed nor are too uncertain."""
    return list(filter(selection.is_scored, rows))


def torque_rows(curves: Sequence[Row]) -> Iterator[Row]:
    """Each measured Po·Re beside the simulated curve at its Re."""
    for name in dict.fromkeys(point["row"] for point in scored(curves)):
        curve = [point for point in scored(curves) if point["row"] == name]
        reynolds, kp, bars = ([p[k] for p in curve] for k in ("reynolds", "simulated", "error_bar"))
        for run in selection.newtonian_torques(name):
            if run["Re"] <= reynolds[-1]:
                simulated, bar = (float(np.interp(run["Re"], reynolds, y)) for y in (kp, bars))
                row = {"row": name, "table": run["table"], "reynolds": run["Re"]}
                yield row | {"measured": run["kp"], "simulated": simulated, "error_bar": bar}


def headlines(tables: Mapping[str, list[Row]]) -> list[Row]:
    """Each names the part of the validation that gives it."""

    def versions(name: str, subject: str) -> dict[str, list[Row]]:
        groups = selection.grouped(tables[name], lambda row: row["version"])
        return {f"{subject}: {version.lower()}": rows for version, rows in groups.items()}

    heat = tables["nusselt"]
    subsets = {
        "ribbons": [row for row in heat if row["kind"] == "ribbon"],
        "anchors": [row for row in heat if row["kind"] == "anchor"],
        "Newtonian, Pe < 1e6": [row for row in heat if row["fluid"] != "chocolate"],
        "shear-thinning, Pe > 1e6": [row for row in heat if row["fluid"] == "chocolate"],
    }
    sets = [
        ("torque", "Kp", {"the study's impellers": tables["kp"]}),
        ("torque", "Kp", {"other workers' impellers": tables["published_kp"]}),
        ("torque", "Kp", versions("kp_with_tubes", "large vessel")),
        ("torque", "Po", {"two power curves to Re = 100": tables["torque_rows"]}),
        ("torque", "ks", {"the study's tables": tables["ks"]}),
        ("torque", "ks", {"other workers' anchors": tables["published_ks"]}),
        ("heat", "Nu", {"all selected rows": heat}),
        ("heat", "Nu", {f"of those, {k}": rows for k, rows in subsets.items() if rows != heat}),
        ("heat-tubes", "Nu", versions("nusselt_with_tubes", "large vessel, Re < 2")),
        ("heat-tubes", "Spread", versions("spread_with_tubes", "1 K at the critical speed")),
    ]
    return [
        {"part": part, "quantity": quantity, "basis": basis} | _errors(rows)
        for part, quantity, bases in sets
        for basis, rows in bases.items()
        if rows
    ]


def _errors(rows: Sequence[Row]) -> Row:
    solved, failed = scored(rows), sum(row["simulated"] is None for row in rows)
    line: Row = {"rows": len(solved), "too_uncertain": len(rows) - len(solved) - failed}
    if solved:
        found = score([r["simulated"] for r in solved], [r["measured"] for r in solved])
        line |= {"mean_error": found.mean_error, "bias": found.bias, "worst": found.worst}
    if known := [row for row in solved if row.get("correlation")]:
        theirs = score([r["correlation"] for r in known], [r["measured"] for r in known])
        line["correlation_error"] = theirs.mean_error
    return line | {"failed": failed}
