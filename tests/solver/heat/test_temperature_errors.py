"""A temperature's error bar stays within what physics allows."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import stirfem
from stirfem.solver.heat.statistics import jackknife
from stirfem.solver.heat.temperature_errors import with_temperature_errors
from tests.conftest import EXAMPLES, ROOT

START, BULK = 348.15, 308.15  # of the batch, whose jacket is at 288.15 K


def judged(temperature, others=(), coarser=None, of_pattern=0.0):
    case = stirfem.load_case(EXAMPLES / "plant-anchor.toml", {"heat.viscous_heating": False})
    heat = stirfem.load_result(ROOT / "tests" / "data" / "result-format-1").heat
    given = {"bulk_temperature_K": BULK, "wall_temperature_K": 289.0, "probes": ()}
    given["temperature_std_K"] = 5.0
    heat = replace(heat, source_W=0.0, viscous_heat_W=0.0, **given)

    def at(value):
        return replace(heat, hottest=replace(heat.hottest, temperature_K=value))

    pairs = [(at(coarser or temperature), at(temperature), 1.0)]
    replicates = [at(t) for t in others]
    result = with_temperature_errors(case, at(temperature), pairs, 0.0, replicates, of_pattern)
    return result.hottest.temperature_K, result.hottest.uncertainty_K


def left_out(sample, statistic):
    return [statistic(sample), *(statistic(np.delete(sample, i)) for i in range(len(sample)))]


def test_the_jackknife_gives_students_interval_for_a_mean_and_unbiases_a_variance():
    sample = np.random.default_rng(0).normal(size=16)
    interval = stats.ttest_1samp(sample, 0).confidence_interval(0.95)
    value, error = jackknife(left_out(sample, np.mean))
    assert (value - error, value + error) == pytest.approx(tuple(interval))
    assert jackknife(left_out(sample, np.var))[0] == pytest.approx(sample.var(ddof=1))


def test_a_bar_joins_the_noise_and_the_change_between_meshes():
    sample = np.random.default_rng(1).normal(330, 8, size=16)
    whole, *others = left_out(sample, np.mean)
    noise = stats.t.ppf(0.975, 15) * stats.sem(sample)
    assert judged(whole, others, whole + 3) == pytest.approx((whole, math.hypot(noise, 3)))


@pytest.mark.parametrize(("value", "bar"), [(BULK + 25, 1.0), (BULK, 0.2), (289.0, 0.0)])
def test_stages_that_agree_by_chance_still_leave_a_bar_except_at_the_wall(value, bar):
    assert judged(value, of_pattern=0.04) == pytest.approx((value, bar))


def test_a_value_is_kept_however_wide_its_bar_but_is_never_hotter_than_the_start():
    assert judged(346, coarser=306) == pytest.approx((346, 40))
    assert judged(350, coarser=348) == pytest.approx((START, 2))
