"""What a simulation found: the numbers, their error bars, and the fields."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.parallel import launcher
from stirfem.report.data import CorrelationValue, ResultData
from stirfem.report.summary import summary_html, summary_text
from stirfem.solver.flow.results import FlowResult
from stirfem.solver.heat.results import HeatResult
from stirfem.solver.mixing.results import MixingResult

from . import files, storage
from .quantities import groups_of
from .serialise import from_plain, to_plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ResultData):
    """The outcome of `simulate` or `load_result`. Numbers are SI, and named as in result.json."""

    @functools.cached_property
    def case(self) -> Case:
        """The case that was solved."""
        return Case.read(self.inputs)

    def summary(self, units: str = "si") -> str:
        """The text that `stirfem run` prints. `units` is "si" or "us"."""
        return summary_text(self, groups_of(self), units)

    def plot(self, name: str = "velocity", units: str = "si") -> "Figure":
        """One of the report's figures, such as "velocity", "circulation" or "temperature"."""
        from stirfem.report.gallery import draw

        return draw(self, name, units)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        fields: bool = True,
        units: str = "si",
    ) -> Path:
        """Write result.json, the case, the fields and the report, all or nothing.

        Returns the folder. Raises InputError if a file that stirfem did not write is in the way.
        """
        folder = Path(folder).expanduser()
        if launcher.is_root():
            files.write_result(folder, self, self.as_dict(), report, fields, units)
        return folder

    def as_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        document = {
            "format": FORMAT,
            "version": self.version,
            "date": self.date,
            "case": self.inputs,
            "defaults": self.defaults,
            "uncertainty": self.uncertainty,
            "warnings": self.warnings,
            "correlations": self.correlations,
            "flow": self.flow,
            "heat": self.heat,
            "mixing": self.mixing,
        }
        return to_plain({key: value for key, value in document.items() if value is not None})

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], source: str = "This result") -> "Result":
        """The numbers of `as_dict`, without fields. `source` names the file in errors."""
        version = document.get("format") if isinstance(document, Mapping) else None
        if isinstance(version, int) and version > FORMAT:
            raise InputError(
                f"{source} is in format {version}, from a newer stirfem; this one reads format "
                f"{FORMAT}. Upgrade stirfem, or run the case again."
            )
        if version != FORMAT or not document.get("case") or not document.get("flow"):
            raise InputError(f"{source} is not a stirfem result. `stirfem run` writes one.")
        try:
            _check_essentials(document)
            parts = {key: from_plain(kind, document.get(key), key) for key, kind in _PARTS.items()}
        except ValueError as error:
            raise InputError(f"{source} is damaged ({error}). Run the case again.") from None
        return cls(inputs=parts.pop("case"), **parts)

    def __repr__(self) -> str:
        return f"<Result {self.name!r}: torque {self.flow.torque_N_m:.4g} N m>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary_html(self, groups_of(self))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result folder, or its result.json. This needs no solver."""
    path = Path(path).expanduser()
    file = path / files.NUMBERS if os.path.isdir(path) else path
    with storage.locked(file.parent):
        document = files.read_document(file)
        return replace(Result.from_dict(document, str(file)), _grid=files.read_grid(file, document))


_PARTS: dict[str, Any] = {
    "version": str,
    "date": str | None,
    "case": dict[str, Any],
    "defaults": list[str],
    "uncertainty": dict[str, float],
    "warnings": list[str],
    "correlations": list[CorrelationValue],
    "flow": FlowResult,
    "heat": HeatResult | None,
    "mixing": MixingResult | None,
}
# What no summary can do without. Anything else may be missing.
_ESSENTIAL: dict[Any, tuple[str, ...]] = {
    int | float: (
        *("case.vessel.diameter", "case.impeller.diameter"),
        *("flow.torque_N_m", "flow.power_W", "flow.reynolds", "flow.power_number", "flow.kp"),
    ),
    str: (
        *("case.impeller.kind", "case.impeller.speed"),
        *("case.fluid.viscosity.model", "case.solver.accuracy"),
    ),
}


def _check_essentials(document: Mapping[str, Any]) -> None:
    for kind, keys in _ESSENTIAL.items():
        for key in keys:
            value: Any = document
            for step in key.split("."):
                value = value.get(step) if isinstance(value, Mapping) else None
            if not isinstance(value, kind):
                raise ValueError(key)
