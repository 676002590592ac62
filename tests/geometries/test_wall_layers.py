"""Thin cells along the wall: they fill the same liquid, and keep its boundary and symmetry."""

import tomllib

import numpy as np
import pytest
from scipy.spatial import KDTree

import stirfem
from stirfem.cases import templates
from stirfem.geometries.mesh.tagged import CELL_FACES
from stirfem.geometries.meshing import quality
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.geometries.meshing.wall_layers import with_wall_layers
from stirfem.solver.refinement import mesh_size
from stirfem.solver.transport.meshes import own_sizes
from tests.conftest import EXAMPLES


@pytest.mark.parametrize(
    ("example", "values", "thickness"),
    [
        ("anchor", {}, 0.003),
        ("plant-anchor", {}, 0.2),
        ("plant-anchor", {"vessel.bottom": "conical", "impeller.height": 1.0}, 0.01),
        ("plant-ribbon", {}, 0.02),
    ],
)
def test_layers_keep_the_liquid_and_its_boundary(example, values, thickness):
    case = stirfem.load_case(EXAMPLES / f"{example}.toml", values)
    plain = build_meshes(case, [mesh_size(0.09)])[0]
    mesh = with_wall_layers(plain, case.vessel, thickness)
    volumes, before = (quality.cell_volumes(m.points, m.cells) for m in (mesh, plain))
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(before.sum(), rel=1e-4)
    assert quality.least_jacobians(mesh.points, mesh.cells).min() > 0

    faces, uses = np.unique(
        np.sort(mesh.cells[:, CELL_FACES].reshape(-1, 6)), axis=0, return_counts=True
    )
    assert uses.max() == 2
    assert np.array_equal(faces[uses == 1], np.unique(np.sort(mesh.facets), axis=0))

    centres = mesh.points[mesh.cells].mean(axis=1)
    flat = centres[:, 0] + 1j * centres[:, 1]
    images = [flat * np.exp(2j * np.pi / mesh.symmetry.turns)]
    if mesh.symmetry.mirror is not None:
        images.append(flat.conj() * np.exp(2j * mesh.symmetry.mirror))
    for image in images:
        moved = np.column_stack([image.real, image.imag, centres[:, 2]])
        assert KDTree(centres).query(moved)[0].max() < 1e-6 * case.vessel.radius


@pytest.mark.slow
def test_layers_far_thicker_than_the_cells_fold_none():
    """Easing one cell spoils its neighbours, and here that goes on for 35 rounds."""
    case = stirfem.Case.read(tomllib.loads(templates.template("ribbon_screw")))
    mesh = with_wall_layers(
        build_meshes(case, [own_sizes(mesh_size(0.036))[1]])[0], case.vessel, case.vessel.radius / 8
    )
    assert quality.least_jacobians(mesh.points, mesh.cells).min() > 0
