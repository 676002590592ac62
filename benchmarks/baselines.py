"""CPU time to a torque within 1%, beside OpenFOAM and beside plain DOLFINx."""

import dataclasses
from collections.abc import Iterator

from stirfem.solver.accuracy import mesh_size

from . import openfoam
from .flow import REFERENCE_KP, describe, kp_error
from .timing import Timed, row, timed

# Edge, bulk and growth of a mesh on which plain Taylor-Hood cells just bring the ribbon within 1%.
PLAIN_MESH = (0.012, 0.15, 0.46)


def measure() -> Iterator[dict]:
    timed("one_mesh", "anchor", 0.09)  # these two compile whatever is not yet cached
    timed("plain_dolfinx", "anchor", (0.1, 0.3, 0.6))
    if openfoam.is_installed():
        yield from _beside_openfoam()

    for name in REFERENCE_KP:
        iterative = timed("one_mesh", name, 0.03).answer
        direct = timed("plain_dolfinx", name, dataclasses.astuple(mesh_size(0.03)))
        title = f"{name}, solve on {iterative['unknowns']:,} unknowns"
        note = f"MUMPS {direct.answer['solve_s']:.1f} CPU s, {direct.peak_gb:.2f} GB"
        yield row(title, iterative["solve_cpu_s"], "CPU s", None, note)

    plain, ours = timed("plain_dolfinx", "ribbon", PLAIN_MESH), _cheapest("ribbon")
    note = f"plain: {describe('ribbon', plain)}; stirfem: {describe('ribbon', ours)}"
    yield row("ribbon, plain DOLFINx over stirfem", plain.cpu / ours.cpu, "×", 10, note)


def _beside_openfoam() -> Iterator[dict]:
    """stirfem's run is short, so it is repeated on either side, and the median is taken."""
    runs = [_cheapest("anchor") for _ in range(3)]
    foam = openfoam.kp_within()
    runs += [_cheapest("anchor") for _ in range(2)]
    ours = sorted(runs, key=lambda run: run.cpu)[2]
    meshing, solving = foam["mesh_cpu_seconds"], foam["cpu_seconds"] - foam["mesh_cpu_seconds"]
    note = f"{foam['cells']:,} cells, error {foam['error']:+.2%}"
    yield row("anchor, OpenFOAM: meshing", meshing, "CPU s", None, note)
    yield row("anchor, OpenFOAM: solving", solving, "CPU s")
    own_meshing, own_solving = ours.answer["mesh_cpu_s"], ours.answer["solve_cpu_s"]
    yield row("anchor, stirfem: meshing", own_meshing, "CPU s", None, describe("anchor", ours))
    yield row("anchor, stirfem: solving", own_solving, "CPU s")
    yield row("anchor, stirfem: start-up and exit", ours.cpu - own_meshing - own_solving, "CPU s")
    yield row("anchor, OpenFOAM over stirfem", foam["cpu_seconds"] / ours.cpu, "×", 20)
    # As stirfem does, it could mesh a quarter and solve a half. The flow has no mirror symmetry.
    note = "not run: a quarter of its meshing and half of its solving"
    ratio = (meshing / 4 + solving / 2) / ours.cpu
    yield row("the same, if OpenFOAM used the symmetry", ratio, "×", None, note)


def _cheapest(name: str) -> Timed:
    """The first accuracy that comes within 1%, as each baseline is given its cheapest mesh."""
    for accuracy in ("draft", "standard", "fine"):
        run = timed("one_case", name, {"solver.accuracy": accuracy})
        if abs(kp_error(name, run)) <= 1:
            return run
    raise RuntimeError(f"No accuracy brings the {name} within 1%.")
