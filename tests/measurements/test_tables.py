import csv
import datetime
import io

import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from stirfem.cases import units
from stirfem.cases.errors import InputError
from stirfem.measurements import tables
from stirfem.measurements.notes import Notes
from stirfem.measurements.tables import Options, csv_text, files, times

CLEAN = "speed [rpm],torque [N m]\n30,1.5\n60,1250.25\n"


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "data.csv"

    def save(content):
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def read_table(path, *wanted, **options):
    return tables.read_table(path, Options(**options), *wanted)


def said(table):
    return table.notes.messages()


def measured(path, **options):
    table = read_table(path, ["speed"], ["torque"], **options)
    speed, torque = table.require("speed").si(units.SPEED), table.require("torque").si(units.TORQUE)
    return [*speed, *torque]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")),
        CLEAN.replace("N m", "N·m").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        ("Мешалка\n" + CLEAN).encode("cp1251"),
        CLEAN.replace("[", "（").replace("]", "）"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", "   ").replace(".", ","),
        CLEAN.replace("\n60", "\n,\n\n60") + ",\n",
        f"```csv\n{CLEAN}```",
        f'Trial 3, with a 14" anchor\n"Unclosed\nOperator,A. N. Other\nBatch,7\n\n{CLEAN}',
        f"sep=,\nDrive,Drive\n{CLEAN}",
        f"# {CLEAN}",
        CLEAN.replace("]\n", "]\nrpm,Nm\n"),
        "Speed;Torque;\n[1/min];[Nm];\n30;1,5;\n60;1.250,25;\n",
        "SPEED (RPM);Torque (N m)\n3,0E+001;1,5\n60;1\u00a0250,25\n",
        'speed_rpm,torque_N_m,note\n"30",1.5,"two\nlines"\n６０,"1,250.25",a\0\n',
        "Speed N / rpm\tTorque M in Nm\n30\t1.5\n60\t1250.25",
        "speed,torque\n30 rpm,1500 mNm\n1 Hz,1250.25 N m\n",
        "| speed, rpm | torque, N m |\n|---|---|\n| 30 | 1.5 |\n| 60 | 1250.25 |\n",
        "speed [rpm],torque [N m]\n30,1.5\nspeed [rpm],torque [N m]\n60,1250.25\n",
    ],
)
def test_one_table_saved_in_many_ways(save, content):
    assert measured(save(content)) == pytest.approx([0.5, 1, 1.5, 1250.25])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "is empty"),
        ("speed,torque\n", "holds no table"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (CLEAN.replace("1250", "12\0\0\0"), "line 3.*damaged"),
        (CLEAN.encode("utf-16-le"), "line 1.*--encoding"),
        (CLEAN.replace("N m", "µN m").encode("cp850"), "line 1.*not a unit.*--encoding"),
        (CLEAN.replace("N m", "μN·m").encode("gbk"), "line 1.*not a unit.*--encoding"),
        ("speed [rpm]\ttorque [Nm]\n30\t1.500\n60\t2.500\n", "line 2.*ambiguous.*--decimal"),
        (CLEAN.replace("torque", "load"), 'line 1: no column is named "torque".*"load'),
        (CLEAN.replace(" [N m]", ""), 'line 1, column "torque": no unit'),
        (CLEAN.replace("rpm", "1/s"), "revolutions or radians"),
        (CLEAN.replace("]\n", "]\nrpm,mNm\n"), "given as both N m and mNm"),
        (CLEAN.replace("1.5", "ca. 1.5"), 'line 2.*"ca. 1.5" is not a number'),
        (CLEAN.replace("1.5", "1e999"), "line 2.*too large"),
        (CLEAN.replace("1250", "1,250"), "line 3: 3 cells under 2"),
        (CLEAN.replace("\n60", "\nstalled,jammed\n60"), 'line 3.*"stalled"'),
        ("speed [rpm]\ttorque [Nm]\n1\t30\t1.5\n2\t60\t2.5\n", "line 2: 3 cells under 2"),
        (CLEAN + "fast,625\n", 'line 4.*"fast"'),
        ("speed [rpm];torque [Nm]\n30;1,500\n60;2,500\n", "line 2.*ambiguous.*1.5 or 1500"),
        ("speed [rpm];torque [Nm]\n30;1.500\n60;2.500\n", "line 2.*ambiguous"),
        ("speed [rpm],torque [Nm],Torque [Nm]\n1,2,3\n", 'more than one column is named "torque"'),
        (CLEAN + "\nspeed [Hz],torque [N m]\n1,2\n", "two tables"),
    ],
)
def test_bad_tables_are_refused_with_the_line_and_the_cause(save, content, reason):
    with pytest.raises(InputError, match=reason):
        measured(save(content))


