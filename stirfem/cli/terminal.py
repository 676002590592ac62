"""What commands print. Answers go to standard output; progress and notes to standard error.

Nothing here reads markup, and under mpiexec only rank 0 is heard.
"""

import io
import os
import sys
from collections.abc import Iterable, Sequence

from stirfem.parallel.launcher import is_root
from stirfem.report.text import format_table, printable, width
from stirfem.report.text import wrap as wrap


def prepare_streams() -> None:
    """Make printing safe where the terminal's encoding lacks a character."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if not is_root():
        discard_output()


def discard_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(text: str = "") -> None:
    """Print part of the answer."""
    if is_root():
        print(printable(text))


def note(text: str) -> None:
    """Print a line that is not part of the answer."""
    if is_root():
        print(printable(text), file=sys.stderr, flush=True)


def print_table(
    header: Sequence[str] | None, rows: Iterable[Sequence[object]], title: str = ""
) -> None:
    say((f"{title}\n" if title else "") + format_table(header, rows, width()))
