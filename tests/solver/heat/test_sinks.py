"""Heat taken out within the liquid, which leaves its temperature without a lower bound."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import stirfem
from stirfem.geometries.meshing.quality import cell_volumes
from stirfem.solver.flow.problem import FlowState
from stirfem.solver.heat.driver import solve_heat
from stirfem.solver.heat.walkers import march
from stirfem.solver.heat.walkers.fields import Temperature
from stirfem.solver.heat.walkers.flow import MeshFlow
from stirfem.solver.heat.walkers.layering import Layering
from stirfem.solver.heat.walkers.population import GROUPS
from stirfem.solver.heat.walkers.reciprocity import BackwardMarch
from stirfem.solver.heat.walkers.response import Response
from stirfem.solver.heat.walkers.settings import StageTask
from stirfem.solver.heat.walkers.stages import run_stages
from stirfem.solver.heat.walkers.vessel import WalkerVessel
from stirfem.solver.progress import silent
from stirfem.solver.transport.meshes import CarryingFlows
from stirfem.validation.exact.exact_heat import ConductingCylinder
from stirfem.validation.exact.given_flows import StillLiquid
from tests.conftest import EXAMPLES
from tests.solver.heat.test_walkers import (
    HEIGHT,
    MESH,
    RADIUS,
    WALL,
    K,
    case_with,
    no_more_work_than_nu_needs,  # noqa: F401
)

EXACT = ConductingCylinder(RADIUS, HEIGHT, K)
HELD = {"heat.source": None, "solver.heat_method": "walkers"}


def arrhenius(activation):
    law = {"model": "arrhenius", "reference": "24 degC", "activation_temperature": activation}
    return {"fluid.viscosity.temperature": law}


@pytest.fixture(scope="module")
def heating():
    case = case_with({**HELD, "heat.bulk_temperature": "280 K"})
    return run_stages(case, CarryingFlows([StillLiquid(MESH)]), silent).best.response


def felt(response, values, lingering=()):
    """The temperature, if those groups spent a fifth more time just above the bottom's middle."""
    vessel = copy.copy(response.vessel)
    vessel.case = vessel.case.with_values(values)
    time, around = response.tally.time.copy(), response.tally.time_around.copy()
    spot = np.outer(*(np.abs(line - 0.06) < 0.04 for line in vessel.bins.centres[:2]))
    for group in lingering:
        extra = 0.2 * response.tally.time.sum() / len(lingering) / spot.sum()
        time[group, 0, spot] += extra
        around[group % 2, 0, spot] += extra / around.shape[-1]
    tally = replace(response.tally, time=time, time_around=around)
    return Temperature(Response.of(vessel, tally).steady(np.zeros(1)))


def test_a_truly_cold_core_is_felt_in_full(heating):
    x, y, z = MESH.points.T
    exact = EXACT.rise((WALL - 280) / EXACT.bulk_rise(1), np.hypot(x, y), z)
    chill, core = WALL - felt(heating, arrhenius(3000))(MESH), exact > 2 * (WALL - 280)
    assert chill[core].mean() == pytest.approx(exact[core].mean(), rel=0.1)
    assert chill == pytest.approx(WALL - felt(heating, {})(MESH))


def test_the_flow_feels_a_cold_spot_only_if_the_groups_agree_on_it(heating):
    def chill(*arguments):
        return WALL - felt(heating, *arguments).rings.min()

    usual, few = chill({}), range(4)
    assert chill({}, few) > 3 * usual
    assert chill(arrhenius(3000), few) < 1.1 * usual
    assert chill(arrhenius(3000), range(GROUPS)) > 3 * usual


def test_a_frozen_spot_is_no_stiffer_than_rigid(heating):
    coldest = felt(heating, arrhenius(20_000), range(GROUPS)).rings.min()
    assert 5e3 < np.exp(20_000 * (1 / coldest - 1 / 280)) <= 1e4


