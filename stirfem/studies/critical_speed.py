"""`critical_speed`: the slowest stirring that keeps the core's temperature even."""

import functools

from stirfem.api import simulate
from stirfem.cases import units
from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.report.progress import show_progress
from stirfem.results.result import Result
from stirfem.solver.progress import Progress

from .runner import new_workspace
from .speed_search import CriticalSpeed, find_critical_speed


def critical_speed(
    case: Case,
    *,
    threshold: float | str = 1.0,
    lowest: str | None = None,
    highest: str | None = None,
    progress: Progress | bool = False,
) -> CriticalSpeed:
    """The speed above which the core's standard deviation stays under `threshold` kelvin.

    `lowest` and `highest` bound the search and carry a unit, as in "5 rpm". By default it reaches
    a factor of 8 either way from the case's speed. Each speed tried is a whole simulation. The
    speed is likely to be too high, as the result's `statement` explains.
    """
    workspace = functools.cache(new_workspace)  # made once the search has been checked

    def solve(trial: Case) -> Result:
        speed = f"{60 * trial.impeller.speed:.3g} rpm"

        def show(step: str, share: float | None) -> None:
            report(f"{speed}: {step}", share)

        try:
            return simulate(trial, progress=show, workspace=workspace())
        except InputError as error:
            raise InputError(f"At {speed}, in the range searched: {error}") from None

    with show_progress(progress) as report:
        return find_critical_speed(
            case,
            solve,
            _quantity("threshold", threshold, units.INTERVAL),
            None if lowest is None else _quantity("lowest", lowest, units.SPEED),
            None if highest is None else _quantity("highest", highest, units.SPEED),
        )


def _quantity(name: str, value: float | str, dimension: units.Dimension) -> float:
    try:
        return units.parse_quantity(value, dimension)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
