"""`stirfem.fit_rheology`: a viscosity law from measured flow curves."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.cases.viscosity import ViscosityLaw
from stirfem.report.text import format_table, printable

from .notes import Notes
from .rheology.checks import POOR_FIT, poor_fit, require_one_liquid
from .rheology.cleaning import leave_out
from .rheology.curve import Curve
from .rheology.fit import Candidate, fit_curves, law_name, prepare
from .rheology.reading import read_curves
from .rheology.viscometer import Spindle
from .tables import Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIMIT_ROWS = 100_000
File = str | os.PathLike[str]
_UNITS = {
    "viscosity": "Pa s",
    "viscosities": "Pa s",
    "stress": "Pa",
    "consistency": "Pa s^n",
    "constant": "s",
    "rates": "1/s",
    "temperature": "K",
    "coefficient": "1/K",
    "c2": "K",
}


@dataclass(frozen=True, eq=False, repr=False)
class RheologyFit:
    """A law fitted to flow curves. Values are SI; errors are relative, in viscosity."""

    curves: list[Curve]
    """The points that were fitted."""
    candidates: list[Candidate]
    """Every law fitted: the chosen one, then the others by their error."""
    warnings: list[str]

    @property
    def law(self) -> ViscosityLaw:
        """The chosen law. It serves as a case's `fluid.viscosity`."""
        return self.candidates[0].law

    @property
    def model(self) -> str:
        return self.candidates[0].model

    @property
    def parameters(self) -> dict[str, Any]:
        return _parameters(self.law)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        chosen = self.candidates[0]
        return {
            **_described(chosen),
            "uncertainty": chosen.uncertainty,
            **self.law.model_dump(mode="json", include={"measured_shear_rates", "temperature"}),
            "points": sum(map(len, self.curves)),
            "curves": [
                {
                    "number": curve.number,
                    "name": curve.name,
                    "points": len(curve),
                    "temperature_K": curve.temperature,
                }
                for curve in self.curves
            ],
            "alternatives": [_described(other) for other in self.candidates[1:]],
            "warnings": self.warnings,
        }

    def as_toml(self) -> str:
        """The `[fluid.viscosity]` table, ready for a case file."""
        table = self.law.model_dump(mode="json", exclude_none=True)
        lines = ["[fluid.viscosity]", f'model = "{self.model}"']
        for name, value in self.parameters.items():
            lines.append(_line(name, value, self.candidates[0].uncertainty.get(name)))
        lines.append(_line("measured_shear_rates", table["measured_shear_rates"]))
        if law := self.law.temperature:
            table["temperature"]["reference"] = f"{law.reference - 273.15:.5g} degC"
            lines += ["", "[fluid.viscosity.temperature]"]
            lines += [_line(name, value) for name, value in table["temperature"].items()]
        return "\n".join(lines) + "\n"

    def plot(self) -> "Figure":
        """Viscosity, stress and misfit against shear rate."""
        from .rheology.figure import draw_fit

        return draw_fit(self.curves, self.candidates)

    def __repr__(self) -> str:
        """The table, under comments that show the curves and the other laws."""
        curves = [
            (
                f"{curve.number}",
                curve.name,
                len(curve),
                f"{curve.rate.min():.3g} to {curve.rate.max():.3g}",
            )
            + ("" if curve.temperature is None else f"{curve.temperature - 273.15:.1f}",)
            for curve in self.curves
        ]
        laws = [
            (law.model, len(law.fitted) or "", f"{law.rms_error:.1%}", f"{law.max_error:.1%}")
            + ("<- chosen" if law is self.candidates[0] else "",)
            for law in sorted(self.candidates, key=lambda law: (len(law.fitted), law.rms_error))
        ]
        tables = (
            format_table(("", "curve", "points", "shear rate, 1/s", "degC"), curves),
            format_table(("law", "parameters", "rms error", "largest", ""), laws),
        )
        lines = printable("\n\n".join(tables)).split("\n")
        if (error := self.candidates[0].rms_error) > POOR_FIT:
            lines[:0] = [f"  POOR FIT: this law misses the points by {error:.0%} on average.", ""]
        return "".join(f"#{line[1:]}\n" for line in lines) + "\n" + self.as_toml()


