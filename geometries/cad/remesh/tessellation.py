"""Plain shapes as closed surfaces of triangles, to stand beside a faceted part."""

import gmsh
import numpy as np

from stirfem.cases.shapes import Cylinder, Faceted, Shape

from ...solids.building import add_solids
from ...solids.gmsh_arrays import elements_of, node_points
from .. import booleans
from ..repair.shells import closed_shells
from ..surface import Surface

_SIZES = {"Max": 0.05, "Min": 0.0005, "FromCurvature": 48}


def shells_of(shape: Shape, unit: float) -> list[Surface]:
    """In lengths of `unit` metres. This clears the Gmsh model."""
    if isinstance(shape, Faceted):
        return [Surface(shape.vertices / unit, shape.triangles)]
    if isinstance(shape, Cylinder) and (shape.start[:2] == shape.end[:2]).all():
        low, high = sorted((shape.start[2], shape.end[2]))
        rod = booleans.shaft(shape.diameter / 2 / unit, low / unit, high / unit)
        return [Surface(rod.points + (*shape.start[:2] / unit, 0), rod.triangles)]
    gmsh.clear()
    solids = add_solids(shape, unit)
    gmsh.model.occ.synchronize()
    for name, value in _SIZES.items():
        gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
    gmsh.model.mesh.generate(2)
    points, shells = node_points(), []
    for solid in solids:
        faces = gmsh.model.getAdjacencies(3, solid)[1]
        shells += closed_shells(np.vstack([points[elements_of(2, int(face))] for face in faces]))
    return shells
