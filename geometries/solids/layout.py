"""What the meshing process is told about a case: plain data, quick to import."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from stirfem.cases.shapes import Faceted, Shape, distance_to_outline, distance_to_rings

from ..mesh.tagged import Boundary, MeshSize, Symmetry
from ..meshing import sizes
from .shape_symmetry import ROUND, shared, symmetry_of

if TYPE_CHECKING:
    from stirfem.cases.case import Case

_ON_OUTLINE = 5e-4  # in vessel radii: above the outlines' own error, below the least clearance


class MeshingError(Exception):
    """A step gave a wrong result. Another recipe may succeed."""


@dataclass(frozen=True)
class Body:
    """Solids that move as one. Their wetted faces get its tag, by which they get their speed."""

    name: str
    tag: int  # see Boundary
    shapes: list[Shape]
    scale: float = 1.0  # of the cells at its edges
    # Rings (r_min, r_max, z_min, z_max) that hold it, in impeller diameters, if it has company.
    rings: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))
    on_shaft: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))  # for each ring
    symmetry: Symmetry | None = None  # once it has been looked for

    @property
    def stands_still(self) -> bool:
        return self.tag >= Boundary.INTERNAL

    @property
    def blade_rings(self) -> np.ndarray:
        """The rings that are not just those of a plain, round shaft."""
        has_shaft = any(shape.name == "shaft" for shape in self.shapes)
        return self.rings[~self.on_shaft] if has_shaft and not self.on_shaft.all() else self.rings

    def turned(self, angle: float) -> "Body":
        symmetry = self.symmetry
        if symmetry and symmetry.mirror is not None:
            symmetry = replace(symmetry, mirror=symmetry.mirror + angle)
        shapes = [shape.turned(angle) for shape in self.shapes]
        return replace(self, shapes=shapes, symmetry=symmetry)


@dataclass(frozen=True)
class Layout:
    """A vessel in impeller diameters, and the bodies in it in metres."""

    unit: float  # the impeller's diameter, in metres
    bodies: list[Body]
    bottom: str
    outlines: dict[Boundary, np.ndarray]  # a polyline (r, z) for each boundary that stands still
    knuckle_radius: float

    @property
    def shapes(self) -> list[Shape]:
        return [shape for body in self.bodies for shape in body.shapes]

    @property
    def radius(self) -> float:
        return float(self.outlines[Boundary.WALL][0, 0])

    def shared_symmetry(self) -> Symmetry | None:
        """Of all bodies together. None for an impeller alone, if only its faces can tell."""
        alone = len(self.bodies) == 1
        if alone and any(isinstance(shape, Faceted) for shape in self.shapes):
            return None
        found = shared(body.symmetry or Symmetry() for body in self.with_symmetries().bodies)
        return None if alone and found in (Symmetry(), ROUND) else found

    def with_symmetries(self) -> "Layout":
        bodies = [
            replace(body, symmetry=body.symmetry or symmetry_of(body.shapes, self.unit))
            for body in self.bodies
        ]
        return replace(self, bodies=bodies)

    def turned(self, angles: Mapping[int, float]) -> "Layout":
        """With the bodies of these tags turned anticlockwise."""
        bodies = [b.turned(angles[b.tag]) if b.tag in angles else b for b in self.bodies]
        return replace(self, bodies=bodies)

    def gap(self, points: np.ndarray, body: Body) -> np.ndarray:
        """The least distance at which anything passes these points of a body."""
        passing = [o.rings for o in self.bodies if o is not body and not o.stands_still]
        if body.stands_still:
            return distance_to_rings(points, np.vstack(passing))
        passing += [other.rings for other in self.bodies if other.stands_still]
        walls = [line for tag, line in self.outlines.items() if tag != Boundary.SURFACE]
        gaps = [distance_to_outline(points, line) for line in walls]
        return np.min(gaps + [distance_to_rings(points, rings) for rings in passing], axis=0)

    def size_at_edge(self, points: np.ndarray, body: Body, size: MeshSize) -> np.ndarray:
        return body.scale * sizes.at_sharp_edge(self.gap(points, body) / body.scale, size)

    def boundary_at(self, points: np.ndarray) -> Boundary:
        """The vessel's boundary on which all these points of one face lie."""
        for boundary, outline in self.outlines.items():
            tolerance = _ON_OUTLINE * self.radius if len(outline) > 5 else 1e-5
            near = distance_to_outline(points[:1], outline)[0] < tolerance
            if near and distance_to_outline(points, outline).max() < tolerance:
                return boundary
        raise MeshingError("a face belongs neither to the vessel nor to a body in it")


def layout_of(case: "Case") -> Layout:
    from stirfem.cases.impellers import fit
    from stirfem.cases.vessel import KNUCKLE_RATIO

    vessel, unit = case.vessel, case.impeller.diameter
    rim = (vessel.radius, vessel.liquid_height)
    outlines = {
        Boundary.SURFACE: np.array([(0, vessel.liquid_height), rim]),
        Boundary.WALL: np.array([(vessel.radius, vessel.bottom_depth), rim]),
        Boundary.BOTTOM: fit.bottom_outline(vessel),
    }
    if (tube := fit.tube_outline(vessel)) is not None:
        outlines[Boundary.STATOR] = tube
    # A second impeller is meshed as finely for its size, and internals for the vessel's.
    scales: dict[int, float] = {Boundary.IMPELLER: 1.0}
    if case.inner_impeller:
        scales[Boundary.INNER_IMPELLER] = case.inner_impeller.diameter / unit
    for index in range(len(vessel.keyed_internals())):
        scales[Boundary.INTERNAL + index] = sizes.vessel_scale(vessel.radius / unit)
    return Layout(
        unit,
        [
            Body(
                member.name,
                tag,
                member.shapes,
                scale,
                np.reshape(member.zones, (-1, 4)) / unit,
                np.array([zone.part == "shaft" for zone in member.zones], bool),
            )
            for member, (tag, scale) in zip(case.members(), scales.items(), strict=True)
        ],
        vessel.bottom,
        {tag: line / unit for tag, line in outlines.items()},
        KNUCKLE_RATIO * vessel.diameter / unit,
    )
