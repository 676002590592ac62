"""A whole case: everything that a run depends on."""

import copy
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from .errors import InputError
from .fluid import Fluid
from .heat import Heat
from .heat_checks import check_heat
from .impellers import AnyImpeller
from .schema import Table
from .settings import Mixing, Solver
from .vessel import Vessel


class Case(Table):
    """A vessel, an impeller and a liquid. Values are SI, and speeds in revolutions a second."""

    format: Literal[1] = 1
    """Version of the case format."""
    name: Annotated[str, Field(max_length=500)] = ""
    """A title for summaries and reports."""
    vessel: Vessel
    impeller: AnyImpeller
    fluid: Fluid
    heat: Heat | None = None
    mixing: Mixing | None = None
    solver: Solver = Field(default_factory=Solver)

    @field_validator("impeller")
    @classmethod
    def _place(cls, impeller: Any, info: ValidationInfo) -> Any:
        return impeller.placed_in(info.data["vessel"]) if "vessel" in info.data else impeller

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.heat:
            check_heat(self.heat, self.vessel, self.impeller, self.fluid.effective())
        return self

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """A copy with dotted keys changed, as in `{"impeller.speed": "12 rpm"}`.

        Defaults follow the new values, and None removes a key.
        """
        return Case.read(set_values(self.model_dump(exclude_unset=True), values))

    def as_dict(self) -> dict[str, Any]:
        """The case with its defaults filled in, as JSON holds it and `Case.read` reads it."""
        return self.model_dump(mode="json", exclude_none=True)


def set_values(document: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a case's tables with dotted keys changed. A number picks an item of a list."""
    changed = copy.deepcopy(dict(document))
    for key, value in values.items():
        _set(changed, key.strip().split("."), value, key)
    return changed


def _set(table: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(table, list | tuple) and step.isdecimal() and int(step) < len(table):
        items = list(table)
        items[int(step)] = _set(items[int(step)], rest, value, key)
        return items
    table = {} if table is None else table
    if not isinstance(table, dict) or not step:
        raise InputError(
            f'{key}: there is no "{step}" to set there. Use a key like impeller.speed.'
        )
    table[step] = _set(table.get(step), rest, value, key)
    if table[step] is None:
        del table[step]
    return table
