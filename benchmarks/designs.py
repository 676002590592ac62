"""Whether ordinary designs are all answered, and at what cost.

Design i is the same on every run. The first 90 pair every kind with every law at Re from 0.01 to
300, a third of them at 100; the other 90 pair them again, all at Re = 300. Each is run in creeping
flow first, which gives its apparent viscosity and the time to compare with.
"""

import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.templates import template
from stirfem.solver.checks import rough_reynolds

from .timing import kept_run, run

COUNT, SEED, CREEPING = 180, 12, 0.01
SMALL = ("paddle", "pitched_blade_turbine", "disc_turbine")
KINDS = (*SMALL, "anchor", "gate", "pitched_anchor", "ribbon", "ribbon_screw", "screw", "parts")
BOTTOMS = ("flat", "dished", "elliptical", "hemispherical", "conical")
LAWS = (
    "newtonian",
    "power_law",
    "carreau_yasuda",
    "cross",
    "ellis",
    "bingham",
    "herschel_bulkley",
    "casson",
    "table",
)


def target_reynolds(index: int) -> float:
    if index >= COUNT // 2:
        return 300.0
    rng = np.random.default_rng([SEED, index, 1])
    return 100.0 if rng.random() < 1 / 3 else float(0.01 * 30_000 ** rng.random())


def design(index: int, thickness: float, accuracy: str) -> dict[str, Any]:
    """A case's document. Every stress of the flow curve is in proportion to `thickness`."""
    rng = np.random.default_rng([SEED, index])
    kind, law = KINDS[index % len(KINDS)], LAWS[index % len(LAWS)]
    bottom = BOTTOMS[(index + index // len(KINDS)) % len(BOTTOMS)]
    size = 0.4 if kind == "parts" else rng.uniform(0.3, 2.5)
    vessel = {"diameter": size, "liquid_height": size * rng.uniform(1, 1.2), "bottom": bottom}
    speed = rng.uniform(0.2, 1.5)
    return {
        "vessel": vessel,
        "impeller": _impeller(kind, vessel, rng) | {"kind": kind, "speed": f"{speed!r} rps"},
        "fluid": {"density": 1000, "viscosity": _liquid(law, thickness, 15 * speed, rng)},
        "solver": {"accuracy": accuracy},
    }


def _impeller(kind: str, vessel: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    size, height = vessel["diameter"], vessel["liquid_height"]
    if kind == "parts":
        return tomllib.loads(template(kind))["impeller"]
    if kind in SMALL:
        diameter = size * max(0.25, rng.uniform(0.18, 0.65))
        blades = {"paddle": [2], "pitched_blade_turbine": [3, 4, 6], "disc_turbine": [4, 6]}[kind]
        return {
            "diameter": diameter,
            "width": diameter * rng.uniform(0.15, 0.3),
            "blades": int(rng.choice(blades)),
            "bottom_clearance": height * rng.uniform(0.22, 0.4),
        }
    if kind == "screw":
        diameter = size * rng.uniform(0.35, 0.6)
        return {
            "diameter": diameter,
            "height": 0.6 * height,
            "pitch": diameter * rng.uniform(0.8, 1.5),
        }
    diameter = size * rng.uniform(0.8, 0.95)
    frame = {
        "diameter": diameter,
        "height": 0.8 * height,
        "width": diameter * rng.uniform(0.08, 0.12),
    }
    if kind in ("ribbon", "ribbon_screw"):
        frame |= {"pitch": diameter * rng.uniform(0.8, 1.2), "flights": int(rng.choice([1, 2, 2]))}
        if vessel["bottom"] != "flat":
            frame["height"] = 0.5 * height
    return frame


def _liquid(law: str, viscosity: float, rate: float, rng: np.random.Generator) -> dict[str, Any]:
    """With roughly this viscosity at this shear rate."""
    index, plastic, knee = rng.uniform(0.25, 0.8), rng.uniform(0.2, 0.8), rng.uniform(3, 30)
    stress, consistency = viscosity * rate, viscosity * rate ** (1 - index)
    at_rest = {"zero_shear_viscosity": viscosity * knee ** (1 - index)}
    rates = rate * np.logspace(-3, 3, 7)
    measured = viscosity * (0.05 + (1 + knee * rates / rate) ** (index - 1) * knee ** (1 - index))
    parameters = {
        "newtonian": {"viscosity": viscosity},
        "power_law": {"consistency": consistency, "flow_index": index},
        "carreau_yasuda": at_rest | {"time_constant": knee / rate, "flow_index": index},
        "cross": at_rest | {"time_constant": knee / rate, "exponent": 1 - index},
        "ellis": at_rest | {"half_stress": stress / knee**index, "exponent": 1 / index},
        "bingham": {
            "yield_stress": plastic * stress,
            "plastic_viscosity": (1 - plastic) * viscosity,
        },
        "herschel_bulkley": {
            "yield_stress": plastic / 2 * stress,
            "consistency": (1 - plastic / 2) * consistency,
            "flow_index": index,
        },
        "casson": {
            "yield_stress": plastic**2 * stress,
            "plastic_viscosity": (1 - plastic) ** 2 * viscosity,
        },
        "table": {"shear_rates": rates.tolist(), "viscosities": measured.tolist()},
    }
    return {"model": law, **parameters[law]}


def thickness_for(index: int, reynolds: float) -> float:
    """Roughly: the apparent viscosity is known only after a run."""
    return rough_reynolds(Case.read(design(index, 1.0, "draft"))) / reynolds


def run_design(index: int) -> dict[str, Any]:
    thickness, reynolds = thickness_for(index, CREEPING), target_reynolds(index)
    found = creeping = kept_run(Case.read(design(index, thickness, "standard")), may_fail=True)
    if "error" not in creeping:
        thickness *= creeping["reynolds"] / reynolds
        found = kept_run(Case.read(design(index, thickness, "standard")), may_fail=True)
    return found | {"index": index, "target": reynolds, "ratio": found["cpu"] / creeping["cpu"]}


def measure(indices: Sequence[int] = range(COUNT)) -> Iterator[dict]:
    run(Case.read(design(1, thickness_for(1, 300), "draft")))  # compiles what is not cached
    runs = []
    for index in indices:
        runs.append(run_design(index))
        print({key: value for key, value in runs[-1].items() if value is not None}, flush=True)

    def spread(values: list[float], places: int) -> str:
        return ", ".join(f"{each:.{places}f}" for each in np.percentile(values, [50, 90, 100]))

    for low, high in (0, 10), (10, 100), (100, 300):
        band = [each for each in runs if low < each["target"] <= high]
        good = [each for each in band if "error" not in each]
        line = {"Re": f"{low} to {high}", "Designs": len(band), "Answered": len(good)}
        yield (
            line
            if not good
            else line
            | {
                "Three torques within the bar": sum(each["spread"] <= each["bar"] for each in good),
                "CPU seconds": spread([each["cpu"] for each in good], 0),
                "Over creeping flow": spread([each["ratio"] for each in good], 1),
                "Torque's bar, %": spread([100 * each["bar"] for each in good], 1),
            }
        )
