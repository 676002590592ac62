"""What tasks that simulate a case share: its key, its group, and the worker's workspace."""

import functools
import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...cases.case import Case
from ...cases.errors import InputError

if TYPE_CHECKING:
    from ..workspace import Workspace


def case_content(case: Case) -> dict[str, Any]:
    """All that a solution depends on. A file counts by its bytes, wherever it lies."""
    return _with_digests(case.as_dict() | {"name": ""})


def geometry_group(case: Case) -> str:
    """Equal for cases that can share meshes."""
    content = case.as_dict()
    impeller = content["impeller"] | {"speed": None}
    sizes = case.solver.accuracy, case.solver.mesh_scale
    return hashlib.sha256(json.dumps([content["vessel"], impeller, sizes]).encode()).hexdigest()


@functools.cache
def worker_workspace() -> "Workspace":
    """This process's own, which lasts from one task to the next."""
    from ..backend import MPI
    from ..workspace import Workspace

    return Workspace(MPI.COMM_SELF)


def _with_digests(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _with_digests(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_digests(item) for item in value]
    if key != "file":
        return value
    try:
        status = Path(value).stat()
        return _digest(value, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise InputError(f"Cannot read {value}: {error.strerror}.") from None


@functools.lru_cache(maxsize=256)
def _digest(path: str, *_stamp: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
