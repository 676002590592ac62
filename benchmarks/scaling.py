"""How time, memory and Krylov iterations grow with the mesh, and what a second rank gains."""

from collections.abc import Iterator

from .timing import run, with_bar
from .warm import example

RUNS = ((1.3, 1), (0.47, 1), (0.22, 1), (0.12, 1), (0.12, 2))  # mesh scale and ranks


def measure() -> Iterator[dict]:
    ribbon = example("ribbon").with_values({"solver.accuracy": "draft"})
    run(ribbon)  # compiles whatever is not yet cached
    for scale, ranks in RUNS:
        found = run(ribbon.with_values({"solver.mesh_scale": scale}), ranks)
        yield {
            "Unknowns": f"{found['unknowns']:,}",
            "Ranks": ranks,
            "By the clock": f"{found['wall']:.1f} s",
            "Memory a rank": f"{found['peak_gb']:.1f} GB",
            "Iterations": found["iterations"],
            "Kp": with_bar(found, "kp"),
        }
