"""Ctrl-C and SIGTERM: stop within seconds, even in the middle of a long library call."""

import os
import signal
import socket
import threading
import time
from typing import Any, Self

from rich.console import Console

from stirfem.parallel import launcher

from . import terminal

GRACE_S = 3.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupts:
    """Raises KeyboardInterrupt for either signal, and ends the process if that goes unheeded.

    Python runs a handler only between calls, but it writes to the wake-up socket at once.
    """

    def __init__(self) -> None:
        self.status: int | None = None
        self._handlers: dict[int, Any] = {}
        self._finished = threading.Event()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._listener, self._waker = socket.socketpair()
            self._waker.setblocking(False)
            self._earlier_waker = signal.set_wakeup_fd(self._waker.fileno())
            self._handlers = {number: signal.signal(number, self._raise) for number in _SIGNALS}
            threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._finished.set()
        if self._handlers:
            signal.set_wakeup_fd(self._earlier_waker)
            self._waker.close()
        for number, handler in self._handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def report(self) -> int:
        """Say so, and give the exit status."""
        terminal.note("Interrupted. Nothing is left half written.")
        status = self.status or 128 + signal.SIGINT
        if launcher.rank() is not None:
            # An orderly exit would wait for ranks that are waiting for this one.
            time.sleep(0 if launcher.is_root() else GRACE_S + 1)
            os._exit(status)
        return status

    def _raise(self, number: int, frame: object) -> None:
        if self.status is None:  # a second Ctrl-C must not cut the tidying short
            self.status = 128 + number
            raise KeyboardInterrupt

    def _watch(self) -> None:
        with self._listener:
            while received := self._listener.recv(1):
                if received[0] in _SIGNALS and not self._finished.wait(GRACE_S):
                    self.status = 128 + received[0]
                    Console(stderr=True).show_cursor()  # which the line of progress has hidden
                    os._exit(self.report())
