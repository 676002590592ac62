"""Torque, heat transfer and mixing in stirred vessels of thick liquid, with error bars.

result = stirfem.simulate(stirfem.load_case("ribbon.toml"))
"""

import importlib
from typing import TYPE_CHECKING, Any

from .cases.errors import InputError, SolveError, StirfemError

if TYPE_CHECKING:
    from .api import simulate as simulate
    from .cases.case import Case as Case
    from .cases.reader import load_case as load_case
    from .compare_run import compare as compare
    from .correlations.estimate import estimate as estimate
    from .correlations.fitting import fit_power_law as fit_power_law
    from .correlations.library import find_correlation as find_correlation
    from .correlations.reduction import reduce_batch as reduce_batch
    from .correlations.reduction import reduce_steady as reduce_steady
    from .correlations.reduction import reduce_torque as reduce_torque
    from .correlations.table_fits import score_table as score_table
    from .geometries.modelled import impeller_from_gmsh as impeller_from_gmsh
    from .result import Result as Result
    from .result_files import load_result as load_result
    from .rheology import fit_rheology as fit_rheology
    from .speed_search import critical_speed as critical_speed
    from .sweep_run import sweep as sweep

# Each name is loaded on first use, so that the command line starts quickly.
_MODULE_OF = {
    "Case": ".cases.case",
    "Result": ".result",
    "fit_rheology": ".rheology",
    "impeller_from_gmsh": ".geometries.modelled",
    "load_case": ".cases.reader",
    "load_result": ".result_files",
    "simulate": ".api",
    "critical_speed": ".speed_search",
    "sweep": ".sweep_run",
    "compare": ".compare_run",
    "estimate": ".correlations.estimate",
    "find_correlation": ".correlations.library",
    "fit_power_law": ".correlations.fitting",
    "reduce_batch": ".correlations.reduction",
    "reduce_steady": ".correlations.reduction",
    "reduce_torque": ".correlations.reduction",
    "score_table": ".correlations.table_fits",
}

__all__ = ["InputError", "SolveError", "StirfemError", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("stirfem")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
