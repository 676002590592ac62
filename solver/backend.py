"""The one place that loads DOLFINx, PETSc and MPI, in the order that they need.

DOLFINx loads when it is first imported from here, since a flow on one rank does without it.
"""

import contextlib
import importlib
import importlib.util
import platform
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from stirfem.cases.errors import SolveError
from stirfem.parallel.launcher import load_mpi

if TYPE_CHECKING:
    import dolfinx


@contextlib.contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        system = " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip()
        raise SolveError(
            f"DOLFINx could not be loaded ({error}). Its wheel needs Linux on x86-64 with glibc "
            f"2.34 or later, and this is {system}. Elsewhere, use stirfem's Dockerfile or the "
            "conda environment of its environment.yml."
        ) from None


with _explaining():
    MPI = load_mpi()
    if importlib.util.find_spec("dolfinx_solver"):  # the wheel; conda's DOLFINx has no such step
        importlib.import_module("dolfinx_solver")
    from petsc4py import PETSc

# PETSc would answer a request to stop, or a closed pipe, with a page of crash advice.
PETSc.Sys.popSignalHandler()

__all__ = ["MPI", "PETSc", "dolfinx"]


def __getattr__(name: str) -> Any:
    if name != "dolfinx":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _explaining():
        return importlib.import_module(name)
