"""numba's compiler, with a cache in which no kernel outlives what it was made from.

Left alone, numba watches only a kernel's own file, though it compiles in helpers and constants
from others, and it overlooks its own settings.
"""

import functools
import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding

from .cache_folder import cache_folder
from .digest import code_digest

KEPT_FOLDERS = 12  # those last used


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `numba.njit(cache=True, **options)`."""

    def compiled(function: Callable[..., Any]) -> Any:
        # numba reads this as it decorates. The user's own kernels keep their place.
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder())
        try:
            return numba.njit(cache=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = usual

    return compiled


@functools.cache
def kernel_folder() -> Path:
    """Named by the source, the processor and numba's settings."""
    settings = sorted(
        item
        for item in os.environ.items()
        if item[0].startswith("NUMBA_") and item[0] not in ("NUMBA_NUM_THREADS", "NUMBA_CACHE_DIR")
    )
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    name = hashlib.sha256(repr((code_digest(), processor, settings)).encode()).hexdigest()[:24]
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    root = cache_folder(Path(base, "stirfem-kernels").absolute())
    folder = root / name
    folder.mkdir(exist_ok=True)
    folder.touch()
    for old in sorted(root.iterdir(), key=os.path.getmtime)[:-KEPT_FOLDERS]:
        shutil.rmtree(old, ignore_errors=True)
    for file in folder.glob("*/*.nb[ic]"):
        if not file.stat().st_size:  # as a full disk or a power cut leaves it
            file.unlink(missing_ok=True)
    return folder
