"""Facets from STEP, IGES and BREP, by Gmsh's OpenCASCADE kernel."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import gmsh
import numpy as np

from stirfem.cases.errors import InputError

from ...solids.gmsh_arrays import elements_of, node_points

occ = gmsh.model.occ

_DEFLECTION = 2e-4  # of facets from the true faces, over the part's width
_SEWING = 2e-4  # the widest gap between loose faces that is closed, likewise


def tessellations(kind: str, content: bytes, folder: Path) -> Iterator[np.ndarray]:
    """The corners of the facets, solid by solid, in mm (a BREP has no unit).

    The first tessellation is quick but may have cracks. The second, Gmsh's own mesh, seldom has.
    """
    # `importShapes`, unlike `open` and `merge`, never interprets a file or looks for one beside
    # it. Even so it gets only the checked bytes, alone in a folder.
    path = folder / f"part.{kind.lower()}"
    path.write_bytes(content)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    _set({"General.Terminal": 0, "General.NumThreads": 1, "Geometry.OCCImportLabels": 0})
    with contextlib.suppress(Exception):  # Gmsh raises plain Exceptions
        occ.importShapes(str(path), highestDimOnly=False, format=kind.lower())
    if not occ.getEntities(2):
        raise InputError(
            "is damaged, or holds no solid and no surface. Export the part again as solid bodies."
        )
    occ.synchronize()
    boxes = np.array([occ.getBoundingBox(*face) for face in occ.getEntities(2)])
    width = float(np.median(boxes[:, 3:].max(axis=0) - boxes[:, :3].min(axis=0)))
    if not all(len(gmsh.model.getAdjacencies(*face)[0]) for face in occ.getEntities(2)):
        _sew(width)
    _set(
        {
            "Mesh.StlLinearDeflection": _DEFLECTION * width,
            "Mesh.StlLinearDeflectionRelative": 0,
            "Mesh.StlAngularDeflection": 0.35,
            "Mesh.MeshSizeMax": width / 50,
            "Mesh.MeshSizeMin": width / 500,
            "Mesh.MeshSizeFromCurvature": 32,
            "Mesh.MeshSizeExtendFromBoundary": 0,
            "Mesh.LcIntegrationPrecision": 1e-3,
        }
    )
    gmsh.model.mesh.importStl()
    yield _corners()
    gmsh.model.mesh.clear()
    try:
        gmsh.model.mesh.generate(2)
    except Exception:  # the first may yet be mended
        return
    yield _corners()


def _set(options: dict[str, float]) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(name, value)


def _sew(width: float) -> None:
    with contextlib.suppress(Exception):  # what stays open is reported later, with its place
        occ.healShapes(
            tolerance=_SEWING * width,
            fixDegenerated=False,
            fixSmallEdges=False,
            fixSmallFaces=False,
            makeSolids=False,
        )
    occ.synchronize()


def _corners() -> np.ndarray:
    solids = gmsh.model.getEntities(3)
    faces = [int(tag) for solid in solids for tag in gmsh.model.getAdjacencies(*solid)[1]]
    faces += sorted({tag for _, tag in gmsh.model.getEntities(2)} - set(faces))
    triangles = np.vstack([elements_of(2, tag) for tag in faces])
    return node_points()[triangles] if len(triangles) else np.zeros((0, 3, 3))
