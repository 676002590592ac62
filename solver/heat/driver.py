"""Heat transfer, by whichever method can be trusted with the case."""

from collections.abc import Sequence

from ...cases.case import Case
from ..flow.problem import FlowProblem
from ..progress import Progress, silent
from . import properties
from .elements import elements_may_converge, solve_by_elements
from .outcome import HeatOutcome
from .walkers.solve import solve_by_walkers

# Beyond this Péclet number, affordable meshes add too much numerical diffusion to be worth a try.
_ELEMENTS_UP_TO = 5e3


def solve_heat(
    case: Case, flows: Sequence[FlowProblem], progress: Progress = silent
) -> HeatOutcome:
    """`flows` are solved at `guess.first_temperature`, on meshes from coarse to fine."""
    outcome = _by_chosen_method(case, flows, progress)
    if properties.heat_of(case).service_temperature is None:
        outcome.warnings.append(
            "No heat passes the wall, so h, Nu and the wall temperature are those of the free "
            "surface."
        )
    batch, curve = properties.heat_of(case).batch, outcome.result.batch
    if batch and curve and batch.target_temperature and curve.time_to_target_s is None:
        outcome.warnings.append(
            "The batch does not reach its target within heat.batch.duration. Lengthen that, or "
            "leave it out."
        )
    return outcome


def _by_chosen_method(case: Case, flows: Sequence[FlowProblem], progress: Progress) -> HeatOutcome:
    method = case.solver.heat_method
    if method == "finite_elements":
        return solve_by_elements(case, flows, progress)
    worth_trying = method == "auto" and properties.peclet(case) <= _ELEMENTS_UP_TO
    if worth_trying and elements_may_converge(case, flows):
        outcome = solve_by_elements(case, flows, progress)
        asked = case.solver.heat_uncertainty
        if outcome.converged and not (asked and outcome.uncertainty["nusselt"] > asked):
            return outcome
    return solve_by_walkers(case, flows, progress)