def rubbed(monkeypatch, watts, outside):
    """Still liquid, held 10 K above the wall, with friction spread evenly outside that radius."""
    radii = np.hypot(*MESH.points[MESH.cells].mean(axis=1)[:, :2].T)
    volumes = cell_volumes(MESH.points, MESH.cells) * (radii >= outside)
    state = FlowState(0 * MESH.points, 1.0, watts * volumes / volumes.sum())
    monkeypatch.setattr(StillLiquid, "solve_for_particles", lambda *_: state)
    values = {**HELD, "heat.bulk_temperature": "34 degC", "heat.viscous_heating": True}
    return case_with(values), state.dissipation


def with_friction(monkeypatch, watts, outside=0.0):
    return solve_heat(rubbed(monkeypatch, watts, outside)[0], CarryingFlows([StillLiquid(MESH)]))


def warns_of_chill(outcome):
    return any("[heat.batch]" in warning for warning in outcome.warnings)


def test_friction_and_a_sink_that_nearly_cancel_give_the_exact_power(monkeypatch):
    """Friction is spread evenly here, so Nu is that of any even source."""
    power = 10 / EXACT.bulk_rise(1)
    outcome = with_friction(monkeypatch, 4 * power)
    assert outcome.uncertainty["nusselt"] < 0.1 and not warns_of_chill(outcome)
    assert outcome.result.wall_heat_W == pytest.approx(power, rel=outcome.uncertainty["nusselt"])
    assert outcome.result.source_W == pytest.approx(-3 * power, rel=0.03)


def test_backward_walkers_march_through_each_flow_and_give_the_exact_power(monkeypatch):
    """A watt warms the bulk as much as a watt spread evenly warms the place where it is put in."""
    case, friction = rubbed(monkeypatch, 40 / EXACT.bulk_rise(1), outside=0.6 * RADIUS)
    x, y, z = MESH.points.T
    in_cells = EXACT.rise(1, np.hypot(x, y), z)[MESH.cells] @ ([-1 / 20] * 4 + [1 / 5] * 6)
    power = friction.sum() + (10 - friction @ in_cells) / EXACT.bulk_rise(1)

    monkeypatch.setattr(march, "_WORK_AN_UPDATE", 0)  # solving this flow costs nothing
    fields, walk = [], BackwardMarch.walk
    monkeypatch.setattr(BackwardMarch, "walk", lambda *a: fields.append(a[1].field) or walk(*a))
    still, vessel = StillLiquid(MESH), WalkerVessel(case.with_values(arrhenius(3000)), MESH)
    flow = MeshFlow(vessel, still, still, 0.4, None, Layering(vessel))
    estimate = march.March(flow)(flow, StageTask(0, 0.08, 0, 1e3, still.comm, silent))
    assert len(set(map(id, fields))) > 5 and estimate.noise < 0.08
    assert estimate.response.wall_heat[0] == pytest.approx(power, rel=estimate.noise)


def test_a_core_that_the_sink_makes_colder_than_a_cooling_wall_is_warned_of(monkeypatch):
    outcome = with_friction(monkeypatch, 8 * 10 / EXACT.bulk_rise(1), outside=0.6 * RADIUS)
    assert outcome.result.radial_profile_K.value[0] < WALL
    assert warns_of_chill(outcome)


@pytest.mark.parametrize(
    ("law", "drop", "message"), [({}, 400, "absolute zero"), (arrhenius(20_000), 200, "solid")]
)
def test_a_sink_that_the_wall_cannot_feed_is_refused(monkeypatch, law, drop, message):
    at_rest = StillLiquid(MESH).solve_for_particles(None)
    monkeypatch.setattr(StillLiquid, "solve_for_particles", lambda *_: at_rest)
    values = {"heat.source.power": -drop / EXACT.bulk_rise(1), "solver.heat_method": "walkers"}
    with pytest.raises(stirfem.InputError, match=f"heat.source.power.*{message}"):
        solve_heat(case_with(values | law), CarryingFlows([StillLiquid(MESH)]))


@pytest.mark.slow
def test_walkers_that_linger_under_a_ribbon_do_not_freeze_the_liquid():
    """With this seed, a few of the sink's walkers gather at the apex of the bottom."""
    values = {"solver.seed": 1, "solver.time_budget": 120}
    result = stirfem.simulate(stirfem.load_case(EXAMPLES / "plant-cold-wall.toml", values))
    assert result.heat.source_W < 0 and result.uncertainty["nusselt"] < 1
