"""Whole flow runs: reference values, conservation, error bars and refusals."""

import pytest

from stirfem import Workspace
from stirfem.cases.errors import InputError, SolveError
from stirfem.cases.reader import load_case
from stirfem.solver import refinement
from stirfem.solver.checks import check_solvable
from stirfem.solver.flow import equations
from stirfem.solver.run import solve_case
from tests.conftest import EXAMPLES

DRAFT = {"solver.accuracy": "draft"}


@pytest.fixture(scope="module")
def workspace():
    return Workspace()


def solve(name, values, workspace):
    return solve_case(load_case(EXAMPLES / f"{name}.toml", values), workspace=workspace)


def liquid(model, **parameters):
    return {"fluid.viscosity": {"model": model, **parameters}}


# References: plain Taylor-Hood solutions on up to 1.3 million unknowns, extrapolated.
@pytest.mark.parametrize(
    ("name", "kp", "kp_error", "ks"), [("anchor", 184.8, 0.5, 19.9), ("ribbon", 216.6, 0.8, 23.4)]
)
def test_reference_impellers(name, kp, kp_error, ks, workspace):
    solution = solve(name, {}, workspace)
    flow = solution.flow
    assert flow.kp == pytest.approx(kp, rel=0.01)
    assert abs(flow.kp - kp) < solution.uncertainty["kp"] * kp + kp_error
    assert solution.uncertainty["kp"] < 0.015
    assert flow.ks is None
    assert flow.balance.wall_N_m == pytest.approx(flow.balance.impeller_N_m, rel=0.002)
    assert flow.balance.dissipation_N_m == pytest.approx(flow.balance.impeller_N_m, rel=0.002)
    assert all(level.krylov_iterations < 40 for level in flow.levels)

    thinning = solve(name, liquid("power_law", consistency=100, flow_index=0.5), workspace)
    assert thinning.flow.ks == pytest.approx(ks, rel=0.03)
    assert thinning.flow.kp == pytest.approx(kp, rel=0.01)


def test_a_creeping_solution_serves_every_speed(workspace):
    thick = DRAFT | liquid("power_law", consistency=1e5, flow_index=0.4)
    slow = solve("ribbon", thick, workspace).flow
    fast = solve("ribbon", thick | {"impeller.speed": "0.3 rps"}, workspace).flow
    assert fast.torque_N_m / slow.torque_N_m == pytest.approx(3**0.4, rel=1e-4)
    assert slow.levels[-1].krylov_iterations > 0 == fast.levels[-1].krylov_iterations


def test_cold_start_at_a_flow_index_of_a_tenth(workspace):
    flow = solve(
        "ribbon", DRAFT | liquid("power_law", consistency=100, flow_index=0.1), workspace
    ).flow
    assert 20 < flow.ks < 25
    assert flow.levels[-1].nonlinear_steps < 15
    assert flow.regularisation_effect < 0.002


def test_a_larger_yield_stress_leaves_more_unyielded(workspace):
    weak, strong = (
        solve("ribbon", DRAFT | liquid("bingham", yield_stress=y, plastic_viscosity=10), workspace)
        for y in (20, 2000)
    )
    assert 0 < weak.flow.unyielded_share < strong.flow.unyielded_share < 1
    assert strong.uncertainty["torque_N_m"] > strong.flow.regularisation_effect > 0


def test_a_greases_unyielded_share_hardly_depends_on_the_mesh(workspace):
    """On 56,000 cells it is 0.13, and lies between the bounds of 0.10 and 0.16."""
    grease = liquid("herschel_bulkley", yield_stress=800, consistency=100, flow_index=0.4)
    solution = solve("anchor", DRAFT | grease | {"impeller.speed": "20 rpm"}, workspace)
    assert solution.flow.unyielded_share == pytest.approx(0.13, abs=0.015)
    assert solution.uncertainty["unyielded_share"] < 0.5


def test_inertia_raises_kp_and_keeps_the_torques_in_balance(workspace):
    flow = solve("ribbon", {"fluid.viscosity.viscosity": 0.122}, workspace).flow
    assert flow.reynolds == pytest.approx(100, rel=0.001)
    assert flow.kp > 1.1 * 216.6
    assert flow.balance.wall_N_m == pytest.approx(flow.balance.impeller_N_m, rel=0.01)
    assert flow.balance.dissipation_N_m == pytest.approx(flow.balance.impeller_N_m, rel=0.01)


def test_pumping_up_pushes_the_impeller_down(workspace):
    up = solve("ribbon", DRAFT, workspace).flow
    down = solve("ribbon", DRAFT | {"impeller.pumping": "down"}, workspace).flow
    assert up.axial_thrust_N < 0
    assert down.axial_thrust_N == pytest.approx(-up.axial_thrust_N, rel=0.1)
    assert down.circulation_m3_s == pytest.approx(up.circulation_m3_s, rel=0.05)


def test_a_flow_curve_used_beyond_its_range_is_flagged(workspace):
    values = DRAFT | liquid("table", shear_rates=[50, 500], viscosities=[10, 3])
    assert any("measured from 50 to 500" in w for w in solve("anchor", values, workspace).warnings)


def test_a_flow_that_does_not_converge_fails_with_advice(workspace, monkeypatch):
    monkeypatch.setattr(equations, "MAX_STEPS", 1)
    values = DRAFT | liquid("power_law", consistency=100, flow_index=0.15)
    with pytest.raises(SolveError, match="did not converge.*regularisation"):
        solve("anchor", values, workspace)


@pytest.mark.parametrize("order", [1.1, 1.6, 2.3])
def test_the_error_bar_covers_every_order_it_allows(order):
    sizes = [0.06, 0.03]
    value, error = refinement.extrapolate(
        sizes, [7 * (1 + 0.1 * (h / 0.06) ** order) for h in sizes]
    )
    assert abs(value / 7 - 1) < error < 0.035


@pytest.mark.parametrize(
    ("coarse", "missing"), [(1.02, 0), (1.0066, 0), (1.0, 0.0066), (0.995, 0.0116), (0.9, 0.0132)]
)
def test_a_torque_that_hardly_falls_widens_the_bar(coarse, missing):
    given = [0.06, 0.03], [coarse, 1]
    added = refinement.extrapolate_torque(*given, 0).error - refinement.extrapolate(*given).error
    assert added == pytest.approx(missing, abs=1e-9)


@pytest.mark.slow
def test_the_bar_holds_where_the_first_two_meshes_agree_by_chance(workspace):
    thin = {"impeller.thickness": 0.002, "impeller.speed": "25 rps"}
    standard, fine = (
        solve("anchor", thin | {"solver.accuracy": each}, workspace)
        for each in ("standard", "fine")
    )
    bar = standard.uncertainty["torque_N_m"]
    assert standard.flow.torque_N_m == pytest.approx(fine.flow.torque_N_m, rel=bar) and bar < 0.015


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fluid.viscosity.viscosity": "1 cP"}, "Reynolds number.*stirfem estimate"),
        ({"solver.mesh_scale": 0.001}, "solver.mesh_scale.*GB"),
        ({"vessel.baffles": 4}, "vessel.baffles.*would strike.*stirfem estimate"),
    ],
)
def test_what_cannot_be_simulated_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        check_solvable(load_case(EXAMPLES / "anchor.toml", values))
