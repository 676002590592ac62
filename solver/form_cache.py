"""Compiling forms, in a cache that survives other runs and killed ones.

FFCx marks a compilation in progress with a file. Left alone, a second run gives up on that file
after ten seconds, and a killed run leaves it to block every later one.
"""

from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock

from stirfem.parallel.cache_folder import cache_folder

from .backend import MPI, dolfinx


def compile_form(form: Any) -> Any:
    """`dolfinx.fem.form`, one process at a time. The others wait, then load what it compiled."""
    folder = _cache_folder()
    with FileLock(folder / "lock"):
        for source in folder.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                source.unlink()
        for mark in folder.glob("*.c.cached"):
            if not mark.with_suffix("").exists():
                mark.unlink()
        return dolfinx.fem.form(form, jit_options={"cache_dir": folder}, jit_comm=MPI.COMM_SELF)


@cache
def _cache_folder() -> Path:
    """A folder of our own, as other programs that use FFCx do not take the lock."""
    return cache_folder(Path(dolfinx.jit.get_options()["cache_dir"]).absolute() / "stirfem")
