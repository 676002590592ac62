"""Remeshing: short edges shrink to a point."""

import numpy as np

from ..surface import after, before, distances, dot, length, normals_and_heights, repeated
from . import cuts
from .working import FOLDED, LONG, SHORT, WorkingMesh, repeats

_CROWDED = 20_000  # above so many triangles, a pass tries one edge of a vertex and not all


def collapse(work: WorkingMesh) -> int:
    """Merge vertices into near neighbours. Returns how many were tried."""
    mesh, stretch = work.surface, work.stretch()
    in_needle = np.repeat(mesh.heights < work.tolerance / 20, 3)
    short = ((stretch < SHORT) | in_needle) & (work.ranks[mesh.starts] <= work.ranks[mesh.ends])
    if work.sector.copies > 1:
        short &= _keeps_cuts(work)
    wanted = np.zeros(len(mesh.points), dtype=bool)
    wanted[mesh.starts[short]] = True
    chosen = _apart(work, wanted & work.untried)
    sides = np.flatnonzero(short & chosen[mesh.starts])
    if not len(sides):
        return 0
    if len(mesh.triangles) > _CROWDED:
        sides = _best_of_each(work, sides, stretch[sides] * work.random.uniform(1, 3, len(sides)))
    else:
        work.untried[chosen] = False
    # The hub of a fan of long facets costs the square of their number to try in full.
    sides = sides[work.random.random(len(sides)) < 12 / mesh.valences[mesh.starts[sides]]]
    sides, errors = _keeping_shape(work, _collapsible(work, sides))
    sides = _best_of_each(work, sides, stretch[sides] + errors / work.tolerance)
    if len(sides):
        sides = sides[_stays_close(work, sides)]
    fan, owners, _ = mesh.fans(mesh.starts[sides])
    targets, rim = mesh.ends[sides][owners], mesh.ends[fan]
    new = (targets != rim) & ~mesh.joins(targets, rim)
    clashes = owners[new][repeats(targets[new], rim[new])]
    sides = np.delete(sides, clashes)
    renamed = np.arange(len(mesh.points))
    renamed[mesh.starts[sides]] = mesh.ends[sides]
    gone = np.concatenate([sides, mesh.twins[sides]]) // 3
    work.change(np.delete(renamed[mesh.triangles], gone, axis=0), rim)
    return len(sides) if len(mesh.triangles) > _CROWDED else int(chosen.sum())


def _keeps_cuts(work: WorkingMesh) -> np.ndarray:
    """The sides whose start may go to their end: it leaves no cut, and a rim follows itself."""
    mesh = work.surface
    holds, rims = cuts.holds(work.sector, mesh.points), cuts.rims(work.sector, mesh)
    on_rim = np.bincount(mesh.starts, rims, len(mesh.points)) > 0
    return (holds[mesh.starts] <= holds[mesh.ends]).all(axis=1) & (rims | ~on_rim[mesh.starts])


def _apart(work: WorkingMesh, wanted: np.ndarray) -> np.ndarray:
    """Many of the wanted vertices, no two of them neighbours."""
    mesh, chosen = work.surface, np.zeros(len(wanted), dtype=bool)
    live = wanted[mesh.starts] & wanted[mesh.ends]
    starts, ends = mesh.starts[live], mesh.ends[live]
    lots, wanted = work.random.random(len(wanted)), wanted.copy()
    for _ in range(3):
        won = wanted.copy()
        won[starts[wanted[ends] & (lots[ends] > lots[starts])]] = False
        chosen |= won
        wanted[ends[won[starts]]] = wanted[won] = False
    return chosen


def _best_of_each(work: WorkingMesh, sides: np.ndarray, costs: np.ndarray) -> np.ndarray:
    sides = sides[np.argsort(costs)]
    return sides[np.unique(work.surface.starts[sides], return_index=True)[1]]


