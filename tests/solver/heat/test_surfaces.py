"""Coils, draught tubes and impellers that pass heat, and a scraped wall."""

import math
import tomllib

import pytest

import stirfem
from stirfem.cases import Case, templates
from stirfem.cases.case import set_values

COIL = "vessel.internals.0."
CONDUCTING = {
    "fluid.conductivity": 30,
    "fluid.viscosity.viscosity": 1e5,
    "heat": {"wall_temperature": "60 degC", "viscous_heating": False},
}
WITH_COIL = {COIL + "turns": 3, COIL + "pitch": 0.07, COIL + "temperature": "10 degC"}
WITH_COIL |= {"impeller.power": "500 W"}
TUBE = {"diameter": 0.24, "height": 0.24, "elevation": 0.08, "temperature": "10 degC"}
WITH_TUBE = {"impeller.speed": "20 rpm", "impeller.diameter": 0.18, "vessel.draught_tube": TUBE}


def simulated(template, values):
    document = tomllib.loads(templates.template(template))
    case = Case.read(set_values(document, {"solver.accuracy": "draft"} | values))
    return stirfem.simulate(case, progress=False)


@pytest.mark.parametrize(
    "method", ["walkers", pytest.param("finite_elements", marks=pytest.mark.slow)]
)
def test_a_coil_takes_what_the_wall_and_a_heated_impeller_give(method):
    # The values are the elements', on subdivided meshes.
    result = simulated("coil", CONDUCTING | WITH_COIL | {"solver.heat_method": method})
    wall, coil, impeller = result.heat.surfaces
    assert (wall.name, coil.name, impeller.name) == ("wall", "cooling coil", "impeller")
    assert coil.area_m2 == pytest.approx(3 * math.hypot(0.2 * math.pi, 0.07) * 0.05027, rel=0.015)
    assert impeller.heat_W == pytest.approx(-500, rel=0.01)
    assert coil.heat_W == pytest.approx(500 - wall.heat_W, rel=0.01)
    assert (wall.h_W_m2K, coil.h_W_m2K) == pytest.approx((414, 1362), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["walkers", "finite_elements"])
def test_a_draught_tube_takes_what_the_wall_gives(method):
    result = simulated("paddle", CONDUCTING | WITH_TUBE | {"solver.heat_method": method})
    wall, tube = result.heat.surfaces
    assert tube.heat_W == pytest.approx(-wall.heat_W, rel=0.01)
    assert tube.heat_W == pytest.approx(7340, rel=0.04)


@pytest.mark.slow
def test_scrapers_raise_h_but_far_less_than_penetration_theory_says():
    heat = {"wall_temperature": "24 degC", "source": {"power": 200}, "viscous_heating": False}
    given = {"heat": heat, "impeller.scrapers.gap": "0.1 mm"}
    rough = simulated("scrapers", given)
    scraped = simulated("scrapers", given | {"solver.accuracy": "standard"})
    plain = simulated("scrapers", {"heat": heat, "impeller.scrapers": None})
    limit = 1.128 * math.sqrt(2 * 10 / 60 * 0.16 * 985 * 1510)
    assert 3 * plain.heat.h_W_m2K < scraped.heat.h_W_m2K < limit / 3
    # From the mean time that walkers stay in the liquid, which needs no basis.
    assert scraped.heat.h_W_m2K == pytest.approx(33, rel=0.1)
    assert abs(33 / rough.heat.h_W_m2K - 1) < rough.uncertainty["h_W_m2K"]
    assert "Nu, at most" in scraped.summary()
