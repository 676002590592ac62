"""The walkers against exact solutions, in still liquid, and on the reference ribbon."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erf

import stirfem
from stirfem.solver.flow.element import shape_functions
from stirfem.solver.heat import properties
from stirfem.solver.heat.walkers import march, settings, stages
from stirfem.solver.heat.walkers.flow import MeshFlow
from stirfem.solver.heat.walkers.kernel import Pace
from stirfem.solver.heat.walkers.population import Population, apportion
from stirfem.solver.heat.walkers.solve import solve_by_walkers
from stirfem.solver.heat.walkers.vessel import WalkerVessel
from stirfem.solver.particles import threads
from stirfem.solver.particles.field import field_of_function
from stirfem.solver.transport.meshes import CarryingFlows
from stirfem.validation.exact import vortex_ring
from stirfem.validation.exact.exact_heat import ConductingCylinder
from stirfem.validation.exact.given_flows import StillLiquid, ring_nusselt
from stirfem.validation.exact.simple_meshes import cylinder
from tests.conftest import EXAMPLES

RADIUS, HEIGHT, WALL, K = 0.2, 0.432, 297.15, 100.0
DIFFUSIVITY = K / (985 * 1510)
MESH = cylinder(RADIUS, HEIGHT, 5, 6)
JACKET = {
    "heat.wall_temperature": None,
    "heat.jacket": {"temperature": "24 degC", "coefficient": 4000, "wall_resistance": 1.5e-4},
}
RESISTANCE = 4e-4
COOLING = {"heat.source": None, "heat.batch": {"initial_temperature": "84 degC"}}


@pytest.fixture(autouse=True)
def no_more_work_than_nu_needs(monkeypatch):
    draft = replace(settings._SETTINGS["draft"], least_work=4e6)
    monkeypatch.setitem(settings._SETTINGS, "draft", draft)


def case_with(values):
    given = {"fluid.conductivity": K, "solver.accuracy": "draft"}
    return stirfem.load_case(EXAMPLES / "ribbon-heat.toml", given).with_values(values)


def in_still_liquid(values, *progress):
    return solve_by_walkers(case_with(values), CarryingFlows([StillLiquid(MESH)]), *progress)


def walk_evenly_spread(case, walkers, kick, revolutions=None, kicks=100):
    """In still liquid. Returns their vessel, their tally, and the share of them that is left."""
    field = field_of_function(case.vessel, np.zeros_like, case.impeller.speed, 0.25)
    vessel = WalkerVessel(case, MESH)
    population = Population(vessel, StillLiquid(MESH).comm, 0)
    population.add(apportion(walkers, np.ones(1)), vessel.births())
    interval, born = kick**2 / (2 * vessel.diffusivity), population.size
    kicks = round(revolutions / interval) if revolutions else kicks
    tally = population.walk(field, Pace(interval, kick, interval), kicks)
    return vessel, tally, population.size / born


def test_conduction_matches_the_bessel_series_and_conserves_heat():
    probes = [{"radius": 0.05, "height": 0.3}, {"radius": 0.17, "height": 0.1, "name": "edge"}]
    outcome = in_still_liquid({"heat.probes": probes, "solver.heat_uncertainty": 0.025})
    result, exact = outcome.result, ConductingCylinder(RADIUS, HEIGHT, K)
    assert result.nusselt == pytest.approx(exact.nusselt(), rel=0.025)
    assert result.wall_heat_W == pytest.approx(500, rel=1e-9)
    for probe in result.probes:
        rise = exact.rise(500, probe.radius_m, probe.height_m)
        assert probe.temperature_K - WALL == pytest.approx(rise, abs=probe.uncertainty_K)
        assert probe.uncertainty_K < 0.1 * rise
    assert result.hottest.radius_m < 0.05 and result.hottest.height_m > 0.25

    mesh = outcome.mesh
    rise = exact.rise(500, np.hypot(*mesh.points[:, :2].T), mesh.points[:, 2])
    assert np.abs(outcome.fields["temperature"] - WALL - rise).mean() < 0.02 * rise.max()
    assert outcome.fields["temperature"].min() == WALL
    r, z = np.meshgrid((np.arange(40) + 0.5) * RADIUS / 40, (np.arange(40) + 0.5) * HEIGHT / 40)
    spread = math.sqrt(np.cov(exact.rise(500, r, z).ravel(), aweights=r.ravel()))
    assert result.temperature_std_K == pytest.approx(spread, rel=0.04)

    radial = result.radial_profile_K
    assert (radial.position_m[-1], radial.value[-1]) == pytest.approx((RADIUS, WALL))
    along = [exact.rise(500, 0 * z[:, 0] + r, z[:, 0]).mean() for r in radial.position_m]
    misses = np.abs(np.array(radial.value) - WALL - along) > np.array(radial.uncertainty) + 1e-4
    assert misses.mean() < 0.15 and max(radial.uncertainty) < 0.15 * max(along)

    profile = result.wall_flux_profile_W_m2
    along, flux = np.array(profile.position_m), np.array(profile.value)
    rings = 2 * np.pi * np.minimum(along, RADIUS) * (along[1] - along[0])
    assert flux @ rings == pytest.approx(500, rel=0.02)
    assert outcome.fields["wall_heat_flux"].min() == 0


def test_rigid_rotation_at_a_peclet_number_of_a_million_leaves_conduction_unchanged():
    case = case_with({**COOLING, "fluid.conductivity": 0.018429})
    assert properties.peclet(case) == pytest.approx(1e6, rel=1e-3)
    *_, left = walk_evenly_spread(case, 6000, kick=0.004, revolutions=1000)
    exact = ConductingCylinder(RADIUS, HEIGHT, 0.018429).remaining(1e4, 0.018429 / (985 * 1510))
    assert 1 - left == pytest.approx(1 - exact, rel=0.07)


@pytest.mark.parametrize("insulated", [False, True])
def test_a_jacket_and_its_resistance_match_the_series(insulated):
    values = {**JACKET, "heat.insulated_bottom": insulated, "solver.heat_uncertainty": 0.04}
    result = in_still_liquid(values).result
    exact = ConductingCylinder(RADIUS, HEIGHT, K, RESISTANCE, insulated)
    assert result.bulk_temperature_K - WALL == pytest.approx(exact.bulk_rise(500), rel=0.03)
    assert result.wall_temperature_K - WALL == pytest.approx(500 * RESISTANCE / exact.heated_area)
    assert result.nusselt == pytest.approx(exact.nusselt(), rel=0.05)


@pytest.mark.parametrize("bulk", [333.15, 280.0])
def test_a_given_bulk_temperature_finds_its_power(bulk):
    result = in_still_liquid({"heat.source": None, "heat.bulk_temperature": f"{bulk} K"}).result
    power = (bulk - WALL) / ConductingCylinder(RADIUS, HEIGHT, K).bulk_rise(1)
    assert result.bulk_temperature_K == pytest.approx(bulk)
    assert result.source_W == pytest.approx(power, rel=0.05)
    assert result.wall_heat_W == pytest.approx(result.source_W)


def test_a_pattern_that_shifts_in_a_calm_flow_widens_the_bar_and_is_warned_of(monkeypatch):
    at_rest = StillLiquid(MESH).solve_for_particles(None)
    monkeypatch.setattr(StillLiquid, "solve_for_particles", lambda *_: at_rest)
    monkeypatch.setattr(march, "_WORK_AN_UPDATE", 1e6)
    monkeypatch.setattr(stages, "_MOST_STAGES", 2)  # refining cannot narrow this bar
    law = {"model": "exponential", "reference": "24 degC", "coefficient": 0.01}
    values = {"fluid.viscosity.temperature": law, "heat.insulated_bottom": True}
    settled = in_still_liquid(values)
    assert not settled.result.time_averaged and settled.uncertainty["nusselt"] < 0.1

    # Between insulated ends, moving the source up and down leaves the mean h as it is.
    updates = itertools.count()

    def move_the_source(flow, _):
        flow.births = flow.vessel.births()
        flow.births[:, 2] = 0.75 * flow.births[:, 2] + 0.25 * (next(updates) // 4 % 2)

    monkeypatch.setattr(MeshFlow, "follow", move_the_source)
    shifting = in_still_liquid(values)
    assert shifting.result.nusselt == pytest.approx(settled.result.nusselt, rel=0.1)
    assert shifting.uncertainty["nusselt"] > math.hypot(settled.uncertainty["nusselt"], 0.03)
    assert shifting.result.time_averaged and any("unsteady" in each for each in shifting.warnings)


def test_cooling_by_the_surface_alone_is_a_slab():
    surface = {"coefficient": 2000, "ambient_temperature": "20 degC"}
    values = {
        "heat.wall_temperature": None,
        "heat.surface": surface,
        "vessel.liquid_height": HEIGHT,
    }
    result = in_still_liquid(values).result
    assert (result.wall_heat_W, result.surface_loss_W) == pytest.approx((0, 500))
    assert result.h_W_m2K == pytest.approx(3 * K / HEIGHT, rel=0.06)


def test_heat_from_warmer_surroundings_leaves_by_the_wall_and_stays_in_bounds():
    surface = {"coefficient": 300, "ambient_temperature": "60 degC"}
    outcome = in_still_liquid({"heat.source": None, "heat.surface": surface})
    result, temperature = outcome.result, outcome.fields["temperature"]
    assert result.wall_heat_W == pytest.approx(-result.surface_loss_W)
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
    assert curve.time_to_target_s == pytest.approx(
        exact.time_to(0.25, DIFFUSIVITY), rel=1.5 * error
    )
    assert error < 0.08
    assert outcome.result.bulk_temperature_K == pytest.approx(312.15, abs=0.2)
    assert curve.h_W_m2K[1] > 2 * curve.h_W_m2K[-1]
    assert (
        WALL <= outcome.fields["temperature"].min() < outcome.fields["temperature"].max() <= 357.15
    )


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
    values |= {**COOLING, **JACKET, "heat.jacket.coefficient": 1e-3}
    case = case_with({**values, "heat.insulated_bottom": insulated})
    vessel, tally, _ = walk_evenly_spread(case, 60000, kick=0.02)
    rate = tally.exits.sum() / tally.time.sum() * case.impeller.speed
    assert rate * vessel.capacity == pytest.approx(1e-3 * properties.heated_area(case), rel=0.04)


def test_a_seed_fixes_the_result_on_any_number_of_threads(monkeypatch):
    first = in_still_liquid({}).result
    monkeypatch.setattr(threads.numba, "get_num_threads", lambda: 3)
    monkeypatch.setattr(threads, "core_count", lambda: 3)
    assert in_still_liquid({}).result == first
    assert in_still_liquid({"solver.seed": 1}).result.nusselt != first.nusselt


def test_a_flow_with_no_symmetry_gives_its_known_limit():
    nusselt, noise = ring_nusselt(3e5, resolution=0.5, work=4e8)
    assert nusselt == pytest.approx(vortex_ring.limiting_nusselt(), rel=0.03)
    assert noise < 0.02


@pytest.mark.parametrize("values", [{}, COOLING], ids=["steady", "batch"])
def test_progress_never_falls_and_never_rests_at_the_end(values):
    shares = {}
    in_still_liquid(values, lambda step, share: shares.setdefault(step, []).append(share))
    known = [[share for share in each if share is not None] for each in shares.values()]
    assert any(known)
    assert all(each == sorted(each) and max(each, default=0) < 1 for each in known)


@pytest.mark.parametrize("values", [{}, COOLING], ids=["steady", "batch"])
def test_a_spent_time_budget_gets_a_warning(values):
    outcome = in_still_liquid({**values, "fluid.conductivity": 0.02, "solver.time_budget": 0.5})
    assert not outcome.converged
    assert any("time budget" in warning for warning in outcome.warnings)
    exact = ConductingCylinder(RADIUS, HEIGHT, 0.02).nusselt()
    assert outcome.uncertainty["nusselt"] > 1 - exact / outcome.result.nusselt


@pytest.mark.slow
def test_error_bars_cover_the_error_over_many_seeds():
    exact, misses = ConductingCylinder(RADIUS, HEIGHT, K).nusselt(), 0
    for seed in range(20):
        outcome = in_still_liquid({"solver.seed": seed})
        misses += abs(outcome.result.nusselt / exact - 1) > outcome.uncertainty["nusselt"]
    assert misses <= 2
