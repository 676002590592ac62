"""Flow with internals and a second shaft: references, exact solutions and conservation."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import stirfem
from stirfem.cases.errors import SolveError
from stirfem.cases.internals import Internal, Tube
from stirfem.cases.shapes import Cylinder
from stirfem.geometries.mesh.tagged import Boundary, Symmetry
from stirfem.geometries.solids.cycle import Cycle
from stirfem.geometries.solids.layout import layout_of
from stirfem.solver.flow import refining
from stirfem.solver.flow.equations import FlowEquations, NotConverged
from stirfem.solver.flow.period import Period
from stirfem.solver.progress import silent
from stirfem.solver.refinement import mesh_size
from stirfem.solver.run import solve_case
from stirfem.solver.transport import meshes
from stirfem.solver.workspace import Workspace
from stirfem.validation.exact import rotor_and_rod
from tests.conftest import EXAMPLES
from tests.solver.test_mpi import MPIEXEC

DRAFT, COARSE = {"solver.accuracy": "draft"}, mesh_size(0.09)


def case_of(name, values=None):
    return stirfem.load_case(EXAMPLES / f"{name}.toml", values)


def period_of(case, counts, layout=None):
    """Without ∂u/∂t."""
    cycle, indices = Cycle(layout or layout_of(case)), list(np.ndindex(counts))
    level = refining.solve_level(case, cycle, counts, indices, COARSE, Workspace())
    return Period(cycle, counts, level.flows)


def mean_torque(period):
    return np.mean([flow.torques[0] for flow in period.flows.values()])


@pytest.fixture(scope="module")
def coaxial():
    return stirfem.simulate(case_of("coaxial", DRAFT))


def test_a_rotor_beside_a_rod():
    assert rotor_and_rod.exact() == pytest.approx((1.377475, 1.080909, 1.350696), abs=1e-6)
    assert all(check.passed for check in rotor_and_rod.checks())


def test_a_draft_of_the_coaxial_reference(coaxial):
    flow, bars = coaxial.flow, coaxial.uncertainty
    assert flow.torque_N_m == pytest.approx(14.37, rel=0.015)
    assert flow.inner_torque_N_m == pytest.approx(3.70, rel=0.03)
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
    flows = period_of(case_of("coaxial", {"fluid.viscosity.viscosity": 1e9}), (4,)).flows
    flow, matrix = flows[1,], []  # where nothing is symmetric but by half a turn
    on, physics = flow.problem.discretisation, replace(flow.solution.physics, density=0.0)
    for turning in on.on_shafts:
        start = on.equations.with_walls(on.turning * turning[:, None])
        alone = replace(flow, solution=on.equations.solve(physics, start, 1e-7))
        matrix.append([alone.torque_from(nodes) for nodes in on.on_shafts])
    assert matrix[0][1] == pytest.approx(matrix[1][0], rel=1e-4)
    assert 1e9 * on.unit_flows[1] == pytest.approx(np.array(matrix), rel=1e-3)
    image, speeds = flows[3,], flow.problem.speeds
    assert image.torques @ speeds == pytest.approx(image.solution.power, rel=1e-3)
    assert image.torques == pytest.approx(np.array(matrix) @ speeds, rel=2e-3)


def test_a_new_kind_of_internal_needs_only_its_solid():
    class Crossbar(Internal):
        kind: str = "crossbar"

        def solid(self, vessel_radius, top):
            return Cylinder("bar", np.array([-0.1, 0, 0.3]), np.array([0.1, 0, 0.3]), 0.02)

    disc = {"kind": "disc", "diameter": 0.2, "thickness": 0.02, "elevation": 0.2}
    impeller = {"kind": "parts", "speed": "6 rpm", "parts": [disc]}
    plain = case_of("anchor", DRAFT | {"impeller": impeller})

    def holding(internal):
        vessel = plain.vessel.model_copy(update={"internals": (internal,)})
        return plain.model_copy(update={"vessel": vessel})

    with pytest.raises(stirfem.InputError, match="crossbar would strike the impeller"):
        holding(Crossbar()).check_bodies()

    class Rod(Crossbar):
        def solid(self, vessel_radius, top):
            return Cylinder("rod", np.array([0.14, 0, 0.1]), np.array([0.14, 0, top]), 0.03)

    tube = Tube(diameter=0.03, radius=0.14, elevation=0.1)
    new, known = (solve_case(holding(each)).flow for each in (Rod(), tube))
    assert new.torque_N_m == pytest.approx(known.torque_N_m, rel=0.01)
    assert new.loads[1].peak_side_force_N == pytest.approx(
        known.loads[1].peak_side_force_N, rel=0.03
    )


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
    newton = FlowEquations.newton

    def only_slow_flow_settles(self, physics, *rest):
        solution = newton(self, physics, *rest)
        if physics.density > 500:
            raise NotConverged("It diverged.")
        return solution

    monkeypatch.setattr(FlowEquations, "newton", only_slow_flow_settles)
    liquid = {"fluid.density": 1000, "fluid.viscosity.viscosity": 0.15}
    with pytest.raises(SolveError, match=r"converged up to Re = [1-4]\d; this case has Re = 8\d"):
        stirfem.simulate(case_of("anchor-tube", DRAFT | liquid))


@pytest.mark.slow
def test_a_finer_flow_that_fails_only_ends_the_refining(monkeypatch):
    solve_level, plan_for, refused = refining.solve_level, refining.plan_for, []

    def fails(*_, **__):
        raise NotConverged("It diverged.")

    def two_at_most(case, cycle, counts, indices, size, *rest):
        if size.edge < 0.04:
            fails(refused.append(size))
        return solve_level(case, cycle, counts, indices, size, *rest)

    monkeypatch.setattr(refining, "plan_for", lambda solver: replace(plan_for(solver), aim=0.01))
    monkeypatch.setattr(refining, "solve_level", two_at_most)
    workspace = Workspace()
    found = refining.solve_flow(case_of("anchor-tube", DRAFT), workspace)
    assert refused and len(found.levels) == 2

    carriers = meshes.carrying_flows(found, workspace, silent)
    monkeypatch.setattr(meshes, "solve_level", fails)
    assert next(carriers.finer, None) is None
    with pytest.raises(SolveError, match="diverged"):
        meshes.carrying_flows(found, workspace, silent)


@pytest.mark.slow
def test_the_time_derivative_recovers_a_steady_flow():
    """Round a disc the flow is steady as the anchor sees it, but not as the disc does. Re = 40."""
    disc = {"kind": "disc", "diameter": 0.2, "thickness": 0.03, "elevation": 0.2}
    inner = {"kind": "parts", "speed": "12 rpm", "direction": "opposite", "parts": [disc]}
    case = case_of("coaxial", {"inner_impeller": inner, "fluid.viscosity.viscosity": 0.6})
    steady = mean_torque(period_of(case, ()))
    bladed = replace(layout_of(case), symmetries={Boundary.INNER_IMPELLER: Symmetry(2, 0.0)})
    period = period_of(case, (8,), bladed)
    without, found = mean_torque(period), mean_torque(period.in_time())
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
    before = period_of(case, (4,)).in_time()
    after = before.in_time(field=lambda mesh, angle: np.full(len(mesh.points), 310.0))
    factor = case.fluid.viscosity.temperature_factor(310.0)
    assert factor < 0.7
    for index, flow in before.flows.items():
        assert after.flows[index].power == pytest.approx(factor * flow.power, rel=0.003)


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
