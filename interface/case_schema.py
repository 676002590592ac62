"""The JSON Schema of the case file, generated from the model, and ways to walk it."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

from .cases.case import Case

Schema = dict[str, Any]
# Pydantic leaves its own names on a limit that follows a validator.
_LIMITS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


@functools.cache
def case_schema() -> Schema:
    schema = Case.model_json_schema()
    for table in (schema, *schema["$defs"].values()):
        for key, entry in table.get("properties", {}).items():
            table["properties"][key] = _tidied(entry, schema["$defs"])
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _tidied(entry: Schema, tables: Schema) -> Schema:
    """An entry as TOML needs it: there is no null, and a choice of tables needs its tag."""
    options = [option for option in entry.get("anyOf", []) if option != {"type": "null"}]
    entry = {key: value for key, value in entry.items() if key != "title" and value is not None}
    if len(options) == 1:
        del entry["anyOf"]
        entry = {**options[0], **entry}
    elif options:
        entry["anyOf"] = options
    if "discriminator" in entry:
        tag = entry["discriminator"]["propertyName"]
        for option in entry["oneOf"]:
            table = tables[option["$ref"].rpartition("/")[2]]
            table["required"] = list(dict.fromkeys([tag, *table.get("required", [])]))
    return {_LIMITS.get(key, key): value for key, value in entry.items()}


def tables_of(entry: Schema) -> dict[str, Schema]:
    """The tables that an entry may hold, by the value of their tag; "" for the only one."""
    if "discriminator" in entry:
        links = entry["discriminator"]["mapping"]
    else:
        options = [entry, entry.get("items", {}), *entry.get("anyOf", [])]
        links = next(({"": option["$ref"]} for option in options if "$ref" in option), {})
    return {tag: case_schema()["$defs"][link.rpartition("/")[2]] for tag, link in links.items()}


def unit_of(key: str, entry: Schema) -> str:
    """The SI unit of an entry, or of its items, as `display.UnitSystem` spells it."""
    entry = entry.get("items") or entry.get("prefixItems", [entry])[0]
    if key == "consistency":
        return "Pa s^n"
    is_temperature = entry.get("unit") == "K" and "number" not in entry["type"]
    return "temperature" if is_temperature else entry.get("unit", "")


def described_values(
    values: Mapping[str, Any], table: Schema | None = None, prefix: str = ""
) -> Iterator[tuple[str, Any, str, str]]:
    """Each value of a case, as (dotted key, value, SI unit, description)."""
    entries = (case_schema() if table is None else table).get("properties", {})
    for key, value in values.items():
        entry = entries.get(key, {})
        if isinstance(value, Mapping):
            tag = value.get(entry.get("discriminator", {}).get("propertyName"), "")
            yield from described_values(value, tables_of(entry).get(tag, {}), f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            for index, item in enumerate(value):
                inner = tables_of(entry).get("", {})
                yield from described_values(item, inner, f"{prefix}{key}.{index}.")
        elif value != []:
            yield prefix + key, value, unit_of(key, entry), entry.get("description", "")
