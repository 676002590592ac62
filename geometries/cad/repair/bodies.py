"""Which bodies of a file hang together, and which are strays."""

import numpy as np
from manifold3d import Manifold

from ..booleans import solid_of, surface_of
from ..surface import Surface, distances
from . import shells

SPECK = 0.03  # over the part's width
_CONTACT = 1e-3


def bulk_width(surfaces: list[Surface]) -> float:
    """The part's width, without bodies of next to no area, which may lie anywhere."""
    sizes = np.array([surface.areas.sum() for surface in surfaces])
    bulky = np.flatnonzero(sizes >= 1e-3 * sizes.max())
    return shells.width_of(np.vstack([surfaces[i].points for i in bulky]))


def without_specks(solids: list[Surface], width: float) -> tuple[list[Surface], list[Surface]]:
    """The solids to keep, and the specks: tiny ones that are joined to nothing larger."""
    sizes = np.array([solid.extent for solid in solids]) / width
    is_speck = sizes < 1e-4
    if (sizes[~is_speck] < SPECK).any():
        for group in _touching([solid_of(solid) for solid in solids], _CONTACT * width):
            is_speck[group] |= sizes[group].max() < SPECK
    return (
        [solids[i] for i in np.flatnonzero(~is_speck)],
        [solids[i] for i in np.flatnonzero(is_speck)],
    )


def _boxes(solids: list[Manifold]) -> np.ndarray:
    return np.reshape([solid.bounding_box() for solid in solids], (-1, 2, 3)).swapaxes(0, 1)


def _touching(solids: list[Manifold], gap: float) -> list[np.ndarray]:
    (low, high), labels = _boxes(solids), np.arange(len(solids))
    near = (low[:, None] <= high + gap).all(axis=2)
    for i, j in np.argwhere(np.triu(near & near.T, 1)):
        if labels[i] != labels[j] and solids[i].min_gap(solids[j], 2 * gap) <= gap:
            labels[labels == labels[j]] = labels[i]
    return shells.members(labels)


def enclosed(solids: list[Surface], width: float) -> list[Surface]:
    """The large solids that lie wholly inside another, as an impeller does in a zone of mesh."""
    large = [solid for solid in solids if shells.width_of(solid.points) > 0.3 * width]
    whole = [solid_of(solid) for solid in large]
    low, high = _boxes(whole)
    within = ((low[:, None, :2] > low[:, :2]) & (high[:, None, :2] < high[:, :2])).all(axis=2)
    hidden = [
        i for i, j in np.argwhere(within) if (whole[i] - whole[j]).volume() < whole[i].volume() / 2
    ]
    return [large[i] for i in sorted(set(hidden))]


def separate_bodies(solid: Manifold) -> list[list[float]]:
    """For each group of solids that touch: its least and greatest radius, then its least and its
    greatest x, y and z. Lengths are in impeller diameters."""
    pieces = [piece for piece in solid.decompose() if piece.volume() > 0]  # not cavities
    found = []
    for group in _touching(pieces, _CONTACT):
        corners = np.vstack([surface_of(pieces[i]).corners for i in group])
        in_plan = (corners * (1, 1, 0)).swapaxes(0, 1)
        radii = distances(np.zeros(3), *in_plan).min(), np.linalg.norm(in_plan, axis=2).max()
        found.append([*radii, *corners.min(axis=(0, 1)), *corners.max(axis=(0, 1))])
    return found
