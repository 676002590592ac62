"""The walkers against exact solutions, mostly in still liquid."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf, i0, i1
from threadpoolctl import threadpool_limits

import stirfem
from stirfem.geometries.mesh.tagged import Symmetry
from stirfem.geometries.meshing.quality import cell_volumes
from stirfem.solver.flow.element import shape_functions
from stirfem.solver.flow.problem import FlowState
from stirfem.solver.heat import properties
from stirfem.solver.heat.walkers import settings
from stirfem.solver.heat.walkers.solve import solve_by_walkers
from stirfem.solver.particles import threads
from stirfem.solver.transport.meshes import CarryingFlows
from stirfem.validation.exact import vortex_ring
from stirfem.validation.exact.exact_heat import ConductingCylinder
from stirfem.validation.exact.given_flows import StillLiquid, ring_nusselt
from stirfem.validation.exact.simple_meshes import cylinder
from tests.conftest import EXAMPLES

RADIUS, HEIGHT, WALL, K = 0.2, 0.432, 297.15, 100.0
DIFFUSIVITY = K / (985 * 1510)
MESH = replace(cylinder(RADIUS, HEIGHT, 5, 6), symmetry=Symmetry(6))
JACKET = {
    "heat.wall_temperature": None,
    "heat.jacket": {"temperature": "24 degC", "coefficient": 4000, "wall_resistance": 1.5e-4},
}
RESISTANCE = 4e-4
COOLING = {"heat.source": None, "heat.batch": {"initial_temperature": "84 degC"}}
THINNING = {"model": "exponential", "reference": "24 degC", "coefficient": 0.01}
EXACT = ConductingCylinder(RADIUS, HEIGHT, K)


@pytest.fixture(autouse=True)
def fewer_flights(monkeypatch):
    draft = replace(settings._SETTINGS["draft"], work=3e7, flights=4e4)
    monkeypatch.setitem(settings._SETTINGS, "draft", draft)
    with threadpool_limits(1, user_api="blas"):
        yield


def case_with(values):
    given = {"fluid.conductivity": K, "solver.accuracy": "draft"}
    return stirfem.load_case(EXAMPLES / "ribbon-heat.toml", given).with_values(values)


def in_still_liquid(values, *progress):
    return solve_by_walkers(case_with(values), CarryingFlows([StillLiquid(MESH)]), *progress)


def with_friction(monkeypatch, watts, outside=0.0):
    """Held 10 K above the wall, with friction spread evenly outside that radius."""
    radii = np.hypot(*MESH.points[MESH.cells].mean(axis=1)[:, :2].T)
    volumes = cell_volumes(MESH.points, MESH.cells) * (radii >= outside)
    state = FlowState(0 * MESH.points, 1.0, watts * volumes / volumes.sum())
    monkeypatch.setattr(StillLiquid, "solve_for_particles", lambda *_: state)
    held = {"heat.source": None, "heat.bulk_temperature": "34 degC"}
    return in_still_liquid({**held, "heat.viscous_heating": True}), state.dissipation


def test_conduction_matches_the_bessel_series_and_conserves_heat():
    probes = [{"radius": 0.05, "height": 0.3}, {"radius": 0.17, "height": 0.1, "name": "edge"}]
    outcome = in_still_liquid({"heat.probes": probes, "solver.accuracy": "standard"})
    result, exact = outcome.result, ConductingCylinder(RADIUS, HEIGHT, K)
    assert result.nusselt == pytest.approx(exact.nusselt(), rel=0.025)
    assert result.wall_heat_W == pytest.approx(500, rel=1e-3)
    for probe in result.probes:
        rise = exact.rise(500, probe.radius_m, probe.height_m)
        assert probe.temperature_K - WALL == pytest.approx(rise, rel=0.05)
    assert result.hottest.radius_m < 0.05 and result.hottest.height_m > 0.25

    mesh = outcome.mesh
    rise = exact.rise(500, np.hypot(*mesh.points[:, :2].T), mesh.points[:, 2])
    assert np.abs(outcome.fields["temperature"] - WALL - rise).mean() < 0.02 * rise.max()
    assert outcome.fields["temperature"].min() == pytest.approx(WALL, abs=0.01 * rise.max())
    r, z = np.meshgrid((np.arange(40) + 0.5) * RADIUS / 40, (np.arange(40) + 0.5) * HEIGHT / 40)
    spread = math.sqrt(np.cov(exact.rise(500, r, z).ravel(), aweights=r.ravel()))
    assert result.temperature_std_K == pytest.approx(spread, rel=0.04)

    radial = result.radial_profile_K
    assert (radial.position_m[-1], radial.value[-1]) == pytest.approx((RADIUS, WALL), abs=0.01)
    along = [exact.rise(500, 0 * z[:, 0] + r, z[:, 0]).mean() for r in radial.position_m]
    misses = np.abs(np.array(radial.value) - WALL - along) > np.array(radial.uncertainty) + 1e-4
    assert misses.mean() < 0.15 and max(radial.uncertainty) < 0.15 * max(along)

    profile = result.wall_flux_profile_W_m2
    along, flux = np.array(profile.position_m), np.array(profile.value)
    rings = 2 * np.pi * np.minimum(along, RADIUS) * (along[1] - along[0])
    assert flux @ rings == pytest.approx(500, rel=0.02)
    assert outcome.fields["wall_heat_flux"].min() == 0


def test_rigid_rotation_at_a_high_peclet_number_leaves_conduction_unchanged():
    values = {"fluid.conductivity": 1.8429}
    assert properties.peclet(case_with(values)) == pytest.approx(1e4, rel=1e-3)
    assert in_still_liquid(values).result.nusselt == pytest.approx(EXACT.nusselt(), rel=0.04)


@pytest.mark.parametrize("insulated", [False, True])
def test_a_jacket_and_its_resistance_match_the_series(insulated):
    values = {**JACKET, "heat.insulated_bottom": insulated}
    result = in_still_liquid(values).result
    exact = ConductingCylinder(RADIUS, HEIGHT, K, RESISTANCE, insulated)
    assert result.bulk_temperature_K - WALL == pytest.approx(exact.bulk_rise(500), rel=0.03)
    assert result.wall_temperature_K - WALL == pytest.approx(
        500 * RESISTANCE / exact.heated_area, rel=1e-3
    )
    assert result.nusselt == pytest.approx(exact.nusselt(), rel=0.05)


def test_a_given_bulk_temperature_finds_its_power():
    result = in_still_liquid({"heat.source": None, "heat.bulk_temperature": "60 degC"}).result
    assert result.bulk_temperature_K == pytest.approx(333.15)
    assert result.source_W == pytest.approx(36 / EXACT.bulk_rise(1), rel=0.03)
    assert result.wall_heat_W == pytest.approx(result.source_W, rel=1e-3)


def test_a_bulk_below_the_wall_is_held_by_a_feed_that_chills_nothing_below_itself():
    """With an insulated bottom, T less the feed's is in proportion to I0(m r)."""
    held = {"heat.source": None, "heat.bulk_temperature": "4 degC", "heat.insulated_bottom": True}
    outcome, feed = in_still_liquid({**held, "solver.accuracy": "standard"}), WALL - 30
    m = brentq(lambda m: 2 * i1(m) / (m * i0(m)) - 1 / 3, 1, 20)
    assert outcome.result.nusselt == pytest.approx(2 * m * i1(m) / i0(m) * 30 / 20, rel=0.04)
    assert outcome.result.radial_profile_K.value[0] == pytest.approx(feed + 30 / i0(m), abs=0.6)
    assert outcome.result.source_W == pytest.approx(outcome.result.wall_heat_W, rel=2e-3)


