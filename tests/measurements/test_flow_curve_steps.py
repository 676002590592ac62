"""Which of a file's steps and points make its flow curve."""

import numpy as np
import openpyxl
import pytest

from stirfem import InputError, fit_rheology
from stirfem.measurements.notes import Notes
from stirfem.measurements.rheology import reading
from stirfem.measurements.tables import Options

RATES = np.array([0.1, 0.3, 1, 3, 10, 30, 100, 300])
LAW = {"consistency": 4, "flow_index": 0.5}
HEADER = "time [s],shear rate [1/s],stress [Pa]\n"


def stress(rate):
    return 4 * np.sqrt(rate)


def lines(*columns, separator=","):
    cells = zip(*np.broadcast_arrays(*columns), strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in cells)


def sweep(start=0, factor=1.0):
    return lines(start + 10 * np.arange(1, 9), RATES, factor * stress(RATES))


@pytest.fixture
def save(tmp_path):
    def save(content, name="gel.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def read_curves(path, notes=None, keep_all=False, encoding=None):
    return reading.read_curves(path, Options(encoding), None, notes or Notes(), keep_all)


def points(path):
    """The rates and stresses that are taken from the file, and the warnings."""
    notes = Notes()
    curves = read_curves(path, notes)
    rate, found = (
        np.concatenate([getattr(c, name) for c in curves]) for name in ("rate", "stress")
    )
    return rate, found, notes.messages()


FAST = np.geomspace(1e-3, 6, 30)
SLOW = np.arange(1.0, 31)
SCATTER = np.random.default_rng(0).normal(0, 1, 30)
OTHER_STEPS = {
    "stays at one shear rate": [
        lines(SLOW, 300, 70 + 50 / SLOW),
        lines(FAST, 300 * -np.expm1(-FAST / 0.06), 70 + 90 * np.exp(-FAST / 0.06)),
        lines("", 300 * -np.expm1(-SLOW / 5), 70 * -np.expm1(-SLOW / 9)),
        lines(FAST, 300, 70 * -np.expm1(-FAST)),
    ],
    "records a start-up or a relaxation": [
        lines(FAST, 1 / (1 + 50 * FAST), 9 / (1 + FAST)),
        lines(SLOW / 100, -10 * np.expm1(-SLOW / 25), -12 * np.expm1(-SLOW / 15)),
    ],
    "stays at one stress": [lines(SLOW, 0.1 / SLOW, 5)],
    "is at rest": [lines(SLOW, 1e-4 * SCATTER, 0)],
    "has a stress that does not rise": [lines(SLOW, SLOW, 50 - SLOW)],
}


@pytest.mark.parametrize(
    ("reason", "rows"),
    [(reason, rows) for reason, kinds in OTHER_STEPS.items() for rows in kinds],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_a_step_without_a_name_is_told_by_its_data(save, reason, rows):
    rate, found, warnings = points(save(f"{HEADER}{rows}\n{HEADER}{sweep()}"))
    assert rate == pytest.approx(RATES) and found == pytest.approx(stress(RATES))
    assert len(warnings) == 1 and reason in warnings[0] and "lines 2-31" in warnings[0]


def test_a_spin_up_alone_is_refused(save):
    with pytest.raises(InputError, match="stays at one shear rate"):
        fit_rheology(save(HEADER + OTHER_STEPS["stays at one shear rate"][1]))


def test_a_step_is_told_by_its_name_unless_all_is_kept(save):
    path = save(f"Stress growth - 1\n{HEADER}{sweep(0, 2)}Sweep after rest - 2\n{HEADER}{sweep()}")
    assert points(path)[1] == pytest.approx(stress(RATES))
    assert len(read_curves(path, keep_all=True)) == 2


@pytest.mark.parametrize(("first", "mark"), [("SegIndex", "|"), ("", "|"), ("", "-")])
def test_segment_indices_part_a_pre_shear_from_the_ramp(save, first, mark):
    index = [f"{segment}{mark}{i}" for segment, n in ((1, 4), (2, 8)) for i in range(1, n + 1)]
    rates, stresses = [*[300] * 4, *RATES[::-1]], [99, 95, 92, 90, *stress(RATES[::-1])]
    path = save(f"{first};GP in 1/s;Tau in Pa\n" + lines(index, rates, stresses, separator=";"))
    assert points(path)[1] == pytest.approx(stress(RATES[::-1]))


DOWN = RATES[::-1]


@pytest.mark.parametrize(
    ("heading", "held", "swept"),
    [
        *[(name, 1, 2) for name in ("Seg", "Step No.", "Interval Nr.", "Stage", "Étape", "步骤")],
        ("Phase", "mixing", "measuring"),
        ("SegIndex", [f"1|{n}" for n in range(4)], [f"2|{n}" for n in range(8)]),
        ("Point No.", np.arange(1, 5), np.arange(1, 9)),
    ],
)
def test_any_index_parts_a_pre_shear_from_the_ramp(save, heading, held, swept):
    rows = lines("a", held, 300, [99, 92, 95, 90]) + lines("a", swept, DOWN, stress(DOWN))
    _, found, warnings = points(save(f"user,{heading},rate [1/s],stress [Pa]\n{rows}"))
    assert found == pytest.approx(stress(DOWN)) and "lines 2-5" in warnings[0]


def test_an_index_of_the_rates_keeps_their_repeats(save):
    rates = np.repeat(RATES, 3)
    rows = lines(np.repeat(np.arange(8), 3), rates, stress(rates))
    assert points(save(f"Step No.,rate [1/s],stress [Pa]\n{rows}"))[0] == pytest.approx(rates)


@pytest.mark.parametrize("hold", [[99, 95, 92, 90], 90 + 20 / SLOW], ids=["short", "long"])
@pytest.mark.parametrize("rate", [50, 300])
def test_a_hold_that_a_sweep_does_not_run_on_from_gives_it_no_point(save, hold, rate):
    held = lines("", rate, hold)
    for rows in (held + sweep(), lines("", DOWN, stress(DOWN)) + held):
        rates, found, warnings = points(save(HEADER + rows))
        assert len(rates) == 8 and found == pytest.approx(stress(rates))
        assert "stays at one shear rate" in warnings[0]


def test_rounded_rates_are_no_hold(save):
    rate = np.geomspace(0.0055, 10, 34)
    assert len(points(save(HEADER + lines("", rate.round(2), stress(rate))))[0]) == 34


def test_short_sweeps_between_holds_that_are_sampled_seldom(save):
    rates = np.tile([*[100] * 8, *[150] * 3, *[125] * 3], 4)[:-6]
    clock = np.cumsum(np.where(rates == 100, 60, 10))
    curves = read_curves(save(HEADER + lines(clock, rates, stress(rates))))
    assert [list(curve.rate) for curve in curves] == [[*[150] * 3, *[125] * 3, 100]] * 3


def test_a_sweep_that_warms_up_stays_one_curve(save):
    rows = lines([29, 31, 32, 34], DOWN[:4], stress(DOWN[:4])) + ",,,0.5\n"
    (curve,) = read_curves(save(f"T [°C],rate [1/s],stress [Pa],n\n{rows}"))
    assert curve.temperature == pytest.approx(304.65)


def test_a_clock_that_restarts_parts_two_steps(save):
    path = save(HEADER + lines([20, 40, 60, 80], 300, 99) + sweep())
    assert points(path)[1] == pytest.approx(stress(RATES))


def test_long_holds_are_cut_from_a_log(save):
    hold = lines(SLOW, 300, stress(300) * (1 + (30 - SLOW) / 60))
    down = lines(40 + np.arange(7), RATES[-2::-1], stress(RATES[-2::-1]))
    rate, found, warnings = points(save(HEADER + hold + down))
    assert rate == pytest.approx(RATES[::-1]) and found == pytest.approx(stress(rate))
    assert "stays at one shear rate" in warnings[0]


def test_a_staircase_that_settles_gives_the_end_of_each_stair(save):
    settling = 1 + np.maximum(20 - SLOW, 0) / 40
    stairs = (lines(30 * i + SLOW, rate, stress(rate) * settling) for i, rate in enumerate(RATES))
    assert points(save(HEADER + "".join(stairs)))[1] == pytest.approx(stress(RATES))


def test_two_settling_holds_without_a_clock_are_no_flow_curve(save):
    rows = (
        lines("", rate + SCATTER / 10, stress(rate) * (1 + 2 / SLOW**0.5)) for rate in (50, 300)
    )
    with pytest.raises(InputError, match="lines 2-61: left out, as the step stays at one shear"):
        fit_rheology(save(HEADER + "".join(rows)))


def test_changes_of_speed_between_two_holds_are_no_flow_curve(save):
    rates = np.array([*[100] * 60, 160, 220, 280, 340, 400, 460, *[511] * 60])
    with pytest.raises(
        InputError, match=r"lines 62-67: left out, as the step is only a change of speed"
    ):
        fit_rheology(save(HEADER + lines(5 * np.arange(len(rates)), rates, stress(rates))))


@pytest.mark.parametrize(
    "rates",
    [
        np.linspace(1, 300, 2000),
        np.r_[np.linspace(1, 300, 600), np.linspace(300, 1, 600)],
        np.geomspace(1, 2, 300) * np.exp(np.random.default_rng(1).normal(0, 0.005, 300)),
        np.repeat(RATES, 10),
        np.random.default_rng(2).permutation(np.tile(RATES, 3)),
    ],
    ids=["fine ramp", "loop", "noisy ramp", "repeats", "shuffled"],
)
def test_sweeps_of_any_pace_are_kept_whole(save, rates):
    rate, _, warnings = points(save(HEADER + lines(np.arange(len(rates)), rates, stress(rates))))
    assert rate == pytest.approx(rates) and not warnings


OIL = "rate [1/s],viscosity [cP],T [°C]\n" + lines(RATES, 150, 23)
SAMPLE = "Sample Temp [°C],rate [1/s],stress [Pa]\n" + lines(70, RATES, stress(RATES))


@pytest.mark.parametrize("title", ["-- Calibration Data --\nSlope = 11.2", "Part 1"])
def test_a_calibration_is_left_out_by_its_name_or_its_data(save, title):
    (curve,) = read_curves(save(f"{title}\n{OIL}*****\nPart 2\n{SAMPLE}"))
    assert curve.stress == pytest.approx(stress(RATES)) and curve.temperature == 343.15


@pytest.mark.parametrize("title", ["Standard oil", "Viscosity standard S600", "Normalöl", "標準液"])
def test_a_standard_oil_is_a_calibration(save, title):
    oil = HEADER + lines("", RATES, 0.15 * RATES)
    assert points(save(f"{title}\n{oil}Gel\n{HEADER}{sweep()}"))[1] == pytest.approx(stress(RATES))


def test_what_only_resembles_a_calibration_is_kept(save):
    assert len(points(save(f"Calibration\n{OIL}"))[0]) == 8
    assert len(points(save(f"Last calibration: 3 May\n{SAMPLE}\nAgain\n{SAMPLE}"))[0]) == 16
    solvent = HEADER + lines(np.arange(8), RATES, 0.15 * RATES)
    assert len(points(save(f"{solvent}\n{HEADER}{sweep()}"))[0]) == 16


def interval(rows):
    return "Interval data:\tPoint No.\tShear Rate\tShear Stress\n\n\t\t[1/s]\t[Pa]\n" + rows + "\n"


def measured(factor=1.0):
    return interval(lines("", np.arange(1, 9), RATES, factor * stress(RATES), separator="\t"))


def test_intervals_marked_invalid(save):
    invalid = "".join(f"\t{point}  (invalid)\t\t\n" for point in (1, 2, 3))
    path = save(measured() + interval(invalid) + interval(invalid + "\t4\t300\t99\n" * 3))
    _, found, warnings = points(path)
    assert found == pytest.approx(stress(RATES)) and "marked invalid" in warnings[0]


@pytest.mark.parametrize(
    ("heading", "bad", "good"),
    [
        *[("Status", mark, "ok") for mark in ("Overload", "under range", "Error", "excluded")],
        ("Valid", "FALSE", "TRUE"),
        ("valid?", "0", "1"),
        ("Exclude", "x", ""),
    ],
)
def test_rows_that_a_column_rejects(save, heading, bad, good):
    rows = lines([0.03], 0.75, bad) + lines(RATES, stress(RATES), good)
    _, found, warnings = points(save(f"rate [1/s],stress [Pa],{heading}\n{rows}"))
    assert found == pytest.approx(stress(RATES)) and "marked invalid" in warnings[0]


@pytest.mark.parametrize("display", ["EEEE", "---.-", "xxx.x"])
def test_a_blank_display_is_a_missing_value(save, display):
    fit = fit_rheology(save(f"{HEADER}{sweep()}90,1000,{display}\n"))
    assert fit.parameters == pytest.approx(LAW) and "line 10: left out" in fit.warnings[0]


@pytest.mark.parametrize(
    ("text", "pascals"),
    [
        ("Units: 1/s, dyn/cm2", 0.1),
        ("All stresses are reported in dynes/cm² here", 0.1),
        ("StressUnits=lb/100ft2", 0.4788),
        ("Unit system: cgs", 0.1),
        ("应力的单位是mPa", 1e-3),
        ("Yield stress: 12 dyn/cm2", 1),
        ("Gel strength (lbf/100ft2)", 1),
        ("Units: mPa s", 1),
    ],
)
def test_a_unit_of_stress_in_a_sentence_above(save, text, pascals):
    path = save(f"{text}\nShear Rate,Shear Stress\n" + lines(RATES, stress(RATES) / pascals))
    _, found, warnings = points(path)
    assert found == pytest.approx(stress(RATES), 1e-4) and "is assumed" in warnings[0]


def test_a_file_s_name_gives_no_temperature_where_its_tests_state_their_own(save):
    def factor(celsius):
        return np.exp(3000 * (1 / (celsius + 273.15) - 1 / 313.15))

    tests = [f"Test:\tGel-{c}C\n" + measured(factor(c)) * 2 for c in (60, 40)]
    path = save(f"{tests[0]}Test:\tGel\n{measured(3)}{tests[1]}", "gel_40C.csv")
    fit = fit_rheology(path)
    assert fit.law.at(1, np.array([313.15, 333.15])) == pytest.approx([4, 4 * factor(60)], 1e-4)
    assert [curve.number for curve in fit.curves] == [1, 2, 4, 5]
    assert len({curve.name for curve in fit.curves}) == 4
    assert '--curve 3 ("Gel")' in fit.warnings[0] and "no temperature" in fit.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "Viscosity,Shear Stress (D/cm2),Shear Rate (1/sec)",
        "Viscosity,Shear Stress (D/см2),Shear Rate (1/сек)",
        "Stress Unit: Dyne/cm^2\nRate Unit: 1/s\n\nn,K\n0.5,40\n\nViscosity,S. Stress,S. Rate",
        "VISCOSITY,SHEAR STRESS (D/CM2),SHEAR RATE (1/SEC)",
        "Viscosity,Shear Stress,Shear Rate",
        "Вязкость [сП],Напряжение сдвига [дин/см²],Скорость сдвига [1/с]",
    ],
)
def test_stress_in_dynes(save, header):
    path = save(f"{header}\n" + lines(1000 * stress(RATES) / RATES, 10 * stress(RATES), RATES))
    assert points(path)[1] == pytest.approx(stress(RATES))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("温度(℃),剪切速率(1/s),剪切应力(Pa)", "gbk"),
        ("溫度(℃),剪切速率(1/s),剪切應力(Pa)", "big5"),
        ("温度 [℃],せん断速度 [1/s],せん断応力 [Pa]", "cp932"),
        ("温度 [℃],ｾﾝ断速度 [1/s],ｾﾝ断応力 [Pa]", "cp932"),
        ("温度 [℃],ひずみ速度 [1/s],応力 [Pa]", "iso2022_jp"),
        ("温度/℃,切变速率/s-1,切应力/Pa", "gbk"),
    ],
)
def test_chinese_and_japanese_exports(save, header, encoding):
    path = save((f"{header}\n" + lines(25, RATES, stress(RATES))).encode(encoding))
    (curve,) = read_curves(path, encoding=encoding)
    assert curve.stress == pytest.approx(stress(RATES)) and curve.temperature == 298.15
    with pytest.raises(InputError, match="line 1: a flow curve needs columns.*--encoding"):
        read_curves(path)


