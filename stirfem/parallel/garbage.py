"""Sparing a process that is starting up the search for garbage."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """Imports make many objects and little garbage, so searching for it only slows them."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # These two move all objects to the oldest generation, which is seldom searched.
        if gc.get_count()[0] > 10_000 and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if was_collecting:
            gc.enable()
