"""The checks that any solid must pass to fit its vessel, each of which names its remedy."""

import math
from typing import Any

import numpy as np

from ..errors import InputError, require
from ..shapes import Shape, distance_to_outline
from ..vessel import Vessel
from .zones import Zone, gaps_between

LEAST_CLEARANCE = 0.005  # in impeller diameters, as are the next two
LEAST_GAP = 0.004  # as the corner of a flat blade reaches a little beyond its nominal diameter
GRAZING = 0.004  # nearer to the surface than this, a blade's top leaves a film too thin to mesh
# A check's `margin` is the share that it demands of the least gaps and sizes that can be meshed.
# Its advice always gives the whole, so that a case is not refused twice.
TO_EXIST, TO_MESH = 1e-4, 1.0
IN_METRES = "A bare number is in metres."


def mm(length: float) -> str:
    return f"{1000 * length:.4g} mm" if abs(length) < 9 else f"{length:.4g} m"


def at_least(key: str, value: float, limit: float, fault: str, leeway: float = 0) -> None:
    """`leeway` is how far the value may pass its limit, at a margin below 1."""
    advice = f"Make {key} at least {mm(1.001 * limit)}."
    require(value >= limit - leeway - 1e-9 * abs(limit), f"{fault}. {advice}")


def at_most(key: str, value: float, limit: float, fault: str, leeway: float = 0) -> None:
    advice = f"Make {key} at most {mm(0.999 * limit)}." + f" {IN_METRES}" * int(value > 5 * limit)
    require(value <= limit + leeway + 1e-9 * abs(limit), f"{fault}. {advice}")


def between(key: str, value: float, low: float, high: float, margin: float = 1) -> None:
    require(
        margin * low * (1 - 1e-9) <= value <= high * (1 + 1e-9),
        f"{mm(value)} is out of proportion. Make {key} between {mm(low)} and {mm(high)}. "
        + IN_METRES,
    )


def bottom_outline(vessel: Vessel) -> np.ndarray:
    """Points (r, z) along the bottom, from the axis to the side wall."""
    count = 2 if vessel.bottom in ("flat", "conical") else 65
    r = vessel.radius * np.sin(np.linspace(0, math.pi / 2, count))
    return np.column_stack([r, vessel.bottom_height(r)])


def tube_outline(vessel: Vessel) -> np.ndarray | None:
    """The closed section (r, z) of the draught tube's wall."""
    if not vessel.draught_tube:
        return None
    inner, outer, low, high = vessel.draught_tube.ring
    return np.array([(inner, low), (outer, low), (outer, high), (inner, high), (inner, low)])


def bottom_gap(points: np.ndarray, vessel: Vessel) -> np.ndarray:
    """The distance of points from the bottom, negative for those beneath it."""
    above = points[:, 2] - vessel.bottom_height(np.hypot(points[:, 0], points[:, 1]))
    return np.sign(above) * distance_to_outline(points, bottom_outline(vessel))


def clearing_height(radius: Any, gap: float, vessel: Vessel) -> Any:
    """The lowest height at which a rim of this radius, or of each, stays `gap` from the bottom."""
    outward = np.linspace(0, np.clip(vessel.radius - radius, 0, gap), 200)
    above = np.sqrt((gap - outward) * (gap + outward))  # two squares could round to below zero
    return np.max(vessel.bottom_height(radius + outward) + above, axis=0)


def check_wall(
    name: str, reach: float, gap: float, keys: str, vessel: Vessel, margin: float
) -> None:
    require(
        reach <= vessel.radius - margin * gap,
        f"the {name} reaches {mm(reach)} from the axis, and strikes or grazes the wall at "
        f"{mm(vessel.radius)}. Move it in by at least {mm(1.001 * (reach + gap - vessel.radius))} "
        f"with {keys}." + f" {IN_METRES}" * int(reach > 5 * vessel.radius),
    )


def check_bottom(
    name: str, points: np.ndarray, gap: float, keys: str, vessel: Vessel, margin: float
) -> None:
    x, y, z = points[np.argsort(points[:, 2])].T
    # Only a point that is further out than all below it can be the nearest.
    r, first = np.unique(np.maximum.accumulate(np.hypot(x, y)), return_index=True)
    if (z[first] < clearing_height(r, margin * gap * (1 - 1e-9), vessel)).any():
        needed = z[0] + (clearing_height(r, gap, vessel) - z[first]).max()
        raise InputError(
            f"the {name} strikes or grazes the bottom. Raise its lowest point from {mm(z[0])} to "
            f"at least {mm(1.001 * needed)} with {keys}."
        )


