"""Heat transfer as a user meets it: bad input, and the reference ribbon."""

import math
from dataclasses import replace

import numpy as np
import pytest

import stirfem
from stirfem import Workspace
from stirfem.validation.measured import rig
from stirfem.validation.measured.measurements import heat_runs
from tests.conftest import EXAMPLES

RIG, RIBBON = EXAMPLES / "ribbon-rig.toml", EXAMPLES / "ribbon-heat.toml"
ANCHOR = EXAMPLES / "anchor-heat.toml"


def batch(start, target):
    temperatures = {"initial_temperature": f"{start} degC", "target_temperature": f"{target} degC"}
    return {"heat.source": None, "heat.batch": temperatures}


def probe(radius, height):
    return {"heat.probes": [{"radius": radius, "height": height}]}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fluid.conductivity": None}, "fluid.conductivity"),
        ({"fluid.heat_capacity": None}, "fluid.heat_capacity"),
        ({"heat.wall_temperature": None}, "no way in or out"),
        ({"heat.jacket": {"temperature": "20 degC", "coefficient": 500}}, "with a jacket"),
        ({"heat.source.power": None}, "heat.source.power"),
        ({"heat.bulk_temperature": "60 degC"}, "already decides"),
        ({"heat.source": None, "heat.bulk_temperature": "24 degC"}, "no heat flows"),
        ({**batch(60, 30), "heat.bulk_temperature": "50 degC"}, "changes with time"),
        ({"heat.source": None, "heat.viscous_heating": False}, "nothing heats or cools"),
        ({"heat.source.diameter": 0.5}, "beyond the wall"),
        ({"heat.source.elevation": 0.3}, "above the surface"),
        ({"heat.source.elevation": -0.01}, "below the bottom"),
        ({"heat.source.diameter": 0.3}, "struck by the impeller's ribbon"),
        ({"heat.source.diameter": 0.02}, "struck by the impeller's shaft"),
        ({"heat.source.thickness": 0.2}, "exceeds the coil's diameter"),
        (probe(0.21, 0.2), "probes.0: .* beyond the wall"),
        (probe(0.1, 0.5), "above the surface"),
        (probe(0, 0.2), "inside the shaft"),
        (batch(60, 60), "starts there"),
        (batch(60, 24), "never reaches"),
        (batch(60, 10), "never reaches"),
        ({**batch(10, 30), "heat.viscous_heating": False}, "never reaches"),
        ({**batch(60, 70), "heat.viscous_heating": False}, "never reaches"),
    ],
)
def test_bad_heating_is_refused_with_its_cause(values, message):
    with pytest.raises(stirfem.InputError, match=message):
        stirfem.load_case(RIG, values)


def test_probes_may_touch_the_wall_the_surface_and_the_axis_under_the_shaft():
    for place in (0.2, 0.2), (0.1, 0.4), (0, 0):
        assert stirfem.load_case(RIG, probe(*place)).heat.probes


@pytest.fixture(scope="module")
def ribbon():
    workspace = Workspace()

    def simulate(values):
        case = stirfem.load_case(RIBBON, {"solver.accuracy": "draft", **values})
        return stirfem.simulate(case, workspace=workspace)

    return simulate


def agree(first, second):
    bars = first.uncertainty["nusselt"] + second.uncertainty["nusselt"]
    return abs(first.heat.nusselt / second.heat.nusselt - 1) < bars


def test_walkers_are_chosen_at_a_high_peclet_number_and_meet_the_reference(ribbon):
    result = ribbon({})
    assert result.heat.method == "walkers"
    assert result.heat.nusselt == pytest.approx(23.5, rel=0.06)
    assert result.uncertainty["nusselt"] <= 0.1 and not result.warnings
    assert result.heat.wall_heat_W == pytest.approx(500, rel=1e-3)


