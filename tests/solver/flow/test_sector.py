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
from stirfem.solver.accuracy import mesh_size
from stirfem.solver.backend import MPI
from stirfem.solver.flow import quantities
from stirfem.solver.flow.problem import FlowProblem
from stirfem.solver.flow.sector import distribute_sector
from stirfem.validation.exact.simple_meshes import annulus


@pytest.mark.parametrize(("kind", "turns"), [("pitched_blade_turbine", 3), ("paddle", 2)])
def test_a_sector_with_inertia_buoyancy_and_wall_layers(kind, turns):
    values = {"impeller.blades": turns, "fluid.viscosity.viscosity": 4, "fluid.expansion": 1e-3}
    case = Case.read(tomllib.loads(template(kind))).with_values(values)
    mesh = with_wall_layers(build_meshes(case, [mesh_size(0.15)])[0], case.vessel, 0.01)
    sector, whole = FlowProblem(case, mesh), FlowProblem(case, replace(mesh, symmetry=Symmetry()))
    assert turns * len(sector.distributed.cells) == len(whole.distributed.cells)
    x, y, _ = sector.mesh.points.T / case.vessel.radius
    temperature = 300 + 10 * (x**2 + y**2) + 5 * ((x + 1j * y) ** turns).real
    ours, theirs = (problem.solve(temperature, 1e-7) for problem in (sector, whole))
    assert ours.torque == pytest.approx(theirs.torque, rel=1e-5)
    np.testing.assert_allclose(ours.dissipation, theirs.dissipation, rtol=0.02)
    for problem in (sector, whole):
        quantities.level_pressure(problem)
    fields = quantities.nodal_fields(whole)
    for name, field in quantities.nodal_fields(sector).items():
        assert np.abs(field - fields[name]).max() < 5e-3 * np.abs(fields[name]).max(), name
    for quantity in (quantities.axial_thrust, quantities.circulation):
        assert quantity(sector) == pytest.approx(quantity(whole), rel=1e-3)


def test_a_symmetry_that_the_mesh_lacks_is_not_used():
    eccentric = annulus(0.5, 1, 0.3, across=2, around=8, offset=0.1)
    assert distribute_sector(replace(eccentric, symmetry=Symmetry(2)), MPI.COMM_SELF).copies == 1
