"""How a part from a CAD file sits in its vessel, from its measurements alone."""

import math

import numpy as np

from ..errors import InputError
from ..vessel import Vessel
from . import fit
from .fit import mm
from .zones import Zone

_UNITS = {"mm": 1e-3, "in": 0.0254, "m": 1.0, "cm": 1e-2, "ft": 0.3048}
_SMALLEST = 0.1  # of the vessel's diameter: centimetres read as millimetres come out below it
_CLOSE_CLEARANCE = 0.7


def unit_name(metres: float) -> str:
    return next((name for name, x in _UNITS.items() if math.isclose(x, metres)), mm(metres))


def check_unit(
    hull: np.ndarray, box: np.ndarray, unit: float, scale: float, vessel: Vessel
) -> None:
    """Refuse a size that suggests the wrong unit. Its width does not depend on its place."""
    width = np.ptp(box[:, :2], axis=0).max()
    share = min(2 * hull[:, 0].max(), 2 * width) / vessel.diameter
    if share >= _SMALLEST and np.median(np.ptp(box, axis=0)) < 2 * vessel.diameter:
        return
    width = width if share < _SMALLEST else np.median(np.ptp(box, axis=0))
    fitting = [n for n, x in _UNITS.items() if 0.2 < width * x / unit / vessel.diameter < 1]
    remedy = f'With unit = "{fitting[0]}" it would fit.' if fitting else "Check impeller.unit."
    scaled = f" and scaled by {scale:g}" if scale != 1 else ""
    raise InputError(
        f"read in {unit_name(unit)}{scaled}, the part is {mm(width)} across, in a vessel of "
        f"{mm(vessel.diameter)}. That suggests the wrong unit. {remedy} If it is a model, "
        f"scale = {scale * vessel.diameter / (2 * width):.2g} makes it half as wide as the vessel."
    )


def below_dry_parts(swept: np.ndarray, vessel: Vessel) -> np.ndarray | None:
    """The outer corners (r, z) of the wetted zones, if a pulley or a flange above is wider."""
    wet = swept[swept[:, 2] < vessel.liquid_height]
    if not len(wet) or (reach := wet[:, 1].max()) > 0.98 * swept[:, 1].max():
        return None
    if (wet[wet[:, 3] >= vessel.liquid_height, 1] > reach / 2).any():  # a blade that flares out
        return None
    return wet[:, 1:3]


def off_centre(box: np.ndarray, diameter: float) -> list[str]:
    """A note on a part that lies mostly to one side. Three blades alone are a little lopsided."""
    x, y = box[:, :2].mean(axis=0)
    if math.hypot(x, y) < 0.15 * diameter:
        return []
    return [
        f"The part's middle is at x = {mm(x)}, y = {mm(y)}, well off the axis about which it "
        "turns. Unless that is meant, check impeller.axis and impeller.offset."
    ]


def loose_bodies(
    bodies: np.ndarray, added_shaft: float | None, diameter: float, vessel: Vessel
) -> list[str]:
    """A note on the wetted bodies that the shaft does not hold. Rows are as in a Measurement."""
    if added_shaft:
        loose = bodies[bodies[:, 0] > added_shaft / 2 + 1e-3 * diameter]
    else:  # the shaft is the highest of those near the axis
        height = np.where(bodies[:, 0] < 0.2 * diameter, bodies[:, 7], -np.inf)
        loose = bodies[np.argsort(height)[:-1]]
    if not len(loose := loose[loose[:, 4] < vessel.liquid_height]):
        return []

    def named(body: np.ndarray) -> str:
        size = " × ".join(f"{1000 * x:.4g}" for x in body[5:] - body[2:5])
        place = ", ".join(f"{round(500 * x, 2) + 0:.4g}" for x in body[5:] + body[2:5])
        return f"{size} mm at ({place}) mm"

    loose = loose[np.argsort(-loose[:, 1], kind="stable")]
    count = "One body touches" if len(loose) == 1 else f"{len(loose)} bodies touch"
    names = "; ".join(map(named, loose[:4])) + ("; and others" if len(loose) > 4 else "")
    widest = " and sets the diameter" if 2 * loose[0, 1] > 0.99 * diameter else ""
    return [
        f"{count} nothing that the shaft holds: {names}. What is loose turns with the shaft all "
        f"the same{widest}. Add any arms that are missing, and leave out what does not turn."
    ]


def raise_grazing_tops(
    vertices: np.ndarray, triangles: np.ndarray, diameter: float, vessel: Vessel
) -> None:
    """Put level faces that graze the surface just through it, as the film could not be meshed."""
    margin = fit.GRAZING * diameter / 2
    grazing = abs(vertices[:, 2] - vessel.liquid_height) < margin
    a, b, c = vertices[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    level = grazing[triangles].all(axis=1) & (
        normals[:, 2] > 0.999 * np.linalg.norm(normals, axis=1)
    )
    vertices[triangles[level], 2] = vessel.liquid_height + margin


def named_zones(swept: np.ndarray, diameter: float, vessel: Vessel) -> list[Zone]:
    """The zones below the surface. A low one from the shaft out to tall blades is an "arm"."""
    core, zones = core_within(swept, diameter, vessel), []
    spans = swept[(swept[:, 0] < 0.2 * diameter) & (swept[:, 1] > 0.25 * diameter)]
    for inner, outer, low, high in swept[swept[:, 2] < vessel.liquid_height]:
        high = min(high, vessel.liquid_height)
        inner = 0.0 if inner < 0.1 * diameter else inner  # only its surface was measured
        name = "shaft" if not inner and outer < 0.15 * diameter else "blade"
        beside = spans[
            (spans[:, 3] > low - 0.05 * diameter) & (spans[:, 2] < high + 0.05 * diameter)
        ]
        if core and not inner and outer > core[1] and np.ptp(beside[:, 2:]) < 0.08 * diameter:
            zones.append(Zone.of("arm", (0, core[1], low, high)))
            inner = core[1]
        zones.append(Zone.of(name, (inner, outer, low, high)))
    return zones


def core_within(swept: np.ndarray, diameter: float, vessel: Vessel) -> Zone | None:
    """The cylinder inside tall blades that run near the wall, if the part has such."""
    wet = np.minimum(swept, (np.inf, np.inf, vessel.liquid_height, vessel.liquid_height))
    rim = wet[(wet[:, 1] > 0.45 * diameter) & (wet[:, 0] > 0.2 * diameter)]
    heights = rim[:, 3] - rim[:, 2]
    if diameter < _CLOSE_CLEARANCE * vessel.diameter or heights.sum() < 0.25 * diameter:
        return None
    radius = np.quantile(rim[:, 0], 0.5, weights=heights, method="inverted_cdf")
    return Zone.of("core", (0, radius, rim[:, 2].min(), rim[:, 3].max()))
