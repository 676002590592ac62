"""Finished results, one JSON file each, named by a digest of all that they depend on."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

import filelock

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
        self._claims: dict[str, filelock.BaseFileLock] = {}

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

    def claim(self, key: str) -> bool:
        """Whether this run may work on a key, which it may not while another one does.

        The system ends a claim when its process ends, so a killed run blocks nothing.
        """
        lock = filelock.FileLock(self.folder / f".{key}.lock", fallback_to_soft=False)
        try:
            lock.acquire(blocking=False)
            self._claims[key] = lock
        except filelock.Timeout:
            return False
        except (OSError, NotImplementedError):
            pass  # on a drive without locks, work is at worst done twice
        return True

    def release(self, key: str) -> None:
        if lock := self._claims.pop(key, None):
            with contextlib.suppress(OSError):
                Path(lock.lock_file).unlink()
            lock.release()
