"""Files are replaced all or nothing, and only if stirfem wrote them."""

import contextlib
import hashlib
import itertools
import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from stirfem import InputError
from stirfem.results import storage

OLD = {"figures/a.png": "old", "figures/b.png": "old", "same": "same", "result.json": "old"}
NEW = {"figures/a.png": "new", "report.html": "new", "same": "same", "result.json": "new"}
USERS = {"notes.txt": "mine", "figures/sketch.png": "mine", ".stirfem-draft/notes": "mine"}


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != storage.RECORD)
    return {str(path.relative_to(folder)): path.read_text() for path in files}


def visible(folder):
    return {n: text for n, text in contents(folder).items() if n in USERS or n[0] != "."}


@pytest.fixture
def folder(tmp_path):
    put(tmp_path / "out", USERS)
    storage.replace_files(tmp_path / "out", OLD, "run")
    return tmp_path / "out"


def test_only_the_leftovers_of_the_same_kind_of_result_go(folder):
    storage.replace_files(folder, {"mesh.vtu": "mesh"}, "mesh")
    storage.write_file(folder / "rows.csv", "first")
    storage.write_file(folder / "rows.csv", "second")
    storage.replace_files(folder, NEW, "run")
    assert contents(folder) == NEW | USERS | {"mesh.vtu": "mesh", "rows.csv": "second"}


def test_a_leftover_that_the_user_has_changed_stays(folder):
    put(folder, {"figures/b.png": "annotated"})
    storage.replace_files(folder, NEW, "run")
    assert contents(folder) == NEW | USERS | {"figures/b.png": "annotated"}


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("report.html", lambda path: path.write_text("mine")),
        ("report.html", lambda path: put(path, {"inside.txt": "mine"})),
        ("report.html", lambda path: path.symlink_to("notes.txt")),
        ("report.html", lambda path: path.symlink_to("../absent")),
        ("report.html", os.mkfifo),
        ("result.json", lambda path: path.write_text("edited")),
        ("figures", lambda path: path.symlink_to(path.rename(path.parent.with_name("moved")))),
        (storage.RECORD, lambda path: path.write_text('{"mine": 1}')),
    ],
)
def test_what_is_in_the_way_is_named_and_nothing_changes(folder, name, make):
    make(folder / name)
    before = contents(folder.parent)
    with pytest.raises(InputError, match=f"{name}.* is in the way.*Move or delete it"):
        storage.check_writable(folder, NEW)
    with pytest.raises(InputError, match=f"{name}.* is in the way"):
        storage.replace_files(folder, NEW, "run")
    assert contents(folder.parent) == before


@pytest.mark.parametrize("draft", ["", ".stirfem-" + "0" * 32, "..", "figures"])
def test_a_record_cannot_lead_out_of_its_folder(folder, draft):
    put(folder.parent, {"mine.txt": "mine"})
    (folder / "link").symlink_to(folder.parent)
    names = ["../mine.txt", str(folder.parent / "mine.txt"), "link/mine.txt", "..", "", "\0"]
    listed = dict.fromkeys(names, ["run", hashlib.sha256(b"mine").hexdigest()])
    record = {"stirfem_files": listed, "draft": draft, "leaving": names, "coming": listed}
    (folder / storage.RECORD).write_text(json.dumps(record))
    with contextlib.suppress(InputError):
        storage.replace_files(folder, {"new": "new"}, "run")
    assert (folder.parent / "mine.txt").exists() and USERS.items() <= contents(folder).items()


def write_until(step, number, folder):
    """In a copy of this process, which gets a signal just before its n-th change to the disk."""
    changes = itertools.count(1)

    def count(event, arguments):
        if event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir") and next(changes) == step:
            os.kill(os.getpid(), number)

    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.addaudithook(count)
            storage.replace_files(folder, NEW, "run")
        finally:
            os._exit(next(changes) > step)
    return os.waitpid(child, 0)[1] != 0


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_writer_stopped_at_any_step_leaves_one_whole_set(number, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda handle: None)  # which matters only to a power cut
    outcomes = []
    for step in itertools.count(1):
        put(folder := tmp_path / str(step), USERS)
        storage.replace_files(folder, OLD, "run")
        if not write_until(step, number, folder):
            break
        seen = visible(folder)
        assert not {"old", "new"} <= set(seen.values())
        if number == signal.SIGINT or "result.json" in seen:
            assert seen in (OLD | USERS, NEW | USERS)
        with storage.locked(folder):
            outcomes.append(visible(folder))
        assert outcomes[-1] in (OLD | USERS, NEW | USERS)
        storage.replace_files(folder, NEW, "run")
        assert {n: t for n, t in contents(folder).items() if n[-5:] != ".part"} == NEW | USERS
    assert outcomes[0] == OLD | USERS and outcomes[-1] == NEW | USERS


def test_a_full_disk_leaves_the_old_set(folder, monkeypatch):
    def full(handle):
        if os.fstat(handle).st_size > 10_000:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        storage.replace_files(folder, NEW | {"large": "x" * 20_000}, "run")
    assert contents(folder) == OLD | USERS


def test_writers_at_once_take_turns(tmp_path):
    sets = [dict.fromkeys(OLD, str(writer)) for writer in range(8)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda files: storage.replace_files(tmp_path, files, "run"), sets))
    assert contents(tmp_path) in sets
