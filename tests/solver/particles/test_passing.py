"""Tracers and heat in the flow of bodies that pass each other."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import stirfem
from benchmarks import heat_internals
from stirfem.cases.shapes import turned
from stirfem.geometries.mesh.locate import Locator
from stirfem.geometries.mesh.tagged import Boundary, Symmetry
from stirfem.geometries.solids.layout import layout_of
from stirfem.solver.flow import refining
from stirfem.solver.mixing.tracers import scatter
from stirfem.solver.particles.passing import PassingSampler
from stirfem.solver.refinement import mesh_size
from stirfem.solver.transport.disturbance import PassingFlow
from stirfem.solver.transport.tracers import moved
from tests.conftest import EXAMPLES
from tests.solver.flow.test_period import period_of
from tests.solver.test_mpi import MPIEXEC

DRAFT, COARSE = {"solver.accuracy": "draft"}, mesh_size(0.09)
TUBE = {"kind": "tube", "diameter": 0.03, "radius": 0.09, "elevation": 0.1}
TURBINE = {"kind": "pitched_blade_turbine", "diameter": 0.16, "blades": 3, "speed": "6 rpm"}
slow = pytest.mark.slow


def case_of(name, values=None):
    return stirfem.load_case(EXAMPLES / f"{name}.toml", values)


def traced(case, counts, resolution=0.6):
    periodic = period_of(case, counts).in_time()
    layout = periodic.cycle.layout
    alone = period_of(case, (), replace(layout, bodies=layout.bodies[:1])).first
    flow = PassingFlow(alone, periodic, 1.0).for_tracers(None)
    sampler = PassingSampler(flow.mesh, flow.company[0], case.vessel, resolution)
    sampler.disturb(flow.company[1], case.impeller.speed)
    points = scatter(case.vessel, sampler.locator, 6000, np.random.default_rng(0))
    field = sampler.field(flow.velocity, case.impeller.speed, flow.reversible, diffusivity=1e-8)
    return periodic, field, points


@pytest.fixture(scope="module")
def with_tube():
    return traced(case_of("anchor-tube", {"fluid.density": 1e-4}), (4,))


def test_an_even_tracer_stays_even_and_none_passes_through_the_tube(with_tube):
    _, field, points = with_tube
    start = after = field.coordinates(points)
    near = []
    for step in range(1, 301):
        after = moved(field, after, 0.037)
        x, y, z = turned(field.points(after), 2 * np.pi * 0.037 * step).T
        off_centre = np.hypot(x - 0.09, y)[z > 0.115] / 0.015
        assert off_centre.min() > 0.5
        near.append(np.mean((off_centre > 1.5) & (off_centre < 2.5)))
    assert np.mean(near) == pytest.approx(4 * (0.015 / 0.2) ** 2, rel=0.15)

    assert np.median(np.abs(after[0] - start[0])) > 0.01
    edges = [np.sqrt(np.linspace(0, 1, 6)), np.linspace(0, 1, 5), np.linspace(0, 1, 6)]
    before, after = (np.histogramdd(each[:3].T, edges)[0] for each in (start, after))
    assert ((after - after.mean()) ** 2).mean() < 1.4 * before.mean()


def test_the_flow_run_backward_brings_tracers_back(with_tube):
    _, field, points = with_tube
    there = moved(field, field.coordinates(points), 1.3)
    field.reverse()
    back = field.points(moved(field, there, 1.3))
    field.reverse()
    assert np.quantile(np.linalg.norm(back - points, axis=1), 0.9) < 1e-4


def test_creeping_flow_is_its_mirror_image_run_backward(with_tube):
    """Any difference is a drift across the paths, which a high Péclet number would feel."""
    _, field, points = with_tube
    start = field.coordinates(points)
    for phase in np.arange(8) / 8:
        start[3] = phase
        forward = field.points(moved(field, start, 0.01))
        field.reverse()
        image = start * np.array([[1], [-1], [1], [-1]])
        backward = field.points(moved(field, image, 0.01)) * [1, -1, 1]
        field.reverse()
        assert np.median(np.linalg.norm(forward - backward, axis=1)) < 3e-9  # single precision


def assert_moves_as_solved(periodic, field, points):
    """At stops all round the turn. The field leaves out these coarse meshes' own error, of 5%."""
    cycle, counts, case = periodic.cycle, periodic.counts, periodic.first.problem.case
    speeds = {1: 1.0}
    if case.inner_impeller:
        speeds[6] = -case.inner_impeller.speed / case.impeller.speed
    moment, random = 1e-4, np.random.default_rng(1)
    in_a_turn = field.cells.stops.counts[: len(counts)]
    for stop in map(tuple, random.integers(in_a_turn, size=(6, len(counts)))):
        start = field.coordinates(points)
        start[3:] = (np.array(stop) / in_a_turn)[:, None]
        frame = 2 * np.pi * speeds.get(cycle.outermost.tag, 0.0) * moment
        found = (turned(field.points(moved(field, start, moment)), frame) - points) / moment
        index, turn = cycle.wrapped(stop, counts)
        angle, position = cycle.outermost_angle(stop, counts) - turn, periodic.flows[index]
        solved = Locator(position.mesh)(turned(points, angle))(position.velocity)
        solved = turned(solved, -angle) / case.impeller.speed
        errors, sizes = np.linalg.norm([found - solved, solved], axis=2)
        assert np.nanmean(errors) < 0.08 * np.nanmean(sizes)


