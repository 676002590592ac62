"""Uniting and cutting closed surfaces, with the Manifold library. Lengths are in diameters."""

import numpy as np
from manifold3d import CircularQuality, Error, Manifold, Mesh64, OpType

from ..solids.layout import MeshingError
from .search import Facets
from .surface import Surface, dot

_CONTACT = 1e-3  # faces nearer than this touch: a hub and its shaft never have the same facets


def solid_of(surface: Surface) -> Manifold:
    points = np.ascontiguousarray(surface.points)
    solid = Manifold(Mesh64(points, np.ascontiguousarray(surface.triangles, dtype=np.uint64)))
    if solid.status() != Error.NoError:
        raise MeshingError(f"a surface encloses no solid ({solid.status().name})")
    return solid


def surface_of(solid: Manifold) -> Surface:
    mesh = solid.to_mesh64()
    return Surface(np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, dtype=np.int64))


def united(shells: list[Surface]) -> Manifold:
    """One solid, in which parts that touch are joined."""
    return Manifold.batch_boolean([solid_of(shell) for shell in _pressed(shells)], OpType.Add)


def _pressed(shells: list[Surface]) -> list[Surface]:
    """The shells, with faces that lie against another shell sunk a little into it."""
    low = np.array([shell.points.min(axis=0) for shell in shells]) - _CONTACT
    high = np.array([shell.points.max(axis=0) for shell in shells]) + _CONTACT
    shifts = [np.zeros_like(shell.points) for shell in shells]
    for i, host in enumerate(shells):
        facets = None
        for j in np.flatnonzero(((low <= high[i]) & (low[i] <= high)).all(axis=1)):
            guest = shells[j]
            within = ((guest.points >= low[i]) & (guest.points <= high[i])).all(axis=1)
            corners = np.flatnonzero(within[guest.starts])
            if j == i or not len(corners):
                continue
            facets = facets or Facets(host)
            normals = guest.normals[corners // 3]
            vertices, middles = guest.starts[corners], guest.corners.mean(axis=1)[corners // 3]
            apart, found, above = facets.nearest(guest.points[vertices], -normals)
            touches = (
                (apart < 3 * _CONTACT) & (abs(above) < _CONTACT) & (dot(found, normals) < -0.9)
            )
            # A face that only meets the other along an edge does not lie against it.
            inward = middles - guest.points[vertices]
            inward *= np.minimum(1, 0.01 / np.linalg.norm(inward, axis=1))[:, None]
            touches[touches] = (
                facets.nearest((guest.points[vertices] + inward)[touches], -normals[touches])[0]
                < 1.5 * _CONTACT
            )
            depth = np.maximum(above + _CONTACT / 2, 0)
            shifts[j][vertices[touches]] = -(depth[:, None] * found)[touches]
    return [Surface(s.points + shift, s.triangles) for s, shift in zip(shells, shifts, strict=True)]


def shaft(radius: float, low: float, high: float) -> Surface:
    rod = Manifold.cylinder(high - low, radius, radius, CircularQuality(segments=96))
    return surface_of(rod.translate((0, 0, low)))


def wetted(solid: Manifold, level: float) -> Surface:
    """The solid below the surface, with the hollows filled that the liquid cannot reach."""

    def block(half: float) -> Manifold:
        below = Manifold.cube((2 * half, 2 * half, level + half + 1)).translate((-half,) * 3)
        return below.trim_by_plane((0, 0, -1), -level)

    reach = max(1.0, 1.1 * np.abs(np.reshape(solid.bounding_box(), (2, 3))[:, :2]).max())
    pieces = (block(2 * reach) - solid).decompose()
    if len(pieces) > 1:
        solid = block(reach) - max(pieces, key=lambda piece: piece.volume())
    return surface_of(solid.trim_by_plane((0, 0, -1), -level))


def radii_round_axis(solid: Manifold, level: float) -> list[tuple[float, float, bool]]:
    """For each loop of a level section that goes round the axis, the innermost first: its least
    and greatest radius, and whether it is a hole."""
    loops = []
    for loop in solid.slice(level).to_polygons():
        places = loop[:, 0] + 1j * loop[:, 1]
        following = np.roll(places, -1)
        turns = np.angle(following * places.conj()).sum() / (2 * np.pi)
        if abs(turns) > 0.5:
            least = min(abs(places).min(), abs(places + following).min() / 2)
            loops.append((float(least), float(abs(places).max()), bool(turns < 0)))
    return sorted(loops)
