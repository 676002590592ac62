"""`stirfem validate`."""

from pathlib import Path
from typing import Annotated

import typer

from stirfem.cases.errors import SolveError
from stirfem.parallel import launcher
from stirfem.report.progress import show_progress
from stirfem.results import storage

from .. import terminal
from .options import OutFolder


def validate(
    out: OutFolder = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Simulate only a few cheap rows: about two minutes.")
    ] = False,
    workers: Annotated[
        int | None,
        typer.Option("--workers", min=1, metavar="N", help="Runs at a time. Default: one a core."),
    ] = None,
) -> None:
    """Score stirfem on exact solutions and on measurements.

    The full run takes hours. If it is stopped, the same command resumes it.
    """
    from stirfem.validation.suite import run_suite

    folder = out or Path("results", "validation-quick" if quick else "validation")
    if launcher.is_root():
        storage.check_writable(folder, ("report.html", "tables.md"))
    with show_progress() as progress:
        suite = run_suite(folder / "runs", quick, workers, progress)
        progress("Writing the tables and the report", None)

        from stirfem.validation.report import page, tables

        if launcher.is_root():
            storage.replace_files(folder, page.files(suite)[0], "validate")

    terminal.say(page.verdict(suite) + "\n")
    header, rows = tables.shown(suite, "scores")
    terminal.print_table(header, rows, page.scope(suite))
    for problem in page.problems(suite):
        terminal.note(terminal.wrap(problem, "Warning: "))
    terminal.say(f"\nTables: {folder / 'tables'}\nReport: {folder / 'report.html'}")
    if failed := suite.failed_checks:
        raise SolveError(
            f"Verification failed: {failed[0]['name'].rstrip('.')}. Do not rely on this "
            "installation's results."
        )
    if all(run["failure"] for run in suite.tables["runs"]):
        raise SolveError("None of the vessels could be simulated. The warnings give the causes.")
