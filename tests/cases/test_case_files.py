import copy
import datetime
import json
import math
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stirfem.cases.case import Case, set_values
from stirfem.cases.errors import InputError
from stirfem.cases.reader import load_case, parse_settings

CASE = """\
name = "Rührkessel"
[vessel]
diameter = "400 mm"
liquid_height = "432 mm"
bottom = "flat"
[impeller]
kind = "ribbon"
diameter = "352 mm"
height = "352 mm"
width = "35.2 mm"
thickness = "5000 µm"
pitch = "352 mm"
flights = 2
speed = "30 rpm"
[fluid]
density = "985 kg/m³"
heat_capacity = "1.51 kJ/(kg·°C)"
conductivity = 0.16
[fluid.viscosity]
model = "carreau_yasuda"
zero_shear_viscosity = "98 Pa·s"
time_constant = 2
flow_index = 0.5
measured_shear_rates = [0.1, 100]
temperature = { model = "arrhenius", reference = "25 °C", activation_temperature = 1880 }
[heat]
wall_temperature = "24 °C"
source = { power = "500 W" }
"""


@pytest.fixture
def load(tmp_path):
    def load(content, values=None):
        path = tmp_path / "case.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_case(path, values)

    return load


def test_values_are_si_and_survive_a_round_trip(load):
    case = load(CASE)
    found = case.impeller.speed, case.impeller.thickness, case.fluid.heat_capacity
    assert (*found, case.heat.wall_temperature) == pytest.approx((0.5, 0.005, 1510, 297.15))
    assert Case.read(json.loads(json.dumps(case.as_dict()))).as_dict() == case.as_dict()


SAVED = {
    "byte-order-mark": CASE.encode("utf-8-sig"),
    "crlf": CASE.replace("\n", "\r\n"),
    "cr": CASE.replace("\n", "\r"),
    "no-break-spaces": CASE.replace(" ", "\u00a0"),
    "code-fence": f"```toml\n{CASE}```\n",
    "capitals": CASE.replace("ribbon", "RIBBON").replace("flat", " Flat").replace("rpm", "RPM"),
    "hyphen": CASE.replace("carreau_yasuda", "Carreau–Yasuda").replace("arrh", "Arrh"),
    "camel-case": CASE.replace("carreau_yasuda", "CarreauYasuda"),
}


@pytest.mark.parametrize("way", SAVED)
def test_one_case_saved_in_many_ways(load, way):
    assert load(SAVED[way]).as_dict() == load(CASE).as_dict()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"98 Pa·s"', '"1,500 cP"', r"^fluid\.viscosity\.zero_shear_viscosity: .*ambiguous"),
        ("0.16", "0,16", "line 18.*decimal point"),
        ('"400 mm"', "400 mm", "line 3.*in quotes"),
        ('"400 mm"', "“400 mm”", "curly quotes"),
        ('"Rührkessel"', r'"C:\Users\me"', "forward slashes"),
        ("[heat]", "[fluid.viscosity]", "only once"),
        ("liquid_height", "liquid_hieght", 'Did you mean "liquid_height"'),
        ('"flat"', '"flatt"', '^vessel.bottom: "flatt" is unknown. Did you mean "flat"'),
        ('"ribbon"', '"ribon"', '^impeller.kind: .*Did you mean "ribbon"'),
        ('kind = "ribbon"', "", "^impeller.kind: this key is missing"),
        ('diameter = "352 mm"', "", "^impeller.diameter: this key is missing"),
        ('"30 rpm"', "30", "^impeller.speed: the speed needs a unit"),
        ("flights = 2", "flights = 2.5", "^impeller.flights: must be a whole number, not 2.5"),
        ("[0.1, 100]", "[0.1]", r"measured_shear_rates\.1: this key is missing"),
        ("[0.1, 100]", "[0.1, 1, 2]", "must have at most 2 items"),
        ("name =", "format = 2\nname =", "^format: 2 is unknown. Choose from: 1"),
        pytest.param("flights = 2", "flights = 0x" + "f" * 5000, "impeller.flights", id="hex"),
        pytest.param("0.16", "[" * 5000, "too deep", id="nested"),
        pytest.param("name", "a." * 100_000 + "a", "too deep", id="dotted"),
        pytest.param("name", "#" * 1_000_001, "limit of 1 MB", id="large"),
        pytest.param(CASE, "# nothing\n", "is empty", id="empty"),
    ],
)
def test_errors_name_the_key_or_line_and_the_remedy(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(CASE.replace(old, new, 1))


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "utf-16", "utf-16-le"])
def test_a_case_in_another_encoding_is_refused(load, encoding):
    with pytest.raises(InputError, match="line 1 is not UTF-8.*Save the case file as UTF-8"):
        load(CASE.encode(encoding))


def test_unreadable_paths(tmp_path):
    for path in (tmp_path, tmp_path / "absent.toml", "a\0b"):
        with pytest.raises(InputError, match="Cannot read"):
            load_case(path)


def test_settings_from_the_command_line(load):
    values = parse_settings(["impeller.speed=12 rpm", "impeller.flights = 1", "heat=none"])
    case = load(CASE, values)
    assert (case.impeller.speed, case.impeller.flights, case.heat) == (pytest.approx(0.2), 1, None)
    with pytest.raises(InputError, match="key=value"):
        parse_settings(["impeller.speed"])


def dotted_keys(table, above=()):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield ".".join([*above, str(key)])
        if isinstance(value, dict | list):
            yield from dotted_keys(value, (*above, str(key)))


DOCUMENT = tomllib.loads(CASE)
WRONG = [None, "", -1, 0, 1e-300, 1e90, math.nan, True, [], [{}], {}, {"model": []}, "1 kg"]


def reads_or_explains(values):
    try:
        case = Case.read(set_values(DOCUMENT, copy.deepcopy(values)))
    except InputError as error:
        return 0 < len(str(error)) < 400 and "\n" not in str(error)
    return bool(json.dumps(case.as_dict(), allow_nan=False))


def test_a_wrong_value_at_any_key_is_an_input_error():
    for key in dotted_keys(Case.read(DOCUMENT).as_dict()):
        for value in [*WRONG, datetime.date(2020, 1, 1)]:
            assert reads_or_explains({key: value}), (key, value)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(
    st.dictionaries(
        st.sampled_from(list(dotted_keys(DOCUMENT))),
        st.sampled_from(WRONG) | st.floats() | st.text(),
        max_size=3,
    )
)
def test_several_wrong_values_at_once(values):
    assert reads_or_explains(values)
