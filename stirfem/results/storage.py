"""Writing files beside the user's own: all or nothing, and never over a file that is not ours.

A hidden record in each folder lists what stirfem wrote there, with digests. Only a file that still
has its digest is ever replaced or removed.

A new set is written into a hidden draft, and the record then names it as coming. Until then the
old set is untouched. After it, all the old files leave before any new one arrives, so the two never
mix. If the process is killed in between, the next reader or writer finishes the swap.
"""

import contextlib
import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

import pydantic

from stirfem.cases.errors import InputError
from stirfem.cases.files import write_atomically, write_new

from .unrecorded import recognised_files

RECORD = ".stirfem-files.json"


@dataclass
class _Record:
    # By name, each file's kind of result and its digest.
    stirfem_files: dict[str, tuple[str, str]]
    draft: str = ""
    leaving: list[str] = field(default_factory=list)
    coming: dict[str, tuple[str, str]] = field(default_factory=dict)


_FORM = pydantic.TypeAdapter(_Record)


def check_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Refuse, before long work, if these files cannot be written there. Nothing is created."""
    with _explained(folder):
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {folder}: {nearest} is a file. Choose a folder.")
        folder.exists()  # raises for a name that is too long
        tempfile.TemporaryFile(dir=nearest).close()
        with locked(folder):
            _check_free(folder, _record(folder), names)


def is_users(folder: Path, name: str) -> bool:
    """Whether something is there that stirfem did not write, or that has been changed since."""
    with _explained(folder), locked(folder):
        return os.path.lexists(folder / name) and not _is_ours(folder, _record(folder), name)


def replace_files(
    folder: Path, files: Mapping[str, bytes | str], kind: str, keep: Collection[str] = ()
) -> None:
    """Write `files`, and remove the rest of the earlier result of this `kind`, except `keep`.

    Names are relative to the folder. The last of `files` is the first to leave and the last to
    arrive, so it marks a whole set.
    """
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            _finish(folder)
            record = _record(folder)
            _check_free(folder, record, files)
            record.draft = f".stirfem-{uuid.uuid4().hex}"
            try:
                _save(folder, record)  # so that the draft of a killed run is known, and removed
                for name, content in files.items():
                    write_new(draft := folder / record.draft / name, content)
                    record.coming[name] = kind, _digest(draft)
                earlier = (name for name, (own, _) in record.stirfem_files.items() if own == kind)
                record.leaving = [*reversed(record.coming), *(n for n in earlier if n not in keep)]
                _save(folder, record)
                _finish(folder)
            finally:
                _finish(folder)  # an interruption must not stop it half way


def write_file(path: Path, content: bytes | str) -> None:
    """Write one file that stands alone. `check_writable(path.parent, [path.name])` asks first."""
    replace_files(path.parent, {path.name: content}, kind=f"file {path.name}")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder still, with any interrupted swap finished.

    The folder itself is locked, since a lock file could not be made where a reader may not write.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):  # some network drives have no locks
                handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        if (record := _read(folder)) and record.coming:
            with _explained(folder):
                _finish(folder)
        yield


def _finish(folder: Path) -> None:
    """Swap in the set that is coming, if one is, and remove the draft."""
    record = _read(folder)
    if not record or not record.draft:
        return
    draft = folder / record.draft
    for name in record.leaving:
        is_replaced = name in record.coming and not (draft / name).exists()
        if not is_replaced and _is_ours(folder, record, name):
            (folder / name).unlink()
            if (folder / name).parent != folder:
                with contextlib.suppress(OSError):
                    (folder / name).parent.rmdir()
    for name in record.coming:
        if _is_file(draft, name) and _is_plain(folder, name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if not (folder / name).exists():
                (draft / name).rename(folder / name)
    shutil.rmtree(draft, ignore_errors=True)
    kept = {name: own for name, own in record.stirfem_files.items() if name not in record.leaving}
    _save(folder, _Record(kept | record.coming))


def _check_free(folder: Path, record: _Record, names: Iterable[str]) -> None:
    for name in names:
        path = folder / name
        if os.path.lexists(path) and not _is_ours(folder, record, name):
            changed = name in record.stirfem_files
            why = "has changed since stirfem wrote it" if changed else "is not on stirfem's record"
            raise _in_the_way(path, why)
        if not _is_plain(folder, name):
            raise _in_the_way(path.parent, "is not a plain folder")


def _in_the_way(path: Path, why: str) -> InputError:
    return InputError(f"{path} is in the way: it {why}. Move or delete it, or write elsewhere.")


def _is_ours(folder: Path, record: _Record, name: str) -> bool:
    listed = record.stirfem_files.get(name)
    return bool(listed and _is_file(folder, name) and listed[1] == _digest(folder / name))


def _is_file(folder: Path, name: str) -> bool:
    return _is_plain(folder, name) and (folder / name).is_file()


def _is_plain(folder: Path, name: str) -> bool:
    """Others may have edited a list of names, so none may lead elsewhere, or through a link."""
    if "\0" in name or Path(name).is_absolute() or ".." in Path(name).parts:
        return False
    above = [folder / parent for parent in Path(name).parents[:-1]]
    return not (folder / name).is_symlink() and not any(
        p.is_symlink() or p.is_file() for p in above
    )


def _record(folder: Path) -> _Record:
    """The folder's own or, if it has none, one of the files that are recognisably stirfem's."""
    if record := _read(folder):
        return record
    if os.path.lexists(folder / RECORD):
        raise _in_the_way(folder / RECORD, "is damaged, or is not stirfem's")
    found = {name: kind for name, kind in recognised_files(folder) if _is_file(folder, name)}
    return _Record({name: (kind, _digest(folder / name)) for name, kind in found.items()})


def _read(folder: Path) -> _Record | None:
    try:
        if not _is_file(folder, RECORD):
            return None
        record = _FORM.validate_json((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return None
    named_well = re.fullmatch(r"(\.stirfem-[0-9a-f]{32})?", record.draft)
    return record if named_well and _is_plain(folder, record.draft or RECORD) else None


def _save(folder: Path, record: _Record) -> None:
    write_atomically(folder / RECORD, json.dumps(asdict(record)) + "\n")


def _digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder."
        ) from None
