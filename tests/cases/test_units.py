import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stirfem.cases import units as u
from stirfem.cases.errors import InputError

DIMENSIONS = [value for value in vars(u).values() if isinstance(value, u.Dimension)]
BTU, FOOT, POUND, GRAVITY = 1055.056, 0.3048, 0.45359237, 9.80665
ROTATIONS = ["rpm", "krpm", "mrad/s", "kilorevolution/min", "arcmin/s", "circle/s", "grade/s"]
DIFFERENCES = ["delta_degC", "delta_degF", "Δ°C", "∆K", "Delta K", "delta_degree_Celsius"]

SPELLINGS = [
    (u.LENGTH, 1e-6, "µm", "μm", "um", "microns"),
    (u.LENGTH, 1e-3, "mm", "MM", "Mm", "millimetre"),
    (u.LENGTH, 1e-9, "nm"),
    (u.LENGTH, 0.0254, "in", "in.", '"', "″", "Inches"),
    (u.LENGTH, FOOT, "ft", "feet"),
    (u.AREA, FOOT**2, "ft2", "ft²", "ft^2", "ft**2"),
    (u.DENSITY, 1, "kg/m3", "kg/m³", "kg m-3", "kg·m⁻³", "KG/M3", "kg m^(-3)", "kg per m3"),
    (u.DENSITY, 1000, "g/cm3", "g/mL", "g/cc", "kg/L", "kg/dm³"),
    (u.DENSITY, POUND / FOOT**3, "lb/ft3", "lbm/ft³", "LB/FT3"),
    (u.VISCOSITY, 1, "Pa s", "Pa·s", "Pa.s", "Pa*s", "Pa-s", "Pas", "PA S", "Pa\u00a0s", "Pa-sec"),
    (u.VISCOSITY, 1, "kg/(m s)", "kg/m s", "kg/m·s", "N s/m2", "N·s/m²"),
    (u.VISCOSITY, 1e-3, "cP", "cp", "CP", "cps", "mPa·s", "mPas", "MPA S", "Centipoise"),
    (u.VISCOSITY, 0.1, "P", "poise", "dPa s"),
    (u.VISCOSITY, 1e9, "GPa s"),
    (u.VISCOSITY, 1, "kg/ms", "Ns/m2", "Па·с", "帕·秒"),
    (u.VISCOSITY, 1e-3, "мПа·с", "сП", "Mpa.s", "MPAS"),
    (u.VISCOSITY, POUND * GRAVITY / FOOT**2, "lb s/ft2", "lbf-sec/ft²"),
    (u.DENSITY, 1000, "gr/cm3", "gm/cc", "g/ML", "G/ML", "gms/ml", "KG/L", "kg/ltr", "T/m3"),
    (u.DENSITY, 1000, "Mg/m3", "г/см³", "Grams per cubic centimetre"),
    (u.DENSITY, 1, "gr/l", "kg/cu.m", "kgs/m3", "mg/mL"),
    (u.DENSITY, POUND / FOOT**3, "pcf", "lb/cu ft"),
    (u.DENSITY, POUND / (231 * 0.0254**3), "lb/gal", "LB/GAL", "ppg"),
    (u.DENSITY, POUND / (42 * 231 * 0.0254**3), "lb/bbl"),
    (u.AREA, FOOT**2, "sq ft", "sq. ft.", "sqft"),
    (u.MASS, 1e-3, "gr", "gm", "Grams"),
    (u.MASS, 1e3, "t", "T", "Tonnes"),
    (u.MASS_FLOW, 1 / 3.6, "t/h", "T/Hr", "tph", "tonnes per hour"),
    (u.MASS_FLOW, POUND / 3.6, "klb/h"),
    (u.POWER, BTU / 3.6, "kBtu/h", "KBTU/HR"),
    (u.POWER, BTU / 3.6e-3, "MMBtu/h", "mmBTU/hr"),
    (u.POWER, 1, "Watts", "Вт"),
    (u.STRESS, 1e6, "MN/m2", "N/mm2"),
    (u.TORQUE, 0.01, "cNm", "Ncm"),
    (u.TORQUE, GRAVITY * 1e-5, "gcm", "gf cm"),
    (u.STRESS, 0.1, "D/см2", "Dyne/cm^2"),
    (u.STRESS, POUND * GRAVITY / FOOT**2 / 100, "lbs/100 sq ft"),
    (u.RATE, 1, "1/сек", "1/ceк", "1/с", "1/秒"),
    (u.SPEED, 1 / 60, "об/мин", "转/分", "r/min"),
    (u.TORQUE, GRAVITY / 100, "kgf·cm", "kg-cm", "kgcm"),
    (u.TORQUE, 1e3, "kNm", "kN m"),
    (u.HEAT_CAPACITY, 4184, "cal/gr C", "cal/g°C", "kcal/kg oC", "cal/gC"),
    (u.HEAT_CAPACITY, BTU / POUND * 1.8, "Btu/lb R", "Btu/lbF"),
    (u.CONDUCTIVITY, 4184 / 3600, "kcal/mh°C", "kcal/h m C"),
    (u.CONDUCTIVITY, 1e-3, "mW/mK"),
    (u.COEFFICIENT, 4184 / 3600, "kcal/m2h°C", "kcal/hm2°C"),
    (u.COEFFICIENT, BTU / 3600 / FOOT**2 * 1.8, "Btu/hr sq ft F"),
    (u.VISCOSITY, POUND / FOOT / 3600, "lb/(ft h)", "lb/ft-hr", "lb/ft·h"),
    (u.STRESS, 1e6, "MPa", "N/mm2"),
    (u.STRESS, 1e-3, "mPa"),
    (u.STRESS, 0.1, "dyn/cm²", "dynes/cm2", "D/cm²"),
    (u.STRESS, POUND * GRAVITY / FOOT**2 / 100, "lb/100ft2", "lbf/100 ft²"),
    (u.RATE, 1, "1/s", "/s", "s-1", "s⁻¹", "s-¹", "s^-1", "1/sec", "1/S", "1 / s"),
    (u.TIME, 3600, "h", "hr", "Hours"),
    (u.POWER, 1e3, "kW", "KW", "kw", "kJ/s"),
    (u.POWER, BTU / 3600, "Btu/h", "BTU/hr"),
    (u.POWER, 1e6, "MW"),
    (u.TORQUE, 1, "N m", "Nm", "N·m", "N-m", "N.m", "NM"),
    (u.TORQUE, 1e-3, "mNm", "mN·m", "Nmm"),
    (u.TORQUE, 1e-6, "µN.m", "µNm"),
    (u.TORQUE, POUND * GRAVITY * FOOT, "lbf ft", "ft-lb", "ft·lbs"),
    (u.TORQUE, POUND * GRAVITY * 0.0254 / 16, "oz-in"),
    (u.TORQUE, 1e-7, "dyne-cm"),
    (u.HEAT_CAPACITY, 1, "J/kgK", "J/kg K", "J/(kg·K)", "J kg-1 K-1", "J/kg°C", "J/kg-K"),
    (u.HEAT_CAPACITY, 1e3, "kJ/(kg·°C)", "kJ/kg.K", "kJ/kg/degC", "J/g/K", "kJ/kg ℃"),
    (u.HEAT_CAPACITY, BTU / POUND * 1.8, "Btu/(lb degF)", "Btu/lb-°F", "BTU/lb F", "Btu/lb°F"),
    (u.CONDUCTIVITY, 1, "W/mK", "W/m·K", "W/(m K)", "W/m/°C", "W/m-K", "W m⁻¹ K⁻¹", "W/(mK)"),
    (u.CONDUCTIVITY, BTU / 3600 / FOOT * 1.8, "Btu/(h ft degF)", "Btu/hr-ft-°F", "Btu/h ft deg F"),
    (u.CONDUCTIVITY, BTU / 3600 / FOOT * 1.8, "Btu/(hr)(ft)(°F)", "Btu ft/(h ft2 °F)"),
    (u.COEFFICIENT, 1, "W/m²K", "W/m2K", "W/(m²·K)", "W/m^2 K", "W/m2°C", "W/m2-K"),
    (u.COEFFICIENT, BTU / 3600 / FOOT**2 * 1.8, "Btu/(h ft² °F)", "Btu/hr-ft2-F"),
    (u.RESISTANCE, 1, "m²K/W", "m2·K/W", "(m2 K)/W"),
    (u.RESISTANCE, 3600 * FOOT**2 / 1.8 / BTU, "h ft² °F/Btu"),
    (u.PER_KELVIN, 1, "1/K", "/K", "1/°C", "K-1", "K⁻¹", "°C⁻¹"),
    (u.PER_KELVIN, 1.8, "1/degF", "/°F"),
    (u.INTERVAL, 5 / 9, "degF", "°F", "delta_degF", "Δ°F"),
    (u.ANGLE, 1e-3, "mrad"),
    (u.ANGLE, math.pi / 180, "deg", "°", "degrees"),
    (u.FRACTION, 0.01, "%", "percent"),
    (u.SPEED, 1, "rps", "Hz", "HZ", "rev/s", "rev/sec"),
    (u.SPEED, 1 / 60, "rpm", "RPM", "1/min", "min⁻¹", "U/min", "tr/min", "revs per minute"),
    (u.SPEED, 1 / (2 * math.pi), "rad/s", "rad/sec"),
]