def test_elements_are_chosen_at_a_low_peclet_number_and_the_walkers_agree(ribbon):
    values = {"fluid.conductivity": 18.429}
    elements, walkers = ribbon(values), ribbon({**values, "solver.heat_method": "walkers"})
    assert (elements.heat.method, walkers.heat.method) == ("finite_elements", "walkers")
    assert walkers.heat.nusselt == pytest.approx(elements.heat.nusselt, rel=0.05)
    assert walkers.heat.core_std_K == pytest.approx(elements.heat.core_std_K, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("viscosity", [12, 3])
def test_a_warm_thin_core_lowers_the_torque_and_buoyancy_lifts_it(ribbon, viscosity):
    law = {"model": "exponential", "reference": "24 degC", "coefficient": 0.03}
    values = {"fluid.conductivity": 18, "heat.source.power": 2e4}
    values |= {"fluid.viscosity.viscosity": viscosity, "solver.heat_method": "walkers"}
    plain = ribbon(values)
    coupled = ribbon({**values, "fluid.viscosity.temperature": law, "fluid.expansion": 1e-3})
    assert coupled.flow.torque_N_m < 0.7 * plain.flow.torque_N_m

    def warmer_above(result):
        lower, upper = np.array_split(result.heat.axial_profile_K.value, 2)
        return upper.mean() - lower.mean()

    assert warmer_above(coupled) > warmer_above(plain) + 10
    assert coupled.heat.hottest.height_m > 0.33
    rise = coupled.heat.bulk_temperature_K - coupled.heat.wall_temperature_K
    assert coupled.heat.viscosity_ratio == pytest.approx(math.exp(0.03 * rise))
    assert plain.heat.viscosity_ratio is None


@pytest.mark.parametrize("peclet", [pytest.param(1e5, marks=pytest.mark.slow), 1e7])
def test_an_anchor_in_creeping_flow_levels_off(peclet):
    """It is its own mirror image, so every path is closed, and only conduction crosses them."""
    values = {"solver.accuracy": "draft", "fluid.conductivity": 24221 / peclet}
    result = stirfem.simulate(stirfem.load_case(ANCHOR, values))
    assert result.heat.nusselt == pytest.approx(9.3, rel=0.08)
    assert result.uncertainty["nusselt"] < 0.1


@pytest.mark.slow
def test_the_methods_agree_when_buoyancy_and_viscosity_act_on_the_flow(ribbon):
    values = {"fluid.conductivity": 60, "heat.source.power": 5e4, "fluid.expansion": 1e-3}
    values |= {"fluid.viscosity.viscosity": 30, "heat.viscous_heating": True}
    law = {"model": "exponential", "reference": "24 degC", "coefficient": 0.03}
    values |= {"fluid.viscosity.temperature": law}
    elements, walkers = (
        ribbon({**values, "solver.heat_method": name}) for name in ("finite_elements", "walkers")
    )
    assert agree(elements, walkers)
    assert walkers.flow.torque_N_m == pytest.approx(elements.flow.torque_N_m, rel=0.03)
    assert walkers.heat.core_std_K == pytest.approx(elements.heat.core_std_K, rel=0.15)
    assert walkers.heat.wall_heat_W == pytest.approx(5e4 + walkers.flow.power_W, rel=0.02)
    assert not walkers.heat.time_averaged


def test_a_target_beyond_the_reach_of_friction_is_refused_before_the_batch(ribbon):
    with pytest.raises(stirfem.InputError, match="cannot warm it beyond"):
        ribbon({**batch(10, 60), "heat.viscous_heating": True, "fluid.viscosity.viscosity": 10})


@pytest.mark.slow
@pytest.mark.parametrize(("peclet", "reference"), [(1e4, 18.8), (1e5, 24.2), (5e5, 30.5)])
def test_the_reference_ribbon_at_standard_accuracy(ribbon, peclet, reference):
    result = ribbon({"solver.accuracy": "standard", "fluid.conductivity": 18429 / peclet})
    assert result.heat.nusselt == pytest.approx(reference, rel=0.07)
    assert result.uncertainty["nusselt"] <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("speed", [0.03, 0.104])
def test_the_rig_is_stable_under_another_seed(speed):
    values, workspace = {"solver.accuracy": "draft", "impeller.speed": f"{speed} rps"}, Workspace()
    cases = (stirfem.load_case(RIG, {**values, "solver.seed": seed}) for seed in (0, 1))
    assert agree(*(stirfem.simulate(case, workspace=workspace) for case in cases))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_bar_covers_a_pattern_that_is_slow_to_settle(seed):
    """Marched for 15 lifetimes at standard accuracy, under another seed, Nu settles at 36.2."""
    law = {"model": "exponential", "reference": "20 degC", "coefficient": 0.044}
    viscosity = {"model": "power_law", "consistency": 4.58, "flow_index": 0.5, "temperature": law}
    fluid = {"density": 1000, "heat_capacity": 2000, "conductivity": 2.6, "viscosity": viscosity}
    heat = {"wall_temperature": "70 degC", "bulk_temperature": "20 degC", "viscous_heating": False}
    values = {"fluid": fluid, "heat": heat, "solver.accuracy": "draft", "solver.seed": seed}
    result = stirfem.simulate(stirfem.load_case(EXAMPLES.parent / "templates/anchor.toml", values))
    assert abs(36.2 / result.heat.nusselt - 1) < result.uncertainty["nusselt"] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_bar_covers_layers_that_buoyancy_turns_over(seed):
    """A heater inside a slow anchor. Marched for 40 lifetimes, Nu settles at 35.2."""
    rows = (row for row in heat_runs() if row["table"] == "A1.101")
    case = rig.heat_case(min(rows, key=lambda row: row["Re"]), replace(rig.ASSUMED, leads=False))
    result = stirfem.simulate(case.with_values({"solver.seed": seed}))
    assert abs(35.2 / result.heat.nusselt - 1) < result.uncertainty["nusselt"] < 0.1
