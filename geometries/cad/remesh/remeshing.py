"""Triangles of a wanted size, in place of those that a CAD program wrote.

Long edges are split, short ones collapsed, diagonals turned and vertices evened out (Botsch and
Kobbelt's remeshing), but no step may move the surface by more than a tolerance. So sharp edges
and thin rims stay, while fillets and steps below the tolerance vanish. Each pass takes many steps
at once, at places that share no triangle.

MMG (mmgpy 0.17) does not serve. At the same tolerance it gave an anchor and a ribbon three to four
times the triangles. With fillets it gave 16 times, and a surface that crossed itself and held a
quarter more volume: it fits curved patches to the long facets of CAD programs.
"""

import numpy as np

from ...meshing.tips import THIN
from ...solids.sector import WHOLE, Sector
from ..search import Original
from ..surface import CREASE, TINY, Surface, after, before, distances, dot, length, unit
from . import cuts
from .collapse import collapse
from .flip import flip
from .working import CORNER, LONG, ON_CREASE, SMOOTH, Sizing, WorkingMesh


def simplified(surface: Surface, tolerance: float, longest: float) -> Surface:
    """The surface without the vertices that its shape does not need, up to this edge length."""
    work = WorkingMesh(surface, lambda points: np.full(len(points), longest / LONG), tolerance)
    _coarsen(work)
    return work.surface.compact()


def remeshed(
    surface: Surface, original: Original, sizing: Sizing, tolerance: float, sector: Sector = WHOLE
) -> Surface:
    """Even triangles, starting from a surface that is within the tolerance of the original."""
    work = WorkingMesh(surface, sizing, tolerance, sector)
    _coarsen(work)
    for _ in range(25):
        if not _split(work, original):
            break
        flip(work)
        collapse(work)
    for _ in range(2):
        _coarsen(work)
        _relax(work, original)
    _coarsen(work)
    if sector.has_mirror:
        _line_up_rims(work, original)
    return work.surface.compact()


def _coarsen(work: WorkingMesh) -> None:
    for _ in range(40):
        if collapse(work) + collapse(work) + flip(work) <= len(work.surface.triangles) / 500:
            break
    for _ in range(6):
        if not flip(work):
            break


def _split(work: WorkingMesh, original: Original) -> int:
    """Cut each long edge in two, at a whole number of wanted lengths."""
    mesh, stretch = work.surface, work.stretch()
    sides = mesh.edges[stretch[mesh.edges] > LONG]
    if not len(sides):
        return 0
    pieces = np.maximum(np.round(stretch[sides]), 2)
    _split_at(work, original, sides, pieces // 2 / pieces)
    return len(sides)


def _split_at(work: WorkingMesh, original: Original, sides: np.ndarray, shares: np.ndarray) -> None:
    mesh = work.surface
    points = original.along(mesh, sides, shares, 2 * work.tolerance)
    holds = cuts.holds(work.sector, mesh.points)[mesh.pairs(sides)].all(axis=1)
    points = cuts.held(work.sector, points, holds)
    ends_ranked = np.minimum(work.ranks[mesh.starts[sides]], work.ranks[mesh.ends[sides]]) > 0
    on_crease = ends_ranked & (mesh.flatness[sides] < CREASE)
    work.ranks = np.concatenate([work.ranks, np.where(on_crease, ON_CREASE, SMOOTH)])
    work.sizes = np.concatenate([work.sizes, work.sizing(points)])
    work.untried = np.ones(len(work.sizes), dtype=bool)
    work.surface = mesh.with_vertices(sides, points)


def _line_up_rims(work: WorkingMesh, original: Original) -> None:
    """Put the vertices along a halved tip opposite those of its edge, or its cells are slivers."""
    for _ in range(2):
        mesh = work.surface
        uncapped = np.repeat(cuts.caps(work.sector, mesh) == 0, 3)
        sides = np.flatnonzero(uncapped & cuts.rims(work.sector, mesh))
        start, end, apex = mesh.points[mesh.starts[np.array([sides, after(sides), before(sides)])]]
        shares = dot(apex - start, end - start) / mesh.lengths[sides] ** 2
        narrow = mesh.heights[sides // 3] < THIN * mesh.lengths[sides]
        chosen = narrow & (abs(shares - 0.5) < 0.45)
        if not chosen.any():
            return
        _split_at(work, original, sides[chosen], shares[chosen])
        work.ranks[len(mesh.points) :] = CORNER  # so that the old vertices merge into the new
        _coarsen(work)


def _relax(work: WorkingMesh, original: Original) -> None:
    """Move vertices toward the middle of their neighbours, along a face or along a crease."""
    mesh, count = work.surface, len(work.surface.points)

    def total(values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(mesh.starts, column, count) for column in values.T])

    bent = mesh.flatness < CREASE
    bends = np.bincount(mesh.starts, bent, count)
    steps = mesh.points[mesh.ends] - mesh.points[mesh.starts]
    weights = (bent | (bends[mesh.starts] == 0)) / work.sizes[mesh.ends]
    shifts = 0.6 * total(steps * weights[:, None]) / (total(weights[:, None]) + TINY)
    straight = length(total(unit(steps) * bent[:, None])) < 0.4
    holds = cuts.holds(work.sector, mesh.points)
    sliding = (bends == 2) & straight & (work.ranks == ON_CREASE) & ~holds[:, 2]
    free = (bends == 0) & (mesh.valences > 0) & ~holds.any(axis=1)
    normals = unit(total(np.repeat(mesh.normals, 3, axis=0)))
    points = mesh.points.copy()
    shifts[free] -= dot(shifts, normals)[free, None] * normals[free]
    points[free] = original.project((points + shifts)[free], normals[free], 3 * work.tolerance)
    points[sliding] = original.on_crease(
        (points + shifts)[sliding], 3 * work.tolerance, otherwise=points[sliding]
    )
    points[sliding] = cuts.held(work.sector, points[sliding], holds[sliding])
    for _ in range(10):  # take back the moves that do harm
        moved = Surface(points, mesh.triangles)
        harmed = dot(moved.normals, mesh.normals) < 0.93
        harmed |= moved.heights < 0.5 * mesh.heights
        strays = distances(
            mesh.points[mesh.starts], *np.repeat(moved.corners, 3, axis=0).transpose(1, 0, 2)
        )
        back = -mesh.most_around(-strays) > 0.7 * work.tolerance
        back[mesh.triangles[harmed]] = True
        back &= (points != mesh.points).any(axis=1)
        if not back.any():
            work.surface, work.sizes = moved, work.sizing(points)
            work.untried[:] = True
            return
        points[back] = mesh.points[back]
