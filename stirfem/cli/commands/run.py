"""`stirfem run`."""

from typing import Annotated

import typer

from stirfem.parallel import launcher
from stirfem.report.display import unit_system

from .. import terminal
from .options import CaseFile, OutFolder, Settings, Units, out_folder, read_case


def run(
    case_file: CaseFile,
    out: OutFolder = None,
    settings: Settings = None,
    units: Units = "si",
    mixing: Annotated[
        bool, typer.Option("--mixing", help="Also analyse mixing, as a [mixing] table does.")
    ] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Leave out report.html and the figures.")
    ] = False,
) -> None:
    """Simulate a case; write its results and a report."""
    from stirfem.api import simulate
    from stirfem.results.files import NUMBERS, REPORT, case_name, check_result_folder

    unit_system(units)
    case = read_case(case_file, settings)
    if mixing and case.mixing is None:
        case = case.with_values({"mixing": {}})
    folder = out_folder(out, case_file)
    if launcher.is_root():
        check_result_folder(folder, not no_report)
    result = simulate(case, progress=True)
    terminal.note("Writing the results" if no_report else "Writing the results and the report")
    try:
        result.save(folder, report=not no_report, units=units)
    finally:
        terminal.say(result.summary(units))  # a full disk must not cost the answer too
    terminal.say(f"\nResults: {folder / NUMBERS}\nCase:    {folder / case_name(folder)}")
    if not no_report:
        terminal.say(f"Report:  {folder / REPORT}")
