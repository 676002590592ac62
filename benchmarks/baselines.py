"""CPU time to a torque within 1% with other solvers, each on the cheapest mesh found for it."""

import shutil
import statistics
from collections.abc import Iterator

from . import openfoam, warm
from .timing import timed

# Edge, bulk and growth of a mesh on which plain Taylor-Hood cells just bring the ribbon within 1%.
PLAIN_MESH = (0.012, 0.15, 0.46)


def measure() -> Iterator[dict]:
    if not shutil.which("simpleFoam"):
        print("Left out: OpenFOAM is not installed. On Debian: apt-get install openfoam")
        return
    runs = [openfoam.solve(openfoam.CHEAPEST) for _ in range(3)]
    meshing = statistics.median(run.meshing for run in runs)
    solving = statistics.median(run.solving for run in runs)
    solver = f"OpenFOAM, {runs[0].cells:,} cells: meshing {meshing:.1f} s, solving {solving:.1f} s"
    yield _beside_stirfem(solver, "anchor", runs[0].error, meshing + solving)


def direct_solver() -> Iterator[dict]:
    timed("plain_dolfinx", "anchor", (0.1, 0.3, 0.6))  # compiles the forms
    run = timed("plain_dolfinx", "ribbon", PLAIN_MESH)
    error = run["kp"] / warm.REFERENCE_KP["ribbon"] - 1
    yield _beside_stirfem(
        f"DOLFINx and MUMPS, {run['peak_gb']:.1f} GB", "ribbon", error, run["cpu"]
    )


def _beside_stirfem(solver: str, name: str, error: float, seconds: float) -> dict:
    if abs(error) > warm.TOLERANCE:
        raise RuntimeError(f"{solver} is {error:+.2%} off. Give it a finer mesh.")
    ours = warm.times(name)
    return {
        "Solver": solver,
        "Impeller": name.capitalize(),
        "Error": f"{error:+.2%}",
        "CPU time": f"{seconds:.1f} s",
        "Over stirfem's for one more geometry": f"{seconds / ours.geometry:.1f}",
        "Over its cold run": f"{seconds / ours.cold:.1f}",
    }
