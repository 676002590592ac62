"""Torque, heat transfer and mixing in stirred vessels of thick liquid, with error bars.

result = stirfem.simulate(stirfem.load_case("ribbon.toml"))
"""

import importlib
from typing import TYPE_CHECKING, Any

from stirfem.cases import cad_file as _cad_file
from stirfem.cases.errors import InputError, SolveError, StirfemError
from stirfem.parallel.garbage import without_collecting as _without_collecting
from stirfem.solver import kernel_cache as _kernel_cache

if TYPE_CHECKING:
    from stirfem.api import simulate as simulate
    from stirfem.cases.case import Case as Case
    from stirfem.cases.reader import load_case as load_case
    from stirfem.correlations.estimate import estimate as estimate
    from stirfem.correlations.library import find_correlation as find_correlation
    from stirfem.geometries.solids.modelled import impeller_from_gmsh as impeller_from_gmsh
    from stirfem.measurements.fit_rheology import fit_rheology as fit_rheology
    from stirfem.measurements.fitting import fit_power_law as fit_power_law
    from stirfem.measurements.reduction import reduce_batch as reduce_batch
    from stirfem.measurements.reduction import reduce_steady as reduce_steady
    from stirfem.measurements.reduction import reduce_torque as reduce_torque
    from stirfem.measurements.table_fits import score_table as score_table
    from stirfem.results.result import Result as Result
    from stirfem.results.result import load_result as load_result
    from stirfem.studies.compare.run import compare as compare
    from stirfem.studies.critical_speed import critical_speed as critical_speed
    from stirfem.studies.sweep.run import sweep as sweep

# Each name is loaded on first use, so that the command line starts quickly.
_MODULE_OF = {
    "Case": "stirfem.cases.case",
    "Result": "stirfem.results.result",
    "fit_rheology": "stirfem.measurements.fit_rheology",
    "impeller_from_gmsh": "stirfem.geometries.solids.modelled",
    "load_case": "stirfem.cases.reader",
    "load_result": "stirfem.results.result",
    "simulate": "stirfem.api",
    "critical_speed": "stirfem.studies.critical_speed",
    "sweep": "stirfem.studies.sweep.run",
    "compare": "stirfem.studies.compare.run",
    "estimate": "stirfem.correlations.estimate",
    "find_correlation": "stirfem.correlations.library",
    "fit_power_law": "stirfem.measurements.fitting",
    "reduce_batch": "stirfem.measurements.reduction",
    "reduce_steady": "stirfem.measurements.reduction",
    "reduce_torque": "stirfem.measurements.reduction",
    "score_table": "stirfem.measurements.table_fits",
}

__all__ = ["InputError", "SolveError", "StirfemError", *_MODULE_OF]

_kernel_cache.install()


def _read_cad_file(*arguments: Any) -> tuple[str, _cad_file.Part]:
    from stirfem.geometries.cad.read.part import read_part

    return read_part(*arguments)


_cad_file.use_reader(_read_cad_file)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("stirfem")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _without_collecting():
        return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
