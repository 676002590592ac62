"""Reacting batches against their differential equations and Frank-Kamenetskii's cylinder."""

import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from threadpoolctl import threadpool_limits

import stirfem
from stirfem.cases.templates import template
from stirfem.geometries.mesh.tagged import Symmetry
from stirfem.solver.heat.walkers import settings
from stirfem.solver.heat.walkers.solve import solve_by_walkers
from stirfem.solver.reaction.course import runaway_onset
from stirfem.solver.transport.meshes import CarryingFlows
from stirfem.validation.exact.given_flows import StillLiquid, evenly_heated
from stirfem.validation.exact.simple_meshes import cylinder
from tests.conftest import EXAMPLES

RADIUS, START, GAS = 0.2, 300.0, 8.314462618
MESH = replace(cylinder(RADIUS, 2 * RADIUS, 5, 6), symmetry=Symmetry(6))
CROSSING = RADIUS**2 * 2e6 / 100  # the time for heat to cross the radius
INSULATED = {"insulated_wall": True}
CRITICAL = 2.157  # by finite differences, as are the temperatures at 1.9


@pytest.fixture(autouse=True)
def one_blas_thread():
    with threadpool_limits(1, user_api="blas"):
        yield


@pytest.fixture
def few_flights(monkeypatch):
    """Enough for a liquid that stays nearly even."""
    draft = replace(settings._SETTINGS["draft"], work=3e6, flights=1e4, basis=0.3)
    monkeypatch.setitem(settings._SETTINGS, "draft", draft)


def in_still_liquid(reaction, heat, batch=(), **more):
    values = {
        "fluid.density": 1000,
        "fluid.heat_capacity": 2000,
        "heat": {"viscous_heating": False, **heat},
        "heat.batch": {"initial_temperature": f"{START} K", **dict(batch)},
        "reaction": {"reference": f"{START} K", **reaction},
        "solver.accuracy": "draft",
    }
    case = evenly_heated(RADIUS, 2 * RADIUS, 1 / 60, 100).with_values(values | more)
    return solve_by_walkers(case, CarryingFlows([StillLiquid(MESH)]))


def constant(temperature):
    return 1e-4 * np.exp(8e4 / GAS * (1 / START - 1 / temperature))


KINETICS = {"rate_constant": 1e-4, "activation_energy": "80 kJ/mol"}


def test_an_insulated_batch_follows_its_equation_to_the_limit(few_flights):
    outcome = in_still_liquid({"heat": "660 kJ/kg", **KINETICS}, INSULATED)
    found = outcome.reaction

    def time_to(x):
        return quad(lambda x: 1 / (constant(START + 330 * x) * (1 - x)), 0, x)[0]

    assert found.time_s == pytest.approx([time_to(x) for x in found.conversion], rel=0.005)
    rise = 330 * np.array(found.conversion)
    assert np.array(found.bulk_temperature_K) - START == pytest.approx(rise, rel=0.005, abs=1e-3)
    assert found.final_conversion == pytest.approx(150 / 330, rel=0.005)
    assert found.runaway and found.reached_limit and not any(found.heat_removed_W)
    assert found.peak_temperature_K == pytest.approx(START + 150, abs=0.01)
    assert found.time_of_runaway_s < found.time_of_peak_s == found.time_s[-1]
    assert outcome.result.batch.time_s == pytest.approx(found.time_s)
    assert outcome.result.surfaces == () and "runs away" in outcome.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(("heat", "order", "autocatalysis"), [(-20, 2, 0), (8, 0.5, 20), (5, 0, 0)])
def test_a_mild_batch_ends_at_95_percent_conversion(few_flights, heat, order, autocatalysis):
    reaction = {"heat": 2000 * heat, "order": order, "autocatalysis": autocatalysis, **KINETICS}
    found = in_still_liquid(reaction, INSULATED).reaction

    def rate(_, x):
        return constant(START + heat * x) * (1 - x) ** order * (1 + autocatalysis * x)

    exact = solve_ivp(rate, (0, found.time_s[-1]), [0], t_eval=found.time_s, rtol=1e-9, atol=1e-12)
    assert found.conversion == pytest.approx(exact.y[0], rel=0.005)
    assert found.final_conversion == pytest.approx(0.95, abs=1e-4) and not found.runaway
    assert found.bulk_temperature_K[-1] - START == pytest.approx(0.95 * heat, rel=0.005)


def test_a_poor_jacket_that_follows_a_recipe_gives_the_lumped_balance(few_flights):
    """The liquid conducts a hundred times as well as the jacket, and so stays even."""
    times, kelvins = [0, 2e4, 5e4], [START, START, START + 15]
    recipe = [[time, f"{value} K"] for time, value in zip(times, kelvins, strict=True)]
    reaction = {"heat": "40 kJ/kg", **KINETICS, "rate_constant": 2e-5}
    thickening = {"fluid.viscosity.conversion": {"model": "exponential", "ratio": 10}}
    jacket = {"jacket": {"temperature": recipe, "coefficient": 10}}
    outcome = in_still_liquid(reaction, jacket, **thickening)
    found, conductance = outcome.reaction, 10 * 5 * math.pi * RADIUS**2
    capacity = 2e6 * 2 * math.pi * RADIUS**3

    def rates(time, state):
        rate = constant(state[0]) / 5 * (1 - state[1])
        removed = conductance * (state[0] - np.interp(time, times, kelvins))
        return 20 * rate - removed / capacity, rate

    exact = solve_ivp(rates, (0, 5e4), [START, 0], dense_output=True, rtol=1e-9, atol=1e-12)
    temperature, conversion = exact.sol(found.time_s)
    assert found.time_s[-1] == pytest.approx(5e4) and not found.runaway
    assert found.bulk_temperature_K == pytest.approx(temperature, abs=0.4)
    assert found.conversion == pytest.approx(conversion, abs=0.015)
    removed = np.trapezoid(found.heat_removed_W, found.time_s) / capacity
    stored = found.bulk_temperature_K[-1] - START
    assert removed + stored == pytest.approx(20 * found.final_conversion, rel=0.01)
    assert outcome.fields["conversion"] == pytest.approx(conversion[-1], abs=0.02)


