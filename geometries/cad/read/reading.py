"""From a file's bytes to a checked part. This runs in a child process."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from stirfem.cases.cad_file import Part, Placing
from stirfem.cases.errors import InputError

from .. import booleans
from ..place import outline
from ..place.placing import checked_offset, turn_for
from ..remesh import analysis
from ..remesh.remeshing import simplified
from ..repair import bodies
from ..repair.mending import Bodies, mended
from ..repair.repairs import solids_of
from ..repair.shells import OpenSurface, closed_shells, is_flat, rim_length, welded
from ..search import Original, crossings
from ..surface import Surface
from . import kernel
from .facets import read_facets
from .formats import SOLID_LIMIT, check_facet_count

_NEEDLESS = 5e-5  # detail below this, in diameters, is dropped from a file of many facets
_MANY = 30_000


def read(kind: str, content: bytes, placing: Placing, folder: Path) -> Iterator[Part]:
    found, stated = drawn_in(kind, content, placing, folder)
    drawn = found.solids + found.sheets
    if len(drawn) > SOLID_LIMIT:
        raise InputError(
            f"has {len(drawn):,} solids, over the limit of {SOLID_LIMIT}. Unite them, and leave "
            "out whatever is not wetted."
        )
    unit = placing.unit or stated
    if unit is None:
        box = np.ptp(np.vstack([body.points for body in drawn]), axis=0)
        raise InputError(
            f"states no unit of length. It measures {' × '.join(f'{x:.4g}' for x in box)}: "
            'add unit = "mm", "in" or "m" to [impeller].'
        )
    turn, metres = turn_for(placing.axis), unit * placing.scale
    shells, notes = solids_of(found, metres, placing.sheet_thickness)
    shells = [Surface(shell.points @ turn.T * metres, shell.triangles) for shell in shells]
    offset, place_notes = checked_offset(shells, bodies.bulk_width(shells), placing)
    placed = [shell.points + (*offset, 0) for shell in shells]
    everything = np.vstack(placed)
    if not placing.stationary:
        _check_proportions(everything)
    diameter = 2 * np.hypot(everything[:, 0], everything[:, 1]).max()
    shells = [Surface(p / diameter, s.triangles) for p, s in zip(placed, shells, strict=True)]
    facets = sum(len(shell.triangles) for shell in shells)
    if facets > _MANY:
        shells = [simplified(shell, _NEEDLESS, 0.05) for shell in shells]
    solid = booleans.united(shells)
    surface = booleans.surface_of(solid)
    coarse, crossed = _coarse_and_crossings(surface)
    if len(crossed):
        place = (crossed[0] * diameter - (*offset, 0)) @ turn / metres
        thinner = " Or lessen impeller.sheet_thickness." * (len(shells) > len(found.solids))
        raise InputError(
            f"has a self-intersecting surface, near ({', '.join(f'{x:.4g}' for x in place)}). "
            f"Repair it in the CAD program, or export the solid bodies as STEP.{thinner}"
        )
    places = outline.meridian_points(coarse)
    on_axis = outline.on_axis(solid, places)
    if "shaft_end" in on_axis:
        surface = _with_ring(surface, on_axis["shaft_end"] - 1e-6, 1.02 * on_axis["shaft_radius"])
    box = np.array([everything.min(axis=0), everything.max(axis=0)])
    yield Part(
        vertices=surface.points * diameter,
        triangles=surface.triangles,
        sharp=coarse.segments(analysis.sharp_sides(coarse)) * diameter,
        facts={
            "format": kind,
            "unit": unit,
            "stated_unit": stated,
            "solids": len(shells),
            "facets": facets,
            "faceting": _plain(analysis.faceting(surface) * diameter),
            "box": _plain(box),
            "hull": _plain(outline.hull(everything / diameter) * diameter),
            "zones": _plain(np.array(outline.zones(places)) * diameter),
            "bodies": _plain(np.array(bodies.separate_bodies(solid)) * diameter),
            "shift": offset,
            "notes": notes + place_notes,
            **{k: _plain(v * diameter) for k, v in on_axis.items()},
        },
    )


def _with_ring(surface: Surface, level: float, radius: float) -> Surface:
    """With vertices round the shaft at this level. Were its end stretched without them, long
    facets would swing across the holes where arms join it."""
    x, y, z = surface.points.T
    is_above = (z > level) & (np.hypot(x, y) < radius)
    sides = np.flatnonzero(is_above[surface.ends] & (z[surface.starts] < level - 1e-6))
    low, high = surface.points[surface.pairs(sides).T]
    shares = (level - low[:, 2:]) / (high - low)[:, 2:]
    return surface.with_vertices(sides, low + shares * (high - low))


def _plain(values: np.ndarray | float) -> object:
    return np.round(values, 9).tolist()


def drawn_in(
    kind: str, content: bytes, placing: Placing, folder: Path
) -> tuple[Bodies, float | None]:
    """The file's bodies, in the numbers that it holds, and the unit that it states, in metres."""
    has_sheets = placing.sheet_thickness is not None
    if kind in ("STL", "OBJ", "3MF"):
        corners, stated = read_facets(kind, content)
        return _bodies([corners], has_sheets), stated
    with kernel.opened(kind, content, folder, placing.unit is not None) as (tessellations, stated):
        return _bodies(tessellations, has_sheets), stated


def _bodies(tessellations: Iterable[np.ndarray], has_sheets: bool) -> Bodies:
    """Facets are mended only if none can be had whole."""
    faulty = []
    for corners in tessellations:
        check_facet_count(len(corners))
        with contextlib.suppress(OpenSurface):
            shells = closed_shells(corners)
            if not any(map(is_flat, shells)):
                return Bodies(shells)
        faulty.append(corners)
    return mended(min(faulty, key=_open_length), has_sheets)


def _open_length(corners: np.ndarray) -> float:
    return rim_length(*welded(corners)) if len(corners) else np.inf


def _check_proportions(points: np.ndarray) -> None:
    width = 2 * np.hypot(points[:, 0], points[:, 1]).max()
    if np.ptp(points[:, :2], axis=0).max() < 0.2 * width:
        x, y = (points[:, :2].min(axis=0) + points[:, :2].max(axis=0)) / 2
        raise InputError(
            f"lies far off the axis about which it would turn: its middle is at x = {x:.5g} m, "
            f"y = {y:.5g} m. Shift it with impeller.offset, and check impeller.axis and the unit."
        )
    if np.ptp(points[:, 2]) > 60 * width:
        raise InputError(
            "is over 60 times as tall as it is wide. Check impeller.axis, and leave out the part "
            "of the shaft that is far above the liquid."
        )


def _coarse_and_crossings(surface: Surface) -> tuple[Surface, np.ndarray]:
    """Where the coarse surface crosses itself, a closer one tells whether the part does."""
    original = Original(surface)
    for tolerance in (analysis.TOLERANCE, analysis.TOLERANCE / 6):
        coarse = analysis.coarse_surface(original, tolerance)
        if not len(found := crossings(coarse)):
            break
    return coarse, found
