"""The one place that loads DOLFINx, PETSc and MPI, in the order that they need."""

import importlib.util
import platform

from stirfem.cases.errors import SolveError
from stirfem.parallel.launcher import load_mpi

try:
    MPI = load_mpi()
    if importlib.util.find_spec("dolfinx_solver"):  # the wheel; conda's DOLFINx has no such step
        importlib.import_module("dolfinx_solver")
    import dolfinx
    from petsc4py import PETSc
except ImportError as error:
    system = " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip()
    raise SolveError(
        f"DOLFINx could not be loaded ({error}). Its wheel needs Linux on x86-64 with glibc "
        f"2.34 or later, and this is {system}. Elsewhere, use stirfem's Dockerfile or the "
        "conda environment of its environment.yml."
    ) from None

# PETSc would answer a request to stop, or a closed pipe, with a page of crash advice.
PETSc.Sys.popSignalHandler()

__all__ = ["MPI", "PETSc", "dolfinx"]
