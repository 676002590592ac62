"""Finished results, one JSON file each, named by a digest of all that they depend on."""

import contextlib
import errno
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stirfem.cases.errors import InputError
from stirfem.cases.files import write_atomically

from .digest import code_digest


def content_key(*parts: Any) -> str:
    """A digest of JSON values and of the code, so that no other version's result is reused."""
    text = json.dumps([code_digest(), *parts], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class Store:
    """A file appears whole or not at all, so runs may share a folder and be killed at any time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, key: str) -> Path:
        return self.folder / f"{key}.json"

    def get(self, key: str) -> Any:
        """The stored value. None if there is none, or if its file has been damaged."""
        try:
            return json.loads(self.path(key).read_bytes())
        except (OSError, ValueError, RecursionError):
            return None

    def put(self, key: str, value: Any) -> None:
        write_atomically(self.path(key), json.dumps(value) + "\n")

    @contextlib.contextmanager
    def claims(self) -> Iterator["Claims"]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            handle = os.open(self.folder / ".claims", os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder}: {error.strerror}. Choose another folder."
            ) from None
        try:
            yield Claims(handle)
        finally:
            os.close(handle)


class Claims:
    """Which keys some process is working on: a lock on one byte of a file for each.

    The system releases these when their process ends, so a killed run blocks nothing.
    """

    def __init__(self, handle: int) -> None:
        self._handle = handle

    def take(self, key: str) -> bool:
        try:
            self._lock(key, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # on a drive without locks, work is at worst done twice
            return error.errno not in (errno.EACCES, errno.EAGAIN)
        return True

    def release(self, key: str) -> None:
        with contextlib.suppress(OSError):
            self._lock(key, fcntl.LOCK_UN)

    def _lock(self, key: str, operation: int) -> None:
        place = int.from_bytes(hashlib.sha256(key.encode()).digest()[:7])
        fcntl.lockf(self._handle, operation, 1, place)
