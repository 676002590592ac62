"""How quickly `stirfem estimate` answers, start-up included."""

import statistics
from importlib import resources

from .startup import REPEATS, seconds

CASES = ("examples/ribbon-rig", "examples/estimate/baffled-turbine", "templates/pipe")


def measure() -> list[dict]:
    rows = []
    for case in CASES:
        arguments = ["estimate", str(resources.files("stirfem.cases") / f"{case}.toml")]
        value = statistics.median(seconds(arguments, 0) for _ in range(REPEATS))
        name = f"stirfem estimate, {case.rpartition('/')[2]}"
        rows.append(
            {"name": name, "value": value, "unit": "CPU s", "target": 1.0, "note": "median"}
        )
    return rows
