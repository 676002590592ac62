"""The CPU time of one more geometry and of one more speed in a live process, and of a cold run."""

import contextlib
import resource
import statistics
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources

import psutil

import stirfem

REFERENCE_KP = {"anchor": 184.8, "ribbon": 216.6}
REPEATS = 5
TOLERANCE = 0.01
# Each new geometry has blades thicker by this share. No mesh can be reused, and yet the reference
# holds: blades twice as thick add only 8% to the torque.
THICKER = 0.001


@dataclass(frozen=True)
class Times:
    """Medians of CPU seconds, and the largest relative error in the torque of a warm run."""

    geometry: float
    speed: float
    cold: float
    error: float


def cpu_seconds() -> float:
    """Of this process and all that it has started, whether they have ended or not."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = sum(resource.getrusage(resource.RUSAGE_SELF)[:2]) + sum(ended[:2])
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            seconds += sum(child.cpu_times()[:4])
    return seconds


def example(name: str, flow_index: float = 1.0) -> stirfem.Case:
    """A file of cases/examples/, in a power-law liquid if the flow index is not 1."""
    law = {"model": "power_law", "consistency": 100, "flow_index": flow_index}
    path = resources.files("stirfem.cases") / "examples" / f"{name}.toml"
    return stirfem.load_case(str(path), {"fluid.viscosity": law} if flow_index != 1 else {})


def times(name: str, flow_index: float = 1.0) -> Times:
    """At `standard` accuracy. Raises an error if a torque misses its reference by over 1%."""
    case = example(name, flow_index)
    # No independent torque in a shear-thinning liquid is known to well within 1%.
    reference = REFERENCE_KP[name] if flow_index == 1 else _fine_torque(case, flow_index)
    workspace, errors = stirfem.Workspace(), []

    def seconds(case: stirfem.Case) -> float:
        started = cpu_seconds()
        flow = stirfem.simulate(case, workspace=workspace).flow
        found = flow.kp if flow_index == 1 else flow.torque_N_m / case.impeller.speed**flow_index
        errors.append(found / reference - 1)
        return cpu_seconds() - started

    seconds(case)  # loads the solver, and compiles whatever is not yet cached
    geometries, speeds = [], []
    for step in range(1, REPEATS + 1):
        thickness = case.impeller.thickness * (1 + THICKER * step)
        other = case.with_values({"impeller.thickness": thickness})
        geometries.append(seconds(other))
        speeds.append(seconds(other.with_values({"impeller.speed": f"{6 + step} rpm"})))
    if abs(error := max(errors, key=abs)) > TOLERANCE:
        raise RuntimeError(f"The {name}'s torque is {error:+.2%} off, at n = {flow_index:g}.")
    command = [sys.executable, __file__, name, str(flow_index)]
    colds = [float(subprocess.check_output(command)) for _ in range(REPEATS)]
    return Times(*map(statistics.median, (geometries, speeds, colds)), error)


def _fine_torque(case: stirfem.Case, flow_index: float) -> float:
    """Over Nⁿ, which in creeping flow makes it the same at every speed."""
    flow = stirfem.simulate(case.with_values({"solver.accuracy": "fine"})).flow
    return flow.torque_N_m / case.impeller.speed**flow_index


def measure() -> Iterator[dict]:
    for name in REFERENCE_KP:
        for liquid, flow_index in ("Newtonian", 1.0), ("Power law, n = 0.5", 0.5):
            found = times(name, flow_index)
            yield {
                "Impeller": name.capitalize(),
                "Liquid": liquid,
                "One more geometry": f"{found.geometry:.2f} s",
                "One more speed": f"{found.speed:.2f} s",
                "Cold run": f"{found.cold:.2f} s",
                "Largest error": f"{found.error:+.2%}",
            }


if __name__ == "__main__":  # one cold run
    stirfem.simulate(example(sys.argv[1], float(sys.argv[2])))
    print(cpu_seconds())
