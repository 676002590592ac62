"""From the mesh of one sector to that of the whole vessel."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from stirfem.cases.shapes import turned

from ..cad.surface import edge_keys
from ..mesh.tagged import CELL_EDGES, TaggedMesh
from ..solids.layout import MeshingError
from ..solids.sector import Sector, mirrored

_FURTHEST = 1e-3  # in impeller diameters, between a node and its partner on the other cut


@dataclass(frozen=True)
class CutNodes:
    """The nodes on a sector's two cuts. Those on the axis are on both.

    Without a mirror they are listed in pairs: a turn carries first[i] onto second[i].
    """

    sector: Sector
    first: np.ndarray
    second: np.ndarray

    def paired(self, points: np.ndarray) -> "CutNodes":
        """The same nodes, listed in pairs if they have to be."""
        if self.sector.has_mirror or not len(self.first):
            return self
        images = turned(points[self.first], self.sector.angle)
        apart, nearest = KDTree(points[self.second]).query(images, p=np.inf)
        if apart.max() > _FURTHEST or not np.array_equal(np.sort(nearest), range(len(self.second))):
            raise MeshingError("the two cuts of the sector were not meshed alike")
        return replace(self, second=self.second[nearest])

    def align(self, points: np.ndarray) -> None:
        """Move the nodes, so that the copies of the sector will fit."""
        if self.sector.has_mirror:
            for nodes, azimuth in zip((self.first, self.second), self.sector.azimuths, strict=True):
                points[nodes] = (points[nodes] + mirrored(points[nodes], azimuth)) / 2
        else:
            angle = self.sector.angle
            points[self.first] = (points[self.first] + turned(points[self.second], -angle)) / 2
            points[self.second] = turned(points[self.first], angle)
        points[np.intersect1d(self.first, self.second), :2] = 0

    def with_partners(self, nodes: np.ndarray) -> np.ndarray:
        """These nodes, and those that must move with them."""
        if self.sector.has_mirror:
            return np.unique(nodes)
        chosen = np.isin(self.first, nodes) | np.isin(self.second, nodes)
        return np.unique(np.concatenate([nodes.ravel(), self.first[chosen], self.second[chosen]]))


def whole_mesh(mesh: TaggedMesh, cuts: CutNodes) -> TaggedMesh:
    """The sector, whose facets leave out the cuts, and then its copies in order anticlockwise."""
    sector, first, second = cuts.sector, cuts.first, cuts.second
    if sector.copies == 1:
        return mesh
    # The number of each node in each copy. Where copies meet, the earlier one's counts.
    numbers = np.arange(sector.copies * len(mesh.points)).reshape(sector.copies, -1)
    image = mirror_image(mesh, sector.azimuths[1]) if sector.has_mirror else mesh
    points, cells, facets = [], [], []
    for copy, own in enumerate(numbers):
        reflected = sector.has_mirror and copy % 2 == 1
        behind, ahead = (second, first) if reflected else (first, second)
        if copy > 0:
            own[behind] = numbers[copy - 1, behind if sector.has_mirror else ahead]
        if copy == sector.copies - 1:
            own[ahead] = numbers[0, first]
        source = image if reflected else mesh
        points.append(turned(source.points, (copy - reflected) * sector.angle))
        cells.append(own[source.cells])
        facets.append(own[source.facets])
    kept = numbers.ravel() == np.arange(numbers.size)
    renumbered = np.cumsum(kept) - 1
    whole = TaggedMesh(
        np.vstack(points)[kept],
        renumbered[np.vstack(cells)],
        renumbered[np.vstack(facets)],
        np.tile(mesh.facet_tags, sector.copies),
        np.tile(mesh.on_sharp_edge, sector.copies)[kept],
        sector.symmetry,
    )
    _check_edges(whole)
    return whole


def _check_edges(mesh: TaggedMesh) -> None:
    """An edge that spans half a rod from cut to cut has the same ends as its own copy."""
    ends, keys = mesh.cells[:, CELL_EDGES], np.zeros(len(mesh.points), np.int64)
    keys[mesh.cells[:, 4:]] = edge_keys(ends[..., 0], ends[..., 1])
    if (np.diff(np.sort(keys[keys > 0])) == 0).any():
        raise MeshingError("a round part was meshed flat")


def mirror_image(mesh: TaggedMesh, azimuth: float) -> TaggedMesh:
    """Reflected in a vertical plane through the axis. Its nodes keep their numbers, so cells and
    facets list them in the order that turns them inside out."""
    plane = mesh.symmetry.mirror
    return replace(
        mesh,
        points=mirrored(mesh.points, azimuth),
        cells=mesh.cells[:, [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]],
        facets=mesh.facets[:, [0, 2, 1, 5, 4, 3]],
        symmetry=replace(mesh.symmetry, mirror=None if plane is None else 2 * azimuth - plane),
    )
