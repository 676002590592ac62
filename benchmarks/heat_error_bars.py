"""Whether Nu's error bar covers the error, on cases that are drawn at random.

Each is run at draft and at standard accuracy, and compared with a fine run under another seed.
That run has an error of its own, so a miss counts only beyond both bars, added in squares.
"""

import argparse
import math
import tomllib
from collections.abc import Iterator, Sequence

import numpy as np

from stirfem import Case
from stirfem.cases import templates
from stirfem.solver.checks import rough_reynolds

from .heat import at_peclet
from .heat_runs import heat_run
from .timing import print_rows, row

SEED, COUNT = 1, 20
_KINDS = (
    *("anchor", "ribbon", "gate", "pitched_anchor", "paddle"),
    *("ribbon_screw", "pitched_blade_turbine", "screw", "disc_turbine", "parts"),
)
_COMPARED = {"Nu": ("nusselt", "bar"), "time to target": ("time", "time_bar")}


def drawn(seed: int = SEED, count: int = COUNT) -> Iterator[tuple[str, Case]]:
    """Every kind in turn; steady or batch, and coupled or not, in turn; Pe from 1e4 to 1e7."""
    random = np.random.default_rng(seed)
    peclets = 10 ** (4 + 3 * (random.permutation(count) + random.random(count)) / count)
    modes = random.permutation(count) % 4
    for index, (peclet, mode) in enumerate(zip(peclets, modes, strict=True)):
        kind, is_batch, is_coupled = _KINDS[index % len(_KINDS)], mode % 2, mode // 2
        case = Case.read(tomllib.loads(templates.template(kind)))
        viscosity = {"model": "newtonian", "viscosity": 1.0}
        if random.random() < 0.3:
            viscosity = {"model": "power_law", "consistency": 1.0, "flow_index": 0.5}
        fluid = {"density": 1000, "heat_capacity": 2000, "conductivity": 1, "viscosity": viscosity}
        case = case.with_values({"fluid": fluid, "mixing": None})
        reynolds = 10 ** random.uniform(-1.5, 1.5)
        key = "viscosity" if "viscosity" in viscosity else "consistency"
        viscosity[key] = rough_reynolds(case) / reynolds
        bulk, wall = ("70 degC", "20 degC")[:: random.choice([1, 1, -1])]
        heat: dict = {"wall_temperature": wall, "viscous_heating": False, "bulk_temperature": bulk}
        if is_batch:
            del heat["bulk_temperature"]
            heat["batch"] = {"initial_temperature": bulk, "target_temperature": "45 degC"}
        if is_coupled:
            coefficient = random.uniform(0.01, 0.06)
            law = {"model": "exponential", "reference": bulk, "coefficient": coefficient}
            viscosity["temperature"] = law
            fluid["expansion"] = 5e-4 * (random.random() < 0.5) or None
        words = ["steady", "batch"][is_batch] + ", coupled" * is_coupled
        words += ", buoyant" * bool(fluid.get("expansion"))
        name = f"{kind}, {words}, Re {reynolds:.2g}, Pe {peclet:.0e}"
        yield name, at_peclet(case.with_values({"fluid": fluid, "heat": heat}), peclet)


def measure(indices: Sequence[int] = range(COUNT)) -> Iterator[dict]:
    cases = list(drawn())
    covered: dict[str, list[bool]] = {label: [] for label in _COMPARED}
    for index in indices:
        name, case = cases[index]
        best = heat_run(case.with_values({"solver.accuracy": "fine", "solver.seed": 2}))
        for seed, accuracy in enumerate(("draft", "standard")):
            run = heat_run(case.with_values({"solver.accuracy": accuracy, "solver.seed": seed}))
            for label, (value, bar) in _COMPARED.items():
                if not (run[value] and best[value]):
                    continue
                error = best[value] / run[value] - 1
                covered[label].append(abs(error) <= math.hypot(run[bar], best[bar]))
                note = f"{run[value]:.4g}; fine run: {best[value]:.4g} ± {best[bar]:.1%}"
                title = f"{index}: {name}, {accuracy}, {label}"
                yield row(title, 100 * error, "%", f"± {100 * run[bar]:.1f}", note)
    for label, each in covered.items():
        yield row(f"{label} covered, of {len(each)} runs", sum(each), "", f"{0.95 * len(each):.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("indices", nargs="*", type=int, help=f"0 to {COUNT - 1}; default: all")
    print_rows(measure(parser.parse_args().indices or range(COUNT)))


if __name__ == "__main__":
    main()
