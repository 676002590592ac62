"""What a trial found: the few numbers of its result that the tables need."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stirfem.results.result import Result
from stirfem.solver.heat.results import HeatResult

from . import thermocouples
from .measurements import Row
from .plan import Trial


@dataclass(frozen=True)
class Finding:
    """A trial with its values, or with the reason that it has none. Error bars are relative."""

    trial: Trial
    values: Row
    failure: str = ""

    def at_probes(self) -> "Finding":
        """With the probes' mean and spread in place of those of the whole core."""
        return replace(self, values=self.values | self.values.get("probes", {}))


def finding_of(trial: Trial, stored: dict[str, Any] | None, failure: str = "") -> Finding:
    """A vessel with tubes is read as the study read it, by its probes."""
    finding = Finding(trial, _values_of(stored) if stored else {}, failure)
    return finding if trial.case.is_plain else finding.at_probes()


def _values_of(stored: dict[str, Any]) -> Row:
    result = Result.from_dict(stored)
    flow, heat, bars = result.flow, result.heat, result.uncertainty
    values: Row = {"kp": flow.kp, "kp_bar": bars["kp"], "reynolds": flow.reynolds}
    values |= {"ks": flow.ks, "ks_bar": bars.get("ks")}
    if heat:
        values |= {
            "peclet": heat.peclet,
            "nusselt": heat.nusselt,
            "nusselt_bar": bars["nusselt"],
            "core_minus_wall_K": heat.core_temperature_K - heat.wall_temperature_K,
            "core_std_K": heat.core_std_K,
            "core_std_bar": bars.get("core_std_K", 0.0),
            "viscous_heat_W": heat.viscous_heat_W,
            "surface_loss_W": heat.surface_loss_W,
        }
        if len(heat.probes) > 1:
            values["probes"] = _probed(heat, values)
    return values | {"warnings": result.warnings, "cpu_s": stored.get("cpu_s")}


def _probed(heat: HeatResult, core: Row) -> Row:
    """Known no better than the whole core's. A probe that is all noise makes every value NaN."""
    mean, mean_bar = thermocouples.mean(heat.probes)
    spread, spread_bar = thermocouples.spread(heat.probes)
    rise = mean - heat.wall_temperature_K
    with np.errstate(divide="ignore", invalid="ignore"):
        bars = np.divide([mean_bar, spread_bar], [abs(rise), spread])
    bars = np.maximum(bars, [core["nusselt_bar"], core["core_std_bar"]])
    return {
        "core_minus_wall_K": rise,
        "nusselt_bar": float(bars[0]),
        "core_std_K": spread,
        "core_std_bar": float(bars[1]),
    }