def test_lines_left_out_are_reported(save):
    table = read_table(save(CLEAN.replace("\n60", "\n# 45,3\n60") + "stalled,jammed\n"), ["speed"])
    assert len(table) == 2
    assert said(table)[0].endswith("lines 3, 5: left out, as text among the readings.")
    table = read_table(save("15,0.7\n" + CLEAN + "#90,3\n"))
    assert len(table) == 2 and "line 5" in said(table)[0] and "line 1" in said(table)[1]
    assert len(read_table(save("run,x,y\n#1,1,2\n#2,2,3\n"))) == 2


def test_the_decimal_mark_may_be_stated(save):
    path = save("speed [rpm]\ttorque [Nm]\n30\t1.500\n")
    assert [measured(path, decimal=mark)[1] for mark in ".,"] == [1.5, 1500]


def test_a_stated_encoding_is_followed_or_refused(save):
    text = CLEAN.replace("N m", "µN m")
    for encoding in ("cp850", "mac-roman", "utf-16-le", "utf-8-sig"):
        assert measured(save(text.encode(encoding)), encoding=encoding)[2] == pytest.approx(1.5e-6)
    assert measured(save(text.encode("cp1252")))[2] == pytest.approx(1.5e-6)
    for encoding, reason in (("utf-8", "line 1 is not utf-8"), ("base64", "unknown")):
        with pytest.raises(InputError, match=f"{reason}.*--encoding"):
            measured(save(text.encode("cp1252")), encoding=encoding)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("time", "23:55:00", "00:05:00"),
        ("time", "11:55 AM", "12:05 PM"),
        ("time", "11:55:00 p.m.", "12:05:00 a.m."),
        ("time [hh:mm]", "9:55", "10:05"),
        ("time (mm:ss)", "55:30", "65:30"),
        ("time", "25:00:00.5", "25:10:00.5"),
        ("time", "2026-03-04T23:55:00Z", "2026-03-05T00:05:00Z"),
        ("time", "2026-03-29T01:55:00+01:00", "2026-03-29T03:05:00+02:00"),
        ("time", "2026-03-04 23:50:00", "2026-03-05"),
        ("time", "04.03.2026 23:55", "05.03.2026 00:05"),
        ("time", "3/4/26 11:55 PM", "3/5/26 12:05 AM"),
        ("time", "12/03/2026 23:55", "13/03/2026 00:05"),
        ("time", "04-Mar-2026 23:55:00", "05-Mar-2026 00:05:00"),
        ("time", "Wed Mar 4 23:55:00 2026", "Thu Mar 5 00:05:00 2026"),
        ("time", "2026/03/04 23:55:00", "2026/03/05 00:05:00"),
    ],
)
def test_clocks_and_dates(save, heading, first, second):
    column = read_table(save(f"{heading},x\n{first},1\n{second},2\n")).require("time")
    assert list(times.seconds(column, Notes())) == [0, 600]


def test_unclear_times_are_not_guessed_silently(save):
    def seconds(text):
        return times.seconds(read_table(save(text)).require("time"), notes)[1]

    notes, rows = Notes(), ",x\n03/04/2026 10:00,1\n04/04/2026 10:00,2\n"
    assert seconds("time [mm/dd/yyyy]" + rows) == 31 * 86_400 and not notes.messages()
    assert seconds("time" + rows) == 86_400 and "day first" in notes.messages()[0]
    with pytest.raises(InputError, match=r"\[hh:mm\] or \[mm:ss\]"):
        seconds("time,x\n10:00,1\n10:10,2\n")
    with pytest.raises(InputError, match="line 3.*not a time"):
        seconds("time,x\n10:00:00,1\nlater,2\n10:10:00,3\n")


RUNS = "run,speed [rpm],torque [N m]\na,2,5.0\nb,4,10.3\nc,8,19.1\n"


@pytest.mark.parametrize(
    "last",
    [
        "Total,14,34.4",
        "Mittelwert,4.7,11.5",
        "合计,14,34.4",
        "Std. dev.,3,7",
        "Max,8,19.1",
        "Moyenne,4.67,11.5",
    ],
)
def test_a_total_is_no_reading(save, last):
    table = read_table(save(RUNS + last))
    assert list(table.require("torque").numbers()) == [5.0, 10.3, 19.1]
    assert "line 5" in said(table)[0] and "a total" in said(table)[0]


def test_rows_that_only_look_like_totals_stay(save):
    assert len(read_table(save(RUNS + "max,20,41.0\nmittel,6,14.9\nstd,5,12.4"))) == 6
    assert len(read_table(save("kind,x,y\nmean,1,2\nmean,3,4\n"))) == 2
    table = read_table(save(RUNS + ",14,34.4"))
    assert len(table) == 4 and "line 5 equals the sum" in said(table)[0]


def test_many_rows_left_out_make_one_warning(save):
    table = read_table(save(RUNS + "d,9,0,invalid\n" * 3 + "e,10,25\n4 (ungültig)\n"))
    assert list(table.require("speed").numbers()) == [2, 4, 8, 10]
    (warning,) = said(table)
    assert warning.endswith("lines 5-7, 9: left out, as marked invalid.")


