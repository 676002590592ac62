"""Results that a stopped run of the benchmarks carries on from, unless the code has changed."""

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stirfem.cases.files import write_atomically

from .timing import ROOT


def kept(file: Path | None, make: Callable[[], Any]) -> Any:
    """What `make` gives, or gave when this same code wrote the file."""
    digest = _digest()
    if file and file.exists():
        stored = json.loads(file.read_text())
        if isinstance(stored, dict) and stored.get("code") == digest:
            return stored["result"]
    result = make()
    if file:
        write_atomically(file, json.dumps({"code": digest, "result": result}, indent=1))
    return result


@functools.cache
def _digest() -> str:
    folders = ("benchmarks", "cases", "geometries", "solver", "stirfem", "validation")
    files = sorted(file for name in folders for file in (ROOT / name).rglob("*"))
    sources = (file.read_bytes() for file in files if file.suffix in (".py", ".toml"))
    return hashlib.sha256(b"".join(sources)).hexdigest()
