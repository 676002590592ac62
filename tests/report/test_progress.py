import os
import pty
import re
import subprocess
import time

from stirfem.report.progress import show_progress
from tests.cli.stand_in import with_command


def test_progress_in_a_log_is_one_clean_line_a_step(capsys):
    with show_progress() as progress:
        progress("Meshing", None)
        for done in range(100):
            progress("Solving", done / 100)
    out, err = capsys.readouterr()
    assert not out and re.fullmatch(r"\[ +\d+ s\] Meshing\n\[ +\d+ s\] Solving\n", err)


def test_time_left_follows_the_pace(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    with show_progress() as progress:
        for clock[0], share in ((10.0, 0.0), (30.0, 0.25)):
            progress("Walking", share)
    assert capsys.readouterr().err.endswith("Walking: 25%, about 60 s left\n")


def test_progress_on_a_terminal_is_one_live_line_that_is_cleared():
    body = """
        from stirfem.report.progress import show_progress
        with show_progress() as progress:
            for share in (0.1, 0.5):
                progress("Walking", share); time.sleep(0.7)
    """
    ours, theirs = pty.openpty()
    subprocess.run(with_command(body), stderr=theirs, env={**os.environ, "TERM": "xterm"})
    shown = os.read(ours, 10_000).decode()
    os.close(ours), os.close(theirs)
    assert re.search(r"Walking: 50%, about \d+ s left", shown)
    assert shown.count("\n") == 1 and shown.endswith("\x1b[1A\x1b[2K")  # up a line, and erase


def test_no_time_left_is_told_from_next_to_no_headway(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    with show_progress() as progress:
        for clock[0], share in ((10.0, 0.3), (30.0, 0.3 + 1e-15)):
            progress("Walking", share)
    assert capsys.readouterr().err.endswith("Walking: 30%\n")
