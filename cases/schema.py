"""What every table of a case shares: strict keys, quantities with units, plain errors."""

import difflib
import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args, get_origin

import pydantic
from pydantic import BeforeValidator, Field, PlainSerializer

from . import units
from .errors import InputError

_TAGS = ("kind", "model")
_NOT_A_TABLE = "expected a table. Write {} with its keys below it."
_EXPECTED = {
    "int": "a whole number",
    "float": "a plain number",
    "bool": "true or false",
    "tuple": "a list in square brackets",
}


def quantity(dimension: units.Dimension) -> Any:
    """The annotation that reads a float as a number or a string of this dimension."""
    return BeforeValidator(lambda value: units.parse_quantity(value, dimension))


@dataclass(frozen=True)
class _Described:
    dimension: units.Dimension

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> Any:
        kinds = ["string"] if self.dimension.needs_unit else ["number", "string"]
        described = {"type": kinds, "examples": [self.dimension.example], "unit": self.dimension.si}
        return handler(core) | described


def schema(dimension: units.Dimension) -> Any:
    """The annotation that gives its unit in the JSON Schema, and keeps its limits there."""
    return _Described(dimension)


def _with_unit(unit: str) -> Any:
    return PlainSerializer(lambda value: f"{value!r} {unit}", return_type=str)


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise InputError("expected a number, not true or false.")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Count = Annotated[int, BeforeValidator(_not_boolean)]
Offset = Annotated[float, quantity(units.LENGTH), schema(units.LENGTH)]
Length = Annotated[Offset, Field(gt=0)]
Area = Annotated[float, quantity(units.AREA), schema(units.AREA), Field(gt=0)]
Density = Annotated[float, quantity(units.DENSITY), schema(units.DENSITY), Field(gt=0)]
Viscosity = Annotated[float, quantity(units.VISCOSITY), schema(units.VISCOSITY), Field(ge=0)]
Stress = Annotated[float, quantity(units.STRESS), schema(units.STRESS), Field(ge=0)]
Time = Annotated[float, quantity(units.TIME), schema(units.TIME), Field(gt=0)]
Rate = Annotated[float, quantity(units.RATE), schema(units.RATE), Field(gt=0)]
Power = Annotated[float, quantity(units.POWER), schema(units.POWER)]
HeatCapacity = Annotated[
    float, quantity(units.HEAT_CAPACITY), schema(units.HEAT_CAPACITY), Field(gt=0)
]
Conductivity = Annotated[
    float, quantity(units.CONDUCTIVITY), schema(units.CONDUCTIVITY), Field(gt=0)
]
Coefficient = Annotated[float, quantity(units.COEFFICIENT), schema(units.COEFFICIENT), Field(ge=0)]
Resistance = Annotated[float, quantity(units.RESISTANCE), schema(units.RESISTANCE), Field(ge=0)]
PerKelvin = Annotated[float, quantity(units.PER_KELVIN), schema(units.PER_KELVIN)]
Interval = Annotated[float, quantity(units.INTERVAL), schema(units.INTERVAL)]
Fraction = Annotated[float, quantity(units.FRACTION), schema(units.FRACTION), Field(ge=0, lt=1)]
Angle = Annotated[float, quantity(units.ANGLE), schema(units.ANGLE), _with_unit("rad")]
Speed = Annotated[float, quantity(units.SPEED), schema(units.SPEED), Field(gt=0), _with_unit("rps")]
Temperature = Annotated[
    float, quantity(units.TEMPERATURE), schema(units.TEMPERATURE), Field(gt=0), _with_unit("K")
]


def choice(text: str) -> str:
    """A choice as the model spells it: "Power-Law" is "power_law"."""
    return re.sub(r"[\s\-–]+", "_", unicodedata.normalize("NFKC", text).strip().lower())


def suggest(word: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.5)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Choose from: {', '.join(known)}."


class Table(pydantic.BaseModel):
    """An immutable table of a case file. A docstring under a field is its documentation."""

    model_config = pydantic.ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        use_attribute_docstrings=True,
    )

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _read(cls, data: Any, handler: Any) -> Self:
        if isinstance(data, Mapping):
            data = {key: cls._tidy(key, value) for key, value in data.items()}
        table: Self = handler(data)
        # The tag must survive a dump of just the keys that were given.
        table.model_fields_set.update(tag for tag in _TAGS if tag in cls.model_fields)
        return table

    @classmethod
    def _tidy(cls, key: str, value: Any) -> Any:
        if key not in cls.model_fields:
            known = list(cls.model_fields)
            raise InputError(f"unknown key {_shown(key)}. {suggest(str(key)[:40], known)}")
        return _tidied(value, _choices(cls, key))

    def __init__(self, /, **data: Any) -> None:
        """Pydantic calls this for the tables within too, so an error gains each one's key."""
        try:
            super().__init__(**data)
        except pydantic.ValidationError as error:
            raise _explained(error) from None

    def with_defaults(self, defaults: dict[str, Any]) -> Self:
        """A copy in which keys that were not given take these values, and stay defaults."""
        unset = {key: value for key, value in defaults.items() if key not in self.model_fields_set}
        filled = self.model_copy(update=unset)
        filled.model_fields_set.difference_update(unset)
        return filled

    @classmethod
    def read(cls, data: Mapping[str, Any]) -> Self:
        """The table that `data` describes, or an InputError that names the key at fault."""
        if not isinstance(data, Mapping):
            raise InputError(f"expected a table of keys and values, not {_shown(data)}.")
        return cls(**{str(key): value for key, value in data.items()})