def test_friction_near_the_wall_and_an_even_source_share_the_exact_power(monkeypatch):
    """A watt warms the bulk as much as a watt spread evenly warms the place where it is put in."""
    outcome, friction = with_friction(monkeypatch, 10 / EXACT.bulk_rise(1), 0.6 * RADIUS)
    x, y, z = MESH.points.T
    in_cells = EXACT.rise(1, np.hypot(x, y), z)[MESH.cells] @ ([-1 / 20] * 4 + [1 / 5] * 6)
    power = friction.sum() + (10 - friction @ in_cells) / EXACT.bulk_rise(1)
    assert outcome.result.wall_heat_W == pytest.approx(power, rel=0.04)


def test_friction_beyond_what_the_wall_takes_leaves_no_place_colder_than_the_wall(monkeypatch):
    outcome, friction = with_friction(monkeypatch, 80 / EXACT.bulk_rise(1), 0.6 * RADIUS)
    result = outcome.result
    assert result.bulk_temperature_K == pytest.approx(WALL + 10)
    assert result.source_W == pytest.approx(result.wall_heat_W - friction.sum(), rel=2e-3)
    assert result.source_W < 0 and result.radial_profile_K.value[0] > WALL + 0.3


def test_a_sink_that_the_wall_cannot_feed_is_refused():
    with pytest.raises(stirfem.InputError, match="heat.source.power.*absolute zero"):
        in_still_liquid({"heat.source.power": -400 / EXACT.bulk_rise(1)})


