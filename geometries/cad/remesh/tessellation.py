"""All bodies as one closed surface of triangles, in impeller diameters."""

import contextlib
from collections.abc import Callable

import gmsh
import numpy as np
from manifold3d import Manifold
from scipy.spatial import KDTree

from stirfem.cases.errors import InputError
from stirfem.cases.shapes import Faceted, Shape

from ...solids.building import add_solids
from ...solids.layout import Layout, MeshingError
from ...solids.liquid import keep_only
from .. import booleans
from ..read.kernel import tessellations
from ..repair.shells import closed_shells
from ..surface import Surface, spread_over

Owners = Callable[[np.ndarray], np.ndarray]  # from points on the bodies to their tags
_OWNER_SPACING = 0.007  # in vessel radii: below the least gap between two bodies


def wetted_surface(layout: Layout) -> tuple[Surface, Owners]:
    """This clears the Gmsh model."""
    shells = [
        (body.tag, shell)
        for body in layout.bodies
        for shape in body.shapes
        for shell in _shells_of(shape, layout.unit)
    ]
    gmsh.clear()
    surface = _wetted(booleans.united([shell for _, shell in shells]), layout.level)
    if len(layout.bodies) == 1:
        return surface, lambda points: np.full(len(points), layout.bodies[0].tag)
    clouds = [spread_over(shell.corners, _OWNER_SPACING * layout.radius)[0] for _, shell in shells]
    tags = np.repeat([tag for tag, _ in shells], [len(cloud) for cloud in clouds])
    tree = KDTree(np.vstack(clouds), balanced_tree=False, compact_nodes=False)
    return surface, lambda points: tags[tree.query(points)[1]]


def _shells_of(shape: Shape, unit: float) -> list[Surface]:
    """An exact shape is divided as it would be in a STEP file of the whole impeller."""
    if isinstance(shape, Faceted):
        return [Surface(shape.vertices / unit, shape.triangles)]
    gmsh.clear()
    keep_only(add_solids(shape, unit))
    for corners in tessellations(width=1):
        with contextlib.suppress(InputError):
            return closed_shells(corners)
    raise MeshingError(f"the {shape.name} could not be divided into facets")


def _wetted(solid: Manifold, level: float) -> Surface:
    """The solid below the surface, with the hollows filled that the liquid cannot reach."""

    def block(half: float) -> Manifold:
        below = Manifold.cube((2 * half, 2 * half, level + half + 1)).translate((-half,) * 3)
        return below.trim_by_plane((0, 0, -1), -level)

    reach = max(1.0, 1.1 * np.abs(np.reshape(solid.bounding_box(), (2, 3))[:, :2]).max())
    pieces = (block(2 * reach) - solid).decompose()
    if len(pieces) > 1:
        solid = block(reach) - max(pieces, key=lambda piece: piece.volume())
    return booleans.surface_of(solid.trim_by_plane((0, 0, -1), -level))
