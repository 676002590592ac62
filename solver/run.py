"""One case, from meshes to a solution: flow, then heat, then mixing."""

from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from stirfem.cases.case import Case

from .checks import check_solvable, uniform_temperature
from .flow.cautions import flow_warnings
from .flow.levels import FlowLevel, at_temperature, solve_flow
from .flow.quantities import nodal_fields
from .flow.summary import summarise
from .gathering import film_error, with_heat, with_mixing
from .heat.outcome import HeatOutcome
from .progress import Progress, silent
from .solution import Solution
from .workspace import Workspace

if TYPE_CHECKING:
    from .particles.nodal import NodalFlow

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
            from .periodic.run import solve_periodic

            return solve_periodic(case, workspace, progress)
        levels = solve_flow(case, workspace, progress)
        heat = _heat(case, levels, workspace, progress) if case.heat else None
        if heat and heat.temperature:
            progress("Flow at the final temperature", None)
            levels, uniform = at_temperature(levels, heat.temperature), levels
            heat.torque_scatter += film_error(case, levels[-1].torque / uniform[-1].torque, heat)
        solution = _solution(case, levels, heat)
        if case.mixing:
            traced = [_for_tracers(level, heat) for level in levels[-2:]]
            solution = with_mixing(solution, case, traced, workspace.comm, progress)
    return solution


def _heat(
    case: Case, levels: list[FlowLevel], workspace: Workspace, progress: Progress
) -> HeatOutcome:
    # Loaded only when needed, for a quick start.
    from .heat.driver import solve_heat
    from .heat.meshes import ladder_for

    return solve_heat(case, ladder_for(case, levels, workspace, progress), progress)


def _solution(case: Case, levels: list[FlowLevel], heat: HeatOutcome | None) -> Solution:
    bulk = heat.result.bulk_temperature_K if heat else uniform_temperature(case)
    flow, uncertainty = summarise(levels, bulk, heat.torque_scatter if heat else 0.0)
    mesh, fields = levels[-1].problem.mesh, nodal_fields(levels[-1].problem)
    warnings = flow_warnings(levels[-1].problem, flow, uncertainty["torque_N_m"])
    return with_heat(Solution(flow, mesh, fields, uncertainty=uncertainty, warnings=warnings), heat)


def _for_tracers(level: FlowLevel, heat: HeatOutcome | None) -> "NodalFlow":
    from .particles.nodal import NodalFlow

    problem, field = level.problem, heat.temperature if heat else None
    temperature = field(problem.mesh) if field else uniform_temperature(problem.case)
    state = problem.solve_for_particles(temperature, mirrored=not field)
    return NodalFlow(problem.mesh, state.velocity, state.reversible)
