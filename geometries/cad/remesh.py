"""Triangles of a wanted size, in place of those that a CAD program wrote.

Long edges are split, short ones collapsed, diagonals turned and vertices evened out (Botsch and
Kobbelt's remeshing), but no step may move the surface by more than a tolerance. So sharp edges
and thin rims stay, while fillets and steps below the tolerance vanish. Each pass takes many steps
at once, at places that share no triangle.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .search import Facets, Lines
from .surface import (
    TINY,
    Surface,
    after,
    before,
    cross,
    distances,
    dot,
    length,
    normals_and_heights,
    repeated,
    unit,
)

Sizing = Callable[[np.ndarray], np.ndarray]  # from points to the edge length wanted there

CREASE = math.cos(math.radians(33))  # above the 30° facets of coarsely exported cylinders
_LONG, _SHORT = 1.4, 0.75  # of the wanted length
_FOLDED = -0.7  # the cosine of a turn of the surface that no step may create
_CROWDED = 20_000  # above so many triangles, a pass tries one edge of a vertex and not all
_SMOOTH, _ON_CREASE, _CORNER = range(3)


def creases(surface: Surface) -> np.ndarray:
    """Whether each side lies on a sharp edge. The normals of needles are noise."""
    sound = np.repeat(surface.heights > 1e-7, 3)
    return (surface.flatness < CREASE) & sound & sound[surface.twins]


class Original:
    """The true shape, on which new points are put."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface

    @functools.cached_property
    def facets(self) -> Facets:
        return Facets(self.surface)

    @functools.cached_property
    def _creases(self) -> Lines:
        edges = self.surface.edges
        return Lines(self.surface.points[self.surface.pairs(edges[creases(self.surface)[edges]])])

    def along(
        self, mesh: Surface, sides: np.ndarray, shares: float | np.ndarray, reach: float
    ) -> np.ndarray:
        """The true points beside these shares of the way along sides of a mesh."""
        start, end = mesh.points[mesh.starts[sides]], mesh.points[mesh.ends[sides]]
        points = start + np.reshape(shares, (-1, 1)) * (end - start)
        normals = unit(mesh.normals[sides // 3] + mesh.normals[mesh.twins[sides] // 3])
        found = self.facets.project(points, normals, reach)
        bent = np.flatnonzero(mesh.flatness[sides] < CREASE)
        found[bent] = self.on_crease(points[bent], reach, otherwise=found[bent])
        return found

    def on_crease(self, points: np.ndarray, reach: float, otherwise: np.ndarray) -> np.ndarray:
        found = self._creases.nearest(points)
        return np.where((length(found - points) < reach)[:, None], found, otherwise)


def simplified(surface: Surface, tolerance: float, longest: float) -> Surface:
    """The surface without the vertices that its shape does not need, up to this edge length."""
    mesh = _Mesh(surface, lambda points: np.full(len(points), longest / _LONG), tolerance)
    mesh.coarsen()
    return mesh.surface.compact()


def remeshed(surface: Surface, original: Original, sizing: Sizing, tolerance: float) -> Surface:
    """Even triangles, starting from a surface that is within the tolerance of the original."""
    mesh = _Mesh(surface, sizing, tolerance)
    mesh.coarsen()
    while mesh.split(original):
        mesh.flip()
        mesh.collapse()
        mesh.passes += 1
        if mesh.passes > 25:
            break
    for _ in range(2):
        mesh.coarsen()
        mesh.relax(original)
    mesh.coarsen()
    return mesh.surface.compact()


class _Mesh:
    def __init__(self, surface: Surface, sizing: Sizing, tolerance: float) -> None:
        self.surface, self.sizing, self.tolerance = surface, sizing, tolerance
        self.sizes = sizing(surface.points)
        count = np.bincount(surface.starts, creases(surface), len(surface.points))
        # A vertex merges only into one of no lower rank.
        self.ranks = np.select([count > 2, count > 0], [_CORNER, _ON_CREASE], _SMOOTH)
        self.untried = np.ones(len(surface.points), dtype=bool)
        self.random = np.random.default_rng(0)
        self.passes = 0

    def coarsen(self) -> None:
        for _ in range(40):
            busy = self.collapse() + self.collapse() + self.flip()
            if busy <= len(self.surface.triangles) / 500:
                break
        for _ in range(6):
            if not self.flip():
                break

    def _change(self, triangles: np.ndarray, changed: np.ndarray) -> None:
        self.untried[changed] = True
        self.surface = Surface(self.surface.points, triangles)

    def _stretch(self) -> np.ndarray:
        """Each side's length over the wanted one."""
        mesh = self.surface
        return 2 * mesh.lengths / (self.sizes[mesh.starts] + self.sizes[mesh.ends])

    def _apart(self, wanted: np.ndarray) -> np.ndarray:
        """Many of the wanted vertices, no two of them neighbours."""
        mesh, chosen = self.surface, np.zeros(len(wanted), dtype=bool)
        live = wanted[mesh.starts] & wanted[mesh.ends]
        starts, ends = mesh.starts[live], mesh.ends[live]
        lots, wanted = self.random.random(len(wanted)), wanted.copy()
        for _ in range(3):
            won = wanted.copy()
            won[starts[wanted[ends] & (lots[ends] > lots[starts])]] = False
            chosen |= won
            wanted[ends[won[starts]]] = wanted[won] = False
        return chosen

    def _edges_apart(self, sides: np.ndarray, urgency: np.ndarray) -> np.ndarray:
        """Those of the sides that are the most urgent in both of their triangles."""
        one, other = sides // 3, self.surface.twins[sides] // 3
        urgency = urgency + 1e-9 * self.random.random(len(sides))
        most = np.full(len(self.surface.triangles), -np.inf)
        np.maximum.at(most, one, urgency)
        np.maximum.at(most, other, urgency)
        return sides[(urgency == most[one]) & (urgency == most[other])]

    def split(self, original: Original) -> int:
        """Cut each long edge in two, at a whole number of wanted lengths."""
        mesh, stretch = self.surface, self._stretch()
        sides = mesh.edges[stretch[mesh.edges] > _LONG]
        if not len(sides):
            return 0
        pieces = np.maximum(np.round(stretch[sides]), 2)
        points = original.along(mesh, sides, pieces // 2 / pieces, 2 * self.tolerance)
        ends_ranked = np.minimum(self.ranks[mesh.starts[sides]], self.ranks[mesh.ends[sides]]) > 0
        on_crease = ends_ranked & (mesh.flatness[sides] < CREASE)
        middles = np.full(len(mesh.starts), -1)
        middles[sides] = middles[mesh.twins[sides]] = len(mesh.points) + np.arange(len(sides))
        self.ranks = np.concatenate([self.ranks, np.where(on_crease, _ON_CREASE, _SMOOTH)])
        self.sizes = np.concatenate([self.sizes, self.sizing(points)])
        self.untried = np.ones(len(self.sizes), dtype=bool)
        points = np.vstack([mesh.points, points])
        self.surface = Surface(points, _divided(points, mesh.triangles, middles.reshape(-1, 3)))
        return len(sides)

    def collapse(self) -> int:
        """Merge vertices into near neighbours. Returns how many were tried."""
        mesh, stretch = self.surface, self._stretch()
        short = (stretch < _SHORT) & (self.ranks[mesh.starts] <= self.ranks[mesh.ends])
        # A needle's tip may go along a long side too.
        short |= np.repeat(mesh.heights < self.tolerance / 20, 3) & (
            self.ranks[mesh.starts] <= self.ranks[mesh.ends]
        )
        wanted = np.zeros(len(mesh.points), dtype=bool)
        wanted[mesh.starts[short]] = True
        chosen = self._apart(wanted & self.untried)
        sides = np.flatnonzero(short & chosen[mesh.starts])
        if not len(sides):
            return 0
        if len(mesh.triangles) > _CROWDED:
            sides = self._best_of_each(
                sides, stretch[sides] * self.random.uniform(1, 3, len(sides))
            )
        else:
            self.untried[chosen] = False
        # The hub of a fan of long facets costs the square of their number to try in full.
        sides = sides[self.random.random(len(sides)) < 12 / mesh.valences[mesh.starts[sides]]]
        sides, errors = self._collapsible(sides)
        sides = self._best_of_each(sides, stretch[sides] + errors / self.tolerance)
        if len(sides):
            sides = sides[self._stays_close(sides)]
        fan, owners, _ = mesh.fans(mesh.starts[sides])
        targets, rim = mesh.ends[sides][owners], mesh.ends[fan]
        new = (targets != rim) & ~mesh.joins(targets, rim)
        clashes = owners[new][_repeats(targets[new], rim[new])]
        sides = np.delete(sides, clashes)
        renamed = np.arange(len(mesh.points))
        renamed[mesh.starts[sides]] = mesh.ends[sides]
        gone = np.concatenate([sides, mesh.twins[sides]]) // 3
        self._change(np.delete(renamed[mesh.triangles], gone, axis=0), rim)
        return len(sides) if len(mesh.triangles) > _CROWDED else int(chosen.sum())

    def _best_of_each(self, sides: np.ndarray, costs: np.ndarray) -> np.ndarray:
        sides = sides[np.argsort(costs)]
        return sides[np.unique(self.surface.starts[sides], return_index=True)[1]]

    def _collapsible(self, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sides whose start may slide to their end, and how far each moves the surface."""
        mesh, points = self.surface, self.surface.points
        fan, owners, firsts = mesh.fans(mesh.starts[sides])
        targets, rim = mesh.ends[sides][owners], mesh.ends[fan]
        stretch = (
            2 * length(points[rim] - points[targets]) / (self.sizes[rim] + self.sizes[targets])
        )
        longest = np.maximum.reduceat(
            2 * mesh.lengths[fan] / (self.sizes[rim] + self.sizes[targets]), firsts
        )
        shared = mesh.joins(targets, rim)
        fine = np.add.reduceat(shared, firsts) == 2  # or the surface would be pinched
        fine &= mesh.valences[mesh.starts[sides]] + mesh.valences[mesh.ends[sides]] > 6
        limit = np.where(
            mesh.lengths[sides] < 0.25 * self.sizes[mesh.starts[sides]],
            np.maximum(1.1 * longest, _LONG),
            _LONG,
        )
        fine &= np.maximum.reduceat(np.where(shared, 0, stretch), firsts) <= limit
        sides = sides[fine]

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
        fine = errors <= 4 * self.tolerance
        fine &= least(flatness) >= np.minimum(
            _FOLDED, least(was_flat) - 1e-3 * (least(was_flat) > -0.99)
        )
        fine &= least(heights) >= np.minimum(self.tolerance, 0.7 * least(mesh.heights[fan // 3]))
        return sides[fine], errors[fine]

    def _stays_close(self, sides: np.ndarray) -> np.ndarray:
        """Whether a vertex and the middles of its edges lie near the triangles that replace it."""
        mesh, points = self.surface, self.surface.points
        fan, owners, firsts = mesh.fans(mesh.starts[sides])
        old, new = points[mesh.starts[fan]], points[mesh.ends[sides]][owners]
        lifted = np.maximum.reduceat(abs(dot(new - old, mesh.normals[fan // 3])), firsts)
        close, counts = lifted <= self.tolerance, mesh.valences[mesh.starts[sides]]
        doubtful = np.flatnonzero((~close & (counts <= 30))[owners])
        is_target = mesh.ends[fan] == mesh.ends[sides][owners]
        witnesses = np.where(is_target[:, None], old, (old + points[mesh.ends[fan]]) / 2)
        which, step = repeated(counts[owners[doubtful]])
        triangle = firsts[owners[doubtful[which]]] + step
        corners = points[mesh.ends[fan[triangle]]], points[mesh.starts[before(fan[triangle])]]
        apart = distances(witnesses[doubtful[which]], new[triangle], *corners)
        apart = np.minimum.reduceat(apart, np.flatnonzero(step == 0))
        close[owners[doubtful]] = True
        close[owners[doubtful[apart > self.tolerance]]] = False
        return close

    def flip(self) -> int:
        """Turn the diagonals that face two angles of over 180° together (Delaunay's rule)."""
        mesh, points = self.surface, self.surface.points
        squares = mesh.lengths.reshape(-1, 3) ** 2
        areas = mesh.heights * np.sqrt(squares.max(axis=1))
        facing = np.arctan2(2 * areas[:, None], squares.sum(axis=1)[:, None] - 2 * squares).ravel()
        excess = facing + facing[mesh.twins] - math.pi
        sides = mesh.edges[excess[mesh.edges] > 0.02]
        twins = mesh.twins[sides]
        ends = (
            mesh.starts[sides],
            mesh.ends[sides],
            mesh.starts[before(sides)],
            mesh.starts[before(twins)],
        )
        a, b, c, d = (points[end] for end in ends)
        (one, height), (other, other_height) = (
            normals_and_heights(a, d, c),
            normals_and_heights(b, c, d),
        )
        thinnest = np.minimum(mesh.heights[sides // 3], mesh.heights[twins // 3])
        moved = abs(dot(c - a, unit(cross(b - a, d - c))))
        bent = (mesh.flatness[sides] < CREASE) & (
            np.minimum(self.ranks[ends[0]], self.ranks[ends[1]]) > 0
        )
        fine = (
            (moved <= np.where(bent, 0.1, 0.7) * self.tolerance)
            & ~mesh.joins(ends[2], ends[3])
            & (ends[2] != ends[3])
        )
        fine &= np.minimum(height, other_height) > 0.7 * thinnest
        around = after(sides), before(sides), after(twins), before(twins)
        flatness = [dot(one, other)] + [
            dot(normals, mesh.normals[mesh.twins[side] // 3])
            for normals, side in zip((other, one, one, other), around, strict=True)
        ]
        was_flat = np.min([mesh.flatness[side] for side in (sides, *around)], axis=0)
        fine &= np.min(flatness, axis=0) >= np.minimum(_FOLDED, was_flat - 1e-3)
        fine &= (
            (flatness[0] > CREASE)
            | (flatness[0] > mesh.flatness[sides])
            | (thinnest < self.tolerance)
        )
        sides = self._edges_apart(sides[fine], excess[sides[fine]])
        sides = sides[~_repeats(mesh.starts[before(sides)], mesh.starts[before(mesh.twins[sides])])]
        if len(sides):
            twins, triangles = mesh.twins[sides], mesh.starts.copy()
            triangles[after(sides)] = mesh.starts[before(twins)]
            triangles[after(twins)] = mesh.starts[before(sides)]
            self._change(triangles.reshape(-1, 3), mesh.triangles[np.append(sides, twins) // 3])
        return len(sides)

    def relax(self, original: Original) -> None:
        """Move vertices toward the middle of their neighbours, along a face or along a crease."""
        mesh, count = self.surface, len(self.surface.points)

        def total(values: np.ndarray) -> np.ndarray:
            return np.column_stack([np.bincount(mesh.starts, column, count) for column in values.T])

        bent = mesh.flatness < CREASE
        bends = np.bincount(mesh.starts, bent, count)
        steps = mesh.points[mesh.ends] - mesh.points[mesh.starts]
        weights = (bent | (bends[mesh.starts] == 0)) / self.sizes[mesh.ends]
        shifts = 0.6 * total(steps * weights[:, None]) / (total(weights[:, None]) + TINY)
        straight = length(total(unit(steps) * bent[:, None])) < 0.4
        sliding = (bends == 2) & straight & (self.ranks == _ON_CREASE)
        free = (bends == 0) & (mesh.valences > 0)
        normals = unit(total(np.repeat(mesh.normals, 3, axis=0)))
        points = mesh.points.copy()
        shifts[free] -= dot(shifts, normals)[free, None] * normals[free]
        points[free] = original.facets.project(
            (points + shifts)[free], normals[free], 3 * self.tolerance
        )
        points[sliding] = original.on_crease(
            (points + shifts)[sliding], 3 * self.tolerance, otherwise=points[sliding]
        )
        for _ in range(10):  # take back the moves that do harm
            moved = Surface(points, mesh.triangles)
            harmed = dot(moved.normals, mesh.normals) < 0.93
            harmed |= moved.heights < 0.5 * mesh.heights
            strays = distances(
                mesh.points[mesh.starts], *np.repeat(moved.corners, 3, axis=0).transpose(1, 0, 2)
            )
            back = -mesh.most_around(-strays) > 0.7 * self.tolerance
            back[mesh.triangles[harmed]] = True
            back &= (points != mesh.points).any(axis=1)
            if not back.any():
                self.surface, self.sizes = moved, self.sizing(points)
                self.untried[:] = True
                return
            points[back] = mesh.points[back]


def _repeats(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether each pair of vertices has come before."""
    repeats = np.ones(len(one), dtype=bool)
    keys = np.minimum(one, other) << 32 | np.maximum(one, other)
    repeats[np.unique(keys, return_index=True)[1]] = False
    return repeats


def _divided(points: np.ndarray, triangles: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """Triangles cut at the vertices on their sides (-1 for none), the longest side first."""
    done = []
    while len(triangles):
        whole = (middles < 0).all(axis=1)
        done.append(triangles[whole])
        triangles, middles = triangles[~whole], middles[~whole]
        corners = points[triangles]
        side = np.where(middles < 0, -1, length(corners[:, [1, 2, 0]] - corners)).argmax(axis=1)
        turn = np.arange(len(side))[:, None], (side[:, None] + np.arange(3)) % 3
        (a, b, c), (ab, bc, ca), none = triangles[turn].T, middles[turn].T, np.full(len(side), -1)
        triangles = np.hstack([[a, ab, c], [ab, b, c]]).T
        middles = np.hstack([[none, none, ca], [none, bc, none]]).T
    return np.vstack(done)
