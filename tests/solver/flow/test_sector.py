"""A sector gives the flow that the whole vessel does."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from stirfem.cases.case import Case
from stirfem.cases.templates import template
from stirfem.geometries.mesh.tagged import Symmetry
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.geometries.meshing.wall_layers import with_wall_layers
from stirfem.solver.backend import MPI
from stirfem.solver.flow.position import flow_on
from stirfem.solver.flow.readings import nodal_fields, read
from stirfem.solver.flow.sector import distribute_sector
from stirfem.solver.refinement import mesh_size
from stirfem.validation.exact.simple_meshes import annulus


@pytest.mark.parametrize(("kind", "turns"), [("pitched_blade_turbine", 3), ("paddle", 2)])
def test_a_sector_with_inertia_buoyancy_and_wall_layers(kind, turns):
    values = {"impeller.blades": turns, "fluid.viscosity.viscosity": 4, "fluid.expansion": 1e-3}
    case = Case.read(tomllib.loads(template(kind))).with_values(values)
    mesh = with_wall_layers(build_meshes(case, [mesh_size(0.15)])[0], case.vessel, 0.01)
    flows = flow_on(case, mesh), flow_on(case, replace(mesh, symmetry=Symmetry()))
    solved = [len(flow.problem.discretisation.distributed.cells) for flow in flows]
    assert turns * solved[0] == solved[1]
    x, y, _ = flows[0].mesh.points.T / case.vessel.radius
    temperature = 300 + 10 * (x**2 + y**2) + 5 * ((x + 1j * y) ** turns).real
    sector, whole = (flow.changed(1e-7, temperature=temperature) for flow in flows)
    assert sector.power == pytest.approx(whole.power, rel=1e-5)
    np.testing.assert_allclose(sector.state().dissipation, whole.state().dissipation, rtol=0.02)
    fields = nodal_fields(whole)
    for name, field in nodal_fields(sector).items():
        assert np.abs(field - fields[name]).max() < 5e-3 * np.abs(fields[name]).max(), name
    ours, theirs = (read(flow, case.bodies()) for flow in (sector, whole))
    assert ours.thrust == pytest.approx(theirs.thrust, rel=1e-3)
    assert ours.circulation == pytest.approx(theirs.circulation, rel=1e-3)


def test_a_symmetry_that_the_mesh_lacks_is_not_used():
    eccentric = annulus(0.5, 1, 0.3, across=2, around=8, offset=0.1)
    assert distribute_sector(replace(eccentric, symmetry=Symmetry(2)), MPI.COMM_SELF).copies == 1
