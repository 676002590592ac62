import math

import pytest

from stirfem.cases import Bingham
from stirfem.solver.flow.readings import unyielded_shares
from stirfem.validation.exact import exact_flow


def test_the_solver_meets_every_exact_solution():
    checks = exact_flow.checks()
    assert len(checks) == 13
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize(
    ("yield_stress", "index", "torque"),
    [
        (0, 1.5, 5.162859),
        (0, 1, 4.188790),
        (0, 0.5, 3.244623),
        (0, 0.2, 2.490031),
        (1, 1, 7.092238),
        (10, 1, 27.838435),
        (1, 0.5, 5.603482),
        (10, 0.5, 22.447241),
    ],
)
def test_exact_couette_torques(yield_stress, index, torque):
    assert exact_flow.exact_couette_torque(yield_stress, index) == pytest.approx(torque, rel=1e-6)


@pytest.mark.parametrize("order", [exact_flow.kovasznay_order, exact_flow.ekman_order])
def test_a_frame_that_turns_the_wrong_way_is_caught(order, monkeypatch):
    physics = exact_flow.Physics
    monkeypatch.setattr(exact_flow, "Physics", lambda law, rho, turn: physics(law, rho, -turn))
    assert order() < 2


@pytest.mark.parametrize("yield_stress", [10, 40])
def test_the_plug_in_couette_flow_begins_where_the_stress_falls_to_the_yield_stress(yield_stress):
    inner, outer = exact_flow.INNER, exact_flow.OUTER
    yielded = exact_flow.exact_couette_torque(yield_stress, 1) / (2 * math.pi * yield_stress)
    law = Bingham(yield_stress=yield_stress, plastic_viscosity=1)
    share, _ = unyielded_shares(*exact_flow.couette_flow(law))
    assert share == pytest.approx((outer**2 - yielded) / (outer**2 - inner**2), abs=0.03)
