"""Strong inertia: the hardest corners converge, and what cannot says how far it got."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stirfem
from benchmarks.designs import design, thickness_for
from benchmarks.one_run import answer
from stirfem import Workspace
from stirfem.cases.case import Case
from stirfem.cases.errors import SolveError
from stirfem.geometries.mesh.tagged import Boundary
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.geometries.meshing.wall_layers import with_wall_layers
from stirfem.solver import run
from stirfem.solver.checks import OutOfReach
from stirfem.solver.flow import equations
from stirfem.solver.flow.position import flow_on
from stirfem.solver.flow.problem import GRAVITY
from stirfem.solver.flow.readings import vortex_depth
from stirfem.solver.refinement import mesh_size
from tests.conftest import EXAMPLES, ROOT

MPIEXEC = Path(sys.executable).with_name("mpiexec")
TURBINE = {
    "vessel": {"diameter": 1, "liquid_height": 1},
    "impeller": {
        "kind": "pitched_blade_turbine",
        "speed": "1 rps",
        "diameter": 0.25,
        "bottom_clearance": 0.25,
    },
    "fluid": {"density": 1000, "viscosity": {"model": "newtonian", "viscosity": 62.5 / 300}},
    "solver": {"accuracy": "draft"},
}


@pytest.fixture(scope="module")
def workspace():
    return Workspace()


def turbine(workspace, values):
    return stirfem.simulate(Case.read(TURBINE).with_values(values), workspace=workspace)


@pytest.mark.parametrize(
    "index",
    [
        pytest.param(163, id="anchor, power law"),
        pytest.param(91, id="small turbine, power law", marks=pytest.mark.slow),
        pytest.param(110, id="small paddle, Carreau", marks=pytest.mark.slow),
        pytest.param(140, id="small paddle, Bingham", marks=pytest.mark.slow),
        pytest.param(168, id="screw, Herschel-Bulkley", marks=pytest.mark.slow),
    ],
)
def test_a_hard_design_converges_near_re_300(index):
    found = answer(design(index, thickness_for(index, 350), "draft"))
    assert "error" not in found
    assert found["reynolds"] > 150
    assert found["spread"] <= found["bar"] < 0.3
    assert found["forward"]
    assert max(found["steps"]) < 40


def test_a_yield_stress_liquid_converges_on_a_mesh_with_wall_layers():
    """A gate in hot cream at Re = 62, where whole Newton steps undo each other."""
    cream = {"model": "herschel_bulkley", "yield_stress": 80, "consistency": 30, "flow_index": 0.4}
    cream["temperature"] = {"model": "exponential", "reference": "35 degC", "coefficient": 0.04}
    gate = {"kind": "gate", "speed": "18 rpm", "diameter": 0.86, "height": 0.8, "width": 0.07}
    case = Case.read(
        {
            "vessel": {"diameter": 0.9, "liquid_height": 0.86, "bottom": "dished"},
            "impeller": gate | {"thickness": 0.015, "bottom_clearance": 0.02},
            "fluid": {"density": 980, "viscosity": cream, "temperature": "75 degC"},
        }
    )
    (mesh,) = build_meshes(case, [mesh_size(0.09)])
    flow = flow_on(case, with_wall_layers(mesh, case.vessel, 0.028125))
    assert flow.torques[0] == pytest.approx(32.5, rel=0.04)  # extrapolated, without the layers


def test_a_small_turbine_at_re_300_has_a_flat_power_curve_and_no_deep_vortex(workspace):
    result = turbine(workspace, {})
    assert result.flow.reynolds == pytest.approx(300)
    assert 1 < result.flow.power_number < 1.7  # about 1.3 in turbulent flow, with baffles
    assert result.flow.balance.wall_N_m == pytest.approx(result.flow.torque_N_m, rel=0.1)
    assert not any("vortex" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_bar_covers_a_torque_that_overshoots_on_the_way():
    """A small disc turbine: too low on the first draft mesh, and too high on the second."""
    draft, standard, fine = (
        answer(design(162, thickness_for(162, 300), accuracy))
        for accuracy in ("draft", "standard", "fine")
    )
    assert fine["bar"] < 0.02
    for each in draft, standard:
        assert abs(fine["kp"] / each["kp"] - 1) < each["bar"] < 0.1


def test_viscosity_keeps_a_vortex_from_forming(workspace):
    """At 20 turns a second, a forced vortex out to the tips would be 12 m deep."""
    fast = {"impeller.speed": "20 rps", "fluid.viscosity.viscosity": 62.5}
    result = turbine(workspace, fast)
    assert result.flow.reynolds == pytest.approx(20)
    assert not any("vortex" in warning for warning in result.warnings)


def test_a_liquid_that_turns_as_a_whole_has_the_depth_of_its_paraboloid(draft_result):
    mesh = draft_result.mesh
    squares = np.sum(mesh.points[:, :2] ** 2, axis=1)
    exact = 7**2 * np.ptp(squares[mesh.nodes_on(Boundary.SURFACE)]) / (2 * GRAVITY)
    assert vortex_depth(mesh, 900 * 7**2 * squares / 2, 900) == pytest.approx(exact, rel=0.03)


def test_giving_up_says_how_far_it_got_and_the_torque_there(workspace, monkeypatch):
    newton = equations.FlowEquations.newton

    def fails_above_re_100(self, physics, *rest):
        if physics.density > 1000 / 3:
            raise equations.NotConverged("It diverged.")
        return newton(self, physics, *rest)

    monkeypatch.setattr(equations.FlowEquations, "newton", fails_above_re_100)
    with pytest.raises(SolveError, match="case has Re = 300.*No correlation covers") as failure:
        turbine(workspace, {})
    reached, torque = re.search(r"to Re = (\d+).* about (\S+) N m", str(failure.value)).groups()
    assert 50 < int(reached) <= 100
    there = turbine(workspace, {"fluid.density": int(reached) / 0.3})
    assert float(torque) == pytest.approx(there.flow.levels[0].torque_N_m, rel=0.02)


def test_giving_up_on_a_finer_mesh_gives_the_coarser_ones_torque(workspace, monkeypatch):
    newton, meshes = equations.FlowEquations.newton, []

    def fails_on_the_second(self, physics, *rest):
        meshes.append(self)
        solution = newton(self, physics, *rest)
        if physics.density and self is not meshes[0]:
            raise equations.NotConverged("It diverged.")
        return solution

    slower = {"fluid.density": 60}
    torque = turbine(workspace, slower).flow.levels[0].torque_N_m
    monkeypatch.setattr(equations.FlowEquations, "newton", fails_on_the_second)
    with pytest.raises(
        SolveError, match=f"on a coarse mesh, but on no finer.* about {torque:.2g} N m"
    ):
        turbine(workspace, slower)


@pytest.mark.slow
def test_a_mesh_halfway_stands_in_for_a_second_that_fails(workspace, monkeypatch):
    slower = {"fluid.density": 60}
    usual, newton = turbine(workspace, slower), equations.FlowEquations.newton

    def fails_on_the_second(self, physics, *rest):
        solution = newton(self, physics, *rest)
        if physics.density and self.unknowns == usual.flow.levels[1].unknowns:
            raise equations.NotConverged("It diverged.")
        return solution

    monkeypatch.setattr(equations.FlowEquations, "newton", fails_on_the_second)
    result = turbine(workspace, slower)
    first, second = (level.edge_size_m for level in result.flow.levels)
    assert first / second == pytest.approx(2**0.5)
    bar = result.uncertainty["torque_N_m"]
    assert bar > usual.uncertainty["torque_N_m"]
    assert result.flow.torque_N_m == pytest.approx(usual.flow.torque_N_m, rel=bar)


def test_giving_up_says_what_the_correlations_give(monkeypatch):
    def gives_up(*arguments, **keywords):
        raise OutOfReach("So far.")

    monkeypatch.setattr(run, "solve_case", gives_up)
    case = stirfem.load_case(EXAMPLES / "ribbon.toml")
    with pytest.raises(SolveError, match="So far.*correlations give") as failure:
        stirfem.simulate(case)
    torque = next(row.value for row in stirfem.estimate(case).rows if row.quantity == "torque_N_m")
    assert f" {torque:.2g} N m" in str(failure.value)


@pytest.mark.slow
@pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpiexec")
def test_two_ranks_factorise_a_sector_to_the_serial_torque(workspace):
    script = (
        f"import os, stirfem; result = stirfem.simulate(stirfem.Case.read({TURBINE}))\n"
        "os.write(1, f'{result.flow.torque_N_m} '.encode())"  # at once, as the ranks share a pipe
    )
    command = [MPIEXEC, "-n", "2", sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    serial = turbine(workspace, {}).flow.torque_N_m
    assert [float(each) for each in done.stdout.split()] == pytest.approx([serial] * 2, rel=1e-3)
