"""The search for a critical speed, as single runs that are stored one by one."""

from collections.abc import Callable
from dataclasses import asdict, replace

from stirfem.cases.case import Case
from stirfem.cases.errors import SolveError
from stirfem.parallel.pool import Outcome
from stirfem.results.result import Result
from stirfem.studies.speed_search import find_critical_speed

from .findings import Finding, finding_of
from .plan import RIG_SPEEDS, Trial


def search(trial: Trial, run: Callable[[Case], Outcome]) -> list[Finding]:
    """A finding for each speed tried, then the search's own.

    The same results lead to the same speeds, so a search that was stopped finds its runs again.
    """
    tried: list[Finding] = []

    def solve(case: Case) -> Result:
        outcome, speed = run(case), f"{case.impeller.speed:.3g} rev/s"
        step = replace(trial, section="speeds_tried", case=case, facts={"change": speed})
        tried.append(finding_of(step, outcome.value, outcome.error))
        if outcome.error:
            raise SolveError(outcome.error)
        return Result.from_dict(outcome.value)

    try:
        found = find_critical_speed(trial.case, solve, lowest=RIG_SPEEDS[0], highest=RIG_SPEEDS[1])
    except SolveError as error:
        return [*tried, Finding(trial, {}, str(error))]
    return [*tried, Finding(trial, asdict(found))]
