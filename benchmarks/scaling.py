"""How time, memory and Krylov iterations grow with the mesh, and what a second rank gains."""

import math
from collections.abc import Iterator

from .timing import row, timed

EDGE_SIZES = (0.06, 0.021, 0.01, 0.0052)


def measure() -> Iterator[dict]:
    timed("one_mesh", "ribbon", 0.09)  # compiles whatever is not yet cached
    runs = [timed("one_mesh", "ribbon", edge) for edge in EDGE_SIZES]
    runs.append(timed("one_mesh", "ribbon", EDGE_SIZES[-1], ranks=2))
    for run in runs:
        answer = run.answer
        name = f"ribbon, {answer['unknowns']:,} unknowns" + (", 2 ranks" * (run is runs[-1]))
        note = (
            f"solve {answer['solve_cpu_s']:.1f} CPU s a rank, {answer['iterations']} iterations, "
            f"{answer['bytes'] / 1e9:.2f} GB, Kp {answer['kp']:.3f}"
        )
        yield row(name, run.cpu, "CPU s", None, note)
    small, large = runs[1], runs[-2]
    decades = math.log10(large.answer["unknowns"] / small.answer["unknowns"])
    yield row("time for ten times the unknowns", (large.cpu / small.cpu) ** (1 / decades), "×", 12)
    solve = large.answer["solve_cpu_s"] / small.answer["solve_cpu_s"]
    yield row("the same, the solve alone", solve ** (1 / decades), "×")
    each = large.answer["bytes"] / large.answer["unknowns"]
    note = f"{each * large.answer['sectors']:.0f} B for each of the one sector that is solved"
    yield row("memory per unknown", each, "B", 1500, note)
