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
    from .result import Result as Result
    from .result_files import load_result as load_result
    from .rheology import fit_rheology as fit_rheology

# Each name is loaded on first use, so that the command line starts quickly.
_MODULE_OF = {
    "Case": ".cases.case",
    "Result": ".result",
    "fit_rheology": ".rheology",
    "load_case": ".cases.reader",
    "load_result": ".result_files",
    "simulate": ".api",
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
