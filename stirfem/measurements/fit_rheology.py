"""`stirfem.fit_rheology`: a viscosity law from measured flow curves."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.cases.schema import choice, suggest
from stirfem.cases.viscosity import LAWS, ViscosityLaw
from stirfem.report.text import format_table, printable

from .notes import Notes
from .rheology.checks import POOR_FIT, comparable, poor_fit
from .rheology.cleaning import numbered_sweeps
from .rheology.curve import Curve
from .rheology.fit import fit_curves
from .rheology.laws import LawFit
from .rheology.reading import read_curves
from .rheology.viscometer import Spindle
from .tables import Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LIMIT_ROWS, LIMIT_POINTS = 100_000, 20_000
_OTHER_NAMES = {"carreau": "carreau_yasuda", "ostwald": "power_law", "powerlaw": "power_law"}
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
    law: ViscosityLaw
    """The chosen law. It serves as a case's `fluid.viscosity`."""
    candidates: list[LawFit]
    """Every law fitted: the chosen one, then the others by their error."""
    warnings: list[str]

    @property
    def model(self) -> str:
        return self.candidates[0].model

    @property
    def parameters(self) -> dict[str, Any]:
        return self.candidates[0].parameters

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = ("model", "parameters", "rms_error", "max_error")
        chosen, *others = ({key: getattr(fit, key) for key in keys} for fit in self.candidates)
        return {
            **chosen,
            "uncertainty": self.candidates[0].uncertainty,
            **self.law.model_dump(mode="json", include={"measured_shear_rates", "temperature"}),
            "points": sum(map(len, self.curves)),
            "curves": [
                {
                    "number": c.number,
                    "name": c.name,
                    "points": len(c),
                    "temperature_K": c.temperature,
                }
                for c in self.curves
            ],
            "alternatives": others,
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

        return draw_fit(self.curves, self.law, self.candidates)

    def __repr__(self) -> str:
        """The table, under comments that show the curves and the other laws."""
        curves = [
            (f"{c.number}", c.name, len(c), f"{c.rate.min():.3g} to {c.rate.max():.3g}")
            + (f"{c.temperature - 273.15:.1f}" if c.temperature else "",)
            for c in self.curves
        ]
        laws = [
            (law.model, len(law.free) or "", f"{law.rms_error:.1%}", f"{law.max_error:.1%}")
            + ("<- chosen" if law is self.candidates[0] else "",)
            for law in sorted(self.candidates, key=lambda law: (len(law.free), law.rms_error))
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
    if model is not None and (model := _OTHER_NAMES.get(choice(model), choice(model))) not in LAWS:
        raise InputError(f'the model "{model[:40]}" is unknown. {suggest(model, list(LAWS))}')
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    try:
        geometry = Spindle.read(spindle) if spindle else None
    except InputError as error:
        raise InputError(f"spindle: {error}") from None
    if (paths or geometry) and (shear_rate is not None or stress is not None):
        raise InputError("give either files or the arrays shear_rate and stress.")
    if temperatures and len(temperatures) != len(paths):
        raise InputError(f"give one temperature for each of the {len(paths)} files, or none.")
    notes, options = Notes(), Options(encoding, decimal, LIMIT_ROWS)
    found = [] if paths else [_from_arrays(shear_rate, stress)]
    for index, path in enumerate(paths):
        for curve in read_curves(path, options, geometry, notes, keep_all):
            if len(paths) > 1 and not curve.name.startswith(path.name[:80]):
                curve.name = f"{path.name}, {curve.name}"
            if temperatures:
                curve.temperature = _positive("temperature", temperatures[index], units.TEMPERATURE)
            found.append(curve)
    if sum(map(len, found)) > LIMIT_POINTS:
        raise InputError(f"there are over {LIMIT_POINTS:,} points. Export fewer.")
    found = numbered_sweeps(found, keep_all, notes)
    if wrong := [number for number in curves if not 1 <= number <= len(found)]:
        raise InputError(f"there is no curve {wrong[0]}. Choose from 1 to {len(found)}.")
    low = _positive("the lowest rate", min_rate, units.RATE) if min_rate else 0
    high = np.inf if max_rate is None else _positive("the highest rate", max_rate, units.RATE)
    found = [
        curve.without((curve.rate < low) | (curve.rate > high), "as outside the range", notes)
        for curve in found
        if curve.number in curves or not curves
    ]
    found = comparable([curve for curve in found if len(curve)], bool(curves), notes)
    found, law, fits = fit_curves(found, model, geometry, keep_all, notes)
    return RheologyFit(found, law, fits, [*poor_fit(fits[0], found), *notes.messages()])


def _from_arrays(shear_rate: ArrayLike | None, stress: ArrayLike | None) -> Curve:
    try:
        rates, stresses = points = np.array([shear_rate, stress], dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2:
        raise InputError("give files, or shear_rate and stress as two arrays of equal length.")
    places = np.array([f"point {number + 1}" for number in range(len(rates))], dtype=object)
    return Curve("points", rates, stresses, places, *np.full((2, len(rates)), np.nan))


def _positive(name: str, value: float | str, dimension: units.Dimension) -> float:
    if (number := units.parse_option(name, value, dimension)) <= 0:
        raise InputError(f"{name}: {value} must be above 0 {dimension.si}.")
    return number


def _line(name: str, value: Any, spread: float | None = None) -> str:
    def rounded(item: Any) -> Any:
        return float(f"{item:.6g}") if isinstance(item, float) else item

    text = json.dumps([*map(rounded, value)] if isinstance(value, list) else rounded(value))
    remarks = [_UNITS.get(name.rpartition("_")[2], "")]
    if spread is not None:
        remarks.append(f"+/- {spread:.1%}" if spread < 1 else "not determined")
    remark = ", ".join(filter(None, remarks))
    return f"{name} = {text}" + (f"  # {remark}" if remark else "")
