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
@pytest.mark.parametrize("ratio", [cold_film.RATIO, 1.0])
def test_nu_matches_an_independent_solution_within_its_bar(ratio):
    result = stirfem.simulate(cold_film.buoyant_case("standard", ratio))
    error = axisymmetric.nusselt(cold_film.RAYLEIGH, ratio) / result.heat.nusselt - 1
    assert abs(error) < min(result.uncertainty["nusselt"], 0.05)
    assert result.heat.viscosity_ratio == pytest.approx(ratio)