def test_a_temperature_without_a_unit_is_refused_only_in_a_series(save):
    header = "temp,rate [1/s],stress [Pa]\n"
    assert "not used" in points(save(header + lines(50 + RATES / 300, RATES, stress(RATES))))[2][0]
    with pytest.raises(InputError, match="no unit is given"):
        points(save(header + lines(20, RATES, stress(RATES)) + lines(60, RATES, RATES)))


def test_torque_formatted_as_percent(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["speed (rpm)", "torque (%)"])
    for rpm in (10, 20, 50, 90):
        book.active.append([rpm, rpm / 100])
        book.active.cell(book.active.max_row, 2).number_format = "0.0%"
    book.save(tmp_path / "oil.xlsx")
    spindle = {"diameter": 0.02, "length": 0.05, "full_scale_torque": "5 mN m"}
    viscosity = 5e-5 / (4 * np.pi * 0.01**2 * 0.05 * 2 * np.pi / 60)  # Margules', at 1 rpm
    fit = fit_rheology(tmp_path / "oil.xlsx", spindle=spindle)
    assert fit.parameters == pytest.approx({"viscosity": viscosity}, 1e-3) and not fit.warnings

    book.active["B2"] = "0.1"  # text, which shows as it is
    book.save(tmp_path / "oil.xlsx")
    with pytest.raises(InputError, match="only some cells"):
        fit_rheology(tmp_path / "oil.xlsx", spindle=spindle)


