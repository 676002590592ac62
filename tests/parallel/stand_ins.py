"""Cheap stand-ins for simulations, which worker processes import."""

import os
import signal
import sys
import time
from pathlib import Path

from stirfem import SolveError
from stirfem.parallel.pool import Task, run_tasks
from stirfem.parallel.store import Store, content_key


def task(function, *arguments, group=""):
    key = content_key(function, [str(argument) for argument in arguments])
    return Task(key, f"{__name__}:{function}", arguments, group)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except OSError:
        return False


def starts(folder):
    """The number and the process of each call to `square`."""
    log = folder / "starts"
    lines = log.read_text().splitlines() if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def square(folder, number):
    """Waits while a file named hold-<number> exists."""
    with open(folder / "starts", "a") as log:
        log.write(f"{number} {os.getpid()}\n")
    wait_until(lambda: not (folder / f"hold-{number}").exists())
    print("libraries print")
    return number * number


def whereabouts(folder, label, company):
    """Returns once `company` workers have begun, so that none can do all the work alone."""
    (folder / f"worker-{os.getpid()}").touch()
    wait_until(lambda: len(list(folder.glob("worker-*"))) >= company)
    names = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PMI_RANK")
    place = {"pid": os.getpid(), "parent": os.getppid(), "cores": sorted(os.sched_getaffinity(0))}
    return place | {name: os.environ.get(name) for name in names}


def variables():
    yield set(os.environ)


def kill_worker(folder):
    square(folder, -1)
    os.kill(os.getpid(), signal.SIGKILL)


def fail(kind):
    raise SolveError("No convergence.") if kind == "solve" else KeyError("slip")


def hold_interpreter(folder):
    """Like compiled code, this lets no other thread of the worker run."""
    import ctypes

    square(folder, 0)
    ctypes.PyDLL(None).sleep(600)


def run(folder, tasks, workers=None):
    return run_tasks(tasks, Store(folder / "store"), workers)


def command(program, folder):
    """A separate run of `program`, which sees this module's names and `folder`."""
    prelude = f"from {__name__} import *\nfolder = Path({str(folder)!r})\n"
    return [sys.executable, "-c", prelude + program]