def frank_kamenetskii(delta, crossings):
    """RT²/E is 0.1 K, so that Arrhenius's law is exponential and little is converted."""
    reaction = {
        "heat": "660 kJ/kg",
        "order": 0,
        "rate_constant": delta * 0.1 / (330 * CROSSING),
        "activation_energy": GAS * START**2 / 0.1,
        "temperature_limit": f"{START + 0.5} K",
    }
    wall = {"wall_temperature": f"{START} K"}
    batch, usual = {"duration": crossings * CROSSING}, {"solver.accuracy": "standard"}
    return in_still_liquid(reaction, wall, batch, **usual).reaction


@pytest.mark.slow
def test_the_reacting_cylinder_settles_at_its_known_temperatures():
    found = frank_kamenetskii(1.9, 6)
    assert (found.bulk_temperature_K[-1] - START) / 0.1 == pytest.approx(0.304, rel=0.02)
    assert (found.hottest_temperature_K[-1] - START) / 0.1 == pytest.approx(0.865, rel=0.02)
    assert found.heat_removed_W[-1] == pytest.approx(found.heat_released_W[-1], rel=0.01)


@pytest.mark.slow
def test_the_reacting_cylinder_runs_away_on_its_axis_beyond_the_critical_delta():
    below, above = (frank_kamenetskii(share * CRITICAL, 12) for share in (0.98, 1.02))
    assert not below.runaway and above.runaway and above.reached_limit
    assert above.runaway_radius_m < 0.15 * RADIUS and above.runaway_height_m > 1.6 * RADIUS


@pytest.mark.parametrize("share", [0.97, 1.03, 3])
def test_the_criterion_finds_semenov_s_limit_through_noise(share):
    def warming(_, excess):
        return share * np.exp(np.minimum(excess, 5) - 1) - excess

    times = np.linspace(0, 60, 600)
    excess = solve_ivp(warming, (0, 60), [0], t_eval=times, rtol=1e-8).y[0].clip(None, 5)
    excess += 0.005 * np.random.default_rng(0).standard_normal(len(times))
    onset = runaway_onset(times, excess[:, None], np.exp(excess))
    assert (onset is not None) == (share > 1)
    assert onset is None or 1.2 < np.interp(onset[0], times, excess) < 1.6


def test_a_batch_that_stirring_warms_ever_faster_while_its_reaction_dies_does_not_run_away():
    times = np.linspace(0, 1, 100)
    excess = 2 * times[:, None] ** 2
    assert runaway_onset(times, excess, 1 - times) is None
    assert runaway_onset(times, excess, 1 + times) is not None


@pytest.mark.slow
def test_an_even_thickening_raises_the_torque_and_a_result_keeps_its_course(tmp_path):
    values = {
        "heat": {"insulated_wall": True, "viscous_heating": False},
        "heat.batch": {"initial_temperature": "300 K"},
        "reaction": {"heat": "10 kJ/kg", "reference": "300 K", **KINETICS},
        "fluid.viscosity.conversion": {"model": "exponential", "ratio": 500},
        "solver.accuracy": "draft",
    }
    case = stirfem.load_case(EXAMPLES / "anchor-heat.toml", values)
    result = stirfem.load_result(stirfem.simulate(case).save(tmp_path))
    torque, conversion = np.array([result.reaction.torque_N_m, result.reaction.conversion])
    assert torque / torque[0] == pytest.approx(500**conversion, rel=0.02)
    assert result.flow.peak_torque_N_m == pytest.approx(torque[-1])
    viscosity = case.fluid.viscosity.viscosity * 500**0.95
    assert result.flow.apparent_viscosity_Pa_s == pytest.approx(viscosity, rel=0.01)
    assert "could not be drawn" not in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "figures" / "reaction.png").exists() and "Runs away" in result.summary()


GELLING = {"model": "castro_macosko", "gel_point": 0.6, "a": 1.5, "b": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("anchor", {"impeller.speed": "0 rpm", "fluid.expansion": 8e-4}),
        ("coil", {"fluid.viscosity.conversion": GELLING}),
        ("scrapers", {}),  # its lags part by a third, and their weight drifts
    ],
)
def test_a_real_vessel_stores_or_removes_what_its_reaction_releases(name, more):
    values = {
        "heat": {"wall_temperature": "300 K", "viscous_heating": False},
        "heat.batch": {"initial_temperature": "300 K", "duration": "2 h"},
        "reaction": {"heat": "30 kJ/kg", "reference": "300 K", **KINETICS},
        "fluid.viscosity.conversion": {"model": "exponential", "ratio": 100},
        "solver.accuracy": "draft",
    }
    case = stirfem.Case.read(tomllib.loads(template(name))).with_values(values | more)
    found = stirfem.simulate(case).reaction
    released, removed = np.trapezoid([found.heat_released_W, found.heat_removed_W], found.time_s)
    rise = (found.bulk_temperature_K[-1] - START) * case.fluid.heat_capacity / 30e3
    assert rise / found.final_conversion == pytest.approx(1 - removed / released, abs=0.01)
    assert 0.05 < removed / released < 0.95