def test_marching_with_a_flow_that_follows_the_temperature_ends_in_the_steady_state():
    outcome = in_still_liquid({"fluid.viscosity.temperature": THINNING})
    result = outcome.result
    assert result.bulk_temperature_K - WALL == pytest.approx(EXACT.bulk_rise(500), rel=0.03)
    assert result.wall_heat_W == pytest.approx(500, rel=1e-3)
    assert not result.time_averaged and outcome.converged


def test_a_batch_whose_flow_fails_returns_its_course_so_far(monkeypatch):
    at_rest = StillLiquid(MESH).solve_for_particles(None)

    def solved(_, temperature, *__):
        if np.max(temperature) < WALL + 35:
            raise stirfem.SolveError("The flow did not converge.")
        return at_rest

    monkeypatch.setattr(StillLiquid, "solve_for_particles", solved)
    values = {**COOLING, "heat.batch.target_temperature": "27 degC"}
    outcome = in_still_liquid({**values, "fluid.viscosity.temperature": THINNING})
    curve = outcome.result.batch
    remaining = (np.array(curve.bulk_temperature_K) - WALL) / 60
    assert curve.time_to_target_s is None and 0.1 < remaining[-1] < 0.6
    assert remaining == pytest.approx(EXACT.remaining(curve.time_s, DIFFUSIVITY), abs=0.04)
    assert any("part of the way" in each for each in outcome.warnings)


def test_a_batch_that_runs_out_of_steps_does_not_claim_its_whole_duration(monkeypatch):
    monkeypatch.setattr("stirfem.solver.heat.walkers.batch._MOST_STEPS", 4)
    outcome = in_still_liquid({**COOLING, "heat.batch.duration": 0.01 / DIFFUSIVITY})
    curve = outcome.result.batch
    remaining = (np.array(curve.bulk_temperature_K) - WALL) / 60
    assert remaining == pytest.approx(EXACT.remaining(curve.time_s, DIFFUSIVITY), abs=0.04)
    assert any("over 4 steps" in each for each in outcome.warnings)


def test_cooling_by_the_surface_alone_is_a_slab():
    surface = {"coefficient": 2000, "ambient_temperature": "20 degC"}
    values = {
        "heat.wall_temperature": None,
        "heat.surface": surface,
        "vessel.liquid_height": HEIGHT,
    }
    result = in_still_liquid(values).result
    assert (result.wall_heat_W, result.surface_loss_W) == pytest.approx((0, 500), rel=1e-3)
    assert result.h_W_m2K == pytest.approx(3 * K / HEIGHT, rel=0.06)


def test_heat_from_warmer_surroundings_leaves_by_the_wall_and_stays_in_bounds():
    surface = {"coefficient": 300, "ambient_temperature": "60 degC"}
    outcome = in_still_liquid({"heat.source": None, "heat.surface": surface})
    result, temperature = outcome.result, outcome.fields["temperature"]
    assert result.wall_heat_W == pytest.approx(-result.surface_loss_W, rel=2e-3)
    assert 0.6 < result.wall_heat_W / (300 * math.pi * RADIUS**2 * 36) < 0.9
    assert temperature.min() >= WALL and temperature.max() < 333.15


