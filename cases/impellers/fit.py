"""Whether an impeller fits its vessel, anywhere in its turn."""

import math

import numpy as np

from ..errors import InputError
from ..errors import require as require
from ..shapes import Shape, distance_to_outline
from ..vessel import Vessel

LEAST_CLEARANCE = 0.005  # in impeller diameters, as are the next two
GRAZING = 0.004  # nearer to the surface than this, a blade's top leaves a film too thin to mesh
_SPACING = 0.01
_ROUNDING = 1 - 1e-9
# A check's `margin` is the share that it demands of the least gaps and sizes that can be meshed.
# Its advice always gives the whole, so that a case is not refused twice.
TO_EXIST, TO_MESH = 1e-4, 1.0


def mm(length: float) -> str:
    return f"{1000 * length:.4g} mm" if abs(length) < 9 else f"{length:.4g} m"


def bottom_outline(vessel: Vessel, count: int = 65) -> np.ndarray:
    """Points (r, z) along the bottom, from the axis to the side wall."""
    if vessel.bottom in ("flat", "conical"):
        count = 2
    r = vessel.radius * np.sin(np.linspace(0, math.pi / 2, count))
    return np.column_stack([r, vessel.bottom_height(r)])


def tube_outline(vessel: Vessel) -> np.ndarray | None:
    """The closed section (r, z) of the draught tube's wall."""
    if not (tube := vessel.draught_tube):
        return None
    inner, outer = tube.diameter / 2, tube.diameter / 2 + tube.thickness
    low, high = tube.elevation, tube.elevation + tube.height
    return np.array([(inner, low), (outer, low), (outer, high), (inner, high), (inner, low)])


def bottom_gap(points: np.ndarray, vessel: Vessel) -> np.ndarray:
    """The distance of points from the bottom, negative for those beneath it."""
    above = points[:, 2] - vessel.bottom_height(np.hypot(points[:, 0], points[:, 1]))
    return np.sign(above) * distance_to_outline(points, bottom_outline(vessel))


def clearing_height(radius: float, gap: float, vessel: Vessel) -> float:
    """The lowest height at which a rim of this radius stays `gap` away from the bottom."""
    outward = np.linspace(0, min(gap, vessel.radius - radius), 200)
    above = np.sqrt((gap - outward) * (gap + outward))  # two squares could round to below zero
    return float(np.max(vessel.bottom_height(radius + outward) + above))


def clear_of_surface(top: float, diameter: float, vessel: Vessel) -> float:
    """A blade's top, raised just through the surface if it would graze it."""
    margin = GRAZING * diameter
    grazes = abs(top - vessel.liquid_height) < margin
    return vessel.liquid_height + 2 * margin if grazes else top


def check_diameter(diameter: float, vessel: Vessel, margin: float) -> None:
    largest = vessel.diameter / (1 + 2 * LEAST_CLEARANCE)
    units = " A bare number is in metres." if not 0.02 < diameter / vessel.diameter < 5 else ""
    require(
        diameter < vessel.diameter,
        f"its diameter, {mm(diameter)}, does not fit the vessel's {mm(vessel.diameter)}. "
        f"Make impeller.diameter at most {mm(0.9995 * largest)}.{units}",
    )
    require(
        diameter * _ROUNDING * (1 + 2 * margin * LEAST_CLEARANCE) <= vessel.diameter,
        f"its diameter leaves a wall clearance of {(vessel.diameter / diameter - 1) / 2:.2g} "
        f"diameters, below the limit of {LEAST_CLEARANCE}. "
        f"Make impeller.diameter at most {mm(0.9995 * largest)}.",
    )
    require(
        diameter >= 0.02 * vessel.diameter,
        f"its diameter, {mm(diameter)}, is under a fiftieth of the vessel's "
        f"{mm(vessel.diameter)}. Check the unit of impeller.diameter.{units}",
    )


