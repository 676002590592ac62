"""What the tutorial's reactor costs."""

import tomllib
from collections.abc import Iterator

import stirfem
from stirfem.cases.templates import template

from .timing import kept_run, with_bar


def measure() -> Iterator[dict]:
    found = kept_run(stirfem.Case.read(tomllib.loads(template("reactor"))))
    yield {
        "Case": "`stirfem new reactor`",
        "Peak temperature (K)": with_bar(found, "peak"),
        "Nu at the end": with_bar(found, "nusselt"),
        "Spread (K)": with_bar(found, "std"),
        "Time": f"{found['wall']:.0f} s",
        "Memory": f"{found['peak_gb']:.1f} GB",
    }
