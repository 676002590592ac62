"""Means and peaks from evenly spaced positions."""

import numpy as np
import pytest

from stirfem.solver.flow import series

ANGLES = np.arange(8) * np.pi / 4


def test_a_peak_between_positions_is_found():
    values = -3 - np.cos(ANGLES - 0.4) - 0.3 * np.cos(2 * ANGLES - 0.8)
    assert series.peak(values) == pytest.approx(-4.3, abs=1e-3)
    assert series.peak(np.add.outer(values, np.sin(ANGLES + 0.3))) == pytest.approx(-5.3, abs=2e-3)


def test_the_curve_passes_through_the_positions():
    values = np.random.default_rng(0).random(8)
    assert series.sampled(values, np.arange(-8, 8)[None] / 8) == pytest.approx(np.tile(values, 2))


def test_a_spike_that_one_position_catches_widens_the_bar():
    spike = np.exp(20 * (np.cos(ANGLES) - 1))
    exact = np.exp(20 * (np.cos(np.linspace(0, 2 * np.pi, 500, endpoint=False)) - 1)).mean()
    (error,) = series.halving_errors(series.mean, spike)
    assert 0.01 < abs(series.mean(spike) - exact) < error
