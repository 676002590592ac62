import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stirfem.report.display import number, rounded, unit_system, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (184.8312, 0.52, "184.8 ± 0.6"),
        (184.8312, 1.23, "184.8 ± 1.3"),
        (184.8312, 0.3, "184.8 ± 0.3"),
        (12345.6, 310, "12300 ± 400"),
        (0.00123456, 2.1e-5, "0.001235 ± 0.000021"),
        (4.56e7, 9e5, "4.56e7 ± 0.09e7"),
        (-0.004, 0.5, "0.0 ± 0.5"),
        (519.0, 1e-13, "519.000 ± 0.001"),
        (184.8312, None, "185"),
    ],
)
def test_digits_follow_the_error_bar(value, error, text):
    assert with_error(value, error) == text


def test_numbers_without_an_error_bar():
    values = (0, 0.99996, 999_999, 1.234e-7, -12.34, float("nan"))
    assert [number(value) for value in values] == ["0", "1.00", "1.00e6", "1.23e-7", "-12.3", "–"]


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-20, 1e20), st.floats(1e-4, 10), st.sampled_from([-1, 1]))
def test_rounding_never_shrinks_an_error_bar_nor_moves_a_value_far(size, relative, sign):
    value, error = map(float, rounded(sign * size, size * relative))
    assert 1 - 1e-6 <= error / (size * relative) <= 1.34
    assert abs(value - sign * size) <= 0.17 * error


@pytest.mark.parametrize(
    ("si", "name"),
    {
        "Pa": "lbf/ft^2",
        "m": "inch",
        "mm": "inch",
        "m^3": "gallon",
        "W/m^3": "hp/kilogallon",
        "m^2": "ft^2",
        "m/s": "ft/s",
        "m^3/s": "gallon/min",
        "N": "lbf",
        "N m": "lbf inch",
        "J": "Btu_it",
        "W": "Btu_it/hour",
        "shaft W": "hp",
        "W/m^2": "Btu_it/hour/ft^2",
        "W/m/K": "Btu_it/hour/ft/degR",
        "W/m^2/K": "Btu_it/hour/ft^2/degR",
        "m^2 K/W": "hour ft^2 degR/Btu_it",
        "J/kg/K": "Btu_it/lb/degR",
        "kg/m^3": "lb/ft^3",
        "Pa s": "cP",
        "temperature": "degF",
        "K": "degR",
        "1/K": "1/degR",
    }.items(),
)
def test_us_units_agree_with_pint(si, name):
    import pint

    base = {"shaft W": "W", "mm": "m", "temperature": "K"}.get(si, si)
    expected = pint.Quantity(300.0, base).m_as(name)
    assert unit_system("US")[si].of(300.0) == pytest.approx(expected, rel=1e-9)
