"""The narrow face at a blade's tip, where a mirror plane halves it lengthwise.

Its new middle line is no edge. Yet cells much larger than the blade is thick see the whole tip as
one sharp edge, and must be graded alike from all of it. Otherwise the thin cells beside the plane
are sheared, which adds some percent to the torque.
"""

import numpy as np

from ..solids.sector import Sector
from .copying import CutNodes

THIN = 0.3  # half the tip's width, over the cell size


def with_middle_lines(
    points: np.ndarray, sizes: np.ndarray, sector: Sector
) -> tuple[np.ndarray, np.ndarray]:
    """Points of sharp edges and their cell sizes, repeated in a mirror plane that is close by."""
    for normal in sector.normals[: sector.copies - 1] if sector.has_mirror else ():
        apart = points @ normal
        near = (apart > 0) & (apart < THIN * sizes)
        points = np.vstack([points, points[near] - np.outer(apart[near], normal)])
        sizes = np.append(sizes, sizes[near])
    return points, sizes


def on_middle_lines(
    points: np.ndarray, facets: np.ndarray, sharp: np.ndarray, cuts: CutNodes
) -> np.ndarray:
    """The vertices in a mirror plane that have narrow facets to `sharp` ones on either hand."""
    found = [np.zeros(0, dtype=np.int64)]
    rotated = facets[:, [(0, 1, 2), (1, 2, 0), (2, 0, 1)]].reshape(-1, 3)
    for nodes in (cuts.first, cuts.second) if cuts.sector.has_mirror else ():
        in_cut = np.isin(rotated, nodes)
        near = rotated[in_cut[:, 0] & in_cut[:, 1] & np.isin(rotated[:, 2], sharp)]
        along, across = (points[near[:, i]] - points[near[:, 0]] for i in (1, 2))
        thin = np.linalg.norm(np.cross(along, across), axis=1) < THIN * (along**2).sum(axis=1)
        vertices, counts = np.unique(near[thin, :2], return_counts=True)
        found.append(vertices[counts > 1])
    return np.concatenate(found)
