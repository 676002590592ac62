"""One digest of all the code that can change an answer, to name whatever is kept on disk."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import re
import sys
from pathlib import Path

# In a checkout these lie beside the package's own folder; in a wheel, inside it.
_LAYERS = ("cases", "geometries", "solver", "validation")
# What conda or a cluster installs in place of the wheel that stirfem declares.
_UNDECLARED = ("fenics-dolfinx", "petsc4py", "petsc", "mpi4py", "python-gmsh")


@functools.cache
def code_digest() -> str:
    """Of stirfem's source and data files, and of the versions of Python and of its libraries."""
    digest = hashlib.sha256(repr((sys.version_info[:3], _versions())).encode())
    for name, file in sorted(_files().items()):
        digest.update(name.encode() + hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:32]


def _files() -> dict[str, Path]:
    found = {}
    for package in ("stirfem", *(f"stirfem.{layer}" for layer in _LAYERS)):
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        folder = Path(spec.origin).parent
        for file in folder.rglob("[!.]*"):
            if "__pycache__" not in file.parts and file.is_file():
                found["/".join((*package.split("."), *file.relative_to(folder).parts))] = file
    return found


def _versions() -> list[tuple[str, str]]:
    """Of the installed libraries that stirfem requires, and that those require in turn."""
    versions: dict[str, str] = {}
    waiting = ["stirfem", *_UNDECLARED]
    while waiting:
        name = re.split(r"[^\w.-]", waiting.pop())[0].lower()
        if name not in versions:
            versions[name] = ""
            if found := next(iter(importlib.metadata.distributions(name=name)), None):
                metadata = found.metadata
                versions[name] = metadata["Version"]
                required = metadata.get_all("Requires-Dist", [])
                waiting += (line for line in required if "extra ==" not in line)
    return sorted(versions.items())
