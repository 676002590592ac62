"""Meshes round a faceted impeller. This runs in the meshing process.

The impeller's triangles are made here; Gmsh makes those of the vessel, and then the cells.
Lengths are in impeller diameters.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...mesh.tagged import Boundary, MeshSize
from ...meshing import sizes
from ...meshing.copying import SectorMesh
from ...meshing.features import Features, boundary_features
from ...meshing.grading import by_size, size_sources
from ...solids.layout import Layout, MeshingError
from ...solids.sector import WHOLE, Sector
from .. import booleans
from ..search import Lines, crossings
from ..surface import Surface, dot, length, spread_along, spread_over
from . import analysis, cuts
from .filling import Groups, Skin, add_empty_vessel, fill_vessel
from .original import CREASE, Original
from .remeshing import remeshed
from .sectors import cut_out, find_sector, with_like_cuts
from .tessellation import shells_of
from .working import Sizing

_TOLERANCE = 0.03  # how far straight triangles may lie from the part, over the edge size
_LOOSEST = 0.0018
# With fillets, coarse meshes keep as close as finer ones. Cutting corners lowers the torque, and
# would hide from the comparison of two meshes the error of coarse cells, which raises it.
_LOOSEST_ON_FILLETS = 6e-4
_RETRIES = np.array([1, 1.5, 3, 8])
_OWNER_SPACING = 0.007  # in vessel radii: below the least gap between two bodies
_Owners = Callable[[np.ndarray], np.ndarray]


def faceted_meshes(
    layout: Layout, mesh_sizes: Sequence[MeshSize], symmetric: bool
) -> Iterator[SectorMesh]:
    level = float(layout.outlines[Boundary.SURFACE][0, 1])
    wetted, owners = _wetted(layout, level)
    original = Original(wetted)
    coarse = analysis.coarse_surface(original)
    add_empty_vessel(layout, WHOLE)
    features = _with_faces(
        boundary_features(layout, {}), coarse, ~cuts.is_dry(WHOLE, coarse, level), owners
    )
    sharp = _sharp_segments(coarse, level)
    loosest = np.clip(analysis.wall_thickness(coarse, original) / 3, analysis.TOLERANCE, _LOOSEST)
    if analysis.rounded_share(coarse) > 0.1:
        loosest = min(loosest, _LOOSEST_ON_FILLETS)
    # Sizes come from the whole part, and triangles from its sector.
    sector = find_sector(original.surface, coarse, layout.shared_symmetry()) if symmetric else WHOLE
    if sector.copies > 1:
        original, coarse = Original(cut_out(original.surface, sector)), cut_out(coarse, sector)
    for given in mesh_sizes:
        size = sizes.in_vessel(given, layout.radius)
        on_edges = spread_along(sharp, size.edge / 12)[0]
        tags = owners(on_edges)
        edges = [(on_edges[tags == body.tag], body) for body in layout.bodies]
        sources = [(points, layout.size_at_edge(points, body, size)) for points, body in edges]
        groups = by_size(sources + size_sources(features, layout, size), size)
        # Where a thin wall's two sides cross, or Gmsh fails, triangles closer to the part may do.
        for tolerance in min(_TOLERANCE * size.edge, loosest) / _RETRIES:
            start = coarse if tolerance >= analysis.TOLERANCE else original.surface
            try:
                mesh = remeshed(start, original, _sizing(groups, size), tolerance, sector)
                if len(crossings(mesh)):
                    raise MeshingError("parts of the impeller only just touch, or are too thin")
                mesh = with_like_cuts(mesh, sector, level, tolerance)
                skin = _skin(mesh, original, sector, Lines(sharp), level, reach=3 * tolerance)
                tags = owners(skin.points[skin.triangles].mean(axis=1))
                liquid = fill_vessel(layout, skin, tags, groups, size)
                break
            except Exception as error:  # Gmsh raises plain Exceptions
                failure = error
        else:
            raise failure
        yield liquid


def _wetted(layout: Layout, level: float) -> tuple[Surface, _Owners]:
    """All bodies as one surface, and a function that tells whose its points are."""
    shells = [
        (body.tag, shell)
        for body in layout.bodies
        for shape in body.shapes
        for shell in shells_of(shape, layout.unit)
    ]
    surface = booleans.wetted(booleans.united([shell for _, shell in shells]), level)
    if len(layout.bodies) == 1:
        return surface, lambda points: np.full(len(points), layout.bodies[0].tag)
    clouds = [spread_over(shell.corners, _OWNER_SPACING * layout.radius)[0] for _, shell in shells]
    tags = np.repeat([tag for tag, _ in shells], [len(cloud) for cloud in clouds])
    tree = KDTree(np.vstack(clouds), balanced_tree=False, compact_nodes=False)
    return surface, lambda points: tags[tree.query(points)[1]]


def _sharp_segments(surface: Surface, level: float) -> np.ndarray:
    segments = surface.points[surface.pairs(analysis.sharp_sides(surface))]
    return segments[segments[..., 2].min(axis=1) < level - 1e-7]


def _sizing(groups: Groups, size: MeshSize) -> Sizing:
    """The size field that Gmsh is given, for use here."""
    trees = [(start, KDTree(points)) for start, points in groups]

    def at(points: np.ndarray) -> np.ndarray:
        found = np.full(len(points), size.bulk)
        for start, tree in trees:
            near = found > start
            grown = start + size.growth * tree.query(points[near], eps=0.1)[0]
            found[near] = np.minimum(found[near], grown)
        return found

    return at


def _with_faces(vessel: Features, coarse: Surface, wet: np.ndarray, owners: _Owners) -> Features:
    """So that gaps and round parts are graded by the same rules as a built-in impeller's."""
    return replace(
        vessel,
        triangles=np.vstack([vessel.triangles, coarse.corners[wet]]),
        triangle_tags=np.append(vessel.triangle_tags, owners(coarse.corners[wet].mean(axis=1))),
        curvatures=np.append(vessel.curvatures, analysis.curvatures(coarse)[wet]),
        thicknesses=np.append(vessel.thicknesses, np.full(wet.sum(), np.inf)),
    )