@pytest.mark.parametrize("wall", [{}, JACKET], ids=["fixed", "jacket"])
def test_a_batch_follows_the_series_to_its_target(wall):
    outcome = in_still_liquid({**COOLING, **wall, "heat.batch.target_temperature": "39 degC"})
    curve = outcome.result.batch
    exact = ConductingCylinder(RADIUS, HEIGHT, K, RESISTANCE if wall else 0)
    remaining = (np.array(curve.bulk_temperature_K) - WALL) / 60
    assert remaining == pytest.approx(exact.remaining(curve.time_s, DIFFUSIVITY), abs=0.03)
    error = outcome.uncertainty["time_to_target_s"]
    assert curve.time_to_target_s == pytest.approx(exact.time_to(0.25, DIFFUSIVITY), rel=0.04)
    assert error < 0.08
    assert outcome.result.bulk_temperature_K == pytest.approx(312.15, abs=0.2)
    assert curve.h_W_m2K[1] > 2 * curve.h_W_m2K[-1]
    assert (
        WALL <= outcome.fields["temperature"].min() < outcome.fields["temperature"].max() <= 357.15
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_end_of_a_batch_whose_flow_is_renewed_has_the_h_of_the_series(seed):
    values = {**COOLING, "heat.batch.target_temperature": "39 degC", "solver.seed": seed}
    result = in_still_liquid({**values, "fluid.viscosity.temperature": THINNING}).result
    end = EXACT.time_to(0.25, DIFFUSIVITY)
    before, after = EXACT.remaining([0.99 * end, 1.01 * end], DIFFUSIVITY)
    rate = math.log(before / after) / (0.02 * end)
    h = rate * K / DIFFUSIVITY * math.pi * RADIUS**2 * HEIGHT / EXACT.heated_area
    assert result.h_W_m2K == pytest.approx(h, rel=0.05)


def test_a_batch_with_no_end_of_its_own_stops_at_95_percent_of_its_change():
    result = in_still_liquid(COOLING).result
    assert result.bulk_temperature_K - WALL == pytest.approx(3, rel=0.01)
    assert result.batch.time_s[-1] == pytest.approx(EXACT.time_to(0.05, DIFFUSIVITY), rel=0.04)
    assert result.batch.time_to_target_s is None


def test_a_wall_that_ramps_and_steps_gives_duhamel_s_integral():
    recipe = [[0, "84 degC"], [100, "24 degC"], [200, "24 degC"], [200, "54 degC"]]
    values = {**COOLING, "heat.wall_temperature": recipe, "heat.batch.duration": 260}
    result = in_still_liquid(values).result

    def followed(times):
        return (times > 0) * (1 - EXACT.remaining(np.maximum(times, 1e-3), DIFFUSIVITY))

    times = np.array(result.batch.time_s)
    ramp = np.mean([followed(times - delay) for delay in np.arange(1, 100, 2)], axis=0)
    exact = WALL + 60 - 60 * ramp + 30 * followed(times - 200)
    assert result.batch.bulk_temperature_K == pytest.approx(exact, abs=1)
    assert result.wall_temperature_K == pytest.approx(WALL + 30, abs=0.01)
    assert max(result.wall_flux_profile_W_m2.value) < 0


def test_a_film_far_thinner_than_a_cell_is_stored_and_profiled_with_no_false_extreme():
    depth = 0.002  # of a fresh wall's cooling
    batch = {"initial_temperature": "84 degC", "duration": depth**2 / (DIFFUSIVITY / 1000)}
    values = {"fluid.conductivity": K / 1000, "heat.batch": batch}
    outcome = in_still_liquid({**COOLING, **values})
    mesh, temperature, profile = (
        outcome.mesh,
        outcome.fields["temperature"],
        outcome.result.film_profile_K,
    )
    within = shape_functions(np.random.default_rng(0).dirichlet(np.ones(4), 40)[:, 1:])
    seen, places = temperature[mesh.cells] @ within.T, within @ mesh.points[mesh.cells]
    assert seen.min() >= WALL - 1e-6 and seen.max() <= 357.15 + 1e-6

    def exact(distance):
        return WALL + 60 * erf(distance / (2 * depth))

    gap = RADIUS - np.hypot(places[..., 0], places[..., 1])
    near = (gap < 4 * depth) & (places[..., 2] > 0.05)
    assert np.abs(seen - exact(gap))[near].mean() < 3
    assert profile.value == pytest.approx(exact(np.array(profile.position_m)), abs=3)


def test_a_long_batch_with_a_source_ends_in_the_steady_state():
    batch = {"initial_temperature": "23 degC", "duration": "30 h"}
    result = in_still_liquid({"heat.batch": batch}).result
    rise = ConductingCylinder(RADIUS, HEIGHT, K).bulk_rise(500)
    assert result.batch.time_s[-1] == pytest.approx(30 * 3600)
    assert result.bulk_temperature_K - WALL == pytest.approx(rise, rel=0.06)


def test_a_target_that_a_source_keeps_out_of_reach_is_refused():
    batch = {"initial_temperature": "30 degC", "target_temperature": "24.1 degC"}
    with pytest.raises(
        stirfem.InputError, match="never reaches it, as it settles at about 24.[2-5]"
    ):
        in_still_liquid({"heat.batch": batch})


@pytest.mark.parametrize(
    ("shape", "insulated"),
    [(shape, False) for shape in ("flat", "dished", "elliptical", "hemispherical", "conical")]
    + [("dished", True), ("conical", True)],
)
def test_every_bottom_has_its_true_area(shape, insulated):
    """Behind a very poor jacket the liquid stays uniform, and loses U A ΔT."""
    values = {"vessel.bottom": shape, "impeller.diameter": 0.1, "impeller.height": 0.1}
    values |= {"impeller.width": 0.01, "impeller.bottom_clearance": 0.2}
    values |= {**JACKET, "heat.jacket.coefficient": 5, "heat.insulated_bottom": insulated}
    case = case_with(values)
    mesh = replace(MESH, points=MESH.points.copy())
    floor = case.vessel.bottom_height(np.minimum(np.hypot(*MESH.points[:, :2].T), RADIUS))
    mesh.points[:, 2] = floor + MESH.points[:, 2] * (1 - floor / HEIGHT)
    result = solve_by_walkers(case, CarryingFlows([StillLiquid(mesh)])).result
    rise = 500 / (5 * properties.surface_areas(case)[0])
    assert result.bulk_temperature_K - WALL == pytest.approx(rise, rel=0.04)


def test_a_seed_fixes_the_result_on_any_number_of_threads(monkeypatch):
    first = in_still_liquid({}).result
    monkeypatch.setattr(threads.numba, "get_num_threads", lambda: 3)
    monkeypatch.setattr(threads, "core_count", lambda: 3)
    assert in_still_liquid({}).result == first
    assert in_still_liquid({"solver.seed": 1}).result.nusselt != first.nusselt


@pytest.mark.parametrize(
    ("more", "stages"),
    [({}, 2), ({"solver.accuracy": "fine"}, 3), ({"solver.heat_uncertainty": 0.05}, 3)],
)
def test_a_flow_that_follows_the_temperature_gets_a_third_stage_only_on_request(more, stages):
    plain = case_with({"solver.accuracy": "standard"} | more)
    coupled = plain.with_values({"fluid.viscosity.temperature": THINNING})
    assert [settings.settings_for(each).stages for each in (plain, coupled)] == [3, stages]


def test_a_flow_with_no_symmetry_gives_its_known_limit(monkeypatch):
    cheaper = replace(settings._SETTINGS["standard"], work=4.5e8, flights=1e5)
    monkeypatch.setitem(settings._SETTINGS, "standard", cheaper)
    nusselt, noise = ring_nusselt(3e5, "standard")
    assert nusselt == pytest.approx(vortex_ring.limiting_nusselt(), rel=0.03)
    assert noise < 0.02


@pytest.mark.parametrize("values", [{}, COOLING], ids=["steady", "batch"])
def test_a_spent_time_budget_gets_a_warning_and_progress_never_falls(values):
    shares = {}
    values = {**values, "fluid.viscosity.temperature": THINNING, "solver.time_budget": 1e-3}
    outcome = in_still_liquid(values, lambda step, at: shares.setdefault(step, []).append(at))
    assert any("time budget" in warning for warning in outcome.warnings)
    known = [[share for share in each if share is not None] for each in shares.values()]
    assert any(known) and all(each == sorted(each) for each in known)


@pytest.mark.slow
def test_error_bars_cover_the_error_over_many_seeds():
    exact, misses = ConductingCylinder(RADIUS, HEIGHT, K).nusselt(), 0
    for seed in range(20):
        outcome = in_still_liquid({"solver.seed": seed})
        misses += abs(outcome.result.nusselt / exact - 1) > outcome.uncertainty["nusselt"]
    assert misses <= 2
