"""A first run: a measured vessel, simulated, with its torque beside the measured one.

`python -m stirfem.cli.example OUT` writes the result and its report to the folder OUT.
"""

import sys
from pathlib import Path

from stirfem.api import simulate
from stirfem.cases.case import Case
from stirfem.cases.errors import StirfemError
from stirfem.parallel import launcher
from stirfem.report.display import with_error
from stirfem.report.progress import show_progress
from stirfem.results.files import check_result_folder
from stirfem.validation.measured import rig, selection
from stirfem.validation.measured.measurements import Row, impellers

from . import terminal


def measured_run() -> Row:
    """The middle row of the double ribbon's table for silicone oil."""
    rows = selection.newtonian_torques(selection.REFERENCE_RIBBON)
    rows = [row for row in rows if row["fluid"] == "silicone-oil"]
    return rows[(len(rows) - 1) // 2]


def case_of(run: Row) -> Case:
    tables = rig.geometry(impellers()[run["impeller_id"]])
    tables["impeller"]["speed"] = f"{run['speed_rps']} rps"
    viscosity = {"model": "newtonian", "viscosity": run["viscosity_Pa_s"]}
    fluid = {"density": run["density_kg_m3"], "viscosity": viscosity}
    name = "Double ribbon in silicone oil, 0.4 m vessel"
    return Case.read(tables | {"name": name, "fluid": fluid})


def main(folder: Path) -> None:
    check_result_folder(folder)
    run = measured_run()
    with show_progress() as progress:
        result = simulate(case_of(run), progress=progress)
        progress("Writing the results and the report", None)
        result.save(folder)
    torque, measured = result.flow.torque_N_m, run["torque_N_m"]
    terminal.say(result.summary() + "\n")
    terminal.print_table(
        None,
        [
            ("Simulated", with_error(torque, torque * result.uncertainty["torque_N_m"]), "N·m"),
            ("Measured", with_error(measured, 0.1 * measured), "N·m"),
            ("Difference", f"{100 * (torque / measured - 1):+.0f}", "%"),
        ],
        "Torque against the measurement",
    )
    credit = (
        f"Measured: table {run['table']} of a doctoral thesis of about 1980, attributed to Shamlou "
        "(unconfirmed). It does not record the blades' thickness or arms; "
        "docs/methods/validation.md gives the assumptions and their effect."
    )
    terminal.say(terminal.wrap(credit, "  "))
    terminal.say(f"\nResults: {folder / 'result.json'}\nReport:  {folder / 'report.html'}")


if __name__ == "__main__":
    terminal.prepare_streams()
    try:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else "results/example"))
    except StirfemError as error:
        sys.exit(launcher.fail(str(error), error.exit_status))
