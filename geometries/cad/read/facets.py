"""The facets of STL, OBJ and 3MF files, as corners: (facets, 3, 3).

Their normals are ignored, since programs disagree about them. The libraries get only bytes, so no
other file that one of these names is ever opened.
"""

import io
import re

import meshio
import numpy as np
from manifold3d import triangulate

from stirfem.cases.errors import InputError

from ..surface import cross, dot, unit
from .formats import DAMAGED, is_binary_stl

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_facets(kind: str, content: bytes) -> tuple[np.ndarray, float | None]:
    """The corners in the file's numbers, and the unit that it states, in metres."""
    try:
        if kind == "3MF":
            from .threemf import read_3mf  # trimesh would double the time of every other format

            corners, stated = read_3mf(content)
        else:
            corners, stated = _from_stl(content) if kind == "STL" else _from_obj(content), None
    except InputError:
        raise
    except Exception:  # each parser has errors of its own
        raise InputError(DAMAGED.format(f"it is not a valid {kind} file")) from None
    if not (abs(corners) < 1e12).all():
        raise InputError("has coordinates that are not finite numbers. Export it again.")
    return corners, stated


def _from_stl(content: bytes) -> np.ndarray:
    """Not by trimesh, which fails on padding, and drops a last solid that is cut short."""
    if is_binary_stl(content):
        count = int.from_bytes(content[80:84], "little")
        with np.errstate(invalid="ignore"):
            return np.frombuffer(content, _RECORD, count, offset=84)["corners"].astype(float)
    text = re.sub(rb"solid(?:(?!facet\s+normal)[^\n])*", b"solid", content.lower())  # no names
    if not re.search(rb"end\s*(solid|facet)\W*\Z", text[-2000:]):
        raise InputError(DAMAGED.format("it is cut short"))
    # Some programs write the decimal comma of their locale.
    rows = re.findall(rb"vertex\s+(\S+\s+\S+\s+\S+)", text.replace(b",", b"."))
    return np.array(b" ".join(rows).split(), dtype=float).reshape(text.count(b"outer"), 3, 3)


def _from_obj(content: bytes) -> np.ndarray:
    """Not by trimesh, which fills in concave faces, and misplaces those of relative numbers."""
    text = content.decode("ascii", "replace").replace("\\\n", " ").replace(",", ".")
    lines, count = [], 0
    for key, values in re.findall(r"(?m)^[ \t]*([vf])[ \t]([^#\n]*)", text):
        if key == "v":  # a colour may follow the coordinates
            words, count = values.split()[:3], count + 1
        else:  # negative numbers count back from the latest vertex
            numbers = (int(word.split("/")[0]) for word in values.split())
            words = [str(number if number >= 0 else count + 1 + number) for number in numbers]
        lines.append(" ".join([key, *words]))
    mesh = meshio.read(io.StringIO("\n".join(lines)), "obj")
    if min(run.data.min() for run in mesh.cells) < 0:
        raise IndexError
    return np.vstack([_triangulated(face) for run in mesh.cells for face in mesh.points[run.data]])


def _triangulated(polygon: np.ndarray) -> np.ndarray:
    if len(polygon) == 3:
        return polygon[None]
    spokes = polygon - polygon[0]
    normal = unit(cross(spokes[:-1], spokes[1:]).sum(axis=0))
    along = unit(spokes[dot(spokes, spokes).argmax()])
    return polygon[triangulate([spokes @ np.column_stack([along, cross(normal, along)])])]
