"""What the mixing analysis adds to a run, and what it finds for the reference impellers."""

import time
from importlib import resources

from stirfem.cases.reader import load_case
from stirfem.solver.run import Workspace, solve_case


def measure() -> list[dict]:
    rows = []
    # The first, untimed, compiles the kernels.
    for name, accuracy in (("anchor", "draft"), ("ribbon", "standard"), ("anchor", "standard")):
        path = str(resources.files("stirfem.cases") / f"examples/{name}.toml")
        case = load_case(path, {"mixing": {}, "solver.accuracy": accuracy})
        starts: list[tuple[float, float]] = []

        def note_start(step: str, finished: float | None, starts: list = starts) -> None:
            if step.startswith("Mixing") and not starts:
                starts.append((time.perf_counter(), time.process_time()))

        solution = solve_case(case, note_start, Workspace())
        wall, cpu = time.perf_counter() - starts[0][0], time.process_time() - starts[0][1]
        mixing, found = solution.mixing, "not mixed"
        assert mixing
        if turns := mixing.mixing_revolutions:
            found = (
                f"mixed in {turns:.0f} ± {turns * solution.uncertainty['mixing_time_s']:.0f} turns"
            )
        note = f"{cpu:.0f} s of CPU; {found}, {mixing.segregated_share:.0%} segregated"
        rows.append(
            {
                "name": f"mixing analysis, {name}",
                "value": wall,
                "unit": "s",
                "target": 30,
                "note": note,
            }
        )
    return rows[1:]
