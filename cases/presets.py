"""Named fluids, for `preset = "silicone-oil"` in a case. The values are in presets.toml."""

import copy
import functools
import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any

from .errors import InputError
from .schema import choice, suggest


@functools.cache
def _data() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("presets.toml").read_text("utf-8"))


def names() -> list[str]:
    return list(_data()["presets"])


def describe(name: object) -> dict[str, Any]:
    """A preset's `name`, `description`, `source`, `warnings` and `fluid` table."""
    spelt = choice(str(name)).replace("_", "-").replace("%", "pct")
    if spelt not in names():
        raise InputError(f'the preset "{str(name)[:40]}" is unknown. {suggest(spelt, names())}')
    preset = copy.deepcopy(_data()["presets"][spelt])
    return preset | {"name": spelt, "source": _data()["sources"][preset["source"]]}


def warnings_for(name: str) -> list[str]:
    preset = describe(name)
    return [f"Preset {preset['name']}: {warning}" for warning in preset["warnings"]]


def apply_preset(fluid_table: Mapping[str, Any]) -> dict[str, Any]:
    """The `[fluid]` table with its preset's values under the ones that it gives itself."""
    if fluid_table.get("preset") is None:
        return dict(fluid_table)
    preset = describe(fluid_table["preset"])
    table = _merged(preset["fluid"], fluid_table) | {"preset": preset["name"]}
    if "viscosity" not in table:
        raise InputError(
            f'the preset "{preset["name"]}" has no flow curve. Add a [fluid.viscosity] table.'
        )
    return table


def _merged(base: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A table that names its `model` is whole; one that does not changes only its own keys."""
    merged = dict(base)
    for key, value in given.items():
        is_partial = isinstance(value, Mapping) and "model" not in value
        inner = base.get(key)
        merged[key] = _merged(inner, value) if is_partial and isinstance(inner, dict) else value
    return merged
