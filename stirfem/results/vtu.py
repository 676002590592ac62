"""Meshes and fields as VTU files, which ParaView opens."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import meshio
import numpy as np

from stirfem.cases.errors import InputError
from stirfem.geometries.mesh.tagged import TaggedMesh


def volume_vtu(mesh: TaggedMesh, fields: Mapping[str, np.ndarray] | None = None) -> bytes:
    """The liquid's cells, with fields at their nodes."""
    cells = [("tetra10", mesh.cells.astype(np.int32))]
    return _encoded(meshio.Mesh(mesh.points, cells, point_data=_single(fields or {})))


def boundary_vtu(mesh: TaggedMesh, fields: Mapping[str, np.ndarray] | None = None) -> bytes:
    """Impeller, wall, bottom and surface, told apart by `boundary`. `node` indexes the volume."""
    nodes, facets = np.unique(mesh.facets, return_inverse=True)
    at_nodes = _single({name: values[nodes] for name, values in (fields or {}).items()})
    at_nodes["node"] = nodes.astype(np.int32)
    at_nodes["on_sharp_edge"] = mesh.on_sharp_edge[nodes].astype(np.uint8)
    cells = [("triangle6", facets.reshape(-1, 6).astype(np.int32))]
    tags = {"boundary": [mesh.facet_tags.astype(np.int32)]}
    return _encoded(meshio.Mesh(mesh.points[nodes], cells, point_data=at_nodes, cell_data=tags))


def read_vtu(volume_file: Path, boundary_file: Path) -> tuple[TaggedMesh, dict[str, np.ndarray]]:
    try:
        # meshio.read would end the process on a damaged file.
        volume, boundary = meshio.vtu.read(str(volume_file)), meshio.vtu.read(str(boundary_file))
        nodes = boundary.point_data["node"]
        sharp = np.zeros(len(volume.points), dtype=bool)
        sharp[nodes] = boundary.point_data["on_sharp_edge"]
        mesh = TaggedMesh(
            points=volume.points,
            cells=volume.cells_dict["tetra10"],
            facets=nodes[boundary.cells_dict["triangle6"]],
            facet_tags=boundary.cell_data["boundary"][0],
            on_sharp_edge=sharp,
        )
    except Exception:  # the XML, base64 and zlib layers each have errors of their own
        raise InputError(
            f"{volume_file} or {boundary_file.name} is missing or damaged. Run the case again."
        ) from None
    return mesh, {name: values.astype(float) for name, values in volume.point_data.items()}


def _single(fields: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: values.astype(np.float32) for name, values in fields.items()}


def _encoded(mesh: meshio.Mesh) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mesh.vtu")
        meshio.vtu.write(path, mesh)
        return path.read_bytes()
