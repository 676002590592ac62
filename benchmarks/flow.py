"""What harder cases cost beside the Newtonian one, and the reference cases' answers."""

from collections.abc import Iterator

from .timing import run, with_bar
from .warm import REFERENCE_KP, example

THINNING = {"model": "power_law", "consistency": 100, "flow_index": 0.2}
YIELDING = {"model": "herschel_bulkley", "consistency": 30, "flow_index": 0.5, "yield_stress": 200}
CHANGES = {
    "Power law, n = 0.2": {"fluid.viscosity": THINNING},
    "Herschel-Bulkley": {"fluid.viscosity": YIELDING},
    "Re = 100": {"fluid.viscosity": {"model": "newtonian", "viscosity": 0.121}},
    "With the mixing analysis": {"mixing": {}},
}
# By impeller and flow index: Kp if that is 1, and else ks, with its own error.
REFERENCES = {
    ("anchor", 1.0): (REFERENCE_KP["anchor"], 0.5),
    ("ribbon", 1.0): (REFERENCE_KP["ribbon"], 0.8),
    ("anchor", 0.5): (19.9, 0.4),
    ("anchor", 0.2): (19.3, 0.4),
    ("ribbon", 0.5): (23.4, 0.5),
    ("ribbon", 0.2): (22.5, 0.5),
}


def measure() -> Iterator[dict]:
    def seconds(name: str, values: dict) -> float:
        case = example(name).with_values(values)
        if name != "ribbon":  # compiles whatever is not yet cached
            run(case.with_values({"solver.accuracy": "draft"}))
        return run(case)["cpu"]

    plain = {name: seconds(name, {}) for name in REFERENCE_KP}
    for title, values in CHANGES.items():
        ratios = {name.capitalize(): f"{seconds(name, values) / plain[name]:.1f}" for name in plain}
        yield {"Case": title} | ratios
    for title, name in ("With a tube", "anchor-tube"), ("With a second shaft", "coaxial"):
        yield {"Case": title, "Anchor": f"{seconds(name, {}) / plain['anchor']:.1f}", "Ribbon": ""}


def reference_cases() -> Iterator[dict]:
    for (name, flow_index), (reference, error) in REFERENCES.items():
        found, quantity = run(example(name, flow_index)), "Kp" if flow_index == 1 else "ks"
        yield {
            "Case": f"{name.capitalize()}, n = {flow_index:g}",
            "Quantity": quantity,
            "stirfem": with_bar(found, quantity.lower()),
            "Reference": f"{reference} ± {error}",
            "Spread of the three torques": f"{found['spread']:.2%}",
        }
