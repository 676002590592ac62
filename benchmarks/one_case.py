"""One simulation from a cold process, for timing: EXAMPLE and its changed values, as JSON."""

import json
import sys

import stirfem

from .timing import EXAMPLES

if __name__ == "__main__":
    name, values = map(json.loads, sys.argv[1:])
    result = stirfem.simulate(stirfem.load_case(EXAMPLES / f"{name}.toml", values))
    levels = result.flow.levels
    answer = {
        "kp": result.flow.kp,
        "bar": result.uncertainty["kp"],
        "unknowns": [level.unknowns for level in levels],
        "iterations": [level.krylov_iterations for level in levels],
    }
    print(json.dumps(answer))
