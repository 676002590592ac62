"""Flow with internals and a second shaft: references, exact solutions and conservation."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import stirfem
from stirfem.cases.errors import SolveError
from stirfem.geometries.mesh.tagged import Symmetry
from stirfem.geometries.solids.cycle import Cycle
from stirfem.geometries.solids.layout import layout_of
from stirfem.solver.accuracy import mesh_size
from stirfem.solver.flow.equations import FlowEquations, NotConverged
from stirfem.solver.periodic import for_particles, levels
from stirfem.solver.periodic.flows import PeriodicFlow, flows_over_period
from stirfem.solver.progress import silent
from stirfem.solver.workspace import Workspace
from stirfem.validation.exact import rotor_and_rod
from tests.conftest import EXAMPLES
from tests.solver.test_mpi import MPIEXEC

DRAFT, COARSE = {"solver.accuracy": "draft"}, mesh_size(0.09)


def case_of(name, values=None):
    return stirfem.load_case(EXAMPLES / f"{name}.toml", values)


@pytest.fixture(scope="module")
def coaxial():
    return stirfem.simulate(case_of("coaxial", DRAFT))


def test_a_rotor_beside_a_rod():
    assert rotor_and_rod.exact() == pytest.approx((1.377475, 1.080909, 1.350696), abs=1e-6)
    assert all(check.passed for check in rotor_and_rod.checks())


def test_a_draft_of_the_coaxial_reference(coaxial):
    flow, bars = coaxial.flow, coaxial.uncertainty
    assert flow.torque_N_m == pytest.approx(14.37, rel=bars["torque_N_m"])
    assert flow.inner_torque_N_m == pytest.approx(3.70, rel=bars["inner_torque_N_m"])
    assert max(bars["torque_N_m"], bars["inner_torque_N_m"]) < 0.05
    both = 2 * np.pi * (0.1 * flow.torque_N_m + flow.inner_torque_N_m)
    assert flow.power_W == pytest.approx(both, rel=1e-3)
    assert flow.balance.dissipation_N_m == pytest.approx(flow.balance.impeller_N_m, rel=0.005)
    assert flow.balance.wall_N_m == pytest.approx(flow.balance.impeller_N_m, rel=0.005)
    assert flow.peak_torque_N_m >= max(flow.cycle.torque_N_m) > 1.05 * flow.torque_N_m
    assert flow.cycle.period_s == pytest.approx(0.5 / 1.1)
    assert [load.name for load in flow.loads] == ["impeller", "inner impeller"]


def test_a_result_keeps_its_cycle_and_draws_it(coaxial, tmp_path):
    loaded = stirfem.load_result(coaxial.save(tmp_path, report=False))
    assert loaded.flow == coaxial.flow
    assert "an inner paddle at 60 rpm the other way" in " ".join(loaded.summary().split())
    assert [axes.get_title() for axes in loaded.plot("torque").axes][:2] == [
        "Impeller",
        "Inner impeller",
    ]


def test_torques_are_reciprocal_and_their_power_is_dissipated():
    flow = flows_over_period(case_of("coaxial", {"fluid.viscosity.viscosity": 1e9}), COARSE, (4,))
    position = flow.positions[1,]  # where nothing is symmetric but by half a turn
    equations, matrix = position.equations, []
    for turning in position.on_shafts:
        equations.prescribe(np.cross([0, 0, 1], position.mesh.points) * turning[:, None])
        equations.solve(replace(equations.physics, density=0.0, force=None), 1e-7)
        matrix.append([position.reaction_on(nodes)[0] for nodes in position.on_shafts])
    assert matrix[0][1] == pytest.approx(matrix[1][0], rel=1e-4)
    assert 1e9 * position.resistance == pytest.approx(np.array(matrix), rel=1e-3)
    image = flow.positions[3,]
    assert image.torques() @ image.speeds == pytest.approx(image.equations.power, rel=1e-3)
    assert image.torques() == pytest.approx(np.array(matrix) @ image.speeds, rel=2e-3)


@pytest.mark.slow
def test_the_references_at_standard_accuracy():
    plain, tube, coaxial = (
        stirfem.simulate(case_of(n)) for n in ("anchor", "anchor-tube", "coaxial")
    )
    assert tube.flow.torque_N_m / plain.flow.torque_N_m == pytest.approx(1.062, abs=0.004)
    assert coaxial.flow.torque_N_m == pytest.approx(14.37, rel=0.01)
    assert coaxial.flow.inner_torque_N_m == pytest.approx(3.70, rel=0.02)
    assert max(each.uncertainty["torque_N_m"] for each in (tube, coaxial)) < 0.015


@pytest.mark.slow
def test_giving_up_says_how_far_the_flow_got(monkeypatch):
    newton = FlowEquations._newton

    def only_slow_flow_settles(self, physics, tolerance, *rest):
        newton(self, physics, tolerance, *rest)
        if physics.density > 500 and tolerance < np.inf:
            raise NotConverged("It diverged.")

    monkeypatch.setattr(FlowEquations, "_newton", only_slow_flow_settles)
    liquid = {"fluid.density": 1000, "fluid.viscosity.viscosity": 0.15}
    with pytest.raises(SolveError, match=r"converged up to Re = [1-4]\d; this case has Re = 8\d"):
        stirfem.simulate(case_of("anchor-tube", DRAFT | liquid))


@pytest.mark.slow
def test_a_finer_flow_that_fails_only_ends_the_refining(monkeypatch):
    def fails(*_):
        raise NotConverged("It diverged.")

    add_level, plan_for = levels._add_level, levels.plan_for
    monkeypatch.setattr(levels, "plan_for", lambda solver: replace(plan_for(solver), aim=0.01))
    refused = []

    def two_at_most(found, *rest):
        if len(found.levels) == 2:
            fails(refused.append(found))
        add_level(found, *rest)

    monkeypatch.setattr(levels, "_add_level", two_at_most)
    found = levels.solve_levels(case_of("anchor-tube", DRAFT), Workspace(), silent)
    assert refused and len(found.levels) == 2

    flows = for_particles.passing_flows(found, silent)
    next(flows), next(flows)
    monkeypatch.setattr(for_particles, "mesh_alone", fails)
    assert next(flows, None) is None
    with pytest.raises(SolveError, match="diverged"):
        next(for_particles.passing_flows(found, silent))


@pytest.mark.slow
def test_the_time_derivative_recovers_a_steady_flow():
    """Round a disc the flow is steady as the anchor sees it, but not as the disc does. Re = 40."""
    disc = {"kind": "disc", "diameter": 0.2, "thickness": 0.03, "elevation": 0.2}
    inner = {"kind": "parts", "speed": "12 rpm", "direction": "opposite", "parts": [disc]}
    case = case_of("coaxial", {"inner_impeller": inner, "fluid.viscosity.viscosity": 0.6})
    steady = flows_over_period(case, COARSE, ()).positions[()].torques()[0]
    layout = layout_of(case)
    bodies = [layout.bodies[0], replace(layout.bodies[1], symmetry=Symmetry(2, 0.0))]
    flow = PeriodicFlow(case, Cycle(replace(layout, bodies=bodies)), COARSE, Workspace())
    flow.fill((8,))
    flow.solve()
    without = np.mean([reading.numbers["torque 0"] for reading in flow.frozen.values()])
    found = np.mean([position.torques()[0] for position in flow.positions.values()])
    assert abs(without / steady - 1) > 0.025
    assert found == pytest.approx(steady, rel=0.012)


@pytest.mark.slow
def test_the_scatter_between_meshes_does_not_dissipate():
    """A fast turbine far from baffles, at Re = 50: positions follow quickly, on large cells."""
    turbine = {"kind": "disc_turbine", "diameter": 0.133, "speed": "60 rpm"}
    values = {"impeller": turbine, "vessel.baffles": 4, "fluid.viscosity.viscosity": 0.35}
    result = stirfem.simulate(case_of("anchor", DRAFT | values))
    balance = result.flow.balance
    assert balance.dissipation_N_m == pytest.approx(balance.impeller_N_m, rel=0.01)
    assert result.uncertainty["torque_N_m"] < 0.05


@pytest.mark.slow
def test_positions_are_solved_again_at_a_temperature():
    case = case_of(
        "anchor-heat", {"heat": None, "fluid.temperature": "300 K", "fluid.expansion": 0}
    )
    law = {"model": "arrhenius", "activation_temperature": "5000 K", "reference": "300 K"}
    case = case.with_values(
        {
            "fluid.viscosity.temperature": law,
            "vessel.internals": case_of("anchor-tube").as_dict()["vessel"]["internals"],
        }
    )
    flow = flows_over_period(case, COARSE, (4,))
    before = [position.torque() for position in flow.positions.values()]
    flow.solve(flow.temperatures(lambda mesh, angle: np.full(len(mesh.points), 310.0)))
    factor = case.fluid.viscosity.temperature_factor(310.0)
    after = [position.torque() / factor for position in flow.positions.values()]
    assert factor < 0.7 and after == pytest.approx(before, rel=0.003)


@pytest.mark.slow
@pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpiexec")
def test_ranks_agree_with_a_serial_run(tmp_path):
    values = DRAFT | {"vessel.internals.0.count": 2, "fluid.viscosity.viscosity": 5}
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "stirfem", "run", "--no-report"]
    settings = [f"--set={key}={value}" for key, value in values.items()]
    subprocess.run(
        [*command, EXAMPLES / "anchor-tube.toml", "--out", tmp_path, *settings],
        check=True,
        timeout=600,
    )
    shared, serial = (
        stirfem.load_result(tmp_path).flow,
        stirfem.simulate(case_of("anchor-tube", values)).flow,
    )
    assert shared.cycle.torque_N_m == pytest.approx(serial.cycle.torque_N_m, rel=2e-3)
    assert shared.loads[1].bending_moment_N_m == pytest.approx(
        serial.loads[1].bending_moment_N_m, rel=0.01
    )
