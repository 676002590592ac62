"""Batches of a yield-stress liquid that thickens as it cools."""

import pytest

import stirfem
from tests.conftest import EXAMPLES

pytestmark = pytest.mark.slow
THOUSANDFOLD = {"model": "exponential", "reference": "75 degC", "coefficient": 0.115}


def cream(values):
    case = stirfem.load_case(EXAMPLES / "cream.toml", {"solver.accuracy": "draft"})
    return stirfem.simulate(case.with_values(values))


def test_the_steps_do_not_mix_the_cream():
    """The values are those of `standard` with four times the steps and six times the flights."""
    result = cream({})
    heat, bars = result.heat, result.uncertainty
    assert abs(18270 / heat.batch.time_to_target_s - 1) < min(bars["time_to_target_s"], 0.08)
    assert abs(62.8 / heat.nusselt - 1) < bars["nusselt"]
    assert abs(6.89 / heat.temperature_std_K - 1) < bars["temperature_std_K"]


def test_a_batch_that_friction_holds_above_its_target_never_reaches_it():
    with pytest.raises(stirfem.InputError, match="never reaches it, as it settles at about 5[2-6]"):
        cream({"fluid.viscosity.temperature": THOUSANDFOLD})


def test_it_settles_without_swinging_where_the_wall_takes_the_heat_of_friction():
    batch = {"initial_temperature": "75 degC", "duration": "15 h"}
    result = cream({"fluid.viscosity.temperature": THOUSANDFOLD, "heat.batch": batch})
    course = result.heat.batch
    pairs = zip(course.time_s, course.bulk_temperature_K, strict=True)
    late = [bulk for time, bulk in pairs if time > 7 * 3600]
    assert course.time_s[-1] == pytest.approx(15 * 3600)
    assert max(late) - min(late) < 1
    assert result.heat.wall_heat_W == pytest.approx(result.heat.viscous_heat_W, rel=0.15)
