import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stirfem.cases import presets
from stirfem.cases import viscosity as laws
from stirfem.cases.errors import InputError
from stirfem.cases.fluid import Fluid
from stirfem.cli import main

PLATEAUS = {"zero_shear_viscosity": 101, "infinite_shear_viscosity": 1}


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (laws.Newtonian(viscosity="98000 cP"), 98),
        (laws.PowerLaw(consistency=10, flow_index=0.5), 5),
        (laws.CarreauYasuda(**PLATEAUS, time_constant=3.75, flow_index=0.5, transition=1), 26),
        (laws.Cross(**PLATEAUS, time_constant=4, exponent=0.5), 21),
        (laws.Ellis(zero_shear_viscosity=25, half_stress=10, exponent=3), 5),
        (laws.Bingham(yield_stress=20, plastic_viscosity=2), 7),
        (laws.HerschelBulkley(yield_stress=20, consistency=6, flow_index=0.5), 8),
        (laws.Casson(yield_stress=36, plastic_viscosity=4), 25),
        (laws.Tabulated(shear_rates=[1, 16, 100], viscosities=[8, 2, 1]), 4),
        (laws.Tabulated(shear_rates=[16, 64], viscosities=[2, 1]), 4),
    ],
)
def test_each_law_at_four_per_second(law, expected):
    assert law.at(4) == pytest.approx(expected)
    assert law.at(np.full((2, 3), 4)) == pytest.approx(np.full((2, 3), expected))


@pytest.mark.parametrize(
    ("table", "factor"),
    [
        ({"model": "Arrhenius", "activation_temperature": 1200}, math.exp(-1)),
        ({"model": "exponential", "coefficient": "0.01 1/degF"}, math.exp(-1.8)),
        ({"model": "WLF", "c1": 4, "c2": "100 degC"}, 0.01),
    ],
)
def test_temperature_laws(table, factor):
    law = laws.Newtonian(viscosity=2, temperature={"reference": "300 K", **table})
    assert [law.at(1), law.at(1, 300), law.at(1, 400)] == pytest.approx([2, 2, 2 * factor])


@pytest.mark.parametrize(
    "text", ["12 Pa·sⁿ", "12 Pa s^n", "12 Pa.s^0.4", "12000 mPa*s**n", "120 dyn s^n/cm2", "12 Pa s"]
)
def test_units_of_consistency(text):
    assert laws.PowerLaw(consistency=text, flow_index=0.4).consistency == pytest.approx(12)


def test_a_wrong_power_of_seconds_and_a_falling_stress_are_refused():
    with pytest.raises(InputError, match="must be the flow_index"):
        laws.PowerLaw(consistency="12 Pa s^0.5", flow_index=0.4)
    with pytest.raises(InputError, match="stress must rise.*point 3"):
        laws.Tabulated(shear_rates=[1, 2, 4], viscosities=[8, 6, 2])


DECADES = st.floats(-3, 4).map(lambda power: 10**power)


@settings(derandomize=True, deadline=None, database=None)
@given(DECADES, DECADES, st.floats(1, 20))
def test_ellis_solves_its_implicit_equation(plateau, half_stress, alpha):
    rate = np.geomspace(1e-6, 1e6, 200)
    law = laws.Ellis(zero_shear_viscosity=plateau, half_stress=half_stress, exponent=alpha)
    found = law.at(rate)
    expected = plateau / (1 + (found * rate / half_stress) ** (alpha - 1))
    assert np.allclose(found, expected, rtol=1e-8, atol=0)


@settings(derandomize=True, deadline=None, database=None, max_examples=50)
@given(DECADES, DECADES, st.floats(0.05, 0.99))
def test_stress_rises_with_shear_rate(scale, other, index):
    rate = np.geomspace(1e-4, 1e4, 50)
    for law in (
        laws.CarreauYasuda(zero_shear_viscosity=scale, time_constant=other, flow_index=index),
        laws.Cross(zero_shear_viscosity=scale, time_constant=other, exponent=index),
        laws.HerschelBulkley(yield_stress=other, consistency=scale, flow_index=index),
        laws.Casson(yield_stress=other, plastic_viscosity=scale),
    ):
        assert (np.diff(rate * law.at(rate)) > 0).all()


def preset(name, **keys):
    table = presets.apply_preset({"preset": name, **keys})
    return Fluid.read({key: value for key, value in table.items() if key != "preset"})


@pytest.mark.parametrize("name", presets.names())
def test_every_preset_loads_and_is_listed(name, capsys):
    if "viscosity" in presets.describe(name)["fluid"]:
        assert preset(name).viscosity.at(1) > 0
    else:
        with pytest.raises(InputError, match="has no flow curve"):
            preset(name)
    assert presets.warnings_for(name)
    assert main(["fluids"]) == main(["fluids", name]) == 0
    assert all(map(capsys.readouterr().out.count, (name, "Source:", "Warning:")))


def test_water_follows_iapws():
    found = preset("Water").viscosity.at(1, np.array([5, 55, 95]) + 273.15)
    assert found == pytest.approx([1.51817e-3, 0.50362e-3, 0.29709e-3], 0.005)


def test_own_keys_go_over_a_presets():
    changed = preset("Silicone oil", density=970, viscosity={"viscosity": 50})
    assert (changed.density, changed.conductivity, changed.viscosity.at(1)) == (970, 0.159, 50)
    assert changed.viscosity.temperature.activation_temperature == 1880
    replaced = preset("silicone-oil", viscosity={"model": "newtonian", "viscosity": 50})
    assert replaced.viscosity.temperature is None
    assert preset("silicone-oil").density == 985
    with pytest.raises(InputError, match='Did you mean "glycerol"'):
        preset("glycerole")
