"""Warnings, one for each cause, and the lines of a file that they are about."""

import itertools
from collections.abc import Callable, Iterable, Sequence

_MOST_NAMED = 8


class Notes:
    def __init__(self) -> None:
        self._causes: dict[str, tuple[Callable[[list[str]], str], list[str]]] = {}

    def add(self, text: str) -> None:
        self._causes.setdefault(text, (listed, []))

    def about(self, item: str, template: str) -> None:
        """All the items with one template stand together, in place of its {}."""
        self._causes.setdefault(template, (listed, []))[1].append(item)

    def at(self, places: Iterable[str], remark: str) -> None:
        """A remark on some rows, if there are any."""
        for place in places:
            self._causes.setdefault(f"{{}}: {remark}.", (where, []))[1].append(place)

    def leave_out(self, places: Iterable[str], reason: str) -> None:
        self.at(places, f"left out, {reason}")

    def messages(self) -> list[str]:
        return [
            template.replace("{}", brief(list(dict.fromkeys(items)))) if items else template
            for template, (brief, items) in self._causes.items()
        ]


def listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def where(places: Iterable[str]) -> str:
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