def _collapsible(work: WorkingMesh, sides: np.ndarray) -> np.ndarray:
    """The sides whose start may slide to their end without pinching or making a long edge."""
    mesh, points = work.surface, work.surface.points
    fan, owners, firsts = mesh.fans(mesh.starts[sides])
    targets, rim = mesh.ends[sides][owners], mesh.ends[fan]
    stretch = 2 * length(points[rim] - points[targets]) / (work.sizes[rim] + work.sizes[targets])
    longest = np.maximum.reduceat(
        2 * mesh.lengths[fan] / (work.sizes[rim] + work.sizes[targets]), firsts
    )
    shared = mesh.joins(targets, rim)
    fine = np.add.reduceat(shared, firsts) == 2  # or the surface would be pinched
    fine &= mesh.valences[mesh.starts[sides]] + mesh.valences[mesh.ends[sides]] > 6
    limit = np.where(
        mesh.lengths[sides] < 0.25 * work.sizes[mesh.starts[sides]],
        np.maximum(1.1 * longest, LONG),
        LONG,
    )
    fine &= np.maximum.reduceat(np.where(shared, 0, stretch), firsts) <= limit
    return sides[fine]


def _keeping_shape(work: WorkingMesh, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those that make no fold and no needle, and about how far each moves the surface."""
    mesh, points = work.surface, work.surface.points
    fan, owners, firsts = mesh.fans(mesh.starts[sides])
    target, a, b = mesh.ends[sides][owners], mesh.ends[fan], mesh.starts[before(fan)]
    vanishes, outside = (a == target) | (b == target), mesh.twins[after(fan)] // 3
    corners = points[target], points[a], points[b]
    normals, heights = normals_and_heights(*corners)
    normals[vanishes], heights[vanishes] = mesh.normals[outside[vanishes]], np.inf
    place = np.empty(len(mesh.starts), dtype=np.int64)
    place[fan] = np.arange(len(fan)) - firsts[owners]
    beside = normals[firsts[owners] + place[after(mesh.twins[fan])]]
    beside[a == target] = normals[a == target]
    flatness = np.minimum(dot(normals, beside), dot(normals, mesh.normals[outside]))
    was_flat = np.minimum(mesh.flatness[fan], mesh.flatness[after(fan)])

    def least(values: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(values, firsts)

    # How far the vertex leaves the planes of its triangles: on an arc, four times the error.
    errors = -least(-abs(dot(corners[0] - points[mesh.starts[fan]], mesh.normals[fan // 3])))
    fine = errors <= 4 * work.tolerance
    fine &= least(flatness) >= np.minimum(
        FOLDED, least(was_flat) - 1e-3 * (least(was_flat) > -0.99)
    )
    fine &= least(heights) >= np.minimum(work.tolerance, 0.7 * least(mesh.heights[fan // 3]))
    return sides[fine], errors[fine]


def _stays_close(work: WorkingMesh, sides: np.ndarray) -> np.ndarray:
    """Whether a vertex and the middles of its edges lie near the triangles that replace it."""
    mesh, points = work.surface, work.surface.points
    fan, owners, firsts = mesh.fans(mesh.starts[sides])
    old, new = points[mesh.starts[fan]], points[mesh.ends[sides]][owners]
    lifted = np.maximum.reduceat(abs(dot(new - old, mesh.normals[fan // 3])), firsts)
    close, counts = lifted <= work.tolerance, mesh.valences[mesh.starts[sides]]
    doubtful = np.flatnonzero((~close & (counts <= 30))[owners])
    is_target = mesh.ends[fan] == mesh.ends[sides][owners]
    witnesses = np.where(is_target[:, None], old, (old + points[mesh.ends[fan]]) / 2)
    which, step = repeated(counts[owners[doubtful]])
    triangle = firsts[owners[doubtful[which]]] + step
    corners = points[mesh.ends[fan[triangle]]], points[mesh.starts[before(fan[triangle])]]
    apart = distances(witnesses[doubtful[which]], new[triangle], *corners)
    apart = np.minimum.reduceat(apart, np.flatnonzero(step == 0))
    close[owners[doubtful]] = True
    close[owners[doubtful[apart > work.tolerance]]] = False
    return close
