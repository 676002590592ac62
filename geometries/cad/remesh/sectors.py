"""Cutting a sector out of a faceted part, and giving both of its cuts the same vertices."""

import numpy as np

from stirfem.cases.shapes import turned

from ...solids.layout import MeshingError
from ...solids.sector import Sector
from ...solids.symmetry import TOLERANCE
from .. import booleans
from ..surface import Surface, dot, length, nearest_on_segments, unit
from . import cuts

_NEAR = 0.35  # vertices within this share of their edges' length become one


def cut_out(surface: Surface, sector: Sector) -> Surface:
    def snapped(mesh: Surface, reach: float) -> Surface:
        near = abs(mesh.points @ sector.normals.T) < reach
        on_axis = np.hypot(mesh.points[:, 0], mesh.points[:, 1]) < reach
        on_axis |= near.all(axis=1) & (sector.copies > 2)
        points = cuts.held(sector, mesh.points, np.column_stack([near, on_axis]))
        return Surface(points, mesh.triangles)

    solid = booleans.solid_of(snapped(surface, TOLERANCE / 2))  # or it would leave slivers
    for normal in sector.normals[: sector.copies - 1]:
        # A hair inside, so that no vertex is in doubt.
        solid = solid.trim_by_plane(tuple(normal), 1e-8)
    mesh = snapped(booleans.surface_of(solid), 1e-7)
    if sector.copies > 2:
        return mesh
    # One plane made both cuts, so their rims still need a vertex where they meet on the axis.
    sides = mesh.edges[cuts.rims(sector, mesh)[mesh.edges]]
    ends = mesh.segments(sides)
    start, end = turned(ends, -sector.start)[..., 0].T
    across = (start * end < 0) & (np.minimum(abs(start), abs(end)) > cuts.IN_PLANE)
    shares = start[across] / (start - end)[across]
    points = ends[across, 0] + shares[:, None] * (ends[across, 1] - ends[across, 0])
    return mesh.with_vertices(sides[across], points * (0, 0, 1))


def with_like_cuts(mesh: Surface, sector: Sector, level: float, tolerance: float) -> Surface:
    """The surface, with wetted rims that the sector's turn carries exactly onto each other."""
    if sector.has_mirror or sector.copies == 1:
        return mesh
    mesh = _drawn_together(mesh, sector, level, tolerance)
    for own, angle in ((0, -sector.angle), (1, sector.angle)):
        for _ in range(10):
            rims = _wetted_rims(mesh, sector, level)
            mesh, added = _with_missing(mesh, rims[own], rims[1 - own], angle)
            if not added:
                break
    first, second = (mesh.segments(rim) for rim in _wetted_rims(mesh, sector, level))
    apart = length(turned(first.mean(axis=1), sector.angle)[:, None] - second.mean(axis=1))
    if len(first) != len(second) or (apart.min(axis=1, initial=1) > cuts.IN_PLANE).any():
        raise MeshingError("the two cuts through the impeller differ")
    return mesh


def _wetted_rims(mesh: Surface, sector: Sector, level: float) -> list[np.ndarray]:
    """For each cut, the sides of wetted triangles that lie in it."""
    wet = np.repeat(~cuts.is_dry(sector, mesh, level), 3)
    sides = np.flatnonzero(wet & cuts.rims(sector, mesh))
    on_cuts = sector.on_cuts(mesh.segments(sides), cuts.IN_PLANE)
    return [sides[chosen] for chosen in on_cuts.all(axis=2)]


def _drawn_together(mesh: Surface, sector: Sector, level: float, tolerance: float) -> Surface:
    """Vertices of the second rim, moved to the images of the first's that are close by."""
    rims = _wetted_rims(mesh, sector, level)
    if not all(map(len, rims)):
        return mesh
    first, second = (np.unique(mesh.pairs(rim)) for rim in rims)
    shortest = np.full(len(mesh.points), np.inf)
    np.minimum.at(shortest, mesh.pairs(np.hstack(rims)), mesh.lengths[np.hstack(rims), None])
    images = turned(mesh.points[first], sector.angle)
    apart = length(mesh.points[second, None] - images)
    # The rims run opposite ways, so vertices whose rims run alike are on two faces of a blade.
    ends, headings = mesh.pairs(np.hstack(rims)), np.zeros_like(mesh.points)
    np.add.at(headings, ends, unit(np.diff(mesh.points[ends], axis=1)))
    apart += unit(headings[second]) @ turned(unit(headings[first]), sector.angle).T > 0.5
    nearest, distance = apart.argmin(axis=1), apart.min(axis=1)
    moves = apart.argmin(axis=0)[nearest] == np.arange(len(second))
    room = _NEAR * np.minimum(shortest[second], shortest[first[nearest]])
    moves &= distance < np.maximum(room, tolerance)
    wet = ~cuts.is_dry(sector, mesh, level)
    while True:  # take back the moves that do harm
        points = mesh.points.copy()
        points[second[moves]] = images[nearest[moves]]
        moved = Surface(points, mesh.triangles)
        harmed = (dot(moved.normals, mesh.normals) < 0.9) | (moved.heights < 0.4 * mesh.heights)
        back = moves & np.isin(second, mesh.triangles[harmed & wet]) & (distance > tolerance)
        if not back.any():
            return moved
        moves &= ~back


def _with_missing(
    mesh: Surface, own: np.ndarray, other: np.ndarray, angle: float
) -> tuple[Surface, int]:
    """The surface with vertices of the other rim added to its own, one to a side at most."""
    if not len(own) or not len(other):
        return mesh, 0
    ends, images = mesh.segments(own), turned(mesh.segments(other), angle)
    images = images[length(images[:, :1] - ends.reshape(-1, 3)).min(axis=1) > cuts.IN_PLANE]
    points = images[:, :1]
    apart = length(nearest_on_segments(points, ends[:, 0], ends[:, 1]) - points)
    # The rims run opposite ways, which tells the two faces of a thin blade apart.
    alike = unit(images[:, 1] - images[:, 0]) @ unit(ends[:, 1] - ends[:, 0]).T
    sides, chosen = np.unique((apart + (alike > 0.5)).argmin(axis=1), return_index=True)
    return mesh.with_vertices(own[sides], points[chosen, 0]), len(sides)
