"""What a batch's course says about its own error."""

import numpy as np
import pytest

from stirfem.solver.heat.walkers.batch import scatter

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.2, 1, 400))
TREND = 100 - 0.05 * TIMES + 1e-4 * TIMES**2


def test_a_smooth_course_has_no_scatter():
    assert scatter(TIMES, TREND) < 1e-10


@pytest.mark.parametrize("points", [6, 400])
def test_scatter_is_twice_the_noise_however_few_the_steps(points):
    noise = np.random.default_rng(1).normal(1, 0.03, (300, points))
    found = [scatter(TIMES[:points], each * TREND[:points]) for each in noise]
    assert np.sqrt(np.mean(np.square(found))) == pytest.approx(0.06, rel=0.1)


def test_an_insulated_or_brief_batch_has_none():
    assert scatter(TIMES, 0 * TREND) == scatter(TIMES[:3], TREND[:3]) == 0
