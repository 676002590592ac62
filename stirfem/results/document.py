"""A result as the strict JSON of result.json, and back."""

import copy
import dataclasses
import functools
import json
import math
import operator
from collections.abc import Mapping
from typing import Any

import pydantic

from stirfem.cases.errors import InputError
from stirfem.report.data import ResultData

FORMAT = 1
_ANYTHING: pydantic.TypeAdapter[Any] = pydantic.TypeAdapter(Any)
_RESULT = pydantic.TypeAdapter(ResultData)
# What no summary can do without, of a case that another release may have written.
_ESSENTIAL = {
    "vessel.diameter": int | float,
    "impeller.diameter": int | float,
    "impeller.kind": str,
    "impeller.speed": str,
    "fluid.viscosity.model": str,
    "solver.accuracy": str,
}


def to_document(result: ResultData) -> dict[str, Any]:
    """Dictionaries, lists and scalars only. JSON has no NaN or infinity, so they become null."""
    document: dict[str, Any] = {"format": FORMAT}
    for field in dataclasses.fields(ResultData):
        if field.name != "_grid" and (value := getattr(result, field.name)) is not None:
            document["case" if field.name == "inputs" else field.name] = value
    return json.loads(_ANYTHING.dump_json(document, fallback=lambda array: array.tolist()))


def from_document(document: Any, source: str) -> ResultData:
    """Unknown keys are passed over, since later releases may add some."""
    version = document.get("format") if isinstance(document, Mapping) else None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{source} is in format {version}, from a newer stirfem; this one reads format "
            f"{FORMAT}. Upgrade stirfem, or run the case again."
        )
    if version != FORMAT or not document.get("case") or not document.get("flow"):
        raise InputError(f"{source} is not a stirfem result. `stirfem run` writes one.")
    for key, kind in _ESSENTIAL.items():
        value = document["case"]
        for step in key.split("."):
            value = value.get(step) if isinstance(value, Mapping) else None
        if not isinstance(value, kind):
            raise _damaged(source, "case", key)
    parts = {**document, "inputs": document["case"], "_grid": None}
    try:
        return _RESULT.validate_python(parts)
    except pydantic.ValidationError as error:
        parts = copy.deepcopy(parts)
        for fault in error.errors():
            *path, last = fault["loc"]
            if fault["type"] != "float_type" or fault["input"] is not None:
                raise _damaged(source, *path, last) from None
            functools.reduce(operator.getitem, path, parts)[last] = math.nan  # as it was written
        return _RESULT.validate_python(parts)


def _damaged(source: str, *path: str | int) -> InputError:
    return InputError(f"{source} is damaged ({'.'.join(map(str, path))}). Run the case again.")
