"""`nominal_diameter` changes the D of the dimensionless numbers, and nothing else."""

import math
import pickle

import pytest

import stirfem
from stirfem import InputError
from stirfem.correlations.conditions import OperatingConditions
from stirfem.geometries.solids.layout import layout_of
from stirfem.solver.heat.properties import peclet
from tests.conftest import EXAMPLES

PLATE = {"kind": "plate", "outer_radius": 0.1, "width": 0.05, "elevation": 0.2, "thickness": 0.01}
SWEPT = stirfem.load_case(
    EXAMPLES / "anchor.toml",
    {
        "impeller": {
            "kind": "parts",
            "speed": "0.5 rps",
            "shaft_diameter": 0.025,
            "parts": [PLATE],
        },
        "fluid.density": 1000,
        "fluid.heat_capacity": 2000,
        "fluid.conductivity": 0.5,
        "fluid.viscosity": {"model": "newtonian", "viscosity": 100},
        "solver.accuracy": "draft",
    },
)
NOMINAL = SWEPT.with_values({"impeller.nominal_diameter": "180 mm"})
REYNOLDS = 1000 * 0.5 * 0.18**2 / 100


def test_the_mesh_keeps_to_the_swept_diameter():
    assert NOMINAL.impeller.diameter == 0.2
    assert pickle.dumps(layout_of(NOMINAL)) == pickle.dumps(layout_of(SWEPT))


def test_a_run_states_its_numbers_on_it():
    result = stirfem.simulate(NOMINAL)
    assert "0.2 m across (D = 0.18 m)" in " ".join(result.summary().split())
    flow = result.flow
    assert flow.reynolds == pytest.approx(REYNOLDS)
    assert flow.power_number == pytest.approx(flow.power_W / (1000 * 0.5**3 * 0.18**5))
    assert flow.kp == pytest.approx(flow.power_W / (100 * 0.5**2 * 0.18**3))


def test_heat_correlations_and_readings_use_it():
    assert peclet(NOMINAL) == pytest.approx(0.5 * 0.18**2 * 1000 * 2000 / 0.5)
    assert OperatingConditions(NOMINAL).groups(None)["reynolds"] == pytest.approx(REYNOLDS)
    columns = stirfem.reduce_torque(NOMINAL, speed=[0.5], torque=[2.0]).columns
    assert columns["kp"] == pytest.approx([2 * math.pi * 2.0 / (100 * 0.5 * 0.18**3)])


def test_a_function_takes_it_too():
    def paddle(occ):
        occ.addBox(-0.1, -0.005, 0.1, 0.2, 0.01, 0.05)

    impeller = stirfem.impeller_from_gmsh(paddle, speed="1 rps", nominal_diameter="200 mm")
    assert impeller.reference_diameter == 0.2 < impeller.diameter


def test_millimetres_without_their_unit_are_refused():
    with pytest.raises(InputError, match="nominal_diameter between 100 mm and 400 mm"):
        SWEPT.with_values({"impeller.nominal_diameter": 180})
