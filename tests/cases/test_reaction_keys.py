"""[reaction], the laws of thickening, and lists of times and temperatures."""

import tomllib

import numpy as np
import pytest

import stirfem
from stirfem.cases import templates
from stirfem.cases.schedule import value_at
from stirfem.solver.checks import check_solvable

REACTOR = stirfem.Case.read(tomllib.loads(templates.template("reactor")))
JACKET, LAW = "heat.jacket.temperature", "fluid.viscosity.conversion"
PLAIN = {"reaction": None, LAW: None}


def test_the_template_can_be_simulated():
    check_solvable(REACTOR)
    assert REACTOR.vessel.volume == pytest.approx(2, rel=0.01)


def test_the_rate_follows_its_law_in_any_units():
    given = {"heat": "100 Btu/lb", "rate_constant": "6 1/min", "reference": "400 K", "order": 2}
    given |= {"activation_energy": "20 kcal/mol", "autocatalysis": 3}
    reaction = REACTOR.with_values({"reaction": given}).reaction
    assert reaction.heat == pytest.approx(232_600, rel=1e-4)
    exact = 0.1 * np.exp(83_680 / 8.31446 * (1 / 400 - 1 / 350)) * 0.75**2 * 1.75
    assert reaction.rate(350.0, 0.25) == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize(
    ("law", "factors"),
    [
        ({"model": "exponential", "ratio": 16}, [1, 2, 4]),
        ({"model": "table", "conversions": [0, 0.2, 0.3], "ratios": [1, 1, 4]}, [1, 2, 64]),
        ({"model": "castro_macosko", "gel_point": 1, "a": 1, "b": 4}, [1, 16 / 9, 8]),
    ],
)
def test_a_law_of_thickening_gives_its_formula(law, factors):
    viscosity = REACTOR.with_values({LAW: law}).fluid.viscosity
    assert viscosity.conversion_factor(np.array([0, 0.25, 0.5])) == pytest.approx(factors)
    assert np.isfinite(viscosity.conversion_factor(1.0))


def test_a_recipe_ramps_steps_and_holds_and_ends_a_batch_with_no_other_end():
    recipe = [["1 h", "300 K"], ["2 h", "320 K"], ["2 h", "280 K"], ["120 h", "280 K"]]
    case = REACTOR.with_values({JACKET: recipe, "heat.batch.duration": None})
    hours = [0, 1.5, 2, 2.001, 199]
    found = [value_at(case.heat.jacket.temperature, 3600 * hour) for hour in hours]
    assert found == pytest.approx([300, 310, 320, 280, 280])
    assert case.heat.batch.duration == 120 * 3600
    assert case.with_values({JACKET: "300 K"}).heat.batch.duration == 96 * 3600  # the tube's
    assert stirfem.Case.read(case.as_dict()).as_dict() == case.as_dict()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"heat.batch": None}, r"reaction: it needs \[heat.batch\]"),
        ({"reaction": None}, rf"{LAW}: without \[reaction\]"),
        ({**PLAIN, "heat.batch": None}, rf"{JACKET}: a list of times needs \[heat.batch\]"),
        ({JACKET: ["1 h", "60 degC"]}, f"{JACKET}: expected pairs"),
        ({JACKET: []}, f"{JACKET}: expected pairs"),
        ({JACKET: [["2 h", "300 K"], ["1 h", "300 K"]]}, f"{JACKET}: .* at point 2"),
        ({JACKET: [["0 h", 60]]}, f"{JACKET}: the temperature needs a unit"),
        ({JACKET: [["60 degC", "0 h"]]}, f'{JACKET}: "h" is not a unit of temperature'),
        ({JACKET: "-300 degC"}, f"{JACKET}: must be greater than 0"),
        ({JACKET: "250 degC"}, "reaction.temperature_limit: it is 210 °C"),
        ({"reaction.heat": "70 kJ/mol"}, "reaction.heat: .* not a unit of heat per mass"),
        ({"reaction.rate_constant": 1e9}, "reaction.rate_constant: .* pre-exponential"),
        (
            {JACKET: "300 K", "heat.batch": {"initial_temperature": "330 K"}}
            | {"heat.batch.target_temperature": "310 K"},
            "heat.batch.target_temperature: .* Add heat.batch.duration",
        ),
        ({LAW: {"model": "table", "conversions": [0, 1], "ratios": [5, 9]}}, f"{LAW}: .* with 1"),
        ({"solver.heat_method": "finite_elements"}, "solver.heat_method: .* a reaction"),
    ],
)
def test_a_fault_is_refused_by_its_key(values, message):
    with pytest.raises(stirfem.InputError, match=message):
        check_solvable(REACTOR.with_values(values))


def test_an_estimate_leaves_out_the_heat_that_it_cannot_balance():
    alone = {"vessel.draught_tube.temperature": None, "vessel.draught_tube.coefficient": None}
    for values, key in (alone | {JACKET: "60 degC"}, "reaction"), (alone | PLAIN, JACKET):
        found = stirfem.estimate(REACTOR.with_values(values))
        assert found.best("reynolds") and not found.best("bulk_temperature_K")
        assert f"do not cover {key}," in found.warnings[0]
    assert any(
        "to 135 °C" in each and "500-fold" in each for each in stirfem.estimate(REACTOR).warnings
    )
