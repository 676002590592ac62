"""Values that follow known laws, in place of a simulation's."""

import json

from tests.conftest import ROOT


def of(trials, section):
    return [trial for trial in trials if trial.section == section]


def invented(trial):
    groups = trial.facts.get("groups", {})
    shape = groups.get("clearance_ratio", 1) ** -0.4 * groups.get("flights", 1) ** 0.7
    values = {"kp": 200 * shape, "kp_bar": 0.02, "ks": 20.0, "ks_bar": 0.01, "cpu_s": 1.0}
    impeller, fluid = trial.case.impeller, trial.case.fluid
    viscosity = float(fluid.viscosity.at(1.0))
    values["reynolds"] = fluid.density * impeller.speed * impeller.diameter**2 / viscosity
    if run := trial.facts.get("run"):
        rise = (run["bulk_C"] - run["wall_C"]) * (1 if fluid.expansion else 1.25) / shape
        values |= {"core_minus_wall_K": rise, "nusselt_bar": 0.05}
    if trial.is_search:
        values["trials"] = [{"speed_rps": 1.9, "core_std_K": 2.0, "uncertainty_K": 0.3}]
    return values


def invented_result(trial, probe_rise=1.0, probe_swing=3.0):
    """The probes read `probe_rise` times the core's rise, ± `probe_swing` K by turns."""
    values = invented(trial)
    result = json.loads((ROOT / "tests/data/result-format-1/result.json").read_text())
    result["flow"] |= {key: values[key] for key in ("kp", "ks", "reynolds")}
    heat, rise = result["heat"], values.get("core_minus_wall_K", 0)
    heat["core_temperature_K"] = heat["wall_temperature_K"] + rise
    mean = heat["wall_temperature_K"] + probe_rise * rise
    heat["probes"] = [
        {"temperature_K": mean + probe_swing * (-1) ** index, "uncertainty_K": 0.5}
        for index, _ in enumerate(trial.case.heat.probes if trial.case.heat else ())
    ]
    return result | {"cpu_s": values["cpu_s"]}
