"""How long work reports on itself."""

from collections.abc import Callable

# Receives what is being done, and the share of that step which is finished, if known.
Progress = Callable[[str, float | None], None]


def silent(step: str, finished: float | None) -> None:
    """Report nothing."""
