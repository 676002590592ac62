"""What a simulation found: the numbers, their error bars, and the fields."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stirfem.cases.case import Case
from stirfem.parallel import launcher
from stirfem.report.data import ResultData
from stirfem.report.display import unit_system
from stirfem.report.mixing_times import with_all_directions
from stirfem.report.summary import summary_page

from . import files, storage
from .document import from_document, to_document
from .quantities import groups_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ResultData):
    """The outcome of `simulate` or `load_result`. Numbers are SI, and named as in result.json."""

    @functools.cached_property
    def case(self) -> Case:
        """The case that was solved."""
        return Case.read(self.inputs)

    def summary(self, units: str = "si") -> str:
        """The text that `stirfem run` prints. `units` is "si" or "us"."""
        return summary_page(self, groups_of(self), unit_system(units)).plain()

    def plot(self, name: str = "velocity", units: str = "si") -> "Figure":
        """One of the report's figures, such as "velocity", "circulation" or "temperature"."""
        from stirfem.report.gallery import draw
        from stirfem.report.plotter import Plotter

        return draw(Plotter(with_all_directions(self), unit_system(units)), name)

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
            files.write_result(folder, self, report, fields, unit_system(units))
        return folder

    def as_dict(self) -> dict[str, Any]:
        """What result.json holds."""
        return to_document(self)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], source: str = "This result") -> "Result":
        """The numbers of `as_dict`, without fields. `source` names the file in errors."""
        return cls(**vars(from_document(document, source)))

    def __repr__(self) -> str:
        return f"<Result {self.name!r}: torque {self.flow.torque_N_m:.4g} N m>"

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return summary_page(self, groups_of(self), unit_system("si")).notebook()


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result folder, or its result.json. This needs no solver."""
    path = Path(path).expanduser()
    file = path / files.NUMBERS if os.path.isdir(path) else path
    with storage.locked(file.parent):
        content = files.read_json(file)
        return replace(Result.from_dict(content, str(file)), _grid=files.read_grid(file, content))
