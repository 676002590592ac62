"""Estimates: their heat balances against exact solutions, and their warnings."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from stirfem import InputError, load_case
from stirfem.correlations.estimate import estimate
from tests.conftest import EXAMPLES

ANCHOR = EXAMPLES / "anchor.toml"
RIG = EXAMPLES / "ribbon-rig.toml"
TURBINE = EXAMPLES / "estimate/baffled-turbine.toml"
CONSTANT_WATER = {
    "density": 1000,
    "heat_capacity": 4000,
    "conductivity": 0.6,
    "viscosity": {"model": "newtonian", "viscosity": 1e-3},
}


def best(path, values=None):
    result = estimate(load_case(path, values))
    return {row.quantity: row for row in reversed(result.rows)}, " ".join(result.warnings)


def test_power_follows_from_kp():
    rows, warnings = best(EXAMPLES / "ribbon.toml")
    assert (rows["kp"].name, rows["kp"].in_range, warnings) == ("shamlou_ribbon_kp", True, "")
    assert rows["kp"].value == pytest.approx(217.4, abs=0.1)
    torque = rows["kp"].value * 98 * 0.1 * 0.352**3 / (2 * math.pi)
    assert rows["torque_N_m"].value == pytest.approx(torque)


def test_a_shear_thinning_liquid_takes_its_viscosity_at_ks():
    rows, _ = best(EXAMPLES / "ribbon-power-law.toml")
    viscosity = 100 * (0.1 * (34 - 114 * 24 / 352)) ** -0.5
    assert rows["reynolds"].value == pytest.approx(985 * 0.1 * 0.352**2 / viscosity)


def test_the_steady_balance_closes_through_a_jacket():
    jacket = {"temperature": "20 degC", "coefficient": 50, "wall_resistance": 0.01}
    values = {"heat.wall_temperature": None, "heat.jacket": jacket}
    rows = {name: row.value for name, row in best(RIG, values)[0].items()}
    area = math.pi * (0.4 * 0.4 + 0.2**2)
    assert rows["wall_heat_W"] == pytest.approx(519 + rows["power_W"], rel=1e-5)
    assert 1 / rows["overall_W_m2K"] == pytest.approx(1 / rows["h_W_m2K"] + 0.03, rel=1e-5)
    drop = rows["bulk_temperature_K"] - rows["wall_temperature_K"]
    assert rows["h_W_m2K"] * area * drop == pytest.approx(rows["wall_heat_W"], rel=1e-4)


def test_batch_time_is_exact_for_constant_properties():
    rows, _ = best(TURBINE, {"fluid": CONSTANT_WATER})
    case = load_case(TURBINE)
    area = case.vessel.side_area + case.vessel.bottom_area
    constant = 4e6 * case.vessel.volume / (rows["overall_W_m2K"].value * area)
    assert rows["power_W"].value == pytest.approx(5.2 * 1000 * 2**3 * 0.35**5)
    rise = rows["power_W"].value / (rows["overall_W_m2K"].value * area)
    assert rows["time_constant_s"].value == pytest.approx(constant)
    assert rows["time_to_target_s"].value == pytest.approx(
        constant * math.log((70 + rise) / (20 + rise))
    )


def test_batch_time_follows_a_changing_viscosity():
    values = {"heat.source": None, "heat.viscous_heating": False, "impeller.speed": "0.05 rps"}
    batch = {"initial_temperature": "90 degC", "target_temperature": "30 degC"}
    rows, _ = best(RIG, values | {"heat.batch": batch})
    assert rows["time_to_target_s"].name == "shamlou_ribbon_slow"

    def pace(bulk, _):
        # Nu ∝ μ^(0.336 − 0.16 + 0.188), from its value at the mean temperature.
        film = rows["h_W_m2K"].value * math.exp(1880 * 0.364 * (1 / bulk - 1 / 333.15))
        return -965 * 1510 * 0.04 * 0.4 / (film * (0.4 * 0.4 + 0.04) * (bulk - 297.15))

    exact = solve_ivp(pace, (363.15, 303.15), [0], rtol=1e-9).y[0, -1]
    assert rows["time_to_target_s"].value == pytest.approx(exact, rel=1e-3)


def test_a_target_that_stirring_keeps_out_of_reach_has_no_time():
    batch = {"initial_temperature": "90 degC", "target_temperature": "25 degC"}
    rows, warnings = best(
        RIG, {"heat.source": None, "heat.batch": batch, "impeller.speed": "1 rps"}
    )
    assert "time_to_target_s" not in rows
    assert "never reaches" in warnings


def test_below_the_critical_speed_the_user_is_told():
    assert "critical" not in best(RIG)[1]
    rows, warnings = best(RIG, {"impeller.speed": "0.02 rps"})
    assert "below the critical Reynolds number" in warnings
    assert rows["nusselt"].out_of_range[0].startswith("Re/Re_critical")


def test_out_of_range_the_nearest_sensible_correlation_leads():
    rows, warnings = best(EXAMPLES / "ribbon-heat.toml")
    assert (rows["nusselt"].name, rows["nusselt"].in_range) == ("shamlou_ribbon_slow", False)
    assert "Pr = 8.19e+07" in warnings


def test_a_baffled_turbine_in_water():
    rows, _ = best(TURBINE, {"fluid": CONSTANT_WATER, "impeller.diameter": 0.4})
    assert (rows["nusselt"].name, rows["nusselt"].in_range) == ("hagedorn_salamone_turbine", True)
    expected = 3.09 * 320_000**0.65 * (4 / 0.6) ** 0.28 * (0.4 / 1.2 * 0.2) ** 0.5
    assert rows["nusselt"].value == pytest.approx(expected)


@pytest.mark.parametrize(("fraction", "applies"), [(0.184, True), (0.05, False)])
def test_the_solids_factor_applies_only_in_its_range(fraction, applies):
    law = {"model": "power_law", "consistency": 2.6, "flow_index": 0.16}
    solids = {"material": "kaolin", "weight_fraction": fraction, "viscosity": "measured"}
    rows, warnings = best(TURBINE, {"fluid": CONSTANT_WATER | {"viscosity": law, "solids": solids}})
    assert (rows["nusselt"].name == "horzepa_turbine") == rows["nusselt"].in_range == applies
    assert ("solids factor" in warnings) != applies


@pytest.mark.parametrize(
    ("kind", "name"), [("vertical", "barrasso"), ("coil", "chilton_drew_jebens_coil")]
)
def test_tubes_and_wall_both_pass_heat(kind, name):
    plain = {"fluid": CONSTANT_WATER, "impeller.speed": "1 rps", "heat.viscous_heating": False}
    tubed = plain | {"vessel.tubes": {"kind": kind, "tube_diameter": 0.03, "area": 2}}
    wall, tubes, both = (
        best(TURBINE, values)[0] for values in (plain, tubed | {"heat.insulated_wall": True}, tubed)
    )
    assert (both["nusselt"].name, both["nusselt"].in_range) == (name, True)
    assert both["wall.h_W_m2K"].value == pytest.approx(wall["h_W_m2K"].value)
    assert tubes["wall_heat_W"].value == pytest.approx(tubes["overall_W_m2K"].value * 2 * -45)
    heats = [rows["wall_heat_W"].value for rows in (wall, tubes)]
    assert both["wall_heat_W"].value == pytest.approx(sum(heats))
    shares = [both[f"{each}.heat_share"].value for each in ("wall", both["nusselt"].surface)]
    assert shares == pytest.approx([heat / sum(heats) for heat in heats])
    rates = [1 / rows["time_to_target_s"].value for rows in (wall, tubes, both)]
    assert rates[2] == pytest.approx(rates[0] + rates[1])


def test_an_insulated_wall_needs_tubes():
    with pytest.raises(InputError, match="heat.insulated_wall: .*vessel.tubes"):
        load_case(TURBINE, {"heat.insulated_wall": True})


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.floats(0.1, 3), st.floats(50, 2000), st.sampled_from(["coil", "vertical"]))
def test_more_cooling_surface_is_never_hotter(speed, power, kind):
    values = {"impeller.speed": f"{speed} rps", "heat.source.power": power}
    tubes = [None, *({"kind": kind, "tube_diameter": 0.01, "area": a} for a in (1e-3, 0.1, 1))]
    found = [best(RIG, values | {"vessel.tubes": each})[0] for each in tubes]
    bulks = [rows["bulk_temperature_K"].value for rows in found]
    assert bulks == sorted(bulks, reverse=True)
    for rows in found:
        assert rows["wall_heat_W"].value == pytest.approx(power + rows["power_W"].value, rel=1e-5)


def test_the_balance_closes_where_one_correlation_hands_over_to_another():
    # Shamlou's Nu jumps at Re = 1.01, where the range of the slow form ends.
    powers = (605, 630)
    rows = [best(RIG, {"impeller.speed": "0.3 rps", "heat.source.power": p})[0] for p in powers]
    for power, each in zip(powers, rows, strict=True):
        assert each["reynolds"].value == pytest.approx(1.01, rel=1e-4)
        assert each["wall_heat_W"].value == pytest.approx(power + each["power_W"].value)


def anchor_batch(start, wall, **batch):
    """Its viscosity is 10 Pa s at 300 K, and falls e-fold in 50 K."""
    thinning = {"model": "exponential", "reference": "300 K", "coefficient": 0.02}
    viscosity = {"model": "newtonian", "viscosity": 10, "temperature": thinning}
    fluid = {"density": 1000, "heat_capacity": 4000, "conductivity": 0.1, "viscosity": viscosity}
    heat = {"wall_temperature": f"{wall} K", "viscous_heating": False}
    heat["batch"] = {"initial_temperature": f"{start} K", **batch}
    return {"fluid": fluid, "heat": heat, "impeller.speed": "2 rps"}


def anchor_torque(temperature, kp=85 * 0.065**-0.314):
    return kp * 10 * math.exp(0.02 * (300 - temperature)) * 2 * 0.348**3 / math.tau


@pytest.mark.parametrize(
    ("start", "wall", "batch", "coldest"),
    [
        (340, 290, {"target_temperature": "300 K"}, 300),
        (300, 350, {"target_temperature": "340 K"}, 300),
        (340, 290, {}, 292.5),
        (340, 290, {"target_temperature": "300 K", "duration": "1000 h"}, 290),
    ],
)
def test_the_largest_torque_of_a_batch_is_at_its_coldest(start, wall, batch, coldest):
    rows, _ = best(ANCHOR, anchor_batch(start, wall, **batch))
    assert rows["temperature_at_peak_torque_K"].value == pytest.approx(coldest, abs=0.01)
    assert rows["peak_torque_N_m"].value == pytest.approx(anchor_torque(coldest), rel=1e-3)
    assert rows["peak_power_W"].value == pytest.approx(anchor_torque(coldest) * 2 * math.tau, 1e-3)
    if list(batch) == ["target_temperature"]:
        when = rows["time_to_target_s"].value if wall < start else 0
        assert rows["time_of_peak_torque_s"].value == pytest.approx(when)


def test_a_batch_ends_at_its_duration():
    time = best(ANCHOR, anchor_batch(340, 290, target_temperature="310 K"))[0]["time_to_target_s"]
    rows, _ = best(ANCHOR, anchor_batch(340, 290, duration=time.value))
    assert rows["temperature_at_peak_torque_K"].value == pytest.approx(310, abs=0.02)
    assert rows["time_of_peak_torque_s"].value == pytest.approx(time.value, rel=1e-3)


def test_a_batch_can_be_described_at_any_of_its_temperatures():
    case = load_case(ANCHOR, anchor_batch(340, 290, target_temperature="300 K"))
    assert estimate(case).rows[0].quantity == "peak_torque_N_m"
    assert estimate(case).best("torque_N_m").value == pytest.approx(anchor_torque(320))
    at_end = estimate(case, bulk_temperature=300)
    assert at_end.best("torque_N_m").value == pytest.approx(anchor_torque(300))


def test_what_follows_from_correlations_that_disagree_shows_their_spread():
    values = anchor_batch(340, 290, target_temperature="300 K")
    rows, warnings = best(ANCHOR, values | {"fluid.viscosity.temperature": None})
    reynolds, prandtl = 1000 * 2 * 0.348**2 / 10, 4e5
    kp = 85 * 0.065**-0.314
    coyle = 1.5 / 0.065
    group = kp * reynolds**2 * 0.348**3 / (math.pi * 0.04 * 0.432)
    from_power = 0.207 * group**0.158 * prandtl**0.333 * (26 / 348) ** -0.363
    films = [nusselt * 0.1 / 0.4 for nusselt in (coyle, from_power)]
    assert rows["h_W_m2K"].spread == pytest.approx(films)
    assert f"differ {from_power / coyle:.1f}-fold" in warnings
    times = [4e6 * 0.04 * 0.432 / (h * (0.4 * 0.432 + 0.04)) * math.log(5) for h in films[::-1]]
    time = rows["time_to_target_s"]
    assert time.spread == pytest.approx(times)
    assert time.error == pytest.approx(times[1] / time.value - 1)
    torques = [anchor_torque(300, each) for each in (kp, 90 * 0.065 ** (-1 / 3))]
    assert rows["peak_torque_N_m"].spread == pytest.approx(torques)
    assert rows["torque_N_m"].spread == pytest.approx(torques)


def test_the_spread_of_ks_reaches_the_torque():
    law = {"model": "power_law", "consistency": 100, "flow_index": 0.5}
    rows, _ = best(ANCHOR, {"fluid.viscosity": law})
    thickest = 100 * (0.1 * (37 - 120 * 0.065) * 0.5) ** -0.5  # by Beckner and Smith
    torque = 90 * 0.065 ** (-1 / 3) * thickest * 0.1 * 0.348**3 / math.tau
    assert rows["torque_N_m"].spread[1] == pytest.approx(torque)


def test_a_target_that_only_some_correlations_reach_is_named():
    values = anchor_batch(340, 290, target_temperature="325 K") | {"heat.viscous_heating": True}
    rows, warnings = best(ANCHOR, values | {"heat.source.power": 200})
    assert "time_to_target_s" in rows
    assert "By some of the correlations in range the liquid never reaches" in warnings


@pytest.mark.parametrize("speed", [0.1, 4, 30])
def test_blades_that_scrape_get_the_scraped_wall_correlation(speed):
    values = anchor_batch(340, 290) | {"fluid.viscosity.temperature": None}
    rows, _ = best(ANCHOR, values | {"impeller.diameter": 0.3996, "impeller.speed": f"{speed} rps"})
    film = rows["h_W_m2K"]
    assert (film.name, film.in_range, film.error) == ("harriott_scraped", True, None)
    # Penetration between the passes of two blades, with Nu on the vessel and Re on the impeller.
    assert film.value == pytest.approx(2 * math.sqrt(0.1 * 4e6 * 2 * speed / math.pi), rel=0.002)


@pytest.mark.parametrize(
    ("impeller", "remark"),
    [
        ({"kind": "gate", "height": 0.3, "width": 0.03}, "measured on a plain anchor"),
        ({"kind": "screw", "height": 0.3, "pitch": 0.2}, "No built-in correlation covers"),
        ({"kind": "paddle"}, "No correlation for heat transfer is in range"),
        ({"kind": "propeller"}, "its heat is left out"),
    ],
)
def test_other_impellers_are_told_what_does_not_hold(impeller, remark):
    values = {"impeller": impeller | {"diameter": 0.34, "speed": "1 rps"}, "heat.source": None}
    assert remark in best(RIG, values)[1]


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    powers_of_ten(-8, 8),
    powers_of_ten(-6, 3),
    powers_of_ten(0, 5),
    st.sampled_from([-1e9, -50, 0, 1e9]),
    st.booleans(),
)
def test_any_valid_case_gets_finite_rows(viscosity, speed, activation, power, jacketed):
    values = {
        "fluid.viscosity.viscosity": viscosity,
        "fluid.viscosity.temperature.activation_temperature": activation,
        "impeller.speed": f"{speed} rps",
        "heat.source.power": power,
    }
    if jacketed:
        values |= {
            "heat.wall_temperature": None,
            "heat.jacket": {"temperature": "5 degC", "coefficient": 9},
        }
    rows = estimate(load_case(RIG, values)).rows
    assert rows
    assert all(math.isfinite(row.value) for row in rows)


def test_scrapers_add_taylors_torque_and_the_penetration_limit():
    heated = {"fluid.heat_capacity": 2000, "fluid.conductivity": 0.2}
    scrapers = {"gap": "0.1 mm", "angle": "90 deg", "contact_force": 200, "friction": 0.1}
    plain = best(ANCHOR, heated)[0]
    rows, warnings = best(ANCHOR, heated | {"impeller.scrapers": scrapers})
    case = load_case(ANCHOR)
    vessel, anchor, viscosity = case.vessel, case.impeller, case.fluid.viscosity.viscosity
    speed, clearance = math.tau * anchor.speed * vessel.radius, vessel.radius - anchor.diameter / 2
    force = 4.282 * viscosity * speed * math.log(clearance / 1e-4) + 20
    torque = 2 * (anchor.height - anchor.thickness) * force * vessel.radius
    assert rows["scraper_torque_N_m"].value == pytest.approx(torque, rel=1e-3)
    assert rows["torque_N_m"].value == pytest.approx(plain["torque_N_m"].value + torque, rel=1e-3)
    diffusivity = 0.2 / (case.fluid.density * 2000)
    limit = 1.128 * math.sqrt(2 * anchor.speed * vessel.diameter**2 / diffusivity)
    assert rows["nusselt_limit"].value == pytest.approx(limit)
    assert not rows["nusselt"].in_range and "overstates" in warnings


def test_a_coil_among_the_internals_is_estimated_as_tubes_are():
    values = {"fluid": CONSTANT_WATER, "impeller.speed": "1 rps", "heat": None}
    size = load_case(TURBINE).vessel.diameter
    coil = {"kind": "coil", "diameter": 0.6 * size, "tube_diameter": 0.03 * size, "turns": 3}
    coil |= {"pitch": 0.1 * size, "elevation": 0.3 * size}
    tubes = {"kind": "coil", "tube_diameter": 0.03 * size, "area": 1}
    as_body = best(TURBINE, values | {"vessel.internals": [coil]})[0]
    as_tubes = best(TURBINE, values | {"vessel.tubes": tubes})[0]
    assert as_body["coil.nusselt"].in_range
    assert as_body["coil.nusselt"].spread == pytest.approx(as_tubes["nusselt"].spread)
    assert as_body["h_W_m2K"].value == pytest.approx(as_tubes["wall.h_W_m2K"].value)


def test_a_cooled_coil_takes_a_bodys_power_and_shares_it_with_a_short_jacket():
    vessel = load_case(TURBINE).vessel
    size, top = vessel.diameter, 0.6 * vessel.liquid_height
    coil = {"kind": "coil", "diameter": 0.6 * size, "tube_diameter": 0.03 * size, "turns": 3}
    coil |= {"pitch": 0.1 * size, "elevation": 0.3 * size, "temperature": "20 degC"}
    values = {"fluid": CONSTANT_WATER, "impeller.speed": "1 rps", "vessel.internals": [coil]}
    values |= {"impeller.power": "5 kW"}

    def rise(heat):
        rows, warnings = best(TURBINE, values | {"heat": heat | {"viscous_heating": False}})
        assert "left out" not in warnings
        return rows, rows["bulk_temperature_K"].value - 293.15

    rows, alone = rise({"insulated_wall": True})
    coil_area = 3 * math.hypot(0.6 * math.pi, 0.1) * 0.03 * math.pi * size**2
    by_coil = rows["h_W_m2K"].value * coil_area
    assert alone == pytest.approx(5000 / by_coil, rel=1e-3)
    jacket = {"temperature": "20 degC", "coefficient": 1e9, "height": top}
    rows, shared = rise({"jacket": jacket, "insulated_bottom": True})
    by_wall = rows["h_W_m2K"].value * math.pi * size * (top - vessel.bottom_depth)
    assert shared == pytest.approx(5000 / (by_coil + by_wall), rel=1e-3)