def test_tracers_move_as_the_positions_were_solved(with_tube):
    assert_moves_as_solved(*with_tube)


@slow
@pytest.mark.parametrize(
    ("name", "values", "counts"),
    [
        ("coaxial", {}, (4,)),
        ("anchor", {"impeller": TURBINE, "vessel.baffles": 4}, (2,)),
        (
            "anchor-tube",
            {"vessel.internals.0.count": 3, "vessel.internals.0.azimuth": "17 deg"},
            (2,),
        ),
        ("coaxial", {"vessel.internals": [TUBE | {"diameter": 0.02, "radius": 0.115}]}, (2, 2)),
    ],
)
def test_so_they_do_in_every_arrangement(name, values, counts):
    assert_moves_as_solved(*traced(case_of(name, values), counts, 0.9))


def assert_agree(one, other):
    bar = np.hypot(one.uncertainty["nusselt"], other.uncertainty["nusselt"])
    assert one.heat.nusselt == pytest.approx(other.heat.nusselt, rel=bar) and bar < 0.12


@slow
def test_an_internal_of_revolution_gives_the_steady_solvers_nu(tmp_path):
    built_in, internal = heat_internals.draught_tubes(tmp_path, "draft")
    assert_agree(stirfem.simulate(internal), stirfem.simulate(built_in))


@slow
def test_a_steady_flow_that_is_followed_stop_by_stop_keeps_its_closed_paths(monkeypatch):
    """The disc is taken to have two blades, so every mesh differs and the liquid is twisted."""
    disc = {"kind": "disc", "diameter": 0.2, "thickness": 0.03, "elevation": 0.2}
    inner = {"kind": "parts", "speed": "1 rpm", "direction": "opposite", "parts": [disc]}
    values = {"inner_impeller": inner, "impeller.shaft_diameter": None, "fluid.conductivity": 0.1}
    case = case_of("anchor-heat", DRAFT | values)
    steady = stirfem.simulate(case)
    bladed = replace(layout_of(case), symmetries={Boundary.INNER_IMPELLER: Symmetry(2, 0.0)})
    monkeypatch.setattr(refining, "layout_of", lambda _: bladed)
    assert_agree(stirfem.simulate(case), steady)


@slow
def test_a_cooled_batch_feels_its_temperature_and_is_mixed():
    law = {"model": "exponential", "reference": "70 degC", "coefficient": 0.04}
    batch = {"initial_temperature": "70 degC", "target_temperature": "40 degC"}
    values = {
        "heat": {"wall_temperature": "20 degC", "batch": batch},
        "mixing": {"revolutions": 20},
        "solver.heat_uncertainty": 0.2,
        "fluid.heat_capacity": 2000,
        "fluid.conductivity": 2.4,
        "fluid.viscosity.temperature": law,
    }
    result = stirfem.simulate(case_of("anchor-tube", DRAFT | values))
    hot = stirfem.simulate(case_of("anchor-tube", DRAFT)).flow.torque_N_m
    assert np.exp(0.04 * 30) < result.flow.torque_N_m / hot < np.exp(0.04 * 50)
    assert result.heat.bulk_temperature_K == pytest.approx(313.15, abs=0.1)
    assert result.mixing.segregation[-1] < result.mixing.segregation[0]
    assert 0.05 < result.mixing.final_variation < result.mixing.doses[0].variation[0] / 2


@slow
@pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpiexec")
def test_ranks_agree_with_a_serial_run(tmp_path):
    case = case_of("anchor-heat", DRAFT | {"vessel.internals": [TUBE], "fluid.conductivity": 2.4})
    text = (EXAMPLES / "anchor-heat.toml").read_text() + "[[vessel.internals]]\n"
    (tmp_path / "case.toml").write_text(text + "".join(f"{k} = {v!r}\n" for k, v in TUBE.items()))
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "stirfem", "run", "--no-report"]
    settings = ["--set=solver.accuracy=draft", "--set=fluid.conductivity=2.4"]
    subprocess.run(
        [*command, tmp_path / "case.toml", "--out", tmp_path / "out", *settings],
        check=True,
        timeout=900,
    )
    # They share their meshes and the seeds of their flights.
    ranks, serial = stirfem.load_result(tmp_path / "out"), stirfem.simulate(case)
    assert ranks.heat.nusselt == pytest.approx(serial.heat.nusselt, rel=1e-3)
    assert ranks.uncertainty["nusselt"] == pytest.approx(serial.uncertainty["nusselt"], rel=0.01)
