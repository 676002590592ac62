"""Side loads in a plain vessel."""

import numpy as np
import pytest

import stirfem
from stirfem.geometries.mesh.tagged import Boundary
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.solver.flow.position import flow_on
from stirfem.solver.flow.readings import read
from stirfem.solver.refinement import mesh_size
from tests.conftest import EXAMPLES

ONE_BLADE = {
    "kind": "paddle",
    "speed": "6 rpm",
    "diameter": 0.24,
    "width": 0.04,
    "blades": 1,
    "bottom_clearance": 0.15,
}


def test_symmetry_cancels_the_load(draft_result):
    (load,) = draft_result.flow.loads
    assert (load.name, load.peak_side_force_N, load.bending_moment_N_m) == ("impeller", 0, 0)
    assert draft_result.flow.peak_torque_N_m == draft_result.flow.torque_N_m
    assert "side force" not in draft_result.summary()


def test_the_vessel_bears_what_one_blade_does():
    case = stirfem.load_case(EXAMPLES / "anchor.toml", {"impeller": ONE_BLADE})
    flow = flow_on(case, build_meshes(case, [mesh_size(0.09)])[0]).changed(1e-6)
    (torque,), ((force, moment),) = flow.torques, read(flow, case.bodies()).loads[Boundary.IMPELLER]
    on_vessel = flow.mesh.nodes_on(Boundary.WALL, Boundary.BOTTOM)
    reaction = flow.problem.discretisation.space.velocity(flow.solution.reaction)[on_vessel]
    assert force == pytest.approx(np.hypot(*reaction.sum(axis=0)[:2]), rel=0.01)
    assert 0.06 < torque / force < 0.13  # it acts on the blade's outer half
    assert moment / force == pytest.approx(0.432 - 0.17, rel=0.1)  # and at about its depth