def fit_rheology(
    files: File | Sequence[File] = (),
    model: str | None = None,
    *,
    shear_rate: ArrayLike | None = None,
    stress: ArrayLike | None = None,
    temperatures: Sequence[str] = (),
    curves: Sequence[int] = (),
    min_rate: float | str | None = None,
    max_rate: float | str | None = None,
    spindle: Mapping[str, float | str] | None = None,
    keep_all: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> RheologyFit:
    """Fit every law to the flow curves in `files`, or to arrays of `shear_rate` and `stress` in SI.

    The simplest law that the points support is chosen, unless `model` names one. `temperatures`
    gives one for each file, such as "40 degC", and `curves` picks curves by number, from 1.
    For files of torque against speed, `spindle` has the keys diameter, length and, optionally,
    cup_diameter and full_scale_torque. `keep_all` keeps start-up points, outliers and
    doubtful steps. `encoding` and `decimal` are for files that do not show their own.
    """
    model = None if model is None else law_name(model)
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    try:
        geometry = Spindle.read(spindle) if spindle else None
    except InputError as error:
        raise InputError(f"spindle: {error}") from None
    notes = Notes()
    if shear_rate is None and stress is None and paths:
        options = Options(encoding, decimal, LIMIT_ROWS)
        found = _read(paths, options, temperatures, geometry, keep_all, notes)
    elif paths or geometry:
        raise InputError("give either files or the arrays shear_rate and stress.")
    else:
        found = [_from_arrays(shear_rate, stress)]
    found = _select(prepare(found, keep_all, notes), curves, min_rate, max_rate, notes)
    if not curves:
        require_one_liquid(found)
    fitted, candidates = fit_curves(found, model, geometry, keep_all, notes)
    best = candidates[0]
    warnings = [*poor_fit(best.model, best.rms_error, fitted), *notes.messages()]
    return RheologyFit(fitted, candidates, warnings)


def _read(
    paths: list[Path],
    options: Options,
    temperatures: Sequence[str],
    spindle: Spindle | None,
    keep_all: bool,
    notes: Notes,
) -> list[Curve]:
    if temperatures and len(temperatures) != len(paths):
        raise InputError(f"give one temperature for each of the {len(paths)} files, or none.")
    curves = []
    for index, path in enumerate(paths):
        for curve in read_curves(path, options, spindle, notes, keep_all):
            if len(paths) > 1 and not curve.name.startswith(path.name[:80]):
                curve = replace(curve, name=f"{path.name}, {curve.name}")
            if temperatures:
                kelvin = _quantity("temperature", temperatures[index], units.TEMPERATURE)
                curve = replace(curve, temperature=kelvin)
            curves.append(curve)
    return curves


def _from_arrays(shear_rate: ArrayLike | None, stress: ArrayLike | None) -> Curve:
    try:
        rates, stresses = points = np.array([shear_rate, stress], dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2:
        raise InputError("give files, or shear_rate and stress as two arrays of equal length.")
    places = np.array([f"point {number + 1}" for number in range(len(rates))], dtype=object)
    return Curve("points", rates, stresses, places, *np.full((2, len(rates)), np.nan))


def _quantity(name: str, value: float | str, dimension: units.Dimension) -> float:
    try:
        number = units.parse_quantity(value, dimension)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if number <= 0:
        raise InputError(f"{name}: {value} must be above 0 {dimension.si}.")
    return number


def _select(
    curves: list[Curve],
    numbers: Sequence[int],
    min_rate: float | str | None,
    max_rate: float | str | None,
    notes: Notes,
) -> list[Curve]:
    for number in numbers:
        if not 1 <= number <= len(curves):
            raise InputError(f"there is no curve {number}. Choose from 1 to {len(curves)}.")
    low = _quantity("the lowest rate", min_rate, units.RATE) if min_rate else 0
    high = np.inf if max_rate is None else _quantity("the highest rate", max_rate, units.RATE)
    chosen = (
        leave_out(curve, (curve.rate < low) | (curve.rate > high), "as outside the range", notes)
        for number, curve in enumerate(curves, 1)
        if number in numbers or not numbers
    )
    return [curve for curve in chosen if len(curve)]


def _parameters(law: ViscosityLaw) -> dict[str, Any]:
    return law.model_dump(mode="json", exclude={"model", "temperature", "measured_shear_rates"})


def _described(candidate: Candidate) -> dict[str, Any]:
    return {
        "model": candidate.model,
        "parameters": _parameters(candidate.law),
        "rms_error": candidate.rms_error,
        "max_error": float(candidate.max_error),
    }


def _line(name: str, value: Any, spread: float | None = None) -> str:
    def rounded(item: Any) -> Any:
        return float(f"{item:.6g}") if isinstance(item, float) else item

    text = json.dumps([*map(rounded, value)] if isinstance(value, list) else rounded(value))
    remarks = [_UNITS.get(name.rpartition("_")[2], "")]
    if spread is not None:
        remarks.append(f"+/- {spread:.1%}" if spread < 1 else "not determined")
    remark = ", ".join(filter(None, remarks))
    return f"{name} = {text}" + (f"  # {remark}" if remark else "")
