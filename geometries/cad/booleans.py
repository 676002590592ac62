"""Uniting and cutting closed surfaces, with the Manifold library. Lengths are in diameters."""

import numpy as np
from manifold3d import Error, Manifold, Mesh64, OpType

from ..solids.layout import MeshingError
from .search import Original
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


def plain_union(shells: list[Surface]) -> Manifold:
    return Manifold.batch_boolean([solid_of(shell) for shell in shells], OpType.Add)


def united(shells: list[Surface]) -> Manifold:
    """One solid. Faces that lie against another shell are sunk a little into it, and so joined."""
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
            facets = facets or Original(host)
            normals = guest.normals[corners // 3]
            vertices, middles = guest.starts[corners], guest.corners.mean(axis=1)[corners // 3]
            apart, found, above = facets.nearest(guest.points[vertices], -normals)
            touches = (apart < 3 * _CONTACT) & (abs(above) < _CONTACT)
            touches &= dot(found, normals) < -0.9
            # A face that only meets the other along an edge does not lie against it.
            inward = middles - guest.points[vertices]
            inward *= np.minimum(1, 0.01 / np.linalg.norm(inward, axis=1))[:, None]
            touches[touches] = (
                facets.nearest((guest.points[vertices] + inward)[touches], -normals[touches])[0]
                < 1.5 * _CONTACT
            )
            depth = np.maximum(above + _CONTACT / 2, 0)
            shifts[j][vertices[touches]] = -(depth[:, None] * found)[touches]
    pressed = zip(shells, shifts, strict=True)
    return plain_union([Surface(shell.points + shift, shell.triangles) for shell, shift in pressed])
