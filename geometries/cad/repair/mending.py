"""Solids and sheets from facets that are not watertight. Lengths are in the file's unit."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from ..read.formats import SOLID_LIMIT
from ..surface import Surface, cross, dot, length, nearest_on_segments, repeated, unit
from . import shells
from .sheets import enclosure, one_side, rim_of

# Over the part's width:
_CRACKS = (*shells.CRACKS, 1e-3)
_PINHOLE = 0.02  # the diameter of a round hole of the same area
_WIDEST_TUBE = 0.4  # a wider ring is a shroud, and no shaft or hub
_MOST_LOOSE_EDGES = 50_000
_SOLID = 0.35  # an `enclosure` that no curved blade reaches


@dataclass
class Bodies:
    solids: list[Surface] = field(default_factory=list)
    sheets: list[Surface] = field(default_factory=list)
    crack: float | None = None  # the widest that was closed
    holes: list[np.ndarray] = field(default_factory=list)  # the rims of those that were closed


def mended(corners: np.ndarray, has_sheets: bool) -> Bodies:
    """With `has_sheets`, a solid with a hole in it is a sheet too, and is not refused."""
    points, triangles = shells.welded(corners)
    width, found = shells.width_of(points), Bodies()
    if len(loose := shells.loose_edges(triangles)) > _MOST_LOOSE_EDGES:
        raise shells.open_surface(points[loose])
    for crack in _CRACKS:
        sewn, gap = _sewn(points, triangles, crack * width)
        # Along a sheet's rim, sewing would only nibble at narrow facets.
        if shells.rim_length(points, sewn) < shells.rim_length(points, triangles) - 1e-6 * width:
            triangles, found.crack = sewn, gap
    while len(triangles):
        pieces = shells.patches(points, triangles)
        if len(pieces) > 4 * SOLID_LIMIT:
            raise shells.open_surface(points[loose] if len(loose) else corners[:1, :2])
        if not (sheets := _outermost_sheets(pieces, triangles, width)):
            for _, piece in pieces:
                _add_solid(found, piece, width, has_sheets)
            break
        found.sheets += [piece for _, piece in sheets]
        triangles = np.delete(triangles, np.concatenate([rows for rows, _ in sheets]), axis=0)
    if flat := [one_side(shell) for shell in found.solids if shells.is_flat(shell)]:
        found.solids = [shell for shell in found.solids if not shells.is_flat(shell)]
        found.sheets += [piece for _, piece in shells.patches(*shells.welded(np.vstack(flat)))]
    return found


def _sewn(points: np.ndarray, triangles: np.ndarray, crack: float) -> tuple[np.ndarray, float]:
    """Loose sides cut at the loose vertices that lie on them, and how far off the furthest lay."""
    widest = 0.0
    for _ in range(6):
        sides = np.flatnonzero(shells.sharing(triangles) % 2)
        if not len(sides):
            break
        starts, ends, tips = (np.roll(triangles, -i, axis=1).ravel()[sides] for i in range(3))
        rim, a, b = np.union1d(starts, ends), points[starts], points[ends]
        near = KDTree(points[rim]).query_ball_point((a + b) / 2, length(b - a) / 2)
        side, vertex = repeated(np.array([len(each) for each in near]))[0], np.concatenate(near)
        vertex, a, b = rim[vertex.astype(int)], a[side], b[side]
        gaps = length(points[vertex] - nearest_on_segments(points[vertex], a, b))
        lies_on = (gaps <= crack) & (vertex != starts[side]) & (vertex != ends[side])
        if not lies_on.any():
            break
        widest, along = max(widest, gaps[lies_on].max()), dot(points[vertex] - a, b - a)[lies_on]
        side, vertex, fans = side[lies_on], vertex[lies_on], {}
        for own in shells.members(side):  # one side of each facet, in this pass
            i = side[own[0]]
            chain = np.array([starts[i], *vertex[own[np.argsort(along[own])]], ends[i]])
            fans[sides[i] // 3] = np.column_stack([chain[:-1], chain[1:], 0 * chain[1:] + tips[i]])
        # In place, since the order of facets tells solids apart where they touch.
        rows = [np.delete(np.arange(len(triangles)), list(fans))]
        rows += [np.full(len(fan), row) for row, fan in fans.items()]
        triangles = np.vstack([triangles[rows[0]], *fans.values()])
        triangles = triangles[np.argsort(np.concatenate(rows), kind="stable")]
        triangles = shells.with_three_corners(triangles)
    return triangles, float(widest)


def _outermost_sheets(
    pieces: list[tuple[np.ndarray, Surface]], triangles: np.ndarray, width: float
) -> list[tuple[np.ndarray, Surface]]:
    """Those with a free edge, or else one that spans between solids. Without them, the pieces
    into which they cut a hub's surface join up."""
    is_free = (shells.sharing(triangles) == 1).reshape(-1, 3).any(axis=1)
    sheets = [
        (share, rows, piece)
        for rows, piece in pieces
        if len(rim_of(piece))
        and (share := enclosure(piece)) < _SOLID
        and not (share > 0.05 and all(_can_close(hole, width) for hole in _holes(piece)))
    ]
    sheets.sort(key=lambda sheet: sheet[0])
    return [each[1:] for each in [s for s in sheets if is_free[s[1]].any()] or sheets[:1]]


def _add_solid(found: Bodies, piece: Surface, width: float, has_sheets: bool) -> None:
    holes = _holes(piece)
    if wide := [hole for hole in holes if not _can_close(hole, width)]:
        if not has_sheets:
            raise shells.open_surface(np.vstack(wide))
        found.sheets.append(piece)
        return
    lids = [np.insert(hole, 0, hole.mean(axis=(0, 1)), axis=1) for hole in holes]
    found.solids += shells.closed_shells(np.vstack([piece.corners, *lids]))
    found.holes += holes


def _holes(piece: Surface) -> list[np.ndarray]:
    """The segments round each. A slit, where a blade stood on the piece, is none."""
    rim = piece.pairs(rim_of(piece))
    places = np.unique(piece.points, axis=0, return_inverse=True)[1].ravel()[rim]
    _, edge, counts = np.unique(np.sort(places), axis=0, return_inverse=True, return_counts=True)
    once = counts[edge.ravel()] == 1
    loops = shells.groups(len(piece.points), *places[once].T)[places[once, 0]]
    return [piece.points[rim[once][own]] for own in shells.members(loops)]


def _can_close(hole: np.ndarray, width: float) -> bool:
    """Whether it is a pinhole, or the round end of a shaft or a hub."""
    spokes = hole - hole.mean(axis=(0, 1))
    fan = cross(spokes[:, 0], spokes[:, 1]) / 2
    if length(fan).sum() < np.pi * (_PINHOLE * width / 2) ** 2:
        return True
    radius, area = length(spokes).max(), fan.sum(axis=0)
    is_round = (
        length(area) > 0.8 * np.pi * radius**2 and abs(spokes @ unit(area)).max() < radius / 2
    )
    return bool(is_round and radius < _WIDEST_TUBE * width / 2)
