"""Quantity strings such as "352 mm", turned into SI.

A quantity is one number and one unit; nothing in it is evaluated. Everyday spellings are looked
up in a table, which saves pint's half second of start-up. Pint converts all the others.
"""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

from .errors import InputError


@dataclass(frozen=True, eq=False)
class Dimension:
    name: str
    si: str
    example: str
    common: dict[str, float] = field(default_factory=dict)
    needs_unit: bool = False


LENGTH = Dimension("length", "m", "352 mm", {"mm": 1e-3, "cm": 1e-2, "in": 0.0254})
AREA = Dimension("area", "m^2", "0.6 m^2")
DENSITY = Dimension("density", "kg/m^3", "985 kg/m^3")
VISCOSITY = Dimension("viscosity", "Pa s", "98 Pa s", {"cP": 1e-3, "mPa s": 1e-3})
STRESS = Dimension("stress", "Pa", "12 Pa")
TIME = Dimension("time", "s", "30 min", {"min": 60, "h": 3600})
RATE = Dimension("shear rate", "1/s", "10 1/s")
POWER = Dimension("power", "W", "500 W", {"kW": 1e3})
TORQUE = Dimension("torque", "N m", "12 N m")
MASS_FLOW = Dimension("mass flow", "kg/s", "0.5 kg/s")
HEAT_CAPACITY = Dimension("heat capacity", "J/kg/K", "1510 J/kg/K")
CONDUCTIVITY = Dimension("thermal conductivity", "W/m/K", "0.16 W/m/K")
COEFFICIENT = Dimension("heat-transfer coefficient", "W/m^2/K", "800 W/m^2/K")
RESISTANCE = Dimension("thermal resistance", "m^2 K/W", "3e-4 m^2 K/W")
PER_KELVIN = Dimension("coefficient per kelvin", "1/K", "9.6e-4 1/K")
INTERVAL = Dimension("temperature difference", "K", "5 K")
ANGLE = Dimension("angle", "rad", "45 deg", {"deg": math.pi / 180}, needs_unit=True)
FRACTION = Dimension("fraction", "", "5 %", {"%": 0.01})
TEMPERATURE = Dimension("temperature", "K", "24 degC", needs_unit=True)
SPEED = Dimension("speed", "rps", "30 rpm", needs_unit=True)

# Never left to pint, which would take a revolution for a radian in some of these.
_REVOLUTIONS_PER_SECOND = {
    **dict.fromkeys(("rps", "hz", "rev/s", "rev/sec", "r/s", "u/s", "tr/s"), 1.0),
    **dict.fromkeys(("rpm", "rev/min", "r/min", "u/min", "tr/min", "1/min", "min^-1"), 1 / 60),
    **dict.fromkeys(("rph", "rev/h"), 1 / 3600),
    **dict.fromkeys(("rad/s", "rad/sec"), 1 / (2 * math.pi)),
    "rad/min": 1 / (120 * math.pi),
    "deg/s": 1 / 360,
}
_KELVIN_SCALE_AND_OFFSET = {
    **dict.fromkeys(("k", "kelvin"), (1.0, 0.0)),
    **dict.fromkeys(("c", "celsius"), (1.0, 273.15)),
    **dict.fromkeys(("f", "fahrenheit"), (5 / 9, 459.67)),
    **dict.fromkeys(("r", "rankine"), (5 / 9, 0.0)),
}
# Spellings that engineers use and pint would read as something else.
_SPELLINGS = {
    "pas": "Pa s",
    "pa s": "Pa s",
    "pa": "Pa",
    "mpas": "mPa s",
    "cp": "cP",
    "cps": "cP",
    "nm": "N m",
    "mnm": "mN m",
    "ncm": "N cm",
    "w/mk": "W/m/K",
    "w/m k": "W/m/K",
    "w/m^2k": "W/m^2/K",
    "w/m^2 k": "W/m^2/K",
    "j/kgk": "J/kg/K",
    "j/kg k": "J/kg/K",
    "kj/kgk": "kJ/kg/K",
    "kj/kg k": "kJ/kg/K",
    "m^2k/w": "m^2 K/W",
    "°": "deg",
    '"': "in",
}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FACTOR = r"(?:[^\W\d]|[°%])+(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:1/)?\(?{_FACTOR}(?:\)?[ /]\(?{_FACTOR})*\)?")


