"""A small zone in which a few walkers linger must not be drawn as a hot or cold spot."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from stirfem.solver.heat.results import MeridianMap
from stirfem.solver.heat.walkers import fields, pockets, settings, solve
from stirfem.solver.heat.walkers.population import GROUPS
from stirfem.solver.heat.walkers.response import Response
from stirfem.solver.heat.walkers.stages import run_stages
from stirfem.solver.progress import silent
from stirfem.solver.transport.meshes import CarryingFlows
from stirfem.validation.exact.exact_heat import ConductingCylinder
from stirfem.validation.exact.given_flows import StillLiquid
from tests.solver.heat.test_walkers import HEIGHT, MESH, RADIUS, WALL, K, case_with, in_still_liquid

SPOT = 0.4, 0.5  # in radii, and as a share of the depth
EXACT = ConductingCylinder(RADIUS, HEIGHT, K)


@pytest.fixture(scope="module", params=[30, -10], ids=["heated", "chilled"])
def stages(request):
    values = {"heat.source": None, "heat.bulk_temperature": f"{WALL + request.param} K"}
    return run_stages(case_with(values), CarryingFlows([StillLiquid(MESH)]), silent)


def outcome_with(monkeypatch, stages, lingering):
    """As if those groups had made the spot three times as full, and all groups agreed elsewhere."""
    best = stages.best
    vessel, tally = best.response.vessel, best.response.tally
    time, around = (0 * each + each.mean(axis=0) for each in (tally.time, tally.time_around))
    near = (np.abs(line - at) < 0.08 for line, at in zip(vessel.bins.centres, SPOT, strict=False))
    extra = 2 * np.outer(*near) * time.sum(axis=0)
    for group in lingering:
        time[group] += extra / len(lingering)
        around[group % 2] += extra[..., None] / (len(lingering) * around.shape[-1])
    tally = replace(tally, time=time, time_around=around)
    changed = replace(best, response=Response.of(vessel, tally).steady(np.zeros(1)))
    monkeypatch.setattr(solve, "run_stages", lambda *_: replace(stages, best=changed))
    return solve.solve_by_walkers(vessel.case, CarryingFlows([StillLiquid(MESH)])), changed.response


def peaks(outcome):
    """Of the map and of the field, as multiples of the exact extreme."""
    rise = outcome.result.bulk_temperature_K - WALL
    extreme = EXACT.rise(rise / EXACT.bulk_rise(1), 0.0, HEIGHT)
    drawn = np.array(outcome.result.mean_temperature_K.value, float), outcome.fields["temperature"]
    return np.array([np.nanmax((each - WALL) / extreme) for each in drawn])


def warnings_of(outcome):
    return [each for each in outcome.warnings if "few walkers" in each]


def test_a_spot_that_few_groups_saw_is_flattened_marked_and_warned_of(monkeypatch, stages):
    outcome, response = outcome_with(monkeypatch, stages, [0, 3])
    counted = fields.Temperature(response).rings - WALL
    assert np.abs(counted).max() > 1.5 * np.abs(counted[0, -1])
    assert peaks(outcome) == pytest.approx(1, abs=0.15)

    found = outcome.result.mean_temperature_K
    i, j = np.transpose(found.doubtful)
    places = np.array([np.take(found.radius_m, i) / RADIUS, np.take(found.height_m, j) / HEIGHT])
    assert np.abs(places.T - SPOT).max() < 0.08 + 0.15  # the spot, and three bins of smoothing
    exact = EXACT.rise(1 / EXACT.bulk_rise(1), places[0] * RADIUS, places[1] * HEIGHT)
    rise = outcome.result.bulk_temperature_K - WALL
    assert (np.array(found.value)[i, j] - WALL) / rise == pytest.approx(exact, rel=0.25)
    assert len(warnings_of(outcome)) == 1
    form = TypeAdapter(MeridianMap)
    assert form.validate_json(form.dump_json(found)) == found


def test_a_spot_on_which_the_groups_agree_is_drawn_in_full(monkeypatch, stages):
    outcome, response = outcome_with(monkeypatch, stages, range(GROUPS))
    assert peaks(outcome).min() > 1.5
    assert outcome.fields["temperature"] == pytest.approx(
        fields.Temperature(response)(outcome.mesh)
    )
    assert not outcome.result.mean_temperature_K.doubtful and not warnings_of(outcome)


@pytest.mark.parametrize("seed", range(3))
def test_smoothing_brings_a_noisy_map_nearer_to_the_exact_one(monkeypatch, seed):
    brief = replace(settings._SETTINGS["draft"], least_work=4e6)
    monkeypatch.setitem(settings._SETTINGS, "draft", brief)

    def error():
        found = in_still_liquid({"solver.seed": seed}).result.mean_temperature_K
        r, z = np.meshgrid(found.radius_m, found.height_m, indexing="ij")
        return np.abs(found.value - EXACT.rise(500, r, z) - WALL).mean()

    smoothed = error()
    monkeypatch.setattr(pockets, "_DOUBTFUL", np.inf)
    assert smoothed < error()
