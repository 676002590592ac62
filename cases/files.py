"""Writing files so that an interruption never leaves one half written.

What goes into a user's folder goes through results/storage.py.
"""

import os
import uuid
from pathlib import Path

from .errors import InputError


def write_new(path: Path, content: str | bytes) -> None:
    """Create a file, and see that it has reached the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "xb") as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: str | bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        try:
            write_new(draft, content)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None
