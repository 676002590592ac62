"""The facets of a 3MF file: every object that it builds, in its place."""

import functools
import io
import zipfile

import numpy as np
import trimesh
from lxml import etree

from stirfem.cases.errors import InputError

from .formats import LIMIT_MB, check_facet_count

_OTHER_MODEL = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"


def read_3mf(content: bytes) -> tuple[np.ndarray, float]:
    """The corners, and their unit in metres."""
    count = _facets_to_build(zipfile.ZipFile(io.BytesIO(content)))
    check_facet_count(count)
    scene = trimesh.load_scene(io.BytesIO(content), "3mf", process=False)
    corners = scene.triangles
    # Of many nested copies, or of several with one part number, trimesh drops some silently.
    if len(corners) < count:
        raise InputError("has copies of objects that cannot be read. Export it as STEP or STL.")
    return corners, trimesh.units.unit_conversion(str(scene.units), "meters")


def _facets_to_build(archive: zipfile.ZipFile) -> int:
    if sum(member.file_size for member in archive.infolist()) > LIMIT_MB * 1e6:
        raise InputError(f"unpacks to over the limit of {LIMIT_MB} MB. Export it more coarsely.")
    parser = etree.XMLParser(resolve_entities=False)
    models = {
        name.lower(): etree.fromstring(archive.read(name), parser)
        for name in archive.namelist()
        if name.lower().endswith(".model")
    }

    def of_copies(name: str, copies: list[etree.ElementBase]) -> int:
        return sum(of_object(each.get(_OTHER_MODEL, name), each.get("objectid")) for each in copies)

    @functools.cache
    def of_object(name: str, number: str) -> int:
        objects = models[name.strip("/").lower()].iterfind("{*}resources/{*}object")
        (found,) = (each for each in objects if each.get("id") == number)
        own = len(found.findall("{*}mesh/{*}triangles/{*}triangle"))
        return own + of_copies(name, found.findall("{*}components/{*}component"))

    return sum(of_copies(name, each.findall("{*}build/{*}item")) for name, each in models.items())
