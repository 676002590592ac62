"""What heat transfer by walkers costs: the kernel, plant vessels, and the growth with Pe."""

import time
from collections.abc import Iterator

import numba

import stirfem
from stirfem.solver.accuracy import mesh_size
from stirfem.solver.heat import properties
from stirfem.solver.heat.walkers.flow import MeshFlow
from stirfem.solver.heat.walkers.layering import Layering
from stirfem.solver.heat.walkers.population import Population, apportion
from stirfem.solver.heat.walkers.settings import StageTask
from stirfem.solver.heat.walkers.vessel import WalkerVessel
from stirfem.solver.progress import silent
from stirfem.solver.workspace import Workspace

from .heat_runs import described, heat_run
from .timing import EXAMPLES, row

_TARGETS = {"draft": "60", "standard": "180, in 3 GB"}


def at_peclet(case: stirfem.Case, peclet: float) -> stirfem.Case:
    conductivity = properties.conductivity(case) * properties.peclet(case) / peclet
    return case.with_values({"fluid.conductivity": conductivity})


def _kernel() -> dict:
    case = stirfem.load_case(EXAMPLES / "plant-ribbon.toml")
    [problem] = Workspace().problems(case, [mesh_size(0.06)])
    problem.solve(case.heat.bulk_temperature)
    vessel = WalkerVessel(case, problem.mesh)
    flow = MeshFlow(vessel, problem, problem, 0.7, None, Layering(vessel))
    population, threads = Population(flow.vessel, problem.comm, 0), numba.get_num_threads()
    population.add(apportion(2048, flow.powers), flow.births)
    numba.set_num_threads(1)
    rate = 0.0
    for _ in range(3):
        started = time.process_time()
        flow.walk(population, 400, StageTask(0, 1.0, 0.0, 1e3, problem.comm, silent))
        rate = max(rate, population.walked * flow.field.steps / (time.process_time() - started))
    numba.set_num_threads(threads)
    note = f"{flow.field.steps:.0f} steps a revolution"
    return row("walker kernel, standard grid", rate / 1e6, "M steps/s a core", note=note)


def _timed(name: str, case: stirfem.Case, target: str | None = None) -> dict:
    run = heat_run(case)
    return row(name, run["wall"], "s", target, described(run))


def measure() -> Iterator[dict]:
    yield _kernel()
    for accuracy, target in _TARGETS.items():
        for name in "plant-ribbon", "plant-anchor", "plant-cold-wall":
            case = stirfem.load_case(EXAMPLES / f"{name}.toml", {"solver.accuracy": accuracy})
            yield _timed(f"{name}, {accuracy}", case, target)
    draft = stirfem.load_case(EXAMPLES / "plant-ribbon.toml", {"solver.accuracy": "draft"})
    draft = draft.with_values({"heat.viscous_heating": False})
    for peclet in 1e4, 1e5, 1e6, 1e7, 1e8:
        yield _timed(
            f"plant-ribbon without friction, Pe {peclet:.0e}, draft", at_peclet(draft, peclet)
        )
    rig = stirfem.load_case(EXAMPLES / "ribbon-rig.toml")
    yield _timed("ribbon-rig, standard", rig, "300, in 3 GB")