def check_immersed(
    name: str, lowest: float, depth: float, keys: str, vessel: Vessel, margin: float
) -> None:
    require(
        lowest <= vessel.liquid_height - margin * depth,
        f"the {name} hangs above the liquid, or barely in it. Lower its lowest point from "
        f"{mm(lowest)} to at most {mm(0.999 * (vessel.liquid_height - depth))} with {keys}. "
        + IN_METRES,
    )


def check_film(name: str, film: float, gap: float, keys: str, margin: float) -> None:
    """`film` is the distance from its top to the surface, and 0 if they are level."""
    require(
        not 0 < abs(film) < margin * gap / 2,
        f"the top of the {name} grazes the surface, and leaves a film too thin to mesh. Raise or "
        f"lower it by {mm(gap)} with {keys}.",
    )


def check_diameter(diameter: float, vessel: Vessel, margin: float) -> None:
    largest, widest = (vessel.diameter / (1 + 2 * x * LEAST_CLEARANCE) for x in (1, margin))
    clearance = (vessel.diameter / diameter - 1) / 2
    fault = f"its wall clearance of {clearance:.2g} D is below the limit of {LEAST_CLEARANCE}"
    if clearance <= 0:
        fault = f"its diameter, {mm(diameter)}, does not fit the vessel's {mm(vessel.diameter)}"
    at_most("impeller.diameter", diameter, largest, fault, widest - largest)
    require(
        diameter >= 0.02 * vessel.diameter,
        f"its diameter, {mm(diameter)}, is under a fiftieth of the vessel's "
        f"{mm(vessel.diameter)}. Check the unit of impeller.diameter. {IN_METRES}",
    )


def check_shapes(shapes: list[Shape], diameter: float, vessel: Vessel, margin: float) -> None:
    """Refuse a part that strikes, or nearly strikes, the vessel anywhere in its turn."""
    gap = LEAST_GAP * diameter
    for shape in shapes:
        points = shape.points(0.01 * diameter)
        reach = np.hypot(points[:, 0], points[:, 1]).max()
        check_wall(shape.name, reach, gap, "a smaller diameter or thickness", vessel, margin)
        check_bottom(shape.name, points, gap, "bottom_clearance or elevation", vessel, margin)


def check_loose_shape(shape: Shape, diameter: float, vessel: Vessel, margin: float) -> None:
    """Check a solid that the user placed freely. Nothing moves it clear of the surface."""
    check_diameter(diameter, vessel, margin)
    heights = np.vstack([*shape.sharp_edges(), shape.points(np.inf)])[:, 2]
    low, high, gap = heights.min(), heights.max(), GRAZING * diameter
    check_immersed(shape.name, low, gap, "its elevation", vessel, margin)
    require(
        -vessel.diameter < low and high < 3 * vessel.liquid_height + vessel.diameter,
        f"the {shape.name} is far taller than the vessel. {IN_METRES}",
    )
    if abs(film := high - vessel.liquid_height) > 1e-6 * diameter:
        check_film(shape.name, film, gap, "its elevation", margin)
    check_shapes([shape], diameter, vessel, margin)


def check_draught_tube(zones: list[Zone], diameter: float, vessel: Vessel, margin: float) -> None:
    """That it fits the vessel, and clears these zones of an impeller."""
    tube, gap, key = vessel.draught_tube, LEAST_GAP * diameter, "vessel.draught_tube"
    assert tube
    _, outer, low, high = tube.ring
    check_wall("draught tube", outer, gap, f"{key}.diameter", vessel, margin)
    corner = np.array([(outer, 0, low)])
    check_bottom("draught tube", corner, 2 * gap, f"{key}.elevation", vessel, margin)
    fault = f"the draught tube ends at {mm(high)}, too high for liquid to flow over it"
    room = vessel.liquid_height - 2 * gap - low
    at_most(f"{key}.height", tube.height, room, fault, (1 - margin) * 2 * gap)
    gaps = gaps_between(np.array(zones), np.array([tube.ring]))
    require(
        gaps.min() >= margin * gap,
        f"the {zones[gaps.argmin()].part} strikes or grazes the draught tube. The least clearance "
        f"is {mm(LEAST_CLEARANCE * diameter)}: change {key}.diameter, or the impeller's.",
    )
