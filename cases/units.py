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


LENGTH = Dimension("length", "m", "352 mm", {"mm": 1e-3, "cm": 1e-2, "μm": 1e-6, "in": 0.0254})
AREA = Dimension("area", "m^2", "0.6 m^2")
DENSITY = Dimension("density", "kg/m^3", "985 kg/m^3")
VISCOSITY = Dimension("viscosity", "Pa s", "98 Pa s", {"cP": 1e-3, "mPa s": 1e-3})
STRESS = Dimension("stress", "Pa", "12 Pa", {"mPa": 1e-3, "kPa": 1e3, "MPa": 1e6})
TIME = Dimension("time", "s", "30 min", {"min": 60, "h": 3600})
RATE = Dimension("shear rate", "1/s", "10 1/s")
POWER = Dimension("power", "W", "500 W", {"kW": 1e3})
TORQUE = Dimension("torque", "N m", "12 N m", {"mN m": 1e-3, "μN m": 1e-6, "N cm": 1e-2})
MASS = Dimension("mass", "kg", "48 kg")
MASS_FLOW = Dimension("mass flow", "kg/s", "0.5 kg/s")
HEAT_CAPACITY = Dimension("heat capacity", "J/kg/K", "1510 J/kg/K", {"kJ/kg/K": 1e3})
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
    "hz": 1.0,
    "rps": 1.0,
    "rpm": 1 / 60,
    "upm": 1 / 60,
    "rph": 1 / 3600,
    "1/min": 1 / 60,
    **{
        f"{angle}/{time}": turns / seconds
        for angle, turns in {
            **dict.fromkeys(("rev", "revs", "revolutions", "r", "u", "tr"), 1.0),
            **dict.fromkeys(("rad", "radians"), 1 / (2 * math.pi)),
            **dict.fromkeys(("deg", "°"), 1 / 360),
        }.items()
        for time, seconds in {"s": 1, "min": 60, "h": 3600}.items()
    },
}
_KELVIN_SCALE_AND_OFFSET = {
    **dict.fromkeys(("k", "kelvin"), (1.0, 0.0)),
    **dict.fromkeys(("c", "celsius"), (1.0, 273.15)),
    **dict.fromkeys(("f", "fahrenheit"), (5 / 9, 459.67)),
    **dict.fromkeys(("r", "rankine"), (5 / 9, 0.0)),
}
# Words that engineers write, in any letter case, and pint would miss or read as something else.
_SPELLINGS = {
    word: spelling
    for spelling, words in {
        **{name: name.lower() for name in ("Pa", "kPa", "W", "kW", "J", "kJ", "N", "Btu", "Hz")},
        **{name: name for name in ("mm", "cm", "kg", "g", "ft", "psi", "hp", "kcal", "kgf", "lbf")},
        "m": "m metre metres meter meters",
        "μm": "um micron microns",
        "in": 'in inch inches "',
        "lb": "lb lbs lbm",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "cP": "cp cps cpoise centipoise",
        "Pa s": "pas",
        "mPa s": "mpas",
        "N cm": "ncm",
        "N mm": "nmm",
        "mN m": "mnm",
        "μN m": "μnm unm",
        "m K": "mk",
        "kg K": "kgk",
        "dyn": "dyn dyne dynes",
        "deg": "deg degree degrees °",
        "%": "pct percent",
        # In a compound unit a degree is always a difference.
        "K": "k c °c °k degc degk",
        "degR": "f °f °r degf degr",
    }.items()
    for word in words.split()
}
# Words that mean something else in one dimension: Nm is not a nanometre, nor lb ft a mass.
_SPELLINGS_IN = {
    TORQUE: {"nm": "N m", "lb": "lbf", "lbs": "lbf", "oz": "ozf", "kg": "kgf", "g": "gf"},
    STRESS: {"d": "dyn", "lb": "lbf", "kg": "kgf"},
    VISCOSITY: {"mpa": "mPa", "p": "poise"},
}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WORD = r'(?:°?[^\W\d]+|[°%"])'
_FACTOR = rf"{_WORD}(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:1/)?\(?{_FACTOR}(?:\)?[ /]\(?{_FACTOR})*\)?")
_LONGEST = 100


def parse_quantity(value: object, dimension: Dimension) -> float:
    """A bare SI number, or a string with a unit, as a finite SI number."""
    example = f'Write it like "{dimension.example}".'
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"expected a {dimension.name}. {example}")
    number, unit = split_quantity(value) if isinstance(value, str) else (value, "")
    if not abs(number) < 1e100:
        raise InputError(f"the number is infinite or far too large. {example}")
    if not unit and dimension.needs_unit and (number != 0 or dimension is not ANGLE):
        raise InputError(f"the {dimension.name} needs a unit. {example}")
    return float(to_si(number, unit, dimension)) if unit else float(number)


