"""Time to a torque: beside OpenFOAM, beside plain DOLFINx, and for harder liquids.

Every time is that of a new process, with start-up and meshing, once the kernels are compiled.
"""

import dataclasses
from collections.abc import Iterator

from stirfem.solver.accuracy import mesh_size

from . import openfoam
from .timing import Timed, row, timed

REFERENCE_KP = {"anchor": 184.8, "ribbon": 216.6}
WALL_TARGET = {"anchor": 15, "ribbon": 30}
# The cheapest mesh found on which plain Taylor-Hood cells bring the ribbon within 1%.
PLAIN_MESH = (0.009, 0.15, 0.45)
LIQUIDS = {
    "power law, n = 0.2": ({"model": "power_law", "consistency": 100, "flow_index": 0.2}, 3),
    "Herschel-Bulkley": (
        {"model": "herschel_bulkley", "consistency": 30, "flow_index": 0.5, "yield_stress": 200},
        6,
    ),
    "Re = 100": ({"model": "newtonian", "viscosity": 0.121}, 6),
}


def measure() -> Iterator[dict]:
    for law, _ in LIQUIDS.values():  # compiles whatever is not yet cached
        timed("one_case", "anchor", {"fluid.viscosity": law, "solver.accuracy": "draft"})
    timed("plain_dolfinx", "anchor", (0.1, 0.3, 0.6))

    cheapest = {}
    for name in REFERENCE_KP:
        draft = timed("one_case", name, {"solver.accuracy": "draft"})
        standard = timed("one_case", name, {})
        cheapest[name] = draft if abs(_error(name, draft)) <= 1 else standard
        yield row(f"{name}, draft", draft.wall, "s", None, _note(name, draft))
        yield row(f"{name}, standard", standard.wall, "s", WALL_TARGET[name], _note(name, standard))
        for title, (law, target) in LIQUIDS.items():
            run = timed("one_case", name, {"fluid.viscosity": law})
            note = f"{run.wall:.1f} s, {run.cpu:.1f} CPU s, Kp ± {run.answer['bar']:.1%}"
            yield row(f"{name}, {title}, over Newtonian", run.cpu / standard.cpu, "×", target, note)
        yield _same_mesh(name)

    if openfoam.is_installed():
        foam, ours = openfoam.kp_within(), cheapest["anchor"]
        note = f"OpenFOAM: {foam}; stirfem: {_note('anchor', ours)}"
        yield row(
            "anchor to 1%, OpenFOAM's CPU over ours", foam["cpu_seconds"] / ours.cpu, "×", 5, note
        )

    plain, ours = timed("plain_dolfinx", "ribbon", PLAIN_MESH), cheapest["ribbon"]
    note = f"plain: {plain.wall:.1f} s, {_note('ribbon', plain)}"
    yield row("ribbon to 1%, plain DOLFINx's CPU over ours", plain.cpu / ours.cpu, "×", 10, note)


def _same_mesh(name: str) -> dict:
    ours = timed("one_mesh", name, 0.03).answer
    direct = timed("plain_dolfinx", name, dataclasses.astuple(mesh_size(0.03)))
    note = f"MUMPS {direct.answer['solve_s']:.1f} s, {direct.peak_gb:.2f} GB"
    return row(f"{name}, solve on {ours['unknowns']:,} unknowns", ours["solve_s"], "s", None, note)


def _error(name: str, run: Timed) -> float:
    return 100 * (run.answer["kp"] / REFERENCE_KP[name] - 1)


def _note(name: str, run: Timed) -> str:
    return (
        f"{run.cpu:.1f} CPU s, {run.peak_gb:.2f} GB, error {_error(name, run):+.2f}%, {run.answer}"
    )