@functools.cache
def _choices(table: type[Table], key: str) -> dict[str, tuple[Any, ...]]:
    """What a key may be (under ""), or what the `kind` or `model` of its table may be."""
    found: dict[str, tuple[Any, ...]] = dict.fromkeys(("", *_TAGS), ())
    pending = [table.model_fields[key].annotation]
    for annotation in pending:
        if get_origin(annotation) is Literal:
            found[""] += get_args(annotation)
        elif isinstance(annotation, type) and issubclass(annotation, Table):
            for tag in annotation.model_fields.keys() & _TAGS:
                found[tag] += _choices(annotation, tag)[""]
        else:
            pending += get_args(annotation)
    return found


def _chosen(text: str, known: tuple[Any, ...]) -> str:
    """The choice that the text spells, whatever its case and gaps: "PowerLaw" is "power_law"."""
    letters = choice(text).replace("_", "")
    return next((name for name in known if str(name).replace("_", "") == letters), choice(text))


def _tidied(value: Any, choices: dict[str, tuple[Any, ...]]) -> Any:
    if isinstance(value, int) and abs(value) > 1e100:
        return math.inf  # too long even to print in a message
    if isinstance(value, str) and choices[""]:
        return _chosen(value, choices[""])
    if isinstance(value, list | tuple):
        return [_tidied(item, choices) for item in value]
    if isinstance(value, Mapping):
        tags = (tag for tag in _TAGS if isinstance(value.get(tag), str))
        return {**value, **{tag: _chosen(value[tag], choices[tag]) for tag in tags}}
    return value


class _Misread(InputError):
    """An error in a table, to which the table around it adds its own key."""

    keys: list[str]
    text: str


def _explained(failure: pydantic.ValidationError) -> InputError:
    problem = failure.errors()[0]
    # A key of this table and places in its list, without the tag that pydantic puts after them.
    keys = [str(step) for i, step in enumerate(problem["loc"]) if not i or isinstance(step, int)]
    context, given = problem.get("ctx", {}), _shown(problem["input"])
    missing = "this key is missing. Add it; `stirfem new ribbon` prints an example."
    match problem["type"]:
        case "value_error" if isinstance(context["error"], _Misread):
            keys, text = keys + context["error"].keys, context["error"].text
        case "value_error":
            text = str(context["error"])
        case "missing":
            text = missing
        case "union_tag_not_found" | "union_tag_invalid":
            keys.append(context["discriminator"].strip("'"))
            known = re.findall(r"'(\w+)'", context.get("expected_tags", ""))
            tag = context.get("tag", "")[:40]
            text = f'"{tag}" is unknown. {suggest(tag, known)}' if known else missing
        case "literal_error":
            known = re.findall(r"\w+", context["expected"].replace(" or ", ", "))
            text = f"{given} is unknown. {suggest(given, known)}"
        case "model_type" | "model_attributes_type":
            text = _NOT_A_TABLE
        case kind if kind.partition("_")[0] in _EXPECTED:
            text = f"must be {_EXPECTED[kind.partition('_')[0]]}, not {given}."
        case "too_short" | "too_long":
            bound = "at least" if "min_length" in context else "at most"
            text = (
                f"must have {bound} {context.get('min_length', context.get('max_length'))} items."
            )
        case _:
            text = re.sub(r"^\w+ should", "must", problem["msg"]) + f", not {given}."
    names = [key for key in keys if not key.isdecimal()]
    header = f"[[{'.'.join(names)}]]" if keys and keys[-1].isdecimal() else f"[{'.'.join(names)}]"
    shown = text.format(header) if text == _NOT_A_TABLE else text
    error = _Misread(f"{'.'.join(keys)}: {shown}" if keys else shown)
    error.keys, error.text = keys, text
    return error


def _shown(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else "a list"
    if isinstance(value, str):
        return '"' + " ".join(value[:40].split()) + '"'
    return str(value).lower() if isinstance(value, bool) else str(value)[:40]
