"""Stage 3: what the liquid's boundary is like, read from a rough mesh of it.

Nothing here knows the kind of impeller: boundaries, sharp edges and curvature all come from the
geometry itself.
"""

import math
from dataclasses import dataclass

import gmsh
import numpy as np

from ..mesh.tagged import of_a_body
from ..solids.gmsh_arrays import elements_of, node_points
from ..solids.layout import Layout, MeshingError

SHARP_ANGLE = math.radians(30)  # the least turn of the surface that makes an edge sharp
_NEAR = 0.1  # faces further apart than this make no thin wall


@dataclass(frozen=True)
class Features:
    """Lengths are in impeller diameters."""

    boundaries: dict[int, int]  # the tag of each Gmsh surface
    sharp_curves: dict[int, np.ndarray]  # a polyline for each Gmsh curve that juts into the liquid
    triangles: np.ndarray  # (n, 3, 3), the corners of a rough mesh of the boundary
    triangle_tags: np.ndarray  # (n,), a Boundary each
    curvatures: np.ndarray  # (n,)
    thicknesses: np.ndarray  # (n,), of the wall behind a curved triangle; infinite if not thin
    curve_tags: dict[int, int]  # the tag of the faces beside each sharp curve


def boundary_features(layout: Layout, of_bodies: dict[int, int]) -> Features:
    """`of_bodies` tags the faces of the bodies. Every other face must be the vessel's."""
    points = _rough_mesh(layout)
    surfaces = [tag for _, tag in gmsh.model.getEntities(2)]
    meshes = [elements_of(2, tag) for tag in surfaces]
    if not all(map(len, meshes)):
        raise MeshingError("a face could not be meshed")
    boundaries = {
        tag: of_bodies.get(tag) or layout.boundary_at(points[np.unique(mesh)])
        for tag, mesh in zip(surfaces, meshes, strict=True)
    }
    owners = np.repeat(np.arange(len(surfaces)), [len(mesh) for mesh in meshes])
    triangles = _facing_out(np.vstack(meshes), owners, points)
    corners = points[triangles]
    facing = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals = np.vstack([_normals(tag, triangles[owners == i]) for i, tag in enumerate(surfaces)])
    normals *= np.sign(np.einsum("tcx,tx->tc", normals, facing))[..., None]
    turns = np.linalg.norm(normals - np.roll(normals, 1, axis=1), axis=2)
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    curvatures = (turns / np.maximum(lengths, 1e-9)).max(axis=1)
    tags = np.array(list(boundaries.values()))[owners]
    curved = of_a_body(tags) & (curvatures > 0.1)
    thicknesses = np.full(len(triangles), np.inf)
    thicknesses[curved] = _thicknesses(corners[curved], normals[curved])
    sharp = {tag: _polyline(tag) for tag in _sharp_curves(triangles, normals, points)}
    beside = {tag: boundaries[gmsh.model.getAdjacencies(1, tag)[0][0]] for tag in sharp}
    return Features(boundaries, sharp, corners, tags, curvatures, thicknesses, beside)


def _rough_mesh(layout: Layout) -> np.ndarray:
    sizes = {"Max": 0.2 * layout.radius, "Min": 0.003, "FromCurvature": 7}
    for name, value in sizes.items():
        gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
    gmsh.model.mesh.generate(2)
    return node_points()