def split_quantity(text: str) -> tuple[float, str]:
    text = " ".join(text.replace("−", "-").split())
    if len(text) > _LONGEST:
        raise InputError(f'"{text[:40]}..." is too long for a number and a unit.')
    if re.match(r"[+-]?[\d.]+[,'’ ]\d(?! ?/)", text):
        raise InputError(
            f'"{text[:40]}" is ambiguous: a comma or a gap in a number may mark decimals or '
            "thousands. Write it with a decimal point and no separators, as 1500 or 1.5."
        )
    match = re.fullmatch(rf"({_NUMBER}) ?(.*)", text)
    if not match:
        raise InputError(f'"{text[:40]}" is not a number followed by a unit, such as "352 mm".')
    return float(match[1]), match[2]


def to_si(number: Any, unit: str, dimension: Dimension) -> Any:
    """A number or an array in `unit`, in SI. Speeds come out in revolutions a second."""
    tidied = _tidy(unit[:_LONGEST])
    wrong = f'"{unit[:40]}" is not a unit of {dimension.name}.'
    if dimension is TEMPERATURE or dimension is INTERVAL:
        name = re.sub(r"^(delta_)?(°|deg(rees?)?)[ _]?", "", tidied.lower())
        if name not in _KELVIN_SCALE_AND_OFFSET:
            raise InputError(f"{wrong} Use degC, K or degF.")
        scale, offset = _KELVIN_SCALE_AND_OFFSET[name]
        return scale * (number + offset if dimension is TEMPERATURE else number)
    if dimension is SPEED:
        name = re.sub(r"(?<=/)\w+", lambda time: _SPELLINGS.get(time[0], time[0]), tidied.lower())
        if name not in _REVOLUTIONS_PER_SECOND:
            unclear = f'"{unit}" may count revolutions or radians.'
            raise InputError(f"{unclear if name == '1/s' else wrong} Use rpm, rps, Hz or rad/s.")
        return number * _REVOLUTIONS_PER_SECOND[name]
    factor = _factor(tidied, dimension)
    if factor is None and dimension is VISCOSITY and re.search(r"st$|stokes|m\^2/s", tidied, re.I):
        raise InputError(f"{wrong} It is kinematic: multiply by the density, and give Pa s or cP.")
    if factor is None:
        raise InputError(f'{wrong} Write it like "{dimension.example}".')
    return number * factor


def _tidy(unit: str) -> str:
    """One spelling for products (a space), for powers (a caret) and for quotients (a slash)."""
    unit = unit.replace("º", "°").replace("˚", "°").replace("**", "^").replace("″", '"')
    unit = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("⁄", "/").strip()
    unit = re.sub(r"\^[({](-?\d)[)}]", r"^\1", unit)
    unit = re.sub(r"(?<=[a-zA-Z])(-?\d)", r"^\1", unit)
    unit = re.sub(r"(?<=\^\d)(?=[^\W\d])|(?<=\w)(?=°)|\)\s*\(", " ", unit)
    unit = re.sub(r"[\s·⋅∙•*.×]+|(?<=\w)-(?=[^\W\d]|°)", " ", unit).strip()
    unit = re.sub(r"(?i)(?:\bdeg(?:rees?)?|°)[ _]*([cfkr])\b", r"°\1", " ".join(unit.split()))
    unit = re.sub(r"(?i) ?(/|\bper\b) ?", "/", unit).replace("( ", "(").replace(" )", ")")
    return re.sub(r"^(\w+)\^-1$|^/", r"1/\1", unit)


@functools.cache
def _factor(unit: str, dimension: Dimension) -> float | None:
    unit, hundreds = re.subn(r"/100 ?(?=ft\^2$)", "/", unit)  # the oilfield's lb/100 ft²
    if not _UNIT.fullmatch(unit):
        return None
    unit = re.sub(_WORD, lambda word: _spelt(word[0], dimension), unit)
    # As engineers mean it, all that follows a slash divides: W/m K is W/m/K.
    top, slash, bottom = unit.partition("/")
    if bottom.count("(") == bottom.count(")") and not re.search(r"\([^)]*/", bottom):
        unit = top + slash + re.sub(r"[()]", "", bottom).replace(" ", "/")
    if unit == dimension.si or unit in dimension.common:
        return dimension.common.get(unit, 1.0)
    # Pint counts angles and percentages as pure numbers, so it would take rpm for a shear rate.
    is_angle = re.search(r"\b(deg|rad|rp[ms]|rev|turn|cycle)(?!R)", unit)
    if (dimension is FRACTION and unit != "ppm") or bool(is_angle) != (dimension is ANGLE):
        return None
    try:
        factor = _registry().Quantity(1.0, _registry().parse_units(unit)).m_as(dimension.si)
    except Exception:  # pint's parser raises many unrelated types
        return None
    return float(factor) / 100**hundreds if 1e-30 < factor < 1e30 else None


def _spelt(word: str, dimension: Dimension) -> str:
    """A word as pint spells it. Letter case counts only where it tells milli from mega."""
    if word in ("mPa", "MPa", "mW", "MW", "mN", "mJ", "MJ", "Mg"):
        return word
    spelling = _SPELLINGS_IN.get(dimension, {}).get(word.lower()) or _SPELLINGS.get(word.lower())
    # No liquid is measured in megapascal seconds, so the MPA S of a heading in capitals is mPa s.
    if re.match("MPas|MNm" if spelling else "(?i)mpa", word):
        raise InputError(f'"{word}" may mean milli or mega. Write m or M, then Pa or N.')
    return spelling or word


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
