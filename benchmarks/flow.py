"""Time to a torque, for the reference impellers and for harder liquids.

Every time is that of a new process, with start-up and meshing, once the kernels are compiled.
"""

from collections.abc import Iterator

from .timing import Timed, row, timed

REFERENCE_KP = {"anchor": 184.8, "ribbon": 216.6}
LIQUIDS = {
    "power law, n = 0.2": ({"model": "power_law", "consistency": 100, "flow_index": 0.2}, 3),
    "Herschel-Bulkley": (
        {"model": "herschel_bulkley", "consistency": 30, "flow_index": 0.5, "yield_stress": 200},
        6,
    ),
    "Re = 100": ({"model": "newtonian", "viscosity": 0.121}, 4),
}


def measure() -> Iterator[dict]:
    for law, _ in LIQUIDS.values():  # compiles whatever is not yet cached
        timed("one_case", "anchor", {"fluid.viscosity": law, "solver.accuracy": "draft"})

    for name in REFERENCE_KP:
        draft = timed("one_case", name, {"solver.accuracy": "draft"})
        standard = timed("one_case", name, {})
        yield row(f"{name}, draft", draft.cpu, "CPU s", None, describe(name, draft))
        yield row(f"{name}, standard", standard.cpu, "CPU s", None, describe(name, standard))
        for title, (law, target) in LIQUIDS.items():
            run = timed("one_case", name, {"fluid.viscosity": law})
            note = f"{run.wall:.1f} s, {run.cpu:.1f} CPU s, Kp ± {run.answer['bar']:.1%}"
            yield row(f"{name}, {title}, over Newtonian", run.cpu / standard.cpu, "×", target, note)

    timed("one_case", "coaxial", {"solver.accuracy": "draft"})  # compiles the search for points
    plain = timed("one_case", "anchor", {})
    for name, target in (("anchor-tube", 6), ("coaxial", None)):
        run = timed("one_case", name, {})
        note = f"{run.wall:.1f} s, {run.cpu:.1f} CPU s, {run.peak_gb:.2f} GB"
        yield row(f"{name}, over the plain anchor", run.cpu / plain.cpu, "×", target, note)


def kp_error(name: str, run: Timed) -> float:
    return 100 * (run.answer["kp"] / REFERENCE_KP[name] - 1)


def describe(name: str, run: Timed) -> str:
    error = kp_error(name, run)
    costs = f"{run.wall:.1f} s, {run.cpu:.1f} CPU s, {run.peak_gb:.2f} GB"
    return f"{costs}, error {error:+.2f}%, {run.answer}"
