import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stirfem import InputError
from stirfem.studies.sweep.values import parse_values, read_cases

SPEED, VISCOSITY = "impeller.speed", "fluid.viscosity.viscosity"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2.5,3e2", [1, 2.5, 300]),
        ("10,100,1000", [10, 100, 1000]),
        ("6 rpm,12 rpm", ["6 rpm", "12 rpm"]),
        ('"6 rpm,12 rpm"', ["6 rpm", "12 rpm"]),
        ('"6 rpm","0.2 rps"', ["6 rpm", "0.2 rps"]),
        ("6, 12,24 rpm", ["6 rpm", "12 rpm", "24 rpm"]),
        ("300,320,340 mm", ["300 mm", "320 mm", "340 mm"]),
        ("30,60,120 rpm", ["30 rpm", "60 rpm", "120 rpm"]),
        ("60 rpm,120 rpm", ["60 rpm", "120 rpm"]),
        ("1, 500 cP", ["1 cP", "500 cP"]),
        ("300 mm,0.32,340 mm", ["300 mm", 0.32, "340 mm"]),
        ('12",14"', ['12"', '14"']),
        ("up,down", ["up", "down"]),
        ("true,none", [True, None]),
        ("../a.step,../b.step", ["../a.step", "../b.step"]),
        ('{model="newtonian",viscosity=2},[1,2]', [{"model": "newtonian", "viscosity": 2}, [1, 2]]),
        ("1..3:3", [1, 2, 3]),
        ("0.1..0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("-5 degC..5 degC:3", ["-5 degC", "0 degC", "5 degC"]),
        ("0.5,1..100 rpm:3:log", ["0.5 rpm", "1 rpm", "10 rpm", "100 rpm"]),
    ],
)
def test_lists_and_ranges_are_read(text, values):
    assert parse_values(text) == values


@pytest.mark.parametrize(
    "text",
    ["", "1,,2", "1,500 cP", "98,000 cP", "1,000,000", "1,500 cP,2,500 cP", "6:2:12", "1..5"]
    + ["1..5:1", "1..5:3:cubic", "0..5:3:log", "1 mm..5 cm:3", "1..2:999999999999", "1..1e999:3"],
)
def test_unclear_values_are_refused(text):
    with pytest.raises(InputError):
        parse_values(text)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.sampled_from([*"0159.,:-e \"'[]{}=", "..", "log", "rpm"]), max_size=12))
def test_any_text_gives_values_or_a_plain_error(pieces):
    try:
        assert 1 <= len(parse_values("".join(pieces))) <= 10_000
    except InputError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize(
    "content",
    [
        f"{SPEED} [rpm],{VISCOSITY}\n6,98\n12.5,1.5\n".encode(),
        f"Trials\r\n\r\n{SPEED};{VISCOSITY}\r\n6 rpm;98\r\n12,5 rpm;1,5\r\n".encode("utf-16"),
        f"{SPEED}\t{VISCOSITY}\n[rpm]\t-\n6\t98\n12.5\t1.5\nTotal\t99.5\n".encode("utf-8-sig"),
        f"run,{SPEED} (rpm),{VISCOSITY}\nA,6,98\nB,12.5,1.5".encode(),
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "cases.csv").write_bytes(content)
    rows, _ = read_cases(tmp_path / "cases.csv")
    assert [row for _, row in rows] == [
        {SPEED: "6 rpm", VISCOSITY: 98},
        {SPEED: "12.5 rpm", VISCOSITY: 1.5},
    ]


@pytest.mark.parametrize(
    ("text", "key", "values"),
    [
        (f"{SPEED}\n6 rpm\n7.5 rpm\n", SPEED, ["6 rpm", "7.5 rpm"]),
        (f"{SPEED} [rpm]\n6\n7,5\n", SPEED, ["6 rpm", "7.5 rpm"]),
        ("name,fluid.preset\nthin one,water\nthick one,cmc\n", "fluid.preset", ["water", "cmc"]),
    ],
)
def test_tables_of_one_column_or_of_text(tmp_path, text, key, values):
    (tmp_path / "cases.csv").write_text(text)
    assert [row[key] for _, row in read_cases(tmp_path / "cases.csv")[0]] == values


def test_names_in_a_code_page_need_their_encoding(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text(f"name,{SPEED}\n低速,6 rpm\n高速,9 rpm\n", "gbk")
    rows, warnings = read_cases(path, encoding="gbk")
    assert [row["name"] for _, row in rows] == ["低速", "高速"] and not warnings
    assert "line 2" in (warning := read_cases(path)[1][0]) and "--encoding" in warning


def test_no_row_goes_without_a_word(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text(f"name,{SPEED} [rpm]\n#1,6\n#2,12\n# too fast,90\nthird,24\n")
    rows, (warning,) = read_cases(path)
    assert [row["name"] for _, row in rows] == ["#1", "#2", "third"]
    assert warning.endswith("line 4: left out, as a comment.")


def test_percent_formats_and_units_above_the_table(tmp_path):
    key, book = "fluid.solids.weight_fraction", openpyxl.Workbook()
    for cells in (["Viscosity in cP"], [VISCOSITY, f"{key} [%]"], [98000, 0.12]):
        book.active.append(cells)
    book.active["B3"].number_format = "0%"
    book.save(tmp_path / "cases.xlsx")
    assert read_cases(tmp_path / "cases.xlsx")[0][0][1] == {VISCOSITY: "98000 cP", key: "12 %"}
