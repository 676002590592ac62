"""Standing a part upright on the vessel's axis, and refusing one whose own axis lies elsewhere."""

import math

import numpy as np

from stirfem.cases.cad_file import Placing
from stirfem.cases.errors import InputError
from stirfem.cases.impellers.fit import mm

from ..booleans import plain_union
from ..surface import Surface, length, unit
from .axis import Axis, Evidence, frame_of, own_axis

_FROM_AXIS = {"x": [1, 2, 0], "y": [2, 0, 1], "z": [0, 1, 2]}
_IF_MEANT = "If it is meant to turn as it is placed, set as_placed = true."
_AMBIGUOUS = (
    "No shaft or bore shows which way is up, and the part would turn as evenly on its side: "
    "check impeller.axis against the picture from `stirfem mesh`."
)


def turn_for(axis: str | tuple[float, float, float]) -> np.ndarray:
    """The matrix that carries the file's coordinates to the vessel's."""
    if not isinstance(axis, str):
        return frame_of(unit(np.array(axis)))
    turn = np.eye(3)[_FROM_AXIS[axis[-1]]]
    if axis.startswith("-"):
        turn[1:] *= -1
    return turn


def checked_offset(
    solids: list[Surface], width: float, placing: Placing
) -> tuple[tuple[float, float], list[str]]:
    """The shift in x and y, and notes. The solids are in metres, turned as `placing` asks."""
    if placing.as_placed and placing.offset is not None:
        return placing.offset, []
    middle = np.vstack([solid.points for solid in solids]).mean(axis=0)
    solid = plain_union([Surface((s.points - middle) / width, s.triangles) for s in solids])
    origin = None if placing.offset is None else -(middle + (*placing.offset, 0)) / width
    line = own_axis(solid, origin, upright=placing.as_placed)
    if line and line.evidence == Evidence.ROUND and not line.is_upright:
        line = None  # too little to call the part lying
    if line is None:
        if placing.offset is None:
            raise InputError(
                'has no upright shaft, bore or symmetry for offset = "centre" to go by. Check '
                "impeller.axis, and give impeller.offset as [x, y, z]."
            )
        return placing.offset, [
            "No shaft, bore or symmetry shows the part's own axis, so its place was not checked. "
            "Look at the picture from `stirfem mesh`; impeller.as_placed = true confirms it."
        ]
    point, step = middle + width * line.point, 10.0 ** (math.ceil(math.log10(width)) - 5)
    if not placing.as_placed and (not line.is_upright or line.shaft_end < 0):
        raise InputError(_not_upright(line, point, width, step, placing))
    centring = _rounded(-point[:2], step)
    notes = [_AMBIGUOUS] if line.has_rival else []
    if placing.offset is None:
        return centring, notes
    if origin is not None and not line.passes(origin):
        apart = math.hypot(*(point[:2] + placing.offset))
        raise InputError(
            f"is off centre: {_sign(line)} lies {mm(apart)} from the vessel's axis. Set "
            f"{_offset_keys(centring, placing.height)}. {_IF_MEANT} {' '.join(notes)}".strip()
        )
    return placing.offset, notes


def _not_upright(line: Axis, point: np.ndarray, width: float, step: float, placing: Placing) -> str:
    turn = turn_for(placing.axis)
    up = (line.direction @ turn).round(6) + 0.0
    up = up * (line.shaft_end or np.sign(up[abs(up).argmax()])) + 0.0
    axis: str | tuple[float, float, float]
    if abs(up).max() == 1:
        axis = "-" * int(up.min() < 0) + "xyz"[abs(up).argmax()]
        keys = f'axis = "{axis}"'
        opposite = f'"-{axis}"'
    else:
        axis = tuple(up.tolist())
        keys = f"axis = [{', '.join(f'{x:g}' for x in up)}]"
        opposite = "the opposite"
    if not line.shaft_end:
        keys += f" (or {opposite}, if it then stands upside down)"
    centring = _rounded(-(turn_for(axis) @ (point @ turn))[:2], step)
    if placing.offset is not None:
        apart = length(np.subtract(centring, placing.offset))
        if apart > 0.001 * width * line.diameter:
            keys += f" and {_offset_keys(centring, placing.height)}"
    fault = "is upside down" if line.is_upright else "lies on its side"
    if not line.is_upright and line.direction[2] > 0.8:
        fault = f"leans by {np.degrees(np.arccos(line.direction[2])):.2g}°"
    return f"{fault}, to judge by {_sign(line)}. Set {keys}. {_IF_MEANT}"


def _sign(line: Axis) -> str:
    if line.has_shaft:
        return "its shaft"
    if line.bore_area:
        return "its bore"
    return "its hub" if line.evidence == Evidence.ROUND else "its axis of symmetry"


def _rounded(offset: np.ndarray, step: float) -> tuple[float, float]:
    x, y = (round(round(value / step) * step, 12) + 0.0 for value in offset.tolist())
    return x, y


def _offset_keys(centring: tuple[float, float], height: float) -> str:
    """They keep the z of the user's own offset, which "centre" would not."""
    numbers = ", ".join(f'"{1000 * value:.8g} mm"' for value in (*centring, height))
    return ("" if height else 'offset = "centre", or ') + f"offset = [{numbers}]"