def _sides(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each side's first and second node, and the pairs of sides that coincide.

    Side 3t + c runs from corner c of triangle t to the next.
    """
    first, second = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(first, second) * (triangles.max() + 1) + np.maximum(first, second)
    order = np.argsort(keys, kind="stable")
    if (np.unique(keys, return_counts=True)[1] != 2).any():
        raise MeshingError("the liquid's boundary is not closed, or parts touch along a line")
    return first, second, order.reshape(-1, 2)


def _facing_out(triangles: np.ndarray, owners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The triangles with normals out of the liquid. Each surface is consistent in itself."""
    first, _, pairs = _sides(triangles)
    agree = np.where(first[pairs[:, 0]] != first[pairs[:, 1]], 1, -1)
    neighbours: dict[int, list[tuple[int, int]]] = {owner: [] for owner in range(owners[-1] + 1)}
    for one, other, sign in np.unique(np.column_stack([owners[pairs // 3], agree]), axis=0):
        neighbours[one].append((other, sign))
        neighbours[other].append((one, sign))
    volumes = np.bincount(owners, np.linalg.det(points[triangles]))
    signs = np.zeros(len(neighbours))
    # The first shell, which reaches furthest out, holds the liquid; the others lie within it.
    outermost = owners[np.hypot(*points[triangles[:, 0], :2].T).argmax()]
    for seed in [outermost, *neighbours]:
        if signs[seed]:
            continue
        shell, signs[seed] = [seed], 1
        for owner in shell:
            for other, sign in neighbours[owner]:
                if not signs[other]:
                    signs[other] = sign * signs[owner]
                    shell.append(other)
        signs[shell] *= np.sign(signs[shell] @ volumes[shell]) * (1 if seed == outermost else -1)
    return np.where(signs[owners, None] > 0, triangles, triangles[:, ::-1])


def _normals(surface: int, triangles: np.ndarray) -> np.ndarray:
    """The true surface's normal, of either sign, at each corner of its triangles."""
    tags, _, parameters = gmsh.model.mesh.getNodes(2, surface, includeBoundary=True)
    normals = np.zeros((int(tags.max()) + 1, 3))
    normals[tags] = np.nan_to_num(gmsh.model.getNormal(surface, parameters)).reshape(-1, 3)
    return normals[triangles]


def _sharp_curves(triangles: np.ndarray, normals: np.ndarray, points: np.ndarray) -> list[int]:
    """The curves along most of which the liquid wraps round the solid by over SHARP_ANGLE."""
    first, second, pairs = _sides(triangles)
    one, other = pairs.T
    # The other triangle runs the opposite way, so its next corner is this one's first.
    here, there = normals[one // 3, one % 3], normals[other // 3, (other + 1) % 3]
    along = points[second[one]] - points[first[one]]
    juts = np.einsum("ex,ex->e", np.cross(here, there), along) < 0
    sharp = juts & (np.einsum("ex,ex->e", here, there) < math.cos(SHARP_ANGLE))
    ends = np.sort(np.column_stack([first[one], second[one]])[sharp])
    sharp_sides = set(map(tuple, ends.tolist()))
    curves = []
    for _, tag in gmsh.model.getEntities(1):
        segments = np.sort(elements_of(1, tag)).tolist()
        if sum(tuple(segment) in sharp_sides for segment in segments) > len(segments) / 2:
            curves.append(tag)
    return curves


def _polyline(curve: int) -> np.ndarray:
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
    count = 6 * len(elements_of(1, curve)) + 1
    return gmsh.model.getValue(1, curve, np.linspace(start, end, count)).reshape(-1, 3)


def _thicknesses(corners: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """For each triangle, the distance to the nearest face that looks the other way."""
    both = np.concatenate([corners, normals], axis=2).reshape(-1, 6)
    unique, of_corner = np.unique(both, axis=0, return_inverse=True)
    points, normals = unique[:, :3], unique[:, 3:]
    found = np.full(len(points), np.inf)
    for start in range(0, len(points), 256):
        own = slice(start, start + 256)  # sorted by x, so only a slab of the others is near
        first, last = np.searchsorted(points[:, 0], points[own][[0, -1], 0] + (-_NEAR, _NEAR))
        others, their_normals = points[first:last], normals[first:last]
        squared = (points[own] ** 2).sum(axis=1)[:, None] + (others**2).sum(axis=1)
        squared -= 2 * points[own] @ others.T
        squared[normals[own] @ their_normals.T > -0.85] = np.inf
        nearest = squared.argmin(axis=1)
        # Along the mean of both normals, the faces' curvature drops out.
        across = (others[nearest] - points[own]) * (normals[own] - their_normals[nearest]) / 2
        found[own] = np.where(squared.min(axis=1) < _NEAR**2, abs(across.sum(axis=1)), np.inf)
    return np.sort(found[of_corner].reshape(-1, 3))[:, 1]
