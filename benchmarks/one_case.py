"""One simulation from a cold process, for timing: EXAMPLE and its changed values, as JSON."""

import json
import os
import sys
import time

import stirfem

from .timing import EXAMPLES

if __name__ == "__main__":
    name, values = map(json.loads, sys.argv[1:])
    steps: list[float] = []  # the CPU time at each report; the first is of loading the solver
    case = stirfem.load_case(EXAMPLES / f"{name}.toml", values)
    result = stirfem.simulate(case, progress=lambda *_: steps.append(time.process_time()))
    levels = result.flow.levels
    answer = {
        "kp": result.flow.kp,
        "bar": result.uncertainty["kp"],
        "unknowns": [level.unknowns for level in levels],
        "iterations": [level.krylov_iterations for level in levels],
        "mesh_cpu_s": round(sum(os.times()[2:4]), 2),
        "solve_cpu_s": round(time.process_time() - steps[1], 2),
    }
    print(json.dumps(answer))
