"""Progress on standard error. Under mpiexec only rank 0 shows it."""

import contextlib
import sys
import time
from collections.abc import Iterator

from rich.console import Console
from rich.live import Live
from rich.text import Text

from stirfem.parallel.launcher import is_root
from stirfem.solver.progress import Progress, silent

from .display import time_unit
from .text import cell_text

_LOG_INTERVAL_S = 15.0
_LEAST_HEADWAY = 0.02  # from which the time left is told


class _Status:
    """The step under way, and its time left at the pace since it first gave a share."""

    def __init__(self) -> None:
        self.started = self.logged = self.since = self.updated = time.monotonic()
        self.step, self.first_share = "", 0.0
        self.share: float | None = None

    def update(self, step: str, share: float | None) -> None:
        self.updated = time.monotonic()
        # A share that keeps rising under a new label, "run 2 of 5", is still the same work.
        if self.share is None or (share or 0) < self.share:
            self.since, self.first_share = self.updated, share or 0
        self.step, self.share = step, share

    def log(self, step: str, share: float | None) -> None:
        is_new = step != self.step
        self.update(step, share)
        if is_new or self.updated - self.logged > _LOG_INTERVAL_S:
            self.logged = self.updated
            print(self.line(), file=sys.stderr, flush=True)

    def line(self) -> Text:
        now, share = time.monotonic(), min(self.share or 0, 1)
        text = f"[{_duration(now - self.started):>7}] {cell_text(self.step)}"
        if share >= 0.01:
            text += f": {share:.0%}"
        if (headway := share - self.first_share) >= _LEAST_HEADWAY and share < 1:
            end = self.updated + (self.updated - self.since) * (1 - share) / headway
            text += f", about {_duration(max(end - now, 1))} left"
        return Text(text, no_wrap=True, overflow="ellipsis")


def _duration(seconds: float) -> str:
    unit = time_unit(seconds)
    return f"{unit.of(seconds):.0f} {unit.symbol}"


@contextlib.contextmanager
def show_progress(progress: Progress | bool = True) -> Iterator[Progress]:
    """The function to report to, for any `progress` that a public function is given.

    True shows one live line on a terminal, or plain lines in a log.
    """
    status, console = _Status(), Console(stderr=True, force_jupyter=False)
    if callable(progress) or not progress or not is_root():
        yield progress if callable(progress) else silent
    elif console.is_interactive and sys.stderr.isatty():
        with Live(
            get_renderable=status.line, console=console, transient=True, redirect_stdout=False
        ):
            yield status.update
    else:
        yield status.log
