"""Meshes round a faceted impeller. This runs in the meshing process.

The impeller's triangles are made here; Gmsh makes those of the vessel, and then the cells.
Lengths are in impeller diameters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...mesh.tagged import MeshSize, Symmetry, TaggedMesh
from ...meshing.cells import FacetEdges
from ...meshing.features import Features, boundary_features
from ...meshing.grading import SizeField, on_curves
from ...solids.layout import Layout, MeshingError
from ...solids.sector import WHOLE, Sector, choose_sector
from ...solids.symmetry import find_symmetry
from ..search import Lines, Original, crossings
from ..surface import CREASE, Surface, length, spread_along
from . import analysis, cuts
from .filling import add_empty_vessel, fill_vessel
from .remeshing import remeshed
from .sectors import cut_out, with_like_cuts
from .tessellation import Owners, wetted_surface

_TOLERANCE = 0.03  # how far straight triangles may lie from the part, over the edge size
_LOOSEST = 0.0018
# With fillets, coarse meshes keep as close as finer ones. Cutting corners lowers the torque, and
# would hide from the comparison of two meshes the error of coarse cells, which raises it.
_LOOSEST_ON_FILLETS = 6e-4
_RETRIES = np.array([1, 1.5, 3, 8])


def faceted_meshes(
    layout: Layout, sizes: Sequence[MeshSize], symmetry: Symmetry | None
) -> Iterator[TaggedMesh]:
    (wetted, owners), level = wetted_surface(layout), layout.level
    original = Original(wetted)
    coarse = analysis.coarse_surface(original)
    features = _features(layout, coarse, owners)
    sharp = coarse.segments(analysis.sharp_sides(coarse))
    sharp = sharp[sharp[..., 2].min(axis=1) < level - 1e-7]
    loosest = np.clip(analysis.wall_thickness(coarse, original) / 3, analysis.TOLERANCE, _LOOSEST)
    if analysis.rounded_share(coarse) > 0.1:
        loosest = min(loosest, _LOOSEST_ON_FILLETS)
    # Sizes come from the whole part, and triangles from its sector.
    corners = coarse.points[np.bincount(coarse.starts, coarse.creases) > 2]
    sector = choose_sector(symmetry or find_symmetry(wetted), coarse.corners, corners)
    if sector.copies > 1:
        original, coarse = Original(cut_out(wetted, sector)), cut_out(coarse, sector)
    for size in sizes:
        points = spread_along(sharp, size.edge / 12)[0]
        on_part = points, layout.size_at_edge(points, owners(points), size)
        field = SizeField(layout, features, size, [on_part, on_curves(layout, features, size)])
        # Where a thin wall's two sides cross, or Gmsh fails, triangles closer to the part may do.
        for tolerance in min(_TOLERANCE * size.edge, loosest) / _RETRIES:
            start = coarse if tolerance >= analysis.TOLERANCE else original.surface
            try:
                mesh = remeshed(start, original, field, tolerance, sector)
                if len(crossings(mesh)):
                    raise MeshingError("parts of the impeller only just touch, or are too thin")
                mesh = with_like_cuts(mesh, sector, level, tolerance)
                edges = _edges(mesh, original, sector, Lines(sharp), level, reach=3 * tolerance)
                liquid = fill_vessel(layout, sector, mesh, edges, owners, field)
                break
            except Exception as error:  # Gmsh raises plain Exceptions
                failure = error
        else:
            raise failure
        yield liquid


def _features(layout: Layout, coarse: Surface, owners: Owners) -> Features:
    """So that gaps and round parts are graded by the same rules as a built-in impeller's."""
    add_empty_vessel(layout, WHOLE)
    vessel, wet = boundary_features(layout, {}), ~cuts.is_dry(WHOLE, coarse, layout.level)
    return replace(
        vessel,
        triangles=np.vstack([vessel.triangles, coarse.corners[wet]]),
        triangle_tags=np.append(vessel.triangle_tags, owners(coarse.corners[wet].mean(axis=1))),
        curvatures=np.append(vessel.curvatures, analysis.curvatures(coarse)[wet]),
        thicknesses=np.append(vessel.thicknesses, np.full(wet.sum(), np.inf)),
    )


def _edges(
    mesh: Surface, original: Original, sector: Sector, sharp: Lines, level: float, reach: float
) -> FacetEdges:
    """Those of the wetted triangles."""
    at_level = abs(mesh.points[:, 2] - level) < 1e-7
    mesh.points[at_level, 2] = level
    wet = np.repeat(~cuts.is_dry(sector, mesh, level), 3)
    on_border = wet & ~wet[mesh.twins]
    sides = np.flatnonzero(wet & ((mesh.starts < mesh.ends) | on_border))
    edges, on_border = mesh.pairs(sides), on_border[sides]
    middles = original.along(mesh, sides, 0.5, reach)
    on_waterline = on_border & at_level[edges].all(axis=1)
    middles[:, 2] = np.where(on_waterline, level, np.minimum(middles[:, 2], level))
    bent = mesh.flatness[sides] < CREASE
    juts = bent & mesh.juts(sides) & ~on_border
    if sector.has_mirror:  # on a cut, a triangle meets its own image
        juts |= on_border & ~on_waterline & (-mesh.flatness[sides] > np.sqrt((1 - CREASE) / 2))
    straight = mesh.points[edges].mean(axis=1)
    near = length(sharp.nearest(straight) - straight) < reach + 2 * analysis.TOLERANCE
    return FacetEdges(edges, middles, bent, near & juts)
