"""Cutting the liquid down to one sector of its symmetry."""

from dataclasses import dataclass

import gmsh
import numpy as np

from stirfem.cases.shapes import turned

from ..mesh.tagged import Symmetry, of_a_body
from ..solids.layout import Layout, MeshingError
from ..solids.liquid import faces_of, keep_only
from ..solids.sector import Sector, choose_sector
from ..solids.symmetry import TOLERANCE
from .features import Features

occ = gmsh.model.occ

_IN_PLANE = 1e-5


@dataclass(frozen=True)
class Domain:
    """The Gmsh surfaces round the liquid that is to be meshed."""

    sector: Sector
    boundaries: dict[int, int]
    cuts: list[list[int]]  # the surfaces in each of the sector's half-planes
    sharp_curves: list[int]


def cut_liquid(layout: Layout, features: Features, symmetry: Symmetry) -> Domain:
    """Leave one sector as the whole Gmsh model."""
    corners = np.array([gmsh.model.getValue(*point, []) for point in gmsh.model.getEntities(0)])
    sector = choose_sector(symmetry, features.triangles[of_a_body(features.triangle_tags)], corners)
    if sector.copies == 1:
        return Domain(sector, features.boundaries, [], list(features.sharp_curves))
    gmsh.model.mesh.clear()
    (liquid,) = occ.getEntities(3)
    whole = occ.getMass(*liquid)
    known = [(2, tag) for tag in features.boundaries] + [(1, tag) for tag in features.sharp_curves]
    # Were the originals removed, Gmsh would reuse their tags and mix up which piece is whose.
    wedge = add_wedge(layout, sector)
    _, (inside, *pieces, in_wedge) = occ.fragment([liquid, *known], [wedge], removeObject=False)
    kept = [tag for _, tag in set(inside) & set(in_wedge)]
    if abs(sum(occ.getMass(3, tag) for tag in kept) * sector.copies / whole - 1) > 0.005:
        raise MeshingError("the sector has the wrong volume")
    keep_only(kept)
    faces = set().union(*map(faces_of, kept))
    curves = {tag for _, tag in gmsh.model.getEntities(1)}
    boundaries: dict[int, int] = {}
    sharp = []
    for (dimension, old), new in zip(known, pieces, strict=True):
        if dimension == 2:
            boundaries |= {tag: features.boundaries[old] for _, tag in new if tag in faces}
        else:
            sharp += [tag for _, tag in new if tag in curves]
    return Domain(sector, boundaries, tie_cuts(sector, faces - boundaries.keys()), sharp)


def add_wedge(layout: Layout, sector: Sector) -> tuple[int, int]:
    """The sector of a cylinder larger than the vessel."""
    height, radius = layout.level + 2, 2 * layout.radius
    wedge = (3, occ.addCylinder(0, 0, -1, 0, 0, height, radius, angle=sector.angle))
    occ.rotate([wedge], 0, 0, 0, 0, 0, 1, sector.start)
    return wedge


def cuts_of(sector: Sector, face: int) -> np.ndarray:
    """Whether a face lies in each of the sector's half-planes."""
    points = [occ.getCenterOfMass(2, face)]
    for curve in gmsh.model.getAdjacencies(2, face)[1]:
        (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
        points += list(gmsh.model.getValue(1, curve, np.linspace(start, end, 4)).reshape(-1, 3))
    return sector.on_cuts(np.array(points), _IN_PLANE).all(axis=1)


def tie_cuts(sector: Sector, faces: set[int]) -> list[list[int]]:
    """Sort faces into the half-planes. If a turn joins them, have Gmsh mesh both alike."""
    cuts: list[list[int]] = [[] for _ in sector.azimuths]
    for face in sorted(faces):
        if not (sides := cuts_of(sector, face)).any():
            raise MeshingError("a face belongs neither to the liquid's boundary nor to a cut")
        cuts[sides.argmax()].append(face)
    if cuts and not sector.has_mirror:
        first, second = (np.array([occ.getCenterOfMass(2, face) for face in cut]) for cut in cuts)
        apart = np.linalg.norm(turned(first, sector.angle)[:, None] - second, axis=2)
        turn = np.eye(4)
        turn[:3, :3] = turned(np.eye(3), sector.angle).T
        usual = gmsh.option.getNumber("Geometry.Tolerance")
        gmsh.option.setNumber("Geometry.Tolerance", TOLERANCE / 10)  # of the model's size
        sources = [cuts[0][i] for i in apart.argmin(axis=0)]
        gmsh.model.mesh.setPeriodic(2, cuts[1], sources, turn.ravel())
        gmsh.option.setNumber("Geometry.Tolerance", usual)
    return cuts
