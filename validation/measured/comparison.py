"""The large vessel with its tubes, beside the plain vessel on the same rows."""

from collections.abc import Mapping, Sequence

from . import scores
from .findings import Finding
from .measurements import Row

# The ways of simulating one table's rows: for each, its rows in the same order.
type Versions = dict[str, list[Row]]

_SUBJECTS = {
    "kp_with_tubes": ("Kp", "large vessel"),
    "nusselt_with_tubes": ("Nu", "large vessel, Re < 2"),
    "spread_with_tubes": ("Spread", "1 K at the critical speed"),
}
VERSIONS = {
    "plain": "plain",
    "lowest_arms": "lowest arms only",
    "tubes_and_coil": "with tubes and coil",
    "probes": "plain, at the probes",
    "tubes": "with tubes",
}
_OWN = ("simulated", "error_bar", "error", "core_std_K")
_SHARED = ("row", "kind", "reynolds", "speed_rps", "measured")


def compared(of: Mapping[str, Sequence[Finding]]) -> dict[str, Versions]:
    """By table, from the findings by section."""
    kp = {
        "plain": _twins(of["kp_with_tubes"], of["kp"]),
        "lowest_arms": of["kp_lowest_arms"],
        "tubes_and_coil": of["kp_with_tubes"],
    }
    nusselt = _heat_versions(of["nusselt_with_tubes"], of["nusselt"])
    spread = _heat_versions(of["spread_with_tubes"], of["spread"])
    return {
        "kp_with_tubes": {key: scores.constants(found, "kp") for key, found in kp.items()},
        "nusselt_with_tubes": {key: scores.nusselts(found) for key, found in nusselt.items()},
        "spread_with_tubes": {key: scores.spreads(found) for key, found in spread.items()},
    }


def _twins(with_tubes: Sequence[Finding], plain: Sequence[Finding]) -> list[Finding]:
    return [next(f for f in plain if f.trial.facts == twin.trial.facts) for twin in with_tubes]


def _heat_versions(
    with_tubes: Sequence[Finding], plain: Sequence[Finding]
) -> dict[str, Sequence[Finding]]:
    """The plain vessel at the probes tells what the tubes do from where the core is read."""
    twins = _twins(with_tubes, plain)
    return {"plain": twins, "probes": [twin.at_probes() for twin in twins], "tubes": with_tubes}


def side_by_side(versions: Versions) -> list[Row]:
    """One row for each measurement, with columns such as `tubes_simulated`."""
    rows = [{key: row[key] for key in _SHARED if key in row} for row in versions["plain"]]
    for name, own_rows in versions.items():
        for row, own in zip(rows, own_rows, strict=True):
            row |= {f"{name}_{key}": own[key] for key in _OWN if key in own}
    return rows


def version_of(row: Row, name: str) -> Row:
    """A row of `side_by_side`, as one version's own."""
    return row | {key: row.get(f"{name}_{key}") for key in _OWN}


def headlines(tables: dict[str, Versions]) -> list[Row]:
    return [
        scores.headline(quantity, f"{subject}: {VERSIONS[name]}", rows) | {"version": name}
        for table, (quantity, subject) in _SUBJECTS.items()
        for name, rows in tables[table].items()
        if rows
    ]
