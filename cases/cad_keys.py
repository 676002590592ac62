"""The keys that say how to read a CAD file, for an impeller or an internal."""

import math
import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from . import units
from .errors import InputError, require
from .schema import Number, Table


def _axis(value: object) -> object:
    if isinstance(value, list | tuple):
        require(
            len(value) == 3
            and all(type(x) in (int, float) and abs(x) < 1e100 for x in value)
            and math.hypot(*value) > 1e-100,
            "a direction is three plain numbers, not all zero, as in [0, 0.6, 0.8].",
        )
        return value
    name = str(value).strip().lower().replace("−", "-").removeprefix("+")
    require(
        name in ("x", "y", "z", "-x", "-y", "-z"),
        'name the file\'s axis that points up the shaft: "x", "y", "z", "-x", "-y" or "-z".',
    )
    return name


def _unit(value: object) -> object:
    expected = 'Give the name of a unit, such as "mm", "in" or "m".'
    require(isinstance(value, str), f"{expected} The key scale changes the part's size.")
    if multiple := re.fullmatch(r"\s*(\d*\.?\d+(?:e-?\d+)?)[\s*]*([a-zA-Z]{1,20})\s*", str(value)):
        size, name = float(multiple[1]), _unit(multiple[2])
        raise InputError(f'a unit takes no number. Write unit = "{name}" and scale = {size:g}.')
    try:
        units.to_si(1.0, str(value), units.LENGTH)
    except InputError:
        raise InputError(f'"{str(value)[:40]}" is not a unit of length. {expected}') from None
    return value


class CadKeys(Table):
    """Which file to read, and how to size its part and stand it upright."""

    file: Annotated[
        str,
        Field(min_length=1),
        BeforeValidator(lambda path: str(path) if isinstance(path, Path) else path),
        AfterValidator(lambda path: str(Path(path).absolute())),
    ]
    """The CAD file, relative to the case file."""
    unit: Annotated[str, BeforeValidator(_unit)] | None = None
    """The unit of the file's numbers, such as "mm". STL, OBJ and BREP need it."""
    scale: Annotated[Number, Field(ge=1e-6, le=1e6)] = 1.0
    """Multiplies the part's size, for a model or a scale-up. The other keys are not scaled."""
    axis: Annotated[str | tuple[Number, Number, Number], BeforeValidator(_axis)] = "z"
    """The file's axis that points up: x, y, z, -x, -y or -z, or a direction [x, y, z]."""

    @property
    def _metres_per_unit(self) -> float | None:
        return units.to_si(1.0, self.unit, units.LENGTH) if self.unit else None
