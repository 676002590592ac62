"""What the liquid's boundary is like, read from a rough mesh of it.

Nothing here knows the kind of impeller: boundaries, sharp edges and curvature all come from the
geometry itself.
"""

import math
from dataclasses import dataclass

import gmsh
import numpy as np
from scipy.spatial import KDTree

from ..cad.repair.shells import sharing, sides_of_shells
from ..cad.surface import Surface, after, cross, dot, edge_keys, length
from ..mesh.tagged import of_a_body
from ..solids.gmsh_model import elements_of, node_points, set_sizes
from ..solids.layout import Layout, MeshingError

SHARP_ANGLE = math.radians(30)  # the least turn of the surface that makes an edge sharp
_NEAR = 0.1  # faces further apart than this make no thin wall


@dataclass(frozen=True)
class Features:
    """Lengths are in impeller diameters."""

    boundaries: dict[int, int]  # the tag of each Gmsh surface
    sharp_curves: dict[int, np.ndarray]  # a polyline for each Gmsh curve that juts into the liquid
    curve_tags: list[int]  # the tag of the faces beside each of them
    triangles: np.ndarray  # (n, 3, 3), the corners of a rough mesh of the boundary
    triangle_tags: np.ndarray  # (n,), a Boundary each
    curvatures: np.ndarray  # (n,)
    thicknesses: np.ndarray  # (n,), of the wall behind a curved triangle; infinite if not thin


def boundary_features(layout: Layout, of_bodies: dict[int, int]) -> Features:
    """`of_bodies` tags the faces of the bodies. Every other face must be the vessel's."""
    set_sizes(0.2 * layout.radius, 0.003, 7)
    gmsh.model.mesh.generate(2)
    points = node_points()
    meshes = {face: elements_of(2, face) for _, face in gmsh.model.getEntities(2)}
    if not all(counts := [len(mesh) for mesh in meshes.values()]):
        raise MeshingError("a face could not be meshed")
    boundaries = {
        face: of_bodies.get(face) or layout.boundary_at(points[np.unique(mesh)])
        for face, mesh in meshes.items()
    }
    faces, tags = np.repeat(list(boundaries.items()), counts, axis=0).T
    rough = _facing_out(points, np.vstack(list(meshes.values())))
    normals = np.vstack([_normals(face, rough.triangles[faces == face]) for face in meshes])
    normals *= np.sign(dot(normals, rough.normals[:, None]))[..., None]
    turns = length(normals[:, [1, 2, 0]] - normals)
    curvatures = (turns / np.maximum(rough.lengths.reshape(-1, 3), 1e-9)).max(axis=1)
    curved = of_a_body(tags) & (curvatures > 0.1)
    thicknesses = np.full(len(tags), np.inf)
    thicknesses[curved] = _thicknesses(rough.corners[curved], normals[curved])
    sharp = _sharp_curves(rough, normals.reshape(-1, 3))
    beside = [boundaries[gmsh.model.getAdjacencies(1, curve)[0][0]] for curve in sharp]
    return Features(boundaries, sharp, beside, rough.corners, tags, curvatures, thicknesses)


def _facing_out(points: np.ndarray, triangles: np.ndarray) -> Surface:
    """With normals out of the liquid. The largest shell holds it, and the others lie within."""
    if (sharing(triangles) != 2).any():
        raise MeshingError("the liquid's boundary is not closed, or parts touch along a line")
    as_is, turned = sides_of_shells(triangles)
    cones = np.linalg.det(points[triangles])
    volumes = np.bincount(np.append(as_is, turned), np.append(cones, -cones))[as_is]
    is_right = (volumes > 0) == (abs(volumes) > 0.999 * abs(volumes).max())
    return Surface(points, np.where(is_right[:, None], triangles, triangles[:, ::-1]))


def _normals(face: int, triangles: np.ndarray) -> np.ndarray:
    """The true surface's normal, of either sign, at each corner of its triangles."""
    tags, _, parameters = gmsh.model.mesh.getNodes(2, face, includeBoundary=True)
    normals = np.zeros((int(tags.max()) + 1, 3))
    normals[tags] = np.nan_to_num(gmsh.model.getNormal(face, parameters)).reshape(-1, 3)
    return normals[triangles]


def _sharp_curves(rough: Surface, normals: np.ndarray) -> dict[int, np.ndarray]:
    """The curves along most of which the liquid wraps round the solid by over SHARP_ANGLE."""
    here, there = normals, normals[after(rough.twins)]  # at the start of each side
    juts = dot(cross(here, there), rough.points[rough.ends] - rough.points[rough.starts]) < 0
    is_sharp = juts & (dot(here, there) < math.cos(SHARP_ANGLE))
    sharp, curves = set(edge_keys(rough.starts, rough.ends)[is_sharp].tolist()), {}
    for _, curve in gmsh.model.getEntities(1):
        keys = edge_keys(*elements_of(1, curve).T).tolist()
        if len(sharp.intersection(keys)) > len(keys) / 2:
            (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
            steps = np.linspace(start, end, 6 * len(keys) + 1)
            curves[curve] = gmsh.model.getValue(1, curve, steps).reshape(-1, 3)
    return curves


def _thicknesses(corners: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """For each triangle, the distance to the nearest face that looks the other way."""
    both = np.concatenate([corners, normals], axis=2).reshape(-1, 6)
    unique, of_corner = np.unique(both, axis=0, return_inverse=True)
    points, normals = unique[:, :3], unique[:, 3:]
    tree = KDTree(np.hstack([points, _NEAR / 2 * normals]))
    near = tree.query(np.hstack([points, -_NEAR / 2 * normals]), 8)[1] % max(tree.n, 1)
    apart = length(points[near] - points[:, None])
    apart[dot(normals[near], normals[:, None]) > -0.85] = np.inf
    nearest = near[np.arange(len(near)), apart.argmin(axis=1)]
    # Along the mean of both normals, the faces' curvature drops out.
    across = abs(dot(points[nearest] - points, normals - normals[nearest])) / 2
    found = np.where(apart.min(axis=1) < _NEAR, across, np.inf)
    return np.sort(found[of_corner].reshape(-1, 3))[:, 1]
