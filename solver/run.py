"""One case, from meshes to a solution: flow, then heat, then mixing."""

import numpy as np
from threadpoolctl import threadpool_limits

from stirfem.cases.arrangement import notes_on
from stirfem.cases.case import Case
from stirfem.geometries.mesh import TaggedMesh

from .checks import check_solvable, rough_reynolds, uniform_temperature
from .flow.cautions import flow_warnings
from .flow.levels import FlowLevel, at_temperature, finer_in_the_bulk, solve_flow
from .flow.quantities import nodal_fields
from .flow.summary import summarise
from .heat.outcome import HeatOutcome
from .progress import Progress, silent
from .solution import Solution
from .workspace import Workspace

__all__ = ["Workspace", "solve_case"]


def solve_case(
    case: Case, progress: Progress = silent, workspace: Workspace | None = None
) -> Solution:
    """Under MPI every rank calls this, and every rank gets the whole solution."""
    workspace = workspace or Workspace()
    check_solvable(case, workspace.comm)
    # The dense blocks here are too small for BLAS's threads, which would only spin.
    with threadpool_limits(1, user_api="blas"):
        if not case.is_plain:
            return _periodic_solution(case, workspace, progress)
        levels = solve_flow(case, workspace, progress)
        heat = _heat(case, levels, workspace, progress) if case.heat else None
        if heat and heat.temperature:
            progress("Flow at the final temperature", None)
            levels, uniform = at_temperature(levels, heat.temperature), levels
            heat.torque_scatter += _film_error(case, uniform[-1], levels[-1], heat)
        solution = _solution(case, levels, heat)
        if case.mixing:
            _add_mixing(case, solution, levels, heat, progress)
    return solution


def _periodic_solution(case: Case, workspace: Workspace, progress: Progress) -> Solution:
    """With internals or a second shaft. The fields are those of the first position."""
    from .periodic.levels import solve_levels
    from .periodic.summary import summarise_periodic

    found = solve_levels(case, workspace, progress)
    flow, uncertainty = summarise_periodic(found)
    index, first = next(iter(found.levels[-1].positions.items()))
    first.add_change_in_time(found.flow.positions[index])
    warnings = flow_warnings(first, flow, uncertainty["torque_N_m"])
    if rough_reynolds(case) > 150 >= flow.reynolds and case.inner_impeller:
        warnings.append(
            f"The inner impeller's Re is about {rough_reynolds(case):.0f}, where the real flow may "
            "have a rhythm of its own. The error bars do not cover that."
        )
    warnings += notes_on(case.members(), case.vessel)
    return Solution(
        flow, first.mesh, nodal_fields(first), uncertainty=uncertainty, warnings=warnings
    )


def _heat(
    case: Case, levels: list[FlowLevel], workspace: Workspace, progress: Progress
) -> HeatOutcome:
    from .heat.driver import solve_heat  # loaded only when needed, for a quick start

    finer = finer_in_the_bulk(case, levels, workspace, progress)
    return solve_heat(case, [level.problem for level in levels], progress, finer)


def _film_error(case: Case, uniform: FlowLevel, heated: FlowLevel, heat: HeatOutcome) -> float:
    """What the wall's film does to the torque is as uncertain as the film's thickness."""
    factor = case.fluid.effective().viscosity.temperature_factor
    scale = factor(heat.result.bulk_temperature_K) / factor(uniform_temperature(case))
    return float(
        min(abs(1 - scale * uniform.torque / heated.torque), 1) * heat.uncertainty["nusselt"]
    )


def _solution(case: Case, levels: list[FlowLevel], heat: HeatOutcome | None) -> Solution:
    bulk = heat.result.bulk_temperature_K if heat else uniform_temperature(case)
    flow, uncertainty = summarise(levels, bulk, heat.torque_scatter if heat else 0.0)
    mesh, fields = levels[-1].problem.mesh, nodal_fields(levels[-1].problem)
    warnings = flow_warnings(levels[-1].problem, flow, uncertainty["torque_N_m"])
    if heat is None:
        return Solution(flow, mesh, fields, uncertainty=uncertainty, warnings=warnings)
    return Solution(
        flow,
        heat.mesh,
        _moved(fields, mesh, heat.mesh) | heat.fields,
        heat.result,
        uncertainty=uncertainty | heat.uncertainty,
        warnings=warnings + heat.warnings,
    )


def _moved(
    fields: dict[str, np.ndarray], source: TaggedMesh, target: TaggedMesh
) -> dict[str, np.ndarray]:
    if target is source:
        return fields
    from scipy.spatial import KDTree  # these are slow to load, and only heat needs them

    from stirfem.geometries.locate import Locator

    sampler = Locator(source)(target.points)
    distance, nearest = KDTree(source.points).query(target.points)
    copied = ~sampler.found | (distance < 1e-12)
    moved = {name: sampler(values) for name, values in fields.items()}
    for name, values in fields.items():
        moved[name][copied] = values[nearest[copied]]
        moved[name] = moved[name].clip(values.min(axis=0), values.max(axis=0))
    return moved


def _add_mixing(
    case: Case,
    solution: Solution,
    levels: list[FlowLevel],
    heat: HeatOutcome | None,
    progress: Progress,
) -> None:
    from .mixing.analysis import NodalFlow, analyse_mixing

    def flow_on(level: FlowLevel) -> NodalFlow:
        problem, field = level.problem, heat.temperature if heat else None
        temperature = field(problem.mesh) if field else uniform_temperature(case)
        state = problem.solve_for_particles(temperature, mirrored=not field)
        return NodalFlow(problem.mesh, state.velocity, state.reversible)

    finest = levels[-1].problem
    solution.mixing, uncertainty, warnings = analyse_mixing(
        case,
        flow_on(levels[-1]),
        nodal_fields(finest)["shear_rate"],
        progress,
        finest.comm,
        power=solution.flow.power_W,
        coarser=flow_on(levels[-2]),
    )
    solution.uncertainty |= uncertainty
    solution.warnings += warnings
