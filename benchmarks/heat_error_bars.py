"""Whether heat transfer's error bars cover the errors, on cases that are drawn at random.

Each is run at draft and at standard accuracy, and compared with a fine run under another seed.
That run has an error of its own, so a miss counts only beyond both bars, added in squares.

The fine runs take hours, and so are kept in heat_references.csv. Delete a row to have it
run again, as is due when a change moves the answer that the method converges to.
"""

import csv
import itertools
import math
import os
import tomllib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from stirfem import Case
from stirfem.cases import templates
from stirfem.parallel.cores import core_count
from stirfem.solver.checks import rough_reynolds

from .error_bars import against_bar
from .heat import at_peclet
from .timing import kept_run, with_bar

SEED, COUNT = 1, 20
_KINDS = (
    *("anchor", "ribbon", "gate", "pitched_anchor", "paddle"),
    *("ribbon_screw", "pitched_blade_turbine", "screw", "disc_turbine", "parts"),
)
REFERENCES = Path(__file__).with_name("heat_references.csv")
_SEEDS = {"draft": 0, "standard": 1, "fine": 2}
_REFERENCE_AIM = 0.05  # beyond which a fine run goes on to a third stage
# The hottest zone is its rise over the wall.
_COMPARED = {"Nu": "nusselt", "Time to target": "time", "Spread": "std", "Hottest zone": "hottest"}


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


def run_at(case: Case, accuracy: str) -> dict:
    return kept_run(
        case.with_values({"solver.accuracy": accuracy, "solver.seed": _SEEDS[accuracy]})
    )


def references() -> dict[str, dict[str, float]]:
    """By the name of the case. One without a target has a time of 0."""
    with REFERENCES.open(newline="") as file:
        rows = {each.pop("case"): each for each in csv.DictReader(file)}
    return {name: {key: float(text) for key, text in each.items()} for name, each in rows.items()}


def _reference(name: str, case: Case) -> dict[str, float]:
    if name not in references():
        run = run_at(case.with_values({"solver.heat_uncertainty": _REFERENCE_AIM}), "fine")
        numbers = [
            f"{run[key] or 0:.5g}" for each in _COMPARED.values() for key in (each, f"{each}_bar")
        ]
        with REFERENCES.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow([name, *numbers])
    return references()[name]


def measure(indices: Sequence[int] = range(COUNT)) -> Iterator[dict]:
    os.environ["NUMBA_NUM_THREADS"] = "1"  # runs side by side keep every core busy
    chosen = list(drawn())
    covered: dict[str, list[tuple[bool, bool, float]]] = {label: [] for label in _COMPARED}

    def solved(index: int) -> tuple[dict[str, dict], dict[str, float]]:
        name, case = chosen[index]
        return {each: run_at(case, each) for each in ("draft", "standard")}, _reference(name, case)

    with ThreadPoolExecutor(core_count()) as pool:
        for index, (runs, best) in zip(indices, pool.map(solved, indices), strict=True):
            line = {"Index": index, "Case": chosen[index][0]}
            line["Nu at `fine`"] = with_bar(best, "nusselt")
            for (accuracy, run), label in itertools.product(runs.items(), _COMPARED):
                value, bar = _COMPARED[label], f"{_COMPARED[label]}_bar"
                if not (run[value] and best[value]):
                    continue
                error = best[value] / run[value] - 1
                is_covered = abs(error) <= math.hypot(run[bar], best[bar])
                covered[label].append((is_covered, abs(error) <= run[bar], run[bar]))
                if label == "Nu":
                    heading = f"Its excess over `{accuracy}`, and that run's bar, %"
                    line[heading] = against_bar(error, run[bar], is_covered)
            yield line
    for label, each in covered.items():
        both, own = (sum(pair[i] for pair in each) for i in (0, 1))
        yield {
            "Quantity": label,
            "Runs": len(each),
            "Within both bars": both,
            "Within its own": own,
            "Median bar": f"{np.median([run[2] for run in each]):.0%}",
        }
