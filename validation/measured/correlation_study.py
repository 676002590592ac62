"""Each correlation against the measurements, beside the error its authors claimed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stirfem.correlations.correlation import Correlation
from stirfem.correlations.library import CORRELATIONS
from stirfem.measurements.fitting import Score, score

from . import correlation_data as data
from .correlation_data import Point

# The rigs' impellers, as Horzepa's table names them.
_HORZEPA_IMPELLERS = {
    "baffled_anchor": "anchor",
    "paddle": "paddle",
    "propeller": "propeller",
    "disc_turbine": "turbine",
}


@dataclass(frozen=True)
class CorrelationScore:
    """One correlation on one set of rows. Errors are fractions."""

    name: str
    quantity: str
    basis: str
    is_main: bool  # whether this is the error that estimates show
    claimed: float | None
    points: Sequence[Point]
    predicted: Sequence[float]

    @property
    def score(self) -> Score:
        return score(self.predicted, [point.measured for point in self.points])

    def summary(self) -> dict[str, Any]:
        """A row for a table."""
        about = ("name", "quantity", "basis", "is_main", "claimed")
        return {key: getattr(self, key) for key in about} | vars(self.score)

    def pairs(self) -> list[dict[str, Any]]:
        """Rows for a parity plot."""
        return [
            {"name": self.name, "row": point.label, "predicted": value, "measured": point.measured}
            for point, value in zip(self.points, self.predicted, strict=True)
        ]


def run_study() -> list[CorrelationScore]:
    """The main comparison of each correlation that has measurements, then the further ones."""
    return [*_laminar_power(), *_laminar_heat(), *_jackets(), *_tubes(), *_pipes()]


def unscored() -> list[Correlation]:
    """The correlations that none of the measurements can test."""
    return [item for item in CORRELATIONS.values() if item.error is None]


def _compare(
    item: Correlation, points: Sequence[Point], basis: str, is_main: bool = True
) -> CorrelationScore:
    claimed = item.claimed if is_main else None
    predicted = [float(item.predict(point.groups)) for point in points]
    return CorrelationScore(item.name, item.quantity, basis, is_main, claimed, points, predicted)


def _of(quantity: str, *equipment: str) -> list[Correlation]:
    return [
        item
        for item in CORRELATIONS.values()
        if item.quantity == quantity and set(equipment) & set(item.equipment)
    ]


def _laminar_power() -> Iterator[CorrelationScore]:
    for kind in ("anchor", "ribbon"):
        for item in _of("kp", kind):
            if "reynolds" in item.variables:
                yield _compare(item, data.newtonian_torques(kind), "Shamlou's runs to Re = 100")
                continue
            yield _compare(item, data.by_impeller(kind, "kp_from_torque"), "Shamlou's impellers")
            if "liquid_height_ratio" not in item.variables:
                yield _compare(item, data.literature(kind, "kp"), "other workers' impellers", False)
        for item in _of("ks", kind):
            if "flow_index" in item.variables:
                yield _compare(item, data.shear_constants(kind), "Shamlou's shear-thinning runs")
                continue
            yield _compare(item, data.by_impeller(kind, "ks_from_rows"), "Shamlou's impellers")
            if others := data.literature(kind, "ks"):
                yield _compare(item, others, "other workers' impellers", False)


def _laminar_heat() -> Iterator[CorrelationScore]:
    yield _compare(
        CORRELATIONS["shamlou_ribbon_critical"], data.critical_speeds(), "Shamlou's critical speeds"
    )
    runs = data.laminar_nusselts()
    for item in _of("nusselt", "ribbon", "anchor"):
        low, high = item.ranges["reynolds"]
        points = [p for p in runs if p.row["kind"] in item.equipment and low <= p.row["Re"] <= high]
        if not points:
            continue
        yield _compare(item, points, f"Shamlou's runs, Re {low:g}–{high:g}")
        if "power_group" in item.variables:
            printed = [
                replace(p, groups=p.groups | {"power_group": p.row["power_group"]})
                for p in points
                if p.row["power_group"]
            ]
            yield replace(_compare(item, printed, "with E as printed", False), claimed=item.claimed)
        if item.name == "shamlou_anchor":
            large = [p for p in points if p.row["vessel_diameter_m"] == 0.4]
            yield _compare(item, large, "the large vessel alone", False)


def _jackets() -> Iterator[CorrelationScore]:
    runs = data.horzepa_nusselts()
    turbines = [p for p in runs if p.row["impeller"] == "turbine" and p.row["Po"]]
    powers = [replace(point, measured=point.row["Po"]) for point in turbines]
    yield _compare(CORRELATIONS["horzepa_turbine_power"], powers, "Horzepa's turbine runs")
    families: dict[str, list[CorrelationScore]] = {"hagedorn_salamone": [], "horzepa": []}
    for item in _of("nusselt", *_HORZEPA_IMPELLERS):
        with_solids = "solids_fraction" in item.variables
        impellers = [_HORZEPA_IMPELLERS.get(kind) for kind in item.equipment]
        points = [
            p
            for p in runs
            if p.row["impeller"] in impellers and (p.row["fluid"] != "water") == with_solids
        ]
        comparison = _compare(
            item, points, f"Horzepa's {'suspensions' if with_solids else 'water runs'}"
        )
        families.get(item.name.rpartition("_")[0], []).append(comparison)
        yield comparison
    for name, parts in families.items():  # the claims are for all four impellers together
        yield replace(
            parts[0],
            name=name,
            basis=f"{parts[0].basis}, all impellers",
            is_main=False,
            points=[point for part in parts for point in part.points],
            predicted=[value for part in parts for value in part.predicted],
        )


def _tubes() -> Iterator[CorrelationScore]:
    item, runs = CORRELATIONS["barrasso"], data.barrasso_nusselts()
    yield _compare(item, runs, "Barrasso's runs; the claim is two sigma")
    fitted = [point for point in runs if point.row["used_in_thesis_fit"] == "yes"]
    yield _compare(item, fitted, "the runs that Barrasso fitted", False)


def _pipes() -> Iterator[CorrelationScore]:
    runs = data.pipe_nusselts()
    consistent = [point for point in runs if point.row["flag"] != "inconsistent"]
    for item in _of("nusselt", "slurry_pipe"):
        yield _compare(item, runs, "all of Wisla and Kukowski's runs")
        yield _compare(item, consistent, "their consistent runs", False)
        if item.claimed:
            chosen = [point for point in runs if 38 <= int(point.label) <= 141]
            comparison = _compare(item, chosen, "runs 38–141, the basis of the claim", False)
            yield replace(comparison, claimed=item.claimed)
