"""Facets from STEP, IGES and BREP, by Gmsh's OpenCASCADE kernel."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import gmsh
import numpy as np

from stirfem.cases.errors import InputError

from ...solids.gmsh_model import elements_of, new_model, node_points, set_sizes
from ..repair.shells import width_of
from .formats import DAMAGED
from .inventory import iges_inventory, step_inventory

occ = gmsh.model.occ

_DEFLECTION = 2e-4  # of facets from the true faces, over the part's width
_SEWING = 2e-4  # the widest gap between loose faces that is closed, likewise
_UNITS = (2.54e-8, 1e-6, 2.54e-5, 1e-3, 1e-2, 0.0254, 0.1, 0.3048, 0.9144, 1.0, 1e3, 1609.344)
_LENGTH_UNIT = re.compile(rb"=\s*\([^;=]*\bLENGTH_UNIT\s*\([^;]*")
_MILLIMETRE = b"=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))"


@contextlib.contextmanager
def opened(
    kind: str, content: bytes, folder: Path, needs_one_unit: bool
) -> Iterator[tuple[Iterator[np.ndarray], float | None]]:
    """Tessellations to try in turn, in the file's numbers, and its unit in metres, if it has one.

    An assembly of mixed units is given in millimetres, unless one unit is needed.
    """
    with new_model({"Geometry.OCCImportLabels": 0}):
        path = folder / f"part.{kind.lower()}"
        bodies, faces, stated = 0, 0, None
        if kind == "IGES":
            faces, stated = iges_inventory(content), _iges_unit(content, path)
        if kind == "STEP":
            bodies, faces = step_inventory(content)
        _load(content, path)
        if kind == "STEP":
            stated = _step_unit(content, path, needs_one_unit)
        if not (built := len(occ.getEntities(2))):
            raise InputError(
                "is damaged, or holds no solid and no surface. Export it again as solid bodies."
            )
        loss = InputError(DAMAGED.format(f"only {built} of its {faces} faces can be built"))
        if built < faces and not 0 < bodies <= len(occ.getEntities(3)):
            raise loss

        def in_its_numbers() -> Iterator[np.ndarray]:
            yield from (corners * (1e-3 / (stated or 1e-3)) for corners in tessellations())
            if built < faces:  # no solid is lost, but neither tessellation was watertight
                raise loss

        yield in_its_numbers(), stated


def _load(content: bytes, path: Path) -> None:
    """As the whole model, in millimetres. Errors in a file are printed, not raised."""
    # `importShapes`, unlike `open` and `merge`, never interprets a file or looks for one beside
    # it. Even so it gets only the checked bytes, alone in a folder.
    path.write_bytes(content)
    gmsh.clear()
    with path.with_suffix(".log").open("w+b") as log:
        output = os.dup(1)
        os.dup2(log.fileno(), 1)
        with contextlib.suppress(Exception):  # Gmsh raises plain Exceptions
            occ.importShapes(str(path), highestDimOnly=False, format=path.suffix[1:])
        os.dup2(output, 1)
        os.close(output)
        log.seek(0)
        report = log.read()
    if b"ERR StepFile" in report:
        raise InputError(DAMAGED.format("it is cut short, or some of its text is garbled"))
    if b"ERR StepReaderData" in report:
        raise InputError(DAMAGED.format("some of its records do not fit together"))


def _face_boxes() -> np.ndarray:
    return np.reshape([occ.getBoundingBox(*face) for face in occ.getEntities(2)], (-1, 2, 3))


def _step_unit(content: bytes, path: Path, needs_one_unit: bool) -> float | None:
    """Gmsh does not tell which unit it applied to the loaded file. That shows in how the part's
    size changes when all of the file's units of length are replaced by the millimetre."""
    units = {re.sub(rb"\s", b"", record) for record in _LENGTH_UNIT.findall(content)}
    if units <= {_MILLIMETRE}:
        return 1e-3 if units else None

    def sizes() -> np.ndarray:  # two, so that a mixture does not pass for a unit in between
        of_faces = np.ptp(_face_boxes(), axis=1)
        return np.array([of_faces.sum(), of_faces.max(initial=0)])

    true = sizes()
    _load(_LENGTH_UNIT.sub(_MILLIMETRE, content), path)
    numbers = sizes()
    _load(content, path)
    found = [unit for unit in _UNITS if np.allclose(1000 * unit * numbers, true, rtol=0.02)]
    if needs_one_unit and not found:
        raise InputError("has parts in several units. Leave out impeller.unit.")
    return found[0] if found else 1e-3


def _iges_unit(content: bytes, path: Path) -> float:
    """Where the kernel puts a point at x = 1, under the file's own heading."""
    heading = [line for line in content.split(b"\n") if line[72:73] in (b"S", b"G")]
    point = [
        b"%8d%8d%56sD%7d" % (116, 1, b"00000000", 1),
        b"%8d%24d%40sD%7d" % (116, 1, b"", 2),
        b"%-64s%8dP%7d" % (b"116,1.,0.,0.,0;", 1, 1),
        b"%-72sT%7d" % (b"", 1),
    ]
    _load(b"\n".join([*heading, *point, b""]), path)
    if not occ.getEntities(0):
        raise InputError(DAMAGED.format("its heading cannot be read"))
    occ.synchronize()
    return float(gmsh.model.getValue(*occ.getEntities(0)[0], [])[0] / 1000)


def tessellations(width: float | None = None) -> Iterator[np.ndarray]:
    """The corners of the facets, solid by solid. Their fineness goes with the part's `width`.

    The first tessellation is quick but may have cracks. The second, Gmsh's own mesh, seldom has.
    """
    try:
        occ.synchronize()
    except Exception:
        raise InputError(DAMAGED.format("the edges of a face do not fit together")) from None
    width = width or width_of(_face_boxes())
    if not all(len(gmsh.model.getAdjacencies(*face)[0]) for face in occ.getEntities(2)):
        _sew(width)
    gmsh.option.setNumber("Mesh.StlLinearDeflection", _DEFLECTION * width)
    gmsh.option.setNumber("Mesh.StlLinearDeflectionRelative", 0)
    gmsh.option.setNumber("Mesh.StlAngularDeflection", 0.35)
    gmsh.model.mesh.importStl()
    yield _corners()
    gmsh.model.mesh.clear()
    set_sizes(width / 50, width / 500, 32)
    try:
        gmsh.model.mesh.generate(2)
    except Exception:  # the first may yet be mended
        return
    yield _corners()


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
    if not faces:  # sewing has left none
        raise InputError(DAMAGED.format("its faces do not fit together"))
    triangles = np.vstack([elements_of(2, tag) for tag in faces])
    return node_points()[triangles] if len(triangles) else np.zeros((0, 3, 3))