@pytest.mark.parametrize(
    "above",
    [
        "Speed unit: rpm\nTorque Unit: N cm",
        "Speed units,rpm\nTorque units,N cm",
        "# Units: speed in rpm; torque in N cm",
        "All speeds are in rpm and torques in N cm.",
        "Unit of speed = rpm\nTorque [N cm]\nMotor torque: 5 N m\nTorque in N m: 5",
    ],
)
def test_units_stated_above_the_table(save, above):
    path = save(f"{above}\n\nspeed,torque\n30,150\n60,200\n")
    assert measured(path) == pytest.approx([0.5, 1, 1.5, 2])


def test_a_heading_s_unit_goes_before_one_above(save):
    assert measured(save(f"Torque unit: N cm\n{CLEAN}")) == pytest.approx([0.5, 1, 1.5, 1250.25])


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
@pytest.mark.parametrize(
    ("form", "stored"), [("0%", 0.12), ("0.0 %;-0.0 %", 0.12), ('0"%"', 12), ("0\\%", 12)]
)
def test_a_cell_formatted_as_percent_is_read_as_shown(tmp_path, kind, form, stored):
    grid = [["speed", "load [%]"], [1, stored], [2, 2 * stored]]
    if kind == "xlsx":
        book = openpyxl.Workbook()
        sheet = book.create_sheet("second")
        for cells in grid:
            sheet.append([None, *cells])
            sheet.cell(sheet.max_row, 3).number_format = form
    else:
        book = xlwt.Workbook()
        sheet = book.add_sheet("first")
        for row, (speed, load) in enumerate(grid):
            sheet.write(row, 0, speed)
            sheet.write(row, 1, load, xlwt.easyxf(num_format_str=form))
    book.save(tmp_path / f"a.{kind}")
    load = read_table(tmp_path / f"a.{kind}").require("load")
    assert list(load.numbers()) == [12, 24]
    assert load.si(units.FRACTION) == pytest.approx([0.12, 0.24])


def test_percent_is_refused_where_formats_cannot_be_read(save, monkeypatch):
    book = openpyxl.Workbook()
    for cells in [["speed", "load [%]"], [1, 0.12], [2, 0.24]]:
        book.active.append(cells)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_table(save(book)).require("load").numbers()


def test_workbook(save):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "A. N. Other"])
    sheet = book.create_sheet("Run")
    sheet.append([])
    sheet.append([None, "speed [rpm]", "torque [N m]", "time"])
    sheet.append([None, 30, 1.125, datetime.time(0, 1, 30)])
    sheet.append([None, 60, "2,5", datetime.timedelta(hours=25)])
    table = read_table(save(book), ["speed"])
    assert measured(save(book)) == [0.5, 1, 1.125, 2.5]
    assert list(times.seconds(table.require("time"), Notes())) == [0, 89_910]
    assert table.places[0].endswith('sheet "Run", row 3')
    sheet["XFD1048576"] = 1
    with pytest.raises(InputError, match="limit of 5,000,000 cells"):
        read_table(save(book))


def test_size_limit(save, monkeypatch):
    assert len(read_table(save(CLEAN + ",\n" * 9), most_rows=3)) == 2
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_table(save(CLEAN), most_rows=2)
    monkeypatch.setattr(files, "LIMIT_MB", 1e-5)
    with pytest.raises(InputError, match="over the limit"):
        read_table(save(CLEAN))


def test_written_text_stays_text():
    texts = ["=1+1", "+A1", "-x", "@SUM(A1)", " =1", "\t=1", "a;=1"]
    written = csv_text([{"=name": text, "value": -1.5, "none": None} for text in texts])
    assert written.encode().startswith(b"\xef\xbb\xbf")
    header, *lines = csv.reader(io.StringIO(written[1:]))
    assert header == ["'=name", "value", "none"]
    assert all("'" in line[0] and line[1:] == ["-1.5", ""] for line in lines)


NUMBERS = st.floats(-1e9, 1e9).filter(lambda number: number == 0 or abs(number) > 1e-9)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(
    st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(["{!r}", "{:.5f}", "{:.6E}", "{:.3f}"]),
)
def test_numbers_are_read_rightly_or_called_ambiguous(save, pairs, style, form):
    separator, mark = style
    cells = [[form.format(number) for number in pair] for pair in pairs]
    lines = [separator.join(row).replace(".", mark) for row in [["x", "y"], *cells]]
    try:
        found = [list(column.numbers()) for column in read_table(save("\n".join(lines))).columns]
    except InputError as error:
        assert "ambiguous" in str(error) and separator != ","
    else:
        assert found == [[float(row[index]) for row in cells] for index in (0, 1)]


PIECES = [*',,;\t\n\n\n"# []()-:_', "1", "2.5", "1,500", "speed", "torque", "rpm", "Nm", "n/a"]


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(st.lists(st.sampled_from(PIECES), min_size=5, max_size=60).map("".join) | st.binary())
def test_any_file_is_read_or_is_an_input_error(save, content):
    try:
        table = read_table(save(content))
    except InputError:
        return
    assert all(len(table) == len(column.cells) > 0 for column in table.columns)
