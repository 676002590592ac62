"""`stirfem fit-rheology`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from stirfem.cases.errors import InputError
from stirfem.measurements import fit_rheology as rheology
from stirfem.results import storage

from .. import terminal
from .measurements import option
from .options import Decimal, Encoding


def fit_rheology(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Flow curves, as text, JSON or workbooks."),
    ],
    model: Annotated[
        str | None, option("NAME", "The law, such as power_law. Default: the simplest that fits.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, in SI.")] = False,
    plot: Annotated[
        Path | None, option("PNG", "Where to save the plot. Default: in results/, unless --json.")
    ] = None,
    temperature: Annotated[
        list[str] | None, option("VALUE", 'As "40 degC", once for each file that is given.')
    ] = None,
    curve: Annotated[
        list[int] | None, option("NUMBER", "Fit only this curve of those listed. May be repeated.")
    ] = None,
    min_rate: Annotated[str | None, option("RATE", "Leave out lower shear rates (1/s).")] = None,
    max_rate: Annotated[str | None, option("RATE", "Leave out higher shear rates (1/s).")] = None,
    keep_all: Annotated[
        bool, typer.Option("--keep-all", help="Keep start-up points, outliers and doubtful steps.")
    ] = False,
    spindle_diameter: Annotated[
        str | None, option("LENGTH", "Read torque against speed of this cylinder.")
    ] = None,
    spindle_length: Annotated[str | None, option("LENGTH", "Its effective length.")] = None,
    cup_diameter: Annotated[str | None, option("LENGTH", "Default: a wide bath.")] = None,
    full_scale_torque: Annotated[str | None, option("TORQUE", "For torques in percent.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Fit viscosity laws to flow curves, and print a table for a case file."""
    spindle = {
        "diameter": spindle_diameter,
        "length": spindle_length,
        "cup_diameter": cup_diameter,
        "full_scale_torque": full_scale_torque,
    }
    if any(spindle.values()) and not (spindle_diameter and spindle_length):
        raise InputError('Give both --spindle-diameter and --spindle-length, as in "25 mm".')
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot {plot}: the name must end in .png.")
    if plot:
        storage.check_writable(plot.parent, [plot.name])
    fit = rheology.fit_rheology(
        files,
        model,
        temperatures=temperature or (),
        curves=curve or (),
        min_rate=min_rate,
        max_rate=max_rate,
        spindle={key: value for key, value in spindle.items() if value},
        keep_all=keep_all,
        encoding=encoding,
        decimal=decimal,
    )
    terminal.say(json.dumps(fit.as_dict(), indent=2) if as_json else repr(fit).rstrip())
    for warning in fit.warnings:
        terminal.note(f"Warning: {warning}")
    if plot or not as_json:
        from stirfem.report.figures import png

        path = plot or Path("results", f"{files[0].stem}-fit.png")
        try:
            storage.write_file(path, png(fit.plot()))
        except InputError as error:
            if plot:
                raise
            terminal.note(f"Warning: no plot. {error}")
        else:
            terminal.note(f"Plot: {path}")
