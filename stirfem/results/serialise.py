"""Dataclasses to strict JSON and back, whatever fields they have."""

import dataclasses
import json
import math
import types
from typing import Any, Union, get_args, get_origin, get_type_hints

import pydantic

_ANYTHING: pydantic.TypeAdapter[Any] = pydantic.TypeAdapter(Any)


def to_plain(value: Any) -> Any:
    """Dictionaries, lists and scalars only. JSON has no NaN or infinity, so they become null."""
    return json.loads(_ANYTHING.dump_json(value, fallback=lambda array: array.tolist()))


def from_plain(kind: Any, value: Any, key: str) -> Any:
    """The inverse of `to_plain`; raises ValueError(key) for a value of the wrong type.

    Files of other releases must load, so unknown keys are passed over, and a missing one takes
    its default, or else NaN, None or an empty value.
    """
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        kinds = [argument for argument in arguments if argument is not types.NoneType]
        return value if value is None or len(kinds) > 1 else from_plain(kinds[0], value, key)
    if dataclasses.is_dataclass(kind):
        return _dataclass(kind, _checked(value, dict, key), key)
    if origin in (tuple, list):
        items = _checked(value, list, key)
        if origin is tuple and ... not in arguments:
            items = items or [None] * len(arguments)
            return tuple(from_plain(*pair, key) for pair in zip(arguments, items, strict=True))
        return origin(from_plain(arguments[0], item, key) for item in items)
    if origin is dict:
        items = _checked(value, dict, key).items()
        return {name: from_plain(arguments[1], item, f"{key}.{name}") for name, item in items}
    if kind is float:
        return math.nan if value is None else float(_checked(value, int | float, key))
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    return _checked(value, kind, key) if kind in (int, str, bool) else value


def _dataclass(kind: Any, given: dict[str, Any], key: str) -> Any:
    hints = get_type_hints(kind)
    return kind(
        **{
            field.name: from_plain(hints[field.name], given.get(field.name), f"{key}.{field.name}")
            for field in dataclasses.fields(kind)
            if field.name in given or field.default is field.default_factory is dataclasses.MISSING
        }
    )


def _checked(value: Any, kind: Any, key: str) -> Any:
    if value is None:
        return kind()
    if not isinstance(value, kind):
        raise ValueError(key)
    return value