def check_shapes(shapes: list[Shape], diameter: float, vessel: Vessel, margin: float) -> None:
    """Refuse a part that strikes, or nearly strikes, anything that stands still."""
    # The corner of a flat blade reaches a little beyond its nominal diameter.
    gap = 0.8 * LEAST_CLEARANCE * diameter
    least = margin * gap
    limit = f"The least clearance is {mm(LEAST_CLEARANCE * diameter)}"
    tube = tube_outline(vessel)
    if tube is not None:
        _check_tube(tube, gap, vessel, margin)
    for shape in shapes:
        points = shape.points(_SPACING * diameter)
        r, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
        require(
            r.max() <= vessel.radius - least,
            f"the {shape.name} reaches {mm(r.max())} from the axis as it turns, and strikes or "
            f"grazes the wall at {mm(vessel.radius)}. {limit}: make it smaller or thinner.",
        )
        low = points[z < vessel.bottom_depth + least]
        if len(low) and bottom_gap(low, vessel).min() < least:
            raise InputError(
                f"the {shape.name} strikes or grazes the bottom. {limit}: raise it, with a "
                "larger bottom_clearance or elevation."
            )
        if tube is not None:
            inside = (r > tube[0, 0]) & (r < tube[2, 0]) & (z > tube[0, 1]) & (z < tube[2, 1])
            level = r[(z >= tube[0, 1]) & (z <= tube[2, 1])]
            crosses = len(level) > 0 and level.min() < tube[0, 0] < level.max()
            require(
                not (inside.any() or crosses) and distance_to_outline(points, tube).min() >= least,
                f"the {shape.name} strikes or grazes the draught tube. {limit}: change "
                "vessel.draught_tube.diameter, or the impeller's.",
            )


def check_loose_shapes(shapes: list[Shape], diameter: float, vessel: Vessel, margin: float) -> None:
    """Check solids that the user placed freely. Nothing moves them clear of the surface."""
    check_diameter(diameter, vessel, margin)
    for shape in shapes:
        corners = np.vstack([*shape.sharp_edges(), shape.points(np.inf)])
        low, high = corners[:, 2].min(), corners[:, 2].max()
        require(
            low < vessel.liquid_height - margin * GRAZING * diameter,
            f"the {shape.name} is above the liquid, which is {mm(vessel.liquid_height)} deep. "
            "Lower it. A bare number is in metres.",
        )
        require(
            -vessel.diameter < low and high < 3 * vessel.liquid_height + vessel.diameter,
            f"the {shape.name} is far taller than the vessel. A bare number is in metres.",
        )
        require(
            not 1e-6 < abs(high - vessel.liquid_height) / diameter < margin * GRAZING / 2,
            f"the {shape.name} just grazes the surface, and leaves a film too thin to mesh. "
            f"Raise or lower it by {mm(GRAZING * diameter)}.",
        )
    check_shapes(shapes, diameter, vessel, margin)


def _check_tube(tube: np.ndarray, gap: float, vessel: Vessel, margin: float) -> None:
    (outer, low), high = tube[1], tube[2, 1]
    require(
        outer <= vessel.radius - margin * gap,
        f"the draught tube, {mm(2 * outer)} across its outside, does not fit the vessel. "
        "Make vessel.draught_tube.diameter smaller.",
    )
    lowest = clearing_height(outer, 2 * gap, vessel)
    require(
        low >= clearing_height(outer, 2 * margin * gap, vessel),
        "the draught tube stands on or in the bottom, so nothing could flow round it. "
        f"Make vessel.draught_tube.elevation at least {mm(1.001 * lowest)}.",
    )
    require(
        high <= vessel.liquid_height - 2 * margin * gap,
        f"the draught tube ends at {mm(high)}, too high for liquid to flow over it. Make "
        f"vessel.draught_tube.height less than {mm(vessel.liquid_height - 2 * gap - low)}.",
    )
