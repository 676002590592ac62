"""A flow that follows the temperature, on a stage's own mesh and on a coarser one."""

from dataclasses import replace

import numpy as np
import pytest

import stirfem
from stirfem.geometries.mesh.tagged import Symmetry
from stirfem.solver.flow.problem import FlowState
from stirfem.solver.heat.walkers.fields import Temperature
from stirfem.solver.heat.walkers.flow import MeshFlow
from stirfem.solver.heat.walkers.vessel import WalkerVessel
from stirfem.solver.transport.lags import BOTH
from stirfem.validation.exact.given_flows import StillLiquid
from stirfem.validation.exact.simple_meshes import cylinder
from tests.conftest import EXAMPLES

MESH = replace(cylinder(0.2, 0.432, 3, 4), symmetry=Symmetry(6))
SWIRL = np.cross([0, 0, 1], MESH.points)
WALL = 297.15


class Swirling(StillLiquid):
    """1% faster for each kelvin above the wall, times this mesh's error."""

    def __init__(self, error):
        super().__init__(MESH)
        self.error, self.solves = error, 0

    def solve_for_particles(self, temperature, *_):
        self.solves += 1
        speed = 1 + self.error * (np.mean(temperature) - WALL) / 100
        return FlowState(speed * SWIRL, speed, np.zeros(len(MESH.cells)))


@pytest.mark.parametrize(("step", "own_solves"), [(0.1, 2), (10, 7)])
def test_only_a_small_change_is_taken_from_the_coarser_mesh(step, own_solves):
    vessel = WalkerVessel(stirfem.load_case(EXAMPLES / "ribbon-heat.toml"), MESH)
    space, own = vessel.temperatures(0.1, 0.5), Swirling(1.0)
    flow = MeshFlow(vessel, own, Swirling(1.5), 0.5, 0.1)
    for count, rise in enumerate(step * np.arange(7)):
        felt = Temperature(space, np.full((space.basis.size, BOTH), rise), (0, 1000))
        (flow.follow if count else flow.renew)(felt)
        assert flow.velocity == pytest.approx((1 + rise / 100) * SWIRL, rel=0.005, abs=1e-9)
    assert own.solves <= own_solves
