"""Reading a CAD file, as the caller sees it: bytes go to a child, and a part comes back."""

import hashlib
import os
import tempfile
from pathlib import Path

from stirfem.cases.cad_file import Part, Placing
from stirfem.cases.errors import InputError, SolveError
from stirfem.cases.text import read_bytes
from stirfem.parallel.child import Child

from .formats import LIMIT_MB, identify

TIME_LIMIT = 90.0  # seconds, and more for a large file
_SECONDS_PER_MB = 6
_KEPT = 8

_parts: dict[tuple[str, Placing], Part] = {}


def read_part(path: Path, placing: Placing, expected: str | None = None) -> tuple[str, Part]:
    """The SHA-256 of the file, and its part. With an `expected` hash, only that content will do."""
    if expected and (expected, placing) in _parts:
        return expected, _parts[expected, placing]
    content = _content(path)
    digest = hashlib.sha256(content).hexdigest()
    if expected and digest != expected:
        raise InputError(
            f"{path} has changed since it was measured. Load the case again, without any "
            "impeller.measured table."
        )
    if (digest, placing) not in _parts:
        try:
            part = _in_child(*identify(content), placing)
        except InputError as error:
            raise InputError(f"{path} {error}") from None
        if len(_parts) >= _KEPT:
            del _parts[next(iter(_parts))]
        _parts[digest, placing] = part
    return digest, _parts[digest, placing]


def _content(path: Path) -> bytes:
    if os.path.exists(path) and not path.is_file():  # a pipe would never end
        raise InputError(f"{path} is not a file. Give the path of the CAD file itself.")
    if os.path.exists(path) and path.stat().st_size > LIMIT_MB * 1e6:
        raise InputError(
            f"{path} is over the size limit of {LIMIT_MB} MB. Export only the wetted impeller, as "
            "STEP or as a coarser, binary STL."
        )
    return read_bytes(path, LIMIT_MB)


def _in_child(kind: str, content: bytes, placing: Placing) -> Part:
    with tempfile.TemporaryDirectory() as folder:
        child = Child(f"{__package__}.reading:read", kind, content, placing, Path(folder))
        try:
            part: Part = child.receive(TIME_LIMIT + _SECONDS_PER_MB * len(content) / 1e6)
        except SolveError as error:
            raise InputError(
                f"could not be read: {str(error).rstrip('.')}. It is damaged or too detailed. "
                "Export it again without threads and lettering, or in another format."
            ) from None
        finally:
            child.close()
    return part
