"""Stage 5: Gmsh's size field, which grows away from points on edges, gaps and round parts."""

from collections.abc import Iterator

import gmsh
import numpy as np

from stirfem.cases.shapes import resample

from ..mesh.tagged import MeshSize
from ..solids.layout import Layout
from ..solids.sector import Sector
from . import sizes
from .features import Features
from .tips import with_middle_lines

_STEP = 1.2  # sizes are rounded to powers of this, as each distinct size costs a search tree
_Source = tuple[np.ndarray, np.ndarray]  # points, and the cell size at each
_Sources = Iterator[_Source]


def set_size_field(
    features: Features, layout: Layout, sector: Sector, size: MeshSize
) -> list[tuple[int, int]]:
    """Grade the next mesh. Returns entities that only carry points, to remove after meshing."""
    size = sizes.in_vessel(size, layout.radius)
    on_edges = [with_middle_lines(*source, sector) for source in _on_edges(features, layout, size)]
    return grade_from(by_size([*on_edges, *_on_faces(features, layout, size)], size), size)


def size_sources(features: Features, layout: Layout, size: MeshSize) -> list[_Source]:
    return [*_on_edges(features, layout, size), *_on_faces(features, layout, size)]


def by_size(sources: list[_Source], size: MeshSize) -> list[tuple[float, np.ndarray]]:
    """Each rounded cell size, with the points that want it."""
    points, wanted = (np.concatenate(arrays) for arrays in zip(*sources, strict=True))
    steps = np.round(np.log(wanted / size.edge) / np.log(_STEP))
    return [
        (min(size.edge * _STEP**step, size.bulk), points[steps == step])
        for step in np.unique(steps[wanted < size.bulk])
    ]


def grade_from(groups: list[tuple[float, np.ndarray]], size: MeshSize) -> list[tuple[int, int]]:
    field = gmsh.model.mesh.field
    for tag in field.list():
        field.remove(tag)
    carriers, cones = [], []
    for start, points in _deciding(groups, size):
        carriers.append(gmsh.model.addDiscreteEntity(1))
        gmsh.model.mesh.addNodes(1, carriers[-1], [], points.ravel())
        cones.append(_growing_from(carriers[-1], start, size))
    smallest = field.add("Min")
    field.setNumbers(smallest, "FieldsList", cones)
    field.setAsBackgroundMesh(smallest)
    for name, value in {"Max": size.bulk, "Min": 0, "FromCurvature": 0}.items():
        gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
    return [(1, tag) for tag in carriers]


def _deciding(
    groups: list[tuple[float, np.ndarray]], size: MeshSize
) -> list[tuple[float, np.ndarray]]:
    """Less those whose points all get smaller cells anyway. Gmsh would search each, everywhere."""
    kept = groups[:1]
    for start, points in groups[1:]:
        left = points
        for smaller, others in kept:
            some, reach = others[:: len(others) // 500 + 1], (start - smaller) / size.growth
            if len(left) < 5000:
                squared = (left**2).sum(axis=1)[:, None] + (some**2).sum(axis=1) - 2 * left @ some.T
                left = left[squared.min(axis=1) > 0.99 * reach**2]
        if len(left):
            kept.append((start, points))
    return kept


def _growing_from(carrier: int, start: float, size: MeshSize) -> int:
    field = gmsh.model.mesh.field
    distance, cone = field.add("Distance"), field.add("Threshold")
    field.setNumbers(distance, "CurvesList", [carrier])
    field.setNumber(distance, "Sampling", 0)  # just the carrier's nodes
    settings = {
        "InField": distance,
        "SizeMin": start,
        "SizeMax": start + size.bulk,
        "DistMin": 0,
        "DistMax": size.bulk / size.growth,
    }
    for name, value in settings.items():
        field.setNumber(cone, name, value)
    return int(cone)


def _on_edges(features: Features, layout: Layout, size: MeshSize) -> _Sources:
    bodies = {body.tag: body for body in layout.bodies}

    def wanted(points: np.ndarray, curve: int) -> np.ndarray:
        if body := bodies.get(features.curve_tags[curve]):
            return layout.size_at_edge(points, body, size)
        return np.full(len(points), size.edge)  # a draught tube is no wall to its own edges

    for curve, line in features.sharp_curves.items():
        points = resample(line, wanted(line, curve).min() / 8)
        yield points, wanted(points, curve)


def _on_faces(features: Features, layout: Layout, size: MeshSize) -> _Sources:
    """The centres of the rough triangles, split until they are well below their cell size."""
    triangles, tags = features.triangles, features.triangle_tags
    curved = np.minimum(
        sizes.on_curved_face(features.curvatures, size),
        sizes.on_thin_wall(features.curvatures, features.thicknesses, size),
    )
    while len(triangles):
        centres = triangles.mean(axis=1)
        sides = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        longest = sides.max(axis=1)
        gap = np.full(len(centres), np.inf)
        for body in layout.bodies:
            gap[tags == body.tag] = layout.gap(centres[tags == body.tag], body)
        wanted = np.minimum(curved, sizes.in_gap(gap, size))
        matters = np.minimum(curved, sizes.in_gap(gap - longest / 2, size)) < size.bulk
        split = matters & (longest > 0.6 * wanted)
        yield centres[matters & ~split], wanted[matters & ~split]
        triangles = _halves(triangles[split], sides[split].argmax(axis=1))
        tags, curved = np.tile(tags[split], 2), np.tile(curved[split], 2)


def _halves(triangles: np.ndarray, side: np.ndarray) -> np.ndarray:
    a, b, c = (triangles[np.arange(len(side)), (side + i) % 3] for i in range(3))
    middle = (a + b) / 2
    return np.concatenate([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
