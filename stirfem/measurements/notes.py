"""Warnings, one for each cause, and the lines of a file that they are about."""

import itertools
from collections.abc import Iterable, Sequence

_MOST_NAMED = 8


class Notes:
    def __init__(self) -> None:
        self._places: dict[str, list[str]] = {}

    def add(self, text: str, places: Iterable[str] = ()) -> None:
        self._places.setdefault(text, []).extend(places)

    def at(self, places: Iterable[str], remark: str) -> None:
        """A remark on some rows, if there are any."""
        if rows := list(places):
            self.add(f"{remark}.", rows)

    def leave_out(self, places: Iterable[str], reason: str) -> None:
        self.at(places, f"left out, {reason}")

    def update(self, other: "Notes") -> None:
        for text, places in other._places.items():
            self.add(text, places)

    def messages(self) -> list[str]:
        return [f"{_where(rows)}: {text}" if rows else text for text, rows in self._places.items()]


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _where(places: Iterable[str]) -> str:
    """Places in brief: "data.csv, lines 3-7, 12"."""
    numbers: dict[str, set[int]] = {}
    for place in places:
        source, _, number = place.rpartition(" ")
        numbers.setdefault(source, set()).add(int(number))
    parts = []
    for source, lines in numbers.items():
        grouped = itertools.groupby(enumerate(sorted(lines)), lambda pair: pair[1] - pair[0])
        runs = [[line for _, line in run] for _, run in grouped]
        spans = [f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}" for run in runs]
        parts.append(f"{source}{'s' * (len(lines) > 1)} {listed(spans)}")
    return listed(parts)