def parse_quantity(value: object, dimension: Dimension) -> float:
    """A bare SI number, or a string with a unit, as a finite SI number."""
    example = f'Write it like "{dimension.example}".'
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"expected a {dimension.name}. {example}")
    number, unit = split_quantity(value) if isinstance(value, str) else (value, "")
    if not abs(number) < 1e100:
        raise InputError(f"{str(value)[:30]} is not a finite number. {example}")
    if not unit and dimension.needs_unit and (number != 0 or dimension is not ANGLE):
        raise InputError(f"the {dimension.name} needs a unit. {example}")
    return float(to_si(number, unit, dimension)) if unit else float(number)


def split_quantity(text: str) -> tuple[float, str]:
    text = " ".join(text.replace("−", "-").split())
    if re.match(r"[+-]?[\d.]+[,' ]\d(?!/)", text):
        raise InputError(
            f'"{text[:40]}" is ambiguous: a comma or a gap in a number may mark decimals or '
            "thousands. Write it with a decimal point and no separators, as 1500 or 1.5."
        )
    match = re.fullmatch(rf"({_NUMBER}) ?(.{{0,60}})", text)
    if not match:
        raise InputError(f'"{text[:40]}" is not a number followed by a unit, such as "352 mm".')
    return float(match[1]), match[2]


def to_si(number: Any, unit: str, dimension: Dimension) -> Any:
    """A number or an array in `unit`, in SI. Speeds come out in revolutions a second."""
    tidied = _tidy(unit)
    if dimension is TEMPERATURE or dimension is INTERVAL:
        name = re.sub(r"^(°|deg(rees?)?)[ _]?", "", tidied.lower())
        if name not in _KELVIN_SCALE_AND_OFFSET:
            raise InputError(f'"{unit}" is not a unit of {dimension.name}. Use degC, K or degF.')
        scale, offset = _KELVIN_SCALE_AND_OFFSET[name]
        return scale * (number + offset if dimension is TEMPERATURE else number)
    if dimension is SPEED:
        if tidied.lower() not in _REVOLUTIONS_PER_SECOND:
            raise InputError(f'"{unit}" is not a unit of speed. Use rpm, rps, Hz or rad/s.')
        return number * _REVOLUTIONS_PER_SECOND[tidied.lower()]
    factor = _factor(tidied, dimension)
    if factor is None:
        raise InputError(
            f'"{unit}" is not a unit of {dimension.name}. Write it like "{dimension.example}".'
        )
    return number * factor


def _tidy(unit: str) -> str:
    """One spelling for products (a space) and for powers (a caret)."""
    unit = unit.replace("º", "°").replace("˚", "°").replace("**", "^")
    unit = unicodedata.normalize("NFKC", unit).replace("−", "-").strip()
    unit = re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", unit)
    unit = re.sub(r"[\s·⋅∙•*.×]+|(?<=[a-zA-Z])-(?=[a-zA-Z])", " ", unit).strip()
    unit = re.sub(r" ?/ ?", "/", unit).replace("( ", "(").replace(" )", ")")
    return "1" + unit if unit.startswith("/") else unit


@functools.cache
def _factor(unit: str, dimension: Dimension) -> float | None:
    if dimension is not LENGTH or unit == '"':  # nm is a nanometre, but Nm a torque
        unit = _SPELLINGS.get(unit.lower(), unit) if not unit.startswith("M") else unit
    if unit == dimension.si:
        return 1.0
    if unit in dimension.common:
        return dimension.common[unit]
    if not _UNIT.fullmatch(unit):
        return None
    try:
        return float(_registry().Quantity(1.0, _registry().parse_units(unit)).m_as(dimension.si))
    except Exception:  # pint's parser raises many unrelated types
        return None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
