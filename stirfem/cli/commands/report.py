"""`stirfem report`."""

from pathlib import Path
from typing import Annotated

import typer

from stirfem.cases.errors import InputError
from stirfem.parallel import launcher
from stirfem.report.display import unit_system

from .. import terminal
from .options import Units


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `run` wrote.")],
    units: Units = "si",
) -> None:
    """Show a saved result, and write its report afresh."""
    from stirfem.results.files import NUMBERS, REPORT, rewrite_report
    from stirfem.results.result import load_result

    if folder.is_file():
        if folder.name != NUMBERS:
            raise InputError(f"{folder}: give a result's folder, or the {NUMBERS} in it.")
        folder = folder.parent
    result = load_result(folder)
    if launcher.is_root():
        rewrite_report(folder, result, unit_system(units))
    terminal.say(result.summary(units))
    terminal.say(f"\nReport: {folder / REPORT}")
