"""A place for compiled code, even where the home folder is read-only."""

import atexit
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def cache_folder(preferred: Path) -> Path:
    """`preferred`, or else a temporary one."""
    for find in (lambda: preferred, lambda: _own_temporary() / preferred.name):
        with suppress(OSError):
            folder = find()
            if folder.is_absolute():  # "~" stays as it is for a user without a home
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    folder = Path(tempfile.mkdtemp(prefix="stirfem-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _own_temporary() -> Path:
    """It serves this user's later runs too. Code is loaded from it, so nobody else may write it."""
    folder = Path(tempfile.gettempdir(), f"stirfem-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o022:
        raise PermissionError(folder)
    return folder