def _skin(
    mesh: Surface, original: Original, sector: Sector, sharp: Lines, level: float, reach: float
) -> Skin:
    """The wetted triangles, with the true middle of each edge."""
    at_level = abs(mesh.points[:, 2] - level) < 1e-7
    mesh.points[at_level, 2] = level
    dry = cuts.is_dry(sector, mesh, level)
    wet = np.repeat(~dry, 3)
    on_border = wet & ~wet[mesh.twins]
    sides = np.flatnonzero(wet & ((mesh.starts < mesh.ends) | on_border))
    edges, on_border = mesh.pairs(sides), on_border[sides]
    middles = original.along(mesh, sides, 0.5, reach)
    on_waterline = on_border & at_level[edges].all(axis=1)
    middles[:, 2] = np.where(on_waterline, level, np.minimum(middles[:, 2], level))
    bent = mesh.flatness[sides] < CREASE
    juts = bent & mesh.juts(sides) & ~on_border
    if sector.has_mirror:  # on a cut, a triangle meets its own image
        leaning = -dot(mesh.normals[sides // 3], mesh.normals[mesh.twins[sides] // 3])
        juts |= on_border & ~on_waterline & (leaning > np.sqrt((1 - CREASE) / 2))
    straight = mesh.points[edges].mean(axis=1)
    near = length(sharp.nearest(straight) - straight) < reach + 2 * analysis.TOLERANCE
    return Skin(
        sector=sector,
        points=mesh.points,
        triangles=mesh.triangles[~dry],
        dry=mesh.corners[dry],
        edges=edges,
        middles=middles,
        creases=edges[bent],
        sharp=edges[near & juts],
        border=edges[on_border],
    )