@pytest.mark.parametrize("row", SPELLINGS, ids=lambda row: row[2])
def test_units_as_engineers_write_them(row):
    dimension, factor, *spellings = row
    for spelling in spellings:
        assert u.parse_quantity(f"2.5 {spelling}", dimension) == pytest.approx(2.5 * factor, 1e-6)


@pytest.mark.parametrize(
    "text", ["25 degC", "25°C", "25 ℃", "25 ºC", "77 deg F", "298.15K", "25 C", "25 oC", "25 °С"]
)
def test_temperatures(text):
    assert u.parse_quantity(text, u.TEMPERATURE) == pytest.approx(298.15)


def test_the_everyday_tables_agree_with_pint():
    quantity = u._registry().Quantity
    for dimension in DIMENSIONS:
        for unit, factor in dimension.common.items():
            assert quantity(1, unit).m_as(dimension.si) == pytest.approx(factor, 1e-12), unit
    for name, unit in {"k": "K", "c": "degC", "f": "degF", "r": "degR"}.items():
        assert u.to_si(70, name, u.TEMPERATURE) == pytest.approx(quantity(70, unit).m_as("K"))
    for unit in ("rpm", "rps", "rad/s", "rad/min", "deg/s", "deg/h"):
        assert u.to_si(1, unit, u.SPEED) == pytest.approx(quantity(1, unit).m_as("revolution/s"))


