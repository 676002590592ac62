"""A case with internals or a second shaft, from meshes to a solution."""

import itertools

from stirfem.cases.arrangement import notes_on
from stirfem.cases.case import Case

from ..checks import rough_reynolds, uniform_temperature
from ..flow.cautions import flow_warnings
from ..flow.quantities import nodal_fields
from ..gathering import film_error, with_heat, with_mixing
from ..heat.outcome import HeatOutcome
from ..progress import Progress
from ..solution import Solution
from ..workspace import Workspace
from .levels import Levels, bring_to_temperature, solve_levels
from .position import Position
from .summary import summarise_periodic


def solve_periodic(case: Case, workspace: Workspace, progress: Progress) -> Solution:
    """The fields are those of the first position, but for heat's, which are means over time."""
    found = solve_levels(case, workspace, progress)
    if not (case.heat or case.mixing):
        return _solution(found, None)

    # Loaded only when needed, for a quick start.
    from ..heat.driver import solve_heat
    from ..heat.meshes import Ladder
    from .for_particles import passing_flows

    more = passing_flows(found, progress)
    flows, heat = list(itertools.islice(more, 2)), None
    if case.heat:
        heat = solve_heat(case, Ladder(flows, more, shown_on=_first(found).mesh), progress)
        if heat.temperature:
            progress("Flow at the final temperature", None)
            bring_to_temperature(found, heat.temperature, progress)
            heat.torque_scatter += film_error(case, found.thickening, heat)
    solution = _solution(found, heat)
    if case.mixing:
        traced = [flow.for_tracers(heat.temperature if heat else None) for flow in flows]
        solution = with_mixing(solution, case, traced, workspace.comm, progress)
    return solution


def _first(found: Levels) -> Position:
    return next(iter(found.levels[-1].positions.values()))


def _solution(found: Levels, heat: HeatOutcome | None) -> Solution:
    case, first = found.flow.case, _first(found)
    bulk = heat.result.bulk_temperature_K if heat else uniform_temperature(case)
    flow, uncertainty = summarise_periodic(found, bulk, heat.torque_scatter if heat else 0.0)
    first.add_change_in_time(found.flow.positions[(0,) * len(found.flow.counts)])
    warnings = flow_warnings(first, flow, uncertainty["torque_N_m"])
    if rough_reynolds(case) > 150 >= flow.reynolds and case.inner_impeller:
        warnings.append(
            f"The inner impeller's Re is about {rough_reynolds(case):.0f}, where the real flow may "
            "have a rhythm of its own. The error bars do not cover that."
        )
    warnings += notes_on(case.members(), case.vessel)
    fields = nodal_fields(first)
    return with_heat(
        Solution(flow, first.mesh, fields, uncertainty=uncertainty, warnings=warnings), heat
    )
