import io
import sys

from stirfem.cli import terminal


def test_a_terminal_without_unicode_still_gets_the_numbers(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="latin-1")
    monkeypatch.setattr(sys, "stdout", stream)
    terminal.prepare_streams()
    terminal.say("釜 3 ± 1 W/(m²·K)")
    stream.flush()
    assert stream.buffer.getvalue().decode("latin-1") == "? 3 ± 1 W/(m²·K)\n"
