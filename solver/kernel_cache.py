"""Where numba keeps stirfem's compiled kernels, so that none outlives the source that made it.

Left alone, numba watches only a kernel's own file, though it compiles in helpers and constants
from others. Here each module's kernels go to a folder named by a digest of that module and of all
in stirfem that it imports, directly or not. A kernel needs only `@njit(cache=True)`.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import shutil
import sys
import time
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from .cache_folder import cache_folder

KEPT_FOLDERS = 100  # those last used; one version of stirfem needs about ten
_CACHING = "numba.core.caching"
_IMPORT = re.compile(rb"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_NEVER_RUN = re.compile(rb"#.*|^if TYPE_CHECKING:\n(?: .*\n|\n)*", re.MULTILINE)
_STARTED = time.time()


def install() -> None:
    """Takes effect when numba loads, which light commands should not wait for."""
    if _CACHING in sys.modules:
        _register(sys.modules[_CACHING])
    else:
        sys.meta_path.insert(0, _WhenNumbaLoads())


class _WhenNumbaLoads:
    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        if name != _CACHING:
            return None
        sys.meta_path.remove(self)
        spec: Any = importlib.util.find_spec(name)
        load = spec.loader.exec_module

        def load_and_register(module: ModuleType) -> None:
            load(module)
            _register(module)

        spec.loader.exec_module = load_and_register
        return spec


def _register(caching: ModuleType) -> None:
    caching.CacheImpl._locator_classes.insert(0, _Locator)
    load = caching.Cache.load_overload

    def load_overload(cache: Any, signature: Any, context: Any) -> Any:
        is_ours = isinstance(cache._impl.locator, _Locator)
        return load(cache, signature, _ForLoading(context) if is_ours else context)

    caching.Cache.load_overload = load_overload


class _ForLoading:
    """numba's context, but it does not import all that numba can compile, only to load a kernel.

    That takes half a second. If there is compiling to do after all, numba makes up for it.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        from numba.core.runtime import rtsys

        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


class KernelFolder:
    """That of one module's kernels, as its source is now."""

    def __init__(self, module: str) -> None:
        self.path = _cache_root() / f"{module}-{_digest(module)}"
        with contextlib.suppress(OSError):
            os.utime(self.path)

    def create(self) -> None:
        if not self.path.exists():
            self.path.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(OSError):  # another process may be clearing too
                folders = self.path.parent.glob("stirfem.*")
                for old in sorted(folders, key=os.path.getmtime)[:-KEPT_FOLDERS]:
                    shutil.rmtree(old)


class _Locator:
    """What numba asks of a cache locator. Functions from outside stirfem are left to its own."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno
        self._folder = KernelFolder(function.__module__)

    @classmethod
    def from_function(cls, function: Any, file: str) -> Self | None:
        module = str(function.__module__)
        return cls(function, file) if module.startswith("stirfem.") and _file_of(module) else None

    def get_cache_path(self) -> str:
        return str(self._folder.path)

    def get_source_stamp(self) -> str:
        return self._folder.path.name

    def get_disambiguator(self) -> str:
        return str(self._line)

    def ensure_cache_path(self) -> None:
        self._folder.create()


@functools.cache
def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    base = os.path.abspath(chosen) if chosen else os.path.expanduser("~/.cache")
    return cache_folder(Path(base, "stirfem-kernels"))


def _digest(module: str) -> str:
    digest = hashlib.sha256()
    for library in ("llvmlite", "numpy"):  # numba checks its own version
        digest.update(sys.modules[library].__version__.encode())
    for name, file in sorted(_sources_of(module).items()):
        digest.update(name.encode() + file.read_bytes())
        if _STARTED < file.stat().st_ctime <= time.time():
            # This process may hold the file as it was before, so no other may use its kernels.
            digest.update(repr(_STARTED).encode())
    return digest.hexdigest()[:24]


def _sources_of(module: str) -> dict[str, Path]:
    """The files of a module and of all in stirfem that it imports, even inside functions."""
    found: dict[str, Path] = {}
    waiting, seen = {module}, set()
    while waiting:
        seen.add(name := waiting.pop())
        if file := _file_of(name):
            found[name] = file
            package = name if file.stem == "__init__" else name.rpartition(".")[0]
            waiting |= _imported_by(file.read_bytes(), package) - seen
    return found


@functools.cache
def _imported_by(source: bytes, package: str) -> set[str]:
    """Every name that may be a module. Parsing the source would take ten times as long."""
    names: set[str] = set()
    for origin, listed in _IMPORT.findall(_NEVER_RUN.sub(b"", source)):
        words = re.findall(r"[\w.]+", listed.decode())
        if origin:
            origin = importlib.util.resolve_name(origin.decode(), package)
            words = [origin, *(f"{origin}.{word}" for word in words)]
        names.update(word for word in words if word.startswith("stirfem."))
    return names


@functools.cache
def _file_of(name: str) -> Path | None:
    """Found without importing it, or the packages that it lies in."""
    _, layer, *rest = name.split(".")
    spec = importlib.util.find_spec(f"stirfem.{layer}")
    if not (spec and spec.origin):
        return None
    stem = Path(spec.origin.removesuffix(".py").removesuffix("__init__"), *rest)
    return next(filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))), None)
