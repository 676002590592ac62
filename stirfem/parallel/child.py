"""Work in a child process, so that a crash or a hang in it spares the caller.

The child is a fresh interpreter that never imports the caller's script, and dies with its parent.
So it is safe under MPI, in notebooks and without a main guard, as `multiprocessing` is not.
"""

import contextlib
import ctypes
import os
import pickle
import pkgutil
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from typing import Any

from stirfem.cases.errors import SolveError, StirfemError

from .launcher import LAUNCHER_VARIABLES

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Or glibc hands each large array's memory back, and the next pays to have it mapped again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
_PR_SET_PDEATHSIG = 1
_inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()


class ChildError(SolveError):
    """The child raised an error or crashed."""


class ChildTimeout(SolveError):
    """The child was stopped at its time limit."""


class Child:
    """Runs a generator function, named as "module:function", and hands over what it yields.

    It starts at once, and then works one large item ahead of the caller. A StirfemError that it
    raises is raised here. `name` is what the other errors call it.
    """

    def __init__(self, function: str, *arguments: Any, name: str = "Gmsh") -> None:
        self._name = name
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  closed in `close`
        kept = {k: v for k, v in os.environ.items() if not k.startswith(LAUNCHER_VARIABLES)}
        search_path = os.pathsep.join(folder for folder in sys.path if folder)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("STIRFEM_DEBUG") else self._log,
            env=_KEEP_MEMORY | kept | _ONE_THREAD | {"PYTHONPATH": search_path},
            start_new_session=True,  # Ctrl-C is for the parent, which then stops the child
        )
        assert self.process.stdin and self.process.stdout
        self._requests, self._replies = self.process.stdin, self.process.stdout
        self.send((function, arguments))

    def send(self, message: Any) -> None:
        """The child gets it from `next_message`."""
        with contextlib.suppress(BrokenPipeError):  # `receive` reports the death
            # Pickled twice, so that the child's reading thread imports nothing.
            pickle.dump(pickle.dumps(message), self._requests)
            self._requests.flush()

    def receive(self, time_limit: float = threading.TIMEOUT_MAX) -> Any:
        """The next item, within `time_limit` seconds."""
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self.process.kill()

        timer = threading.Timer(time_limit, expire)
        timer.daemon = True
        timer.start()
        try:
            reply = pickle.load(self._replies)
        except (EOFError, pickle.UnpicklingError):
            if expired.is_set():
                raise ChildTimeout(f"{self._name} did not finish in {time_limit:.0f} s") from None
            raise ChildError(f"{self._name} {self._last_words()}") from None
        finally:
            timer.cancel()
        if isinstance(reply, StirfemError):
            raise reply
        return reply

    def _last_words(self) -> str:
        status = self.process.wait()
        if status == -signal.SIGKILL:
            return "was killed, probably for lack of memory"
        self._log.seek(0)
        lines = self._log.read()[-2000:].decode(errors="replace").strip().splitlines()
        cause = f"signal {-status}" if status < 0 else f"status {status}"
        return f"crashed ({cause})" + (f": {lines[-1][:200]}" if lines else "")

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for stream in (self._requests, self._replies, self._log):
            with contextlib.suppress(BrokenPipeError):
                stream.close()


def next_message() -> Any:
    """In the child: waits for what the parent sends."""
    return pickle.loads(_inbox.get())


def serve() -> None:
    """The child's side."""
    if sys.platform == "linux":
        # Unlike the reading thread, this acts even while compiled code holds the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries print
    threading.Thread(target=_read_until_parent_ends, daemon=True).start()
    try:
        name, arguments = next_message()
        for item in pkgutil.resolve_name(name)(*arguments):
            pickle.dump(item, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
    except StirfemError as error:
        pickle.dump(error, replies)
    except Exception as error:  # Gmsh raises plain Exceptions
        pickle.dump(ChildError(str(error).strip()[:300] or type(error).__name__), replies)
    replies.flush()
    os._exit(0)


def _read_until_parent_ends() -> None:
    try:
        with open(0, "rb") as stream:
            while True:
                _inbox.put(pickle.load(stream))
    finally:
        os._exit(1)
