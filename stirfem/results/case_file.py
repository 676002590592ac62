"""The case of a result, as a file that runs it again."""

from collections.abc import Collection
from typing import Any

import tomli_w

from stirfem.cases.reader import part_tables
from stirfem.report.data import ResultData


def case_toml(result: ResultData) -> str:
    """The keys that were given, so that defaults still follow whatever is changed later."""
    tables = _given(result.inputs, set(result.defaults), "")
    for table in part_tables(tables):
        table.pop("measured", None)  # which is read from the CAD file
    heading = f"# The case that stirfem {result.version} ran. A bare number is in SI units.\n"
    return heading + tomli_w.dumps(tables)


def _given(value: Any, defaults: Collection[str], prefix: str) -> Any:
    if isinstance(value, list):
        return [_given(item, defaults, f"{prefix}{index}.") for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    kept = {
        key: _given(item, defaults, f"{prefix}{key}.")
        for key, item in value.items()
        if prefix + key not in defaults and item != []
    }
    # An empty [mixing] asks for something. An empty table of the fluid is one that a preset gave.
    return {key: item for key, item in kept.items() if item != {} or not prefix.startswith("fluid")}