def test_percentages_that_may_be_fractions_get_a_warning(save):
    spindle = {"diameter": 0.02, "length": 0.05, "full_scale_torque": "5 mN m"}
    fit = fit_rheology(save("speed (rpm),torque (%)\n10,0.1\n20,0.2\n90,0.9\n"), spindle=spindle)
    assert "If its numbers are fractions" in fit.warnings[0]


def test_an_offset_in_the_torque_is_not_passed_off_as_a_yield_stress():
    rate = np.geomspace(0.01, 100, 17)
    (warning,) = fit_rheology(shear_rate=rate, stress=0.003 + 0.02 * rate).warnings
    assert "0.003 Pa may be the instrument's floor" in warning and "--min-rate 5.9" in warning


def test_points_in_a_row_are_no_outliers_unless_they_are_start_up(save):
    rate = np.geomspace(0.1, 300, 29)
    down = HEADER + lines("", rate[::-1], stress(rate[::-1]))
    fit = fit_rheology(save(down + lines("", rate, stress(rate) * np.where(rate > 40, 0.7, 1))))
    assert sum(map(len, fit.curves)) == 58
    assert any("The sweeps differ" in warning and "30%" in warning for warning in fit.warnings)
    fit = fit_rheology(save(down + lines("", rate, stress(rate) * np.where(rate < 0.3, 0.7, 1))))
    assert fit.parameters == pytest.approx(LAW) and sum(map(len, fit.curves)) == 54


def test_a_poor_fit_is_said_first_with_the_curves_that_fit_alone(save):
    wild = lines(np.arange(8), RATES, stress(RATES) * [1, 2, 1, 2, 1, 2, 1, 2])
    fit = fit_rheology(save(f"{HEADER}0,0,0\n{sweep()}{sweep(100, 3)}\nWild\n{HEADER}{wild}"))
    first = fit.warnings[0]
    assert "misses the points" in first and repr(fit).startswith("# POOR FIT")
    assert [f"--curve {number}" in first for number in (1, 2, 3)] == [True, True, False]


def test_warnings_are_grouped_by_cause(save):
    hold, swept = HEADER + lines(SLOW, 300, 70), "time,rate,stress\n0,0,0\n" + sweep()
    text = "".join(f"Hold {i}\n{hold}Sweep {i}\n{swept}" for i in range(10))
    fit = fit_rheology(save(text))
    assert fit.parameters == pytest.approx(LAW) and len(fit.warnings) == 3
