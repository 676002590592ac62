"""From loose facets to shells, whichever way the facets face.

trimesh's `split` does not serve: it breaks solids that touch along an edge into open pieces.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from stirfem.cases.errors import InputError

from ..surface import Surface, after, edge_keys, length

CRACKS = (1e-6, 2e-5, 2e-4)  # the widths that are closed in turn, over the part's width


class OpenSurface(InputError):
    pass


def closed_shells(corners: np.ndarray) -> list[Surface]:
    """They face outward. Errors give places in the units of the corners."""
    points, triangles = welded(corners)
    if len(loose := loose_edges(triangles)):
        raise open_surface(points[loose])
    return [_outward(shell) for _, shell in patches(points, triangles)]


def open_surface(edges: np.ndarray) -> OpenSurface:
    place = ", ".join(f"{x:.4g}" for x in edges[0].mean(axis=0))
    return OpenSurface(
        f"is an open surface, not a watertight solid: {len(edges)} edges border a hole, one at "
        f"({place}). Close it, and export solid bodies. If it is a sheet, set "
        "impeller.sheet_thickness."
    )


def patches(points: np.ndarray, triangles: np.ndarray) -> list[tuple[np.ndarray, Surface]]:
    """The pieces that end at loose edges, if at all: their rows, and their facets, facing alike."""
    as_is, turned = sides_of_shells(triangles)
    if (as_is == turned).any():
        raise InputError(
            "has a surface that passes through itself, so it has no inside. Repair it in the CAD "
            "program, or export the solid bodies as STEP."
        )
    # Shells that touch get a vertex each.
    starts, (one, other) = triangles.ravel(), meeting(triangles)
    agree = starts[one] != starts[other]
    same = np.where(agree, after(other), other), np.where(agree, other, after(other))
    vertices = groups(len(starts), np.append(one, after(one)), np.concatenate(same))
    places = np.empty((vertices.max() + 1, 3))
    places[vertices] = points[starts]
    triangles = vertices.reshape(-1, 3)
    triangles = np.where((as_is > turned)[:, None], triangles[:, ::-1], triangles)
    return [
        (rows, Surface(places, triangles[rows]).compact())
        for rows in members(np.minimum(as_is, turned))
    ]


def sides_of_shells(triangles: np.ndarray) -> np.ndarray:
    """Two labels for each facet, as it is and turned over. Each side of a shell bears one."""
    starts, (one, other), count = triangles.ravel(), meeting(triangles), len(triangles)
    linked = other // 3 + count * (starts[one] == starts[other])
    links = np.hstack([[one // 3, linked], [one // 3 + count, (linked + count) % (2 * count)]])
    return groups(2 * count, *links).reshape(2, count)


def is_flat(shell: Surface) -> bool:
    """As both sides of a sheet are, which together are closed."""
    return abs(shell.volume) <= 1e-9 * shell.extent**3


def width_of(points: np.ndarray) -> float:
    """The middle one of three extents: neither a shaft's length nor a blade's thickness."""
    return float(np.median(np.ptp(points.reshape(-1, 3), axis=0)))


def _outward(shell: Surface) -> Surface:
    return shell if shell.volume >= 0 else Surface(shell.points, shell.triangles[:, ::-1])


def groups(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A label for each of `count` things, which those that are linked share."""
    links = coo_array((np.ones(len(one), dtype=bool), (one, other)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def members(labels: np.ndarray) -> list[np.ndarray]:
    """The indices that bear each label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def _edge_keys(triangles: np.ndarray) -> np.ndarray:
    return edge_keys(triangles, triangles[:, [1, 2, 0]]).ravel()


def sharing(triangles: np.ndarray) -> np.ndarray:
    """For each side, the number of facets at its edge."""
    _, edges, counts = np.unique(_edge_keys(triangles), return_inverse=True, return_counts=True)
    return counts[edges]


def meeting(triangles: np.ndarray) -> np.ndarray:
    """(2, pairs): the sides that share an edge, whichever way they run.

    Where solids touch, four facets do. Those of one solid are together in the file.
    """
    sides = np.argsort(_edge_keys(triangles), kind="stable")
    return sides[sharing(triangles)[sides] % 2 == 0].reshape(-1, 2).T


def loose_edges(triangles: np.ndarray) -> np.ndarray:
    """Those with an odd number of facets."""
    keys, counts = np.unique(_edge_keys(triangles), return_counts=True)
    return np.column_stack(np.divmod(keys[counts % 2 == 1], 1 << 32))


def rim_length(points: np.ndarray, triangles: np.ndarray) -> float:
    a, b = points[loose_edges(triangles).T]
    return float(length(b - a).sum())


def with_three_corners(triangles: np.ndarray) -> np.ndarray:
    return triangles[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)]


def each_once(triangles: np.ndarray) -> np.ndarray:
    return triangles[np.sort(np.unique(np.sort(triangles), axis=0, return_index=True)[1])]


def welded(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points and triangles, with the points on either side of a narrow crack made one."""
    flat = corners.reshape(-1, 3)
    if not len(flat):
        raise OpenSurface("has faces that could not be divided into facets. Export it as STL.")
    order = np.lexsort(flat.T)
    is_new = np.append(True, (np.diff(flat[order], axis=0) != 0).any(axis=1))
    points, numbers = flat[order][is_new], np.empty(len(flat), dtype=np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    triangles, width = numbers.reshape(-1, 3), width_of(points)
    for crack in (*CRACKS, None):
        if not len(triangles := with_three_corners(triangles)):
            raise OpenSurface("has only facets of no area. Export the part again as solid bodies.")
        if not len(loose := loose_edges(triangles)):
            return points, triangles
        once = each_once(triangles)
        if not (left := len(loose_edges(once))):
            return points, once
        if crack:
            rim = np.unique(loose)
            pairs = rim[KDTree(points[rim]).query_pairs(crack * width, output_type="ndarray")]
            found = groups(len(points), *pairs.T)
            triangles = np.unique(found, return_index=True)[1][found][triangles]
    return points, once if left < len(loose) else triangles
