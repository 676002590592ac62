"""Whether an internal lies in the liquid, clear of the wall and the bottom or joined to them."""

import math

import numpy as np

from .arrangement import top_of, zones_of
from .errors import require
from .impellers.fit import TO_EXIST, bottom_gap, clearing_height, mm
from .internals import Baffle, CadInternal, Internal, Tube
from .vessel import Vessel

LEAST_GAP = 0.005  # in vessel diameters: between two bodies, and from an internal to the vessel
_THINNEST, _SHALLOWEST = 0.002, 0.02
_IN_METRES = "A bare number is in metres."


def least_gap(vessel: Vessel) -> float:
    return LEAST_GAP * vessel.diameter * (1 - 1e-9)


def check_internal(
    internal: Internal, name: str, key: str, vessel: Vessel, margin: float = TO_EXIST
) -> None:
    if isinstance(internal, Tube):
        _check_tube(internal, name, key, vessel, margin)
    elif isinstance(internal, Baffle):
        _check_baffle(internal, name, key, vessel, margin)
    else:
        _check_solid(internal, name, key, vessel, margin)


def _check_size(value: float, most: float, key: str, vessel: Vessel, margin: float) -> None:
    low, high = _THINNEST * vessel.diameter, most * vessel.diameter
    require(
        margin * low * (1 - 1e-9) <= value <= high * (1 + 1e-9),
        f"{mm(value)} is out of proportion to the vessel. Make {key} between {mm(low)} and "
        f"{mm(high)}. {_IN_METRES}",
    )


def _check_end(
    elevation: float, reach: float, name: str, key: str, vessel: Vessel, margin: float
) -> None:
    highest = vessel.liquid_height - _SHALLOWEST * vessel.diameter
    require(
        elevation <= vessel.liquid_height - margin * _SHALLOWEST * vessel.diameter,
        f"the {name} ends above the liquid's surface at {mm(vessel.liquid_height)}, or barely "
        f"below it. Make {key}.elevation at most {mm(0.9995 * highest)}. {_IN_METRES}",
    )
    lowest = clearing_height(reach, least_gap(vessel), vessel)
    require(
        elevation >= clearing_height(reach, margin * least_gap(vessel), vessel) or not elevation,
        f"the {name} strikes or grazes the bottom. Make {key}.elevation at least "
        f"{mm(1.001 * lowest)}.",
    )


def _check_tube(tube: Tube, name: str, key: str, vessel: Vessel, margin: float) -> None:
    _check_size(tube.diameter, 0.5, f"{key}.diameter", vessel, margin)
    gap = least_gap(vessel)
    furthest = vessel.radius - gap - tube.diameter / 2
    require(
        tube.radius + tube.diameter / 2 <= vessel.radius - margin * gap,
        f"the {name} lies outside the liquid, or grazes the wall at {mm(vessel.radius)}. Make "
        f"{key}.radius at most {mm(0.9995 * furthest)}. {_IN_METRES}",
    )
    _check_end(tube.elevation, tube.radius + tube.diameter / 2, name, key, vessel, margin)
    if tube.count > 1:
        chord = 2 * math.sin(math.pi / tube.count)
        nearest = (tube.diameter + gap) / chord
        require(
            tube.radius * chord >= tube.diameter + margin * gap,
            f"the {tube.count} copies of the {name} overlap or graze each other. Make "
            f"{key}.radius at least {mm(1.001 * nearest)}, or lower {key}.count.",
        )


def _check_baffle(baffle: Baffle, name: str, key: str, vessel: Vessel, margin: float) -> None:
    _check_size(baffle.width, 0.4, f"{key}.width", vessel, margin)
    _check_size(baffle.thickness, 0.05, f"{key}.thickness", vessel, margin)
    gap = least_gap(vessel)
    require(
        baffle.wall_gap >= margin * gap or not baffle.wall_gap,
        f"the gap between the {name} and the wall is too narrow to mesh. Make {key}.wall_gap at "
        f"least {mm(1.001 * gap)}, or 0 to join them.",
    )
    innermost = (baffle.thickness + margin * gap) / 2 / math.tan(math.pi / max(baffle.count, 4))
    require(
        baffle.width + baffle.wall_gap <= vessel.radius - innermost,
        f"the {name} reaches the axis, or its own copies. Make {key}.width and wall_gap together "
        f"at most {mm(0.999 * (vessel.radius - innermost))}. {_IN_METRES}",
    )
    _check_end(baffle.elevation, vessel.radius - baffle.wall_gap, name, key, vessel, margin)


def _check_solid(part: Internal, name: str, key: str, vessel: Vessel, margin: float) -> None:
    """Of any shape, from its points."""
    points = part.solid(vessel.radius, top_of(vessel)).points(np.inf)
    gap, size, heights = least_gap(vessel), np.ptp(points, axis=0).max(), points[:, 2]
    is_cad = isinstance(part, CadInternal)
    place = f"{key}.offset" if is_cad else f"the keys of {key}"
    require(
        not is_cad or 0.03 < size / vessel.diameter < 20,
        f"the {name} is {mm(size)} across, in a vessel of {mm(vessel.diameter)}. That suggests "
        f"the wrong unit: check {key}.unit and scale.",
    )
    depth = vessel.liquid_height - _SHALLOWEST * vessel.diameter - heights.min()
    require(
        heights.min() <= vessel.liquid_height - margin * _SHALLOWEST * vessel.diameter,
        f"the {name} lies above the liquid, or barely in it. Lower it by at least "
        f"{mm(-1.001 * depth)} with {place}.",
    )
    reach = max(zone[1] for zone in zones_of(part, vessel))
    require(
        reach <= vessel.radius - margin * gap,
        f"the {name} reaches {mm(reach)} from the axis, and lies outside the liquid or grazes the "
        f"wall at {mm(vessel.radius)}. It cannot be joined to the wall: move it in by at "
        f"least {mm(1.001 * (reach + gap - vessel.radius))} with {place}, or check its unit.",
    )
    room = bottom_gap(points, vessel).min()
    require(
        room >= margin * gap,
        f"the {name} strikes or grazes the bottom, to which it cannot be joined. Raise it "
        f"by at least {mm(1.001 * (gap - room))} with {place}.",
    )
    film = abs(heights.max() - vessel.liquid_height)
    require(
        not 1e-9 < film < margin * gap / 2,
        f"the top of the {name} grazes the surface, and leaves a film too thin to mesh. Raise or "
        f"lower it by {mm(gap)} with {place}.",
    )
