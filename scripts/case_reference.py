"""Writes case.schema.json and case-file.md in docs/reference from the case model.

Run it after changing a key or its docstring: .venv/bin/python scripts/case_reference.py
"""

import json
from collections.abc import Iterator
from pathlib import Path

from stirfem.cases.json_schema import Schema, case_schema, tables_of, tag_of, unit_of

DOCS = Path(__file__).resolve().parents[1] / "docs" / "reference"
SIGNS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
INTRODUCTION = """\
<!-- Generated from the model in cases/ by scripts/case_reference.py. -->
# The case file

A case is one TOML file. `stirfem new ribbon` prints a commented one to start from.

- A bare number is SI. Any quantity may be a string with a unit: `"352 mm"`, `"98000 cP"`.
- Speeds, temperatures and angles always carry a unit. `rpm`, `rps` and `Hz` count revolutions;
  `rad/s` does not.
- Numbers take a decimal point and no separators. `"1,500 cP"` is ambiguous, and is refused.
- Choices ignore letter case. An unknown key is an error that names the nearest known one.
- `--set impeller.speed="12 rpm"` changes a key for one command; `--set heat=none` removes one.

`stirfem schema > case.schema.json` writes the [JSON Schema](case.schema.json), for an editor's
completion and checks. It knows each choice only in the spelling below.

## Units

- A space, dot or hyphen multiplies, and all that follows a slash divides: `Pa.s`, `W/m K`,
  `Btu/hr-ft2-F`, `lb/cu ft`. In a compound unit a degree is a difference: `kJ/kg °C`.
- Everyday spellings hold: `gr` and `gm` are grams, `ML` is a millilitre and `Nm` a newton metre.
- In a torque or a stress, a weight is a force: `lb ft`, `kg cm`, `lb/100 ft2`.
- `t` is 1000 kg, `gal` the US gallon, `bbl` 42 of those, `hp` 745.7 W and `cal` 4.184 J.
- A word with two usual meanings is refused: `ton`, `mt`, `MBtu`, `Mlb`, `Cal`, `mil`, and `1/s`
  for a speed.
- So is mega where milli is likelier (`MPa s`, `MN m`, `MW/m K`), and a prefix that nobody puts to
  that unit: `hs`, typed for hours, would be 100 s.

A property outside these ranges gets a warning, since a wrong or missing unit is the usual cause.

| Property of the liquid | No warning |
|---|---|
| Density | 100 to 25,000 kg/m³ |
| Heat capacity | 100 to 15,000 J/(kg K) |
| Conductivity | 0.02 to 100 W/(m K) |
| Viscosity | From 0.02 mPa s, with no upper limit: a huge value serves to get creeping flow |
"""


MEASURED = """\
Leave this table out: stirfem fills it from the [CAD file](../guide/cad.md).
"""

PARTS = """\
A part may also be any `[impeller]` with built-in blades, without `speed`, `shaft_diameter` and
`direction`.
"""

INNER = """\
A [second impeller](../guide/internals.md) on the same axis. It takes the keys of any
`[impeller]`, and `direction`.
"""


def pages() -> dict[str, str]:
    schema = case_schema()
    lines = [INTRODUCTION, "## Top level\n", *_keys(schema), *_inner_tables("", [schema])]
    return {
        "case.schema.json": json.dumps(schema, indent=2) + "\n",
        "case-file.md": "\n".join(lines),
    }


def _inner_tables(prefix: str, parents: list[Schema]) -> Iterator[str]:
    entries = {key: entry for table in parents for key, entry in table["properties"].items()}
    for key, entry in entries.items():
        if not (choices := tables_of(entry)):
            continue
        name = f"[[{prefix}{key}]]" if entry.get("type") == "array" else f"[{prefix}{key}]"
        if name == "[impeller.measured]":
            yield from (f"## `{name}`\n", MEASURED)
            continue
        if name == "[inner_impeller]":
            yield from (f"## `{name}` (optional)\n", INNER)
            continue
        optional = not any(_required(key, table) for table in parents)
        yield f"## `{name}`{' (optional)' * optional}\n"
        tag = tag_of(entry)
        shared = _shared(list(choices.values())) if tag else {}
        if name == "[[impeller.parts]]":
            yield PARTS
            choices = {kind: choices[kind] for kind in ("disc", "plate", "rod")}
        if any(_keys(shared)):
            yield from ("All take these keys.\n", *_keys(shared))
        for choice, table in choices.items():
            if tag:
                yield f'### `{tag} = "{choice}"`\n'
            yield _text(table.get("description", "").split("\n\n")[0]) + "\n"
            yield from _keys(table, skip=(tag, *shared.get("properties", ())))
        yield from _inner_tables(f"{prefix}{key}.", list(choices.values()))


def _shared(tables: list[Schema]) -> Schema:
    """The keys that are the same in all of several tables."""

    def same(key: str) -> bool:
        forms = [(table["properties"].get(key), key in table["required"]) for table in tables]
        return forms.count(forms[0]) == len(forms)

    first = tables[0]
    return {**first, "properties": {k: v for k, v in first["properties"].items() if same(k)}}


def _keys(table: Schema, skip: tuple[str | None, ...] = ()) -> Iterator[str]:
    rows = [
        f"| `{key}` | {_kind(key, entry)} | {_default(key, entry, table)} | "
        f"{_text(entry.get('description', '').partition('Default: ')[0])} |"
        for key, entry in table.get("properties", {}).items()
        if key not in skip and not tables_of(entry)
    ]
    if rows:
        yield from ("| Key | Value | Default | Meaning |", "|---|---|---|---|", *rows, "")


def _kind(key: str, entry: Schema) -> str:
    if "enum" in entry or "const" in entry:
        return ", ".join(
            f"`{json.dumps(value)}`" for value in entry.get("enum", [entry.get("const")])
        )
    if "anyOf" in entry:
        return " or ".join(_kind(key, option) for option in entry["anyOf"])
    if entry.get("type") == "array":
        return f"list: {_kind(key, entry.get('items') or entry['prefixItems'][0])}"
    if entry.get("type") == ["string"]:
        return f'with a unit, as `"{entry["examples"][0]}"`'
    names = {"string": "text", "boolean": "`true`, `false`", "integer": "whole number"}
    kind = unit_of(key, entry) or names.get(str(entry.get("type")), "number")
    limits = [(entry[name], sign) for name, sign in SIGNS.items() if name in entry]
    lower = sorted((each for each in limits if each[1] in "≥>"), key=lambda x: (-x[0], x[1]))
    upper = sorted(each for each in limits if each[1] in "≤<")
    return ", ".join([kind, *(f"{sign} {limit:g}" for limit, sign in lower[:1] + upper[:1])])


def _default(key: str, entry: Schema, table: Schema) -> str:
    if required := _required(key, table):
        return required
    described = entry.get("description", "").partition("Default: ")[2]
    if described or "default" not in entry:
        return _text(described).removesuffix(".")
    return f"`{json.dumps(entry['default'])}`"


def _required(key: str, table: Schema) -> str:
    if key in table.get("anyOf", [{}])[0].get("required", ()):
        return "**required** without `preset`"
    return "**required**" if key in table.get("required", ()) else ""


def _text(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


if __name__ == "__main__":
    for name, content in pages().items():
        (DOCS / name).write_text(content, encoding="utf-8")
