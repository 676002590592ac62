"""Newtonian flow on a single mesh, for timing: EXAMPLE and the edge size, as JSON."""

import json
import resource
import sys
import time

from threadpoolctl import threadpool_limits

from stirfem.cases.reader import load_case
from stirfem.solver.accuracy import mesh_size
from stirfem.solver.workspace import Workspace

from .timing import EXAMPLES

if __name__ == "__main__":
    name, edge = map(json.loads, sys.argv[1:])
    case = load_case(EXAMPLES / f"{name}.toml")
    threadpool_limits(1)
    [problem] = Workspace().problems(case, [mesh_size(edge)])
    cpu = time.process_time()
    torque = problem.newtonian_torque(1e-3)
    impeller = case.impeller
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    answer = {
        "kp": torque * problem.angular_speed / impeller.speed**2 / impeller.diameter**3,
        "unknowns": problem.equations.unknowns,
        "sectors": problem.distributed.copies,
        "iterations": problem.equations.iterations,
        "solve_cpu_s": time.process_time() - cpu,
        "bytes": problem.comm.allreduce(peak),
    }
    if problem.comm.rank == 0:
        print(json.dumps(answer))
