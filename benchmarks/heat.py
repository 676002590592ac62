"""What heat transfer costs in plant vessels, and how that grows with Pe."""

from collections.abc import Iterator

import stirfem

from .timing import kept_run, run, with_bar
from .warm import example

PLANTS = ("plant-ribbon", "plant-anchor", "plant-cold-wall")


def at_peclet(case: stirfem.Case, peclet: float) -> stirfem.Case:
    fluid, impeller = case.fluid.effective(), case.impeller
    stirring = impeller.speed * impeller.reference_diameter**2
    conductivity = fluid.density * fluid.heat_capacity * stirring / peclet
    return case.with_values({"fluid.conductivity": conductivity})


def costs(cases: dict[str, stirfem.Case]) -> Iterator[dict]:
    first = next(iter(cases.values())).with_values({"solver.accuracy": "draft"})
    run(first.with_values({"solver.time_budget": 10}))  # compiles whatever is not yet cached
    for name, case in cases.items():
        found = kept_run(case)
        yield {
            "Case": name,
            "Nu": with_bar(found, "nusselt"),
            "Time": f"{found['wall']:.0f} s",
            "Memory": f"{found['peak_gb']:.1f} GB",
        }


def measure() -> Iterator[dict]:
    return costs({f"`{name}.toml`": example(name) for name in (*PLANTS, "ribbon-rig")})


def at_draft() -> Iterator[dict]:
    cases = {f"`{n}.toml`": example(n).with_values({"solver.accuracy": "draft"}) for n in PLANTS}
    ribbon = cases["`plant-ribbon.toml`"].with_values({"heat.viscous_heating": False})
    for power in range(4, 9):
        cases[f"The ribbon without friction, Pe = 1e{power}"] = at_peclet(ribbon, 10**power)
    return costs(cases)
