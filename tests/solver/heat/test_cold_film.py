"""A film on the wall that is 30 times as viscous as the bulk."""

import pytest

import stirfem
from stirfem.validation.exact import axisymmetric, cold_film


@pytest.mark.parametrize(
    ("edge", "resolution"), [(0.045, 0.5), pytest.param(0.03, 0.7, marks=pytest.mark.slow)]
)
def test_the_flow_feels_a_film_far_thinner_than_its_cells(edge, resolution):
    assert cold_film.thin_film_speeds(0.006, edge, resolution) == pytest.approx(1, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("ratio", "rayleigh"), [(cold_film.RATIO, 1e6), (1.0, 1e6), (1.0, 1e7)])
def test_nu_and_spread_match_an_independent_solution_within_their_bars(ratio, rayleigh):
    result = stirfem.simulate(cold_film.buoyant_case("standard", ratio, rayleigh))
    exact = axisymmetric.solved(rayleigh, ratio)
    for key, value in (
        ("nusselt", exact.nusselt),
        ("temperature_std_K", exact.spread * cold_film.RISE),
    ):
        error = value / getattr(result.heat, key) - 1
        assert abs(error) < min(result.uncertainty[key], 0.05)
    assert result.heat.viscosity_ratio == pytest.approx(ratio)


@pytest.mark.slow
def test_the_bars_cover_what_the_steps_mix_in_a_batch_that_lies_in_layers():
    """With steps so short that they no longer matter, the spread at the end is 12.4 K."""
    batch = {"initial_temperature": "350 K", "target_temperature": "325 K"}
    case = cold_film.buoyant_case("draft", 1.0, 1e7)
    result = stirfem.simulate(
        case.with_values({"heat.bulk_temperature": None, "heat.batch": batch})
    )
    error = 12.4 / result.heat.temperature_std_K - 1
    assert abs(error) < min(result.uncertainty["temperature_std_K"], 0.2)
    assert result.heat.hottest.temperature_K > 345
