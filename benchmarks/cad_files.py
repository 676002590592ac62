"""CAD files of the built-in impellers, written as CAD programs would write them."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import gmsh
import numpy as np

from stirfem import Case
from stirfem.geometries.solids.building import add_solids
from stirfem.geometries.solids.gmsh_model import elements_of, node_points


@contextlib.contextmanager
def modelling() -> Iterator[type[gmsh.model.occ]]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh.model.occ
    finally:
        gmsh.finalize()


def add_impeller(case: Case) -> None:
    """Its separate, overlapping solids, in millimetres."""
    occ = gmsh.model.occ
    for shape in case.impeller.shapes(case.vessel):
        add_solids(shape, 1e-3)
    for dimension in (2, 1, 0):
        occ.remove(occ.getEntities(dimension), recursive=True)
    occ.synchronize()


def cad_style_facets(deflection: float, angle: float) -> np.ndarray:
    """Few, long facets, within `deflection` of the faces and at most `angle` radians apart."""
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.clear()
    gmsh.option.setNumber("Mesh.StlLinearDeflectionRelative", 0)
    gmsh.option.setNumber("Mesh.StlLinearDeflection", deflection)
    gmsh.option.setNumber("Mesh.StlAngularDeflection", angle)
    gmsh.model.mesh.importStl()
    return node_points()[elements_of(2)]


def even_facets(size: float) -> np.ndarray:
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.clear()
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-3)
    gmsh.model.mesh.generate(2)
    return node_points()[elements_of(2)]


def binary_stl(corners: np.ndarray, header: bytes = b"") -> bytes:
    records = np.zeros(len(corners), [("normal", "<f4", 3), ("at", "<f4", (3, 3)), ("", "<u2")])
    records["at"] = corners
    return header.ljust(80) + len(corners).to_bytes(4, "little") + records.tobytes()


def text_stl(corners: np.ndarray) -> bytes:
    facet = " facet normal 0 0 0\n  outer loop\n" + 3 * "   vertex %.6e %.6e %.6e\n"
    facet += "  endloop\n endfacet\n"
    return (
        f"solid part\n{''.join(facet % tuple(c.ravel()) for c in corners)}endsolid part\n".encode()
    )


def export(case: Case, path: Path, facets: str = "coarse") -> Path:
    """By the path's ending. STL is "coarse" (0.2 mm, 29°) or "fine" (even facets of 3 mm)."""
    with modelling():
        add_impeller(case)
        if path.suffix == ".stl":
            corners = cad_style_facets(0.2, 0.5) if facets == "coarse" else even_facets(3)
            path.write_bytes(binary_stl(corners))
        else:
            gmsh.write(str(path))
    return path


def from_file(case: Case, path: Path, **keys: object) -> Case:
    """The case with its impeller read from the file."""
    unit = {"unit": "mm"} if path.suffix in (".stl", ".brep") else {}
    impeller = {"kind": "cad", "file": str(path), "speed": f"{case.impeller.speed} rps"}
    return case.with_values({"impeller": impeller | unit | keys})
