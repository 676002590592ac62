"""`stirfem fit-rheology`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from stirfem.cases.errors import InputError
from stirfem.results import storage

from .. import terminal
from .options import Decimal, Encoding


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def fit_rheology(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Flow curves, as text, JSON or workbooks."),
    ],
    model: Annotated[
        str | None,
        _option("--model", "NAME", "The law, such as power_law. Default: the simplest that fits."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, in SI.")] = False,
    plot: Annotated[
        Path | None,
        _option("--plot", "PNG", "Where to save the plot. Default: in results/, unless --json."),
    ] = None,
    temperatures: Annotated[
        list[str] | None,
        _option("--temperature", "VALUE", 'As "40 degC", once for each file that is given.'),
    ] = None,
    curves: Annotated[
        list[int] | None,
        _option("--curve", "NUMBER", "Fit only this curve of those listed. May be repeated."),
    ] = None,
    min_rate: Annotated[
        str | None, _option("--min-rate", "RATE", "Leave out lower shear rates (1/s).")
    ] = None,
    max_rate: Annotated[
        str | None, _option("--max-rate", "RATE", "Leave out higher shear rates (1/s).")
    ] = None,
    keep_all: Annotated[
        bool, typer.Option("--keep-all", help="Keep start-up points, outliers and doubtful steps.")
    ] = False,
    diameter: Annotated[
        str | None,
        _option("--spindle-diameter", "LENGTH", "Read torque against speed of this cylinder."),
    ] = None,
    length: Annotated[
        str | None, _option("--spindle-length", "LENGTH", "Its effective length.")
    ] = None,
    cup_diameter: Annotated[
        str | None, _option("--cup-diameter", "LENGTH", "Default: a wide bath.")
    ] = None,
    full_scale_torque: Annotated[
        str | None, _option("--full-scale-torque", "TORQUE", "For torques given in percent.")
    ] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Fit viscosity laws to flow curves, and print a table for a case file."""
    from stirfem.measurements import fit_rheology as rheology

    spindle = {
        "diameter": diameter,
        "length": length,
        "cup_diameter": cup_diameter,
        "full_scale_torque": full_scale_torque,
    }
    if any(spindle.values()) and not (diameter and length):
        raise InputError('Give both --spindle-diameter and --spindle-length, as in "25 mm".')
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot {plot}: the name must end in .png.")
    if plot:
        storage.check_writable(plot.parent, [plot.name])
    fit = rheology.fit_rheology(
        files,
        model,
        temperatures=temperatures or (),
        curves=curves or (),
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