def test_examples_read_without_pint(monkeypatch):
    u._factor.cache_clear()
    monkeypatch.setattr(u, "_registry", lambda: pytest.fail("pint was loaded"))
    for dimension in DIMENSIONS:
        assert u.parse_quantity(dimension.example, dimension) > 0


@pytest.mark.parametrize(
    ("value", "dimension", "reason"),
    [
        ("1,500 cP", u.VISCOSITY, "ambiguous"),
        ("1 500 cP", u.VISCOSITY, "ambiguous"),
        ("1.500,5 cP", u.VISCOSITY, "ambiguous"),
        ("350 cSt", u.VISCOSITY, "kinematic"),
        ("3 MPA", u.STRESS, "milli or mega"),
        ("3 mpa", u.STRESS, "milli or mega"),
        ("98000 MPa.s", u.VISCOSITY, "Is mPa s meant"),
        ("98000 MPas", u.VISCOSITY, "Is mPa s meant"),
        ("3 MN s/m2", u.VISCOSITY, "milli or mega"),
        ("3 MW/cm2 K", u.COEFFICIENT, "milli or mega"),
        ("3 MN m", u.TORQUE, "milli or mega"),
        ("160 MW/mK", u.CONDUCTIVITY, "milli or mega"),
        ("3 MBtu/h", u.POWER, "ambiguous.*kBtu or MMBtu"),
        ("3 mBTU/hr", u.POWER, "ambiguous.*kBtu or MMBtu"),
        ("3 mt/h", u.MASS_FLOW, "ambiguous.*Write t"),
        ("3 MT", u.MASS, "ambiguous.*Write t"),
        ("1 ton/m3", u.DENSITY, "ambiguous.*Write t"),
        ("3 Mlb/h", u.MASS_FLOW, "ambiguous"),
        ("3 mils", u.LENGTH, "ambiguous"),
        ("3 hs", u.TIME, "ambiguous.*hectosecond"),
        ("3 kg/hs", u.MASS_FLOW, "ambiguous.*hectosecond"),
        ("3 MP", u.VISCOSITY, "ambiguous.*megapoise"),
        ("3 1/s", u.SPEED, "revolutions or radians"),
        *[(f"3 {unit}", u.RATE, "not a unit") for unit in ROTATIONS],
        *[(f"5 {unit}", u.TEMPERATURE, "difference") for unit in DIFFERENCES],
        ("3 N m/mrad", u.TORQUE, "not a unit"),
        ("3 sr", u.ANGLE, "not a unit"),
        ("3 deg", u.FRACTION, "not a unit"),
        ("3 %", u.ANGLE, "not a unit"),
        ("3 kg", u.LENGTH, "not a unit of length"),
        ("1 1/2 in", u.LENGTH, "not a unit"),
        ("3/4 in", u.LENGTH, "not a unit"),
        ("5 ft 3 in", u.LENGTH, "not a unit"),
        ("2*3 mm", u.LENGTH, "not a unit"),
        ("9**9**9**9 m", u.LENGTH, "not a unit"),
        ("1 m**9**9**9", u.LENGTH, "not a unit"),
        ("__import__('os').getcwd()", u.LENGTH, "not a number"),
        pytest.param("1" * 100_000 + "x", u.LENGTH, "too long", id="long"),
        pytest.param(10**5000, u.LENGTH, "too large", id="huge"),
        ("1e999 m", u.LENGTH, "too large"),
        (math.nan, u.LENGTH, "infinite"),
        (30, u.SPEED, "needs a unit"),
        ("25", u.TEMPERATURE, "needs a unit"),
        (True, u.LENGTH, "expected a length"),
    ],
)
def test_refusals_give_the_reason(value, dimension, reason):
    with pytest.raises(InputError, match=reason):
        u.parse_quantity(value, dimension)


PIECES = [*"/()^*-.·° %29", "m", "kg", "s", "K", "Pa", "degC", "ft", "W", "rad", "dB", "e", "nan"]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES)).map("".join) | st.text(), st.sampled_from(DIMENSIONS))
def test_any_text_is_a_finite_number_or_an_input_error(unit, dimension):
    try:
        assert math.isfinite(u.parse_quantity(f"2 {unit}", dimension))
    except InputError as error:
        assert "\n" not in str(error)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(-1e50, 1e50), st.sampled_from([d for d in DIMENSIONS if d.si]))
def test_si_values_survive_being_written_out(number, dimension):
    assert u.parse_quantity(f"{number!r} {dimension.si}", dimension) == number
