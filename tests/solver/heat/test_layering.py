"""Warm liquid over cold, with its layers tilted, in a flow that is held for long updates."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.special import j0

from stirfem.geometries.meshing.stream import build_meshes
from stirfem.solver.backend import MPI
from stirfem.solver.flow.position import flow_on
from stirfem.solver.heat.walkers.layering import Layering
from stirfem.solver.heat.walkers.vessel import WalkerVessel
from stirfem.solver.refinement import mesh_size
from stirfem.solver.transport.steady import SteadyFlow
from stirfem.validation.exact import cold_film

CASE = cold_film.buoyant_case("draft", ratio=1.0)
SLOPE = 20.0  # K/m
UPDATE, LIFETIME = 20.0, 400.0  # revolutions


class Layers:
    """The temperature at [r, level], which a small displacement changes in proportion."""

    def __init__(self):
        (mesh,) = build_meshes(CASE, [mesh_size(0.09)])
        self.problem = SteadyFlow(flow_on(CASE, mesh, MPI.COMM_SELF))
        self.vessel = WalkerVessel(CASE, self.problem.mesh)
        r, level, _ = self.vessel.bins.centres
        self.lines = r, 2 * level
        self.r, self.z = np.meshgrid(*self.lines, indexing="ij")
        self.level = self.vessel.reference + 10 + SLOPE * self.z
        self.tilt = 0.5 * j0(3.83 * self.r) * np.sin(2 * np.pi * level)  # none at the disc
        around = np.multiply.outer(np.exp(1j * np.arange(16) * np.pi / 8), self.r)
        places = np.stack(np.broadcast_arrays(around.real, around.imag, self.z), axis=-1)
        self._places = self.vessel.locator(places.reshape(-1, 3))
        self._unstirred = self._rise(self.level)

    def _rise(self, rings):
        x, y, z = self.problem.mesh.points.T
        field = RegularGridInterpolator(self.lines, rings, bounds_error=False, fill_value=None)
        velocity = self.problem.solve(field((np.hypot(x, y), z))).velocity
        rise = self._places(velocity, outside=0.0)[:, 2].reshape(-1, *self.r.shape).mean(axis=0)
        # No liquid passes a level, on the whole. The walkers' field holds that exactly.
        return rise - np.average(rise, axis=0, weights=self.vessel.bins.ring_volumes)

    def moved(self, rings, felt):
        seconds = UPDATE / CASE.impeller.speed
        return rings - SLOPE * seconds * (self._rise(felt) - self._unstirred)

    def speed(self, rings):
        """Of the flow that their tilt drives."""
        rise = self._rise(rings) - self._unstirred
        return np.sqrt((self.vessel.bins.ring_volumes * rise**2).sum())


@pytest.fixture(scope="module")
def layers():
    return Layers()


def test_a_tilts_flow_dies_down_where_a_held_flow_would_grow(layers):
    layering, rings = Layering(layers.vessel), layers.level + layers.tilt
    first = layers.speed(rings)
    assert layers.speed(layers.moved(rings, rings)) > 5 * first

    layering.levelling(layers.level, UPDATE, LIFETIME)
    speeds = []
    for _ in range(40):
        rings = layers.moved(rings, rings + layering.levelling(rings, UPDATE, LIFETIME))
        speeds.append(layers.speed(rings))
    assert max(speeds) < first and max(speeds[5:]) < first / 2
    assert layering.stiffness > 5


def test_a_tilt_that_lasts_is_felt_in_full(layers):
    layering = Layering(layers.vessel)
    layering.levelling(layers.level, 1.0, LIFETIME)
    changes = [layering.levelling(layers.level + layers.tilt, 1.0, LIFETIME) for _ in range(60)]
    assert np.abs(changes[0]).max() > 0.1
    assert np.abs(changes[-1]).max() < 1e-2


@pytest.mark.parametrize("update", [UPDATE, 10 * UPDATE])
def test_a_large_tilt_that_lasts_is_soon_felt_however_stiff_the_layers(layers, update):
    layering, tilted = Layering(layers.vessel), layers.level + 50 * layers.tilt
    layering.levelling(layers.level, update, LIFETIME)
    changes = [layering.levelling(tilted, update, LIFETIME) for _ in range(60)]
    shares = layers.vessel.bins.ring_volumes / layers.vessel.bins.ring_volumes.sum()
    first, last, excess = (
        np.sqrt((shares * rings**2).sum())
        for rings in (changes[0], changes[-1], tilted - layers.vessel.reference)
    )
    assert first > 0.15 * excess and last < 0.02 * excess


def test_cold_over_warm_is_left_to_overturn(layers):
    layering, unstable = Layering(layers.vessel), layers.level[:, ::-1]
    layering.levelling(unstable, UPDATE, LIFETIME)
    assert not layering.levelling(unstable + layers.tilt, UPDATE, LIFETIME).any()
