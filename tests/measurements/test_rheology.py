import json
import math
import tomllib

import numpy as np
import openpyxl
import pytest
from pydantic import TypeAdapter

from stirfem import InputError, fit_rheology
from stirfem.cases.viscosity import AnyLaw
from stirfem.cli import main
from stirfem.measurements.rheology.temperature import temperature_in

RATES = np.geomspace(0.1, 1000, 9)
STRESSES = 12 * RATES**0.4
read_law = TypeAdapter(AnyLaw).validate_python


def rows(form, rates=RATES, stresses=STRESSES, comma=False):
    """A line for each point, with its number i, rate g, stress t and viscosity v."""
    text = "".join(
        form.format(i=i, g=g, t=t, v=t / g, mv=1000 * t / g, Mt=t / 1e6) + "\n"
        for i, (g, t) in enumerate(zip(map(float, rates), map(float, stresses), strict=True), 1)
    )
    return text.replace(".", ",") if comma else text


def save(folder, content, name="curve.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


HEADER = "shear rate [1/s],stress [Pa]\n"
PLAIN = HEADER + rows("{g},{t}")
INTERVAL = (
    "Intervall und Datenpunkte:\t1\t9\nIntervalldaten:\tPunkt Nr.\tScherrate\tSchubspannung"
    "\tViskosität\tStatus\n\t\t\t\tkorrigiert\t\n\t\t[1/s]\t[Pa]\t[mPa·s]\t\n"
)
SWEEP = "\t{i}\t{g}\t{t}\t{mv}\tDy_auto"
HAAKE_OSCILLATION = "Essai 1\n;f en Hz;Tau en Pa;G' en Pa;GP en 1/s;|Eta*| en Pas;\n" + rows(
    "1|{i};{g};{t};{v};{g};{v};", comma=True
)
LAYOUTS = {
    "trios": "Filename\tgel\n[Geometry]\nDiameter\t40.0 mm\nRatio\t1.5\n"
    "[step]\nFrequency sweep - 1\nStress\tShear rate\tStorage modulus\nMPa\t1/s\tMPa\n"
    + rows("{v}\t{g}\t{t}")
    + "\n[step]\nPeak hold - 2\nStress\tShear rate\nMPa\t1/s\n"
    + rows("{v}\t10")
    + "\n[step]\nFlow sweep - 3\nStress (step)\tStress\tShear rate\tViscosity\t1/temperature\n"
    "MPa\tMPa\t1/s\tPa.s\t1/K\n" + rows("1\t{Mt}\t{g}\t{v}\t0.0033"),
    "rheocompass": (
        f"Projekt:\tGel\n\nErgebnis:\tFließkurve 1\n\n{INTERVAL}{rows(SWEEP, comma=True)}\n"
        + INTERVAL
        + rows(SWEEP, RATES[::-1], STRESSES[::-1], comma=True)
        + "Intervall und Datenpunkte:\t3\t9\nIntervalldaten:\tPunkt Nr.\tScherrate\tSchubspannung"
        "\tSpeichermodul\n\n\t\t[1/s]\t[Pa]\t[Pa]\n" + rows("\t{i}\t{g}\t{v}\t{t}", comma=True)
    )
    .replace("\n", "\r\n")
    .encode("utf-16"),
    "anton-paar-table": (
        "Point;Taux de cisaillement;Viscosité\n;[1/s];[mPa·s]\n" + rows("{i};{g};{mv}", comma=True)
    ).encode("latin-1"),
    "rspace": "Action Name;Temperature(°C);Shear rate(s-¹);Shear viscosity(Pa s);"
    "Shear modulus (elastic component)(Pa)\n"
    + rows("Shear rate table;25;{g:.6E};{v:.6E};", comma=True).replace("E+", "E+0")
    + rows("Sample loading;25;{g};{t};", comma=True)
    + rows("Oscillation table;25;{g};{t};{t}", comma=True),
    "rheowin": (
        ";t en s;GP en 1/s;Tau en Pa;Eta en mPas;T en °C;\n"
        + rows("1|{i};{i};{g};{t};{mv};20;", comma=True)
    ).encode("latin-1"),
    "typed": "My gel\n\nShear rate γ̇ (s⁻¹)   Apparent viscosity (cP)\n" + rows("{g}  {mv}"),
    "snake-case": "shear_rate_1_s,viscosity_Pa_s\n" + rows("{g},{v}"),
    "no-rate": "Stress / Pa,Viscosity / Pa s\n" + rows("{t},{v}"),
    "side-by-side": "rate,tau [Pa],rate,tau [Pa]\n" + rows("{g},{t},{g},{t}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_instrument_layouts(tmp_path, layout):
    curves = fit_rheology(save(tmp_path, LAYOUTS[layout])).curves
    assert len(curves) == (2 if layout in ("rheocompass", "side-by-side") else 1)
    for curve in curves:
        assert np.sort(curve.rate) == pytest.approx(RATES, 1e-5)
        assert np.sort(curve.stress) == pytest.approx(STRESSES, 1e-5)


def test_workbook_with_a_sheet_for_each_temperature(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Sample name", "gel"])
    for celsius in (20, 40, 60):
        factor = math.exp(4000 * (1 / (celsius + 273.15) - 1 / 313.15))
        sheet = book.create_sheet(f"Flow sweep {celsius} °C")
        points = zip(RATES, STRESSES * factor, strict=True)
        for row in [["Shear rate", "Stress"], ["1/s", "Pa"], *points]:
            sheet.append(row)
    book.save(tmp_path / "gel.xlsx")
    fit = fit_rheology(tmp_path / "gel.xlsx")
    pasted = read_law(tomllib.loads(fit.as_toml())["fluid"]["viscosity"])
    assert (pasted.consistency, pasted.flow_index) == pytest.approx((12, 0.4), 1e-4)
    assert pasted.temperature.activation_temperature == pytest.approx(4000, 1e-4)
    assert pasted.temperature.reference == pytest.approx(313.15)


@pytest.mark.parametrize("layout", ["column", "wide", "files", "options"])
def test_temperatures_wherever_they_are_stated(tmp_path, layout):
    hot = HEADER + rows("{g},{t}", stresses=STRESSES / 2)
    contents = {
        "column": {"a.csv": "T [°C]," + HEADER + rows("20,{g},{t}\n50,{g},{t}/2")},
        "wide": {"a.csv": "rate,Stress at 20 °C [Pa],Stress [Pa] 50°C\n" + rows("{g},{t},{t}/2")},
        "files": {"gel_20C.csv": PLAIN, "b.csv": "Bath: 122 degF\n" + hot},
        "options": {"a.csv": PLAIN, "b.csv": hot},
    }[layout]
    for stress in map(float, STRESSES):
        contents = {name: t.replace(f"{stress}/2", f"{stress / 2}") for name, t in contents.items()}
    files = [save(tmp_path, text, name) for name, text in contents.items()]
    law = fit_rheology(files, temperatures=["20 degC", "50 degC"] * (layout == "options")).law
    assert [law.at(1, 293.15), law.at(1, 323.15)] == pytest.approx([12, 6], 1e-4)


def test_titles_that_state_no_temperature():
    titles = ("Flow ramp - 3", "3 CMC", "batch 12 Cream", "PEG 20K", "from 20 °C to 40 °C")
    assert not any(map(temperature_in, titles))
    assert temperature_in("gel-40C") == temperature_in("T = 313.15 K") == pytest.approx(313.15)
    assert temperature_in("at -5 °C") == pytest.approx(268.15)


def test_wlf_is_chosen_where_arrhenius_fails(tmp_path):
    text = "T [K]," + HEADER
    for excess in (-20, -10, 0, 20, 50):
        factor = 10 ** (-8 * excess / (90 + excess))
        text += rows(f"{350 + excess},{{g}},{{t}}", stresses=STRESSES * factor)
    law = fit_rheology(save(tmp_path, text)).law.temperature
    assert (law.c1, law.c2) == pytest.approx((8, 90), 1e-3)


TRUE_LAWS = {
    "newtonian": {"viscosity": 98},
    "power_law": {"consistency": 0.02, "flow_index": 1.4},
    "bingham": {"yield_stress": 20, "plastic_viscosity": 0.5},
    "casson": {"yield_stress": 20, "plastic_viscosity": 0.5},
    "herschel_bulkley": {"yield_stress": 30, "consistency": 8, "flow_index": 0.45},
    "carreau_yasuda": {"zero_shear_viscosity": 200, "time_constant": 2, "flow_index": 0.35},
    "ellis": {"zero_shear_viscosity": 50, "half_stress": 80, "exponent": 3},
    "cross": {
        "zero_shear_viscosity": 300,
        "infinite_shear_viscosity": 1,
        "time_constant": 3,
        "exponent": 0.8,
    },
}


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("model", TRUE_LAWS)
def test_the_true_law_is_recommended_and_recovered(model, noise):
    rate = np.geomspace(0.01, 1000, 30)
    scatter = np.exp(np.random.default_rng(1).normal(0, noise, len(rate)))
    stress = rate * read_law({"model": model, **TRUE_LAWS[model]}).at(rate) * scatter
    fit = fit_rheology(shear_rate=rate, stress=stress)
    assert (fit.model, fit.warnings) == (model, [])
    for name, value in TRUE_LAWS[model].items():
        assert fit.parameters[name] == pytest.approx(value, 1e-4 + 5 * noise)


def test_uncertainty_is_that_of_linear_regression():
    from scipy import stats

    stress = STRESSES * np.exp(np.random.default_rng(2).normal(0, 0.03, 9))
    line = stats.linregress(np.log(RATES), np.log(stress))
    found = fit_rheology(model="Power law", shear_rate=RATES, stress=stress).as_dict()
    expected = stats.t.ppf(0.975, 7) * line.stderr / line.slope
    assert found["uncertainty"]["flow_index"] == pytest.approx(expected, 1e-3)


def test_bad_points_are_left_out_and_named(tmp_path):
    rate = np.geomspace(0.1, 1000, 20)
    stress = 12 * rate**0.4
    stress[[0, 1, 2, 10]] *= [0.1, 0.3, 0.6, 2]
    path = save(tmp_path, HEADER + "0,0\n-0.01,1\n0.05,n/a\n" + rows("{g},{t}", rate, stress))
    fit = fit_rheology(path)
    assert fit.parameters == pytest.approx({"consistency": 12, "flow_index": 0.4})
    assert [warning.split(", ", 1)[1][:36] for warning in fit.warnings] == [
        "line 4: left out, as a value is miss",
        "lines 2-3: left out, as a value is z",
        "lines 5-7: left out, as start-up: th",
        "line 15: left out, as far from the n",
    ]
    assert len(fit_rheology(path, keep_all=True).curves[0]) == 20


def test_up_and_down_sweeps_that_differ(tmp_path):
    path = save(tmp_path, PLAIN + rows("{g},{t}", RATES[-2::-1], 0.7 * STRESSES[-2::-1]))
    poor, differ = fit_rheology(path).warnings
    assert "misses the points by 18%" in poor and "30% below" in differ
    assert fit_rheology(path, curves=[2]).parameters["consistency"] == pytest.approx(8.4)


def test_a_series_of_holds_is_a_flow_curve(tmp_path):
    path = save(tmp_path, "step," + HEADER + rows("{i},{g},1\n{i},{g},2\n{i},{g},{t}"))
    assert fit_rheology(path).parameters == pytest.approx({"consistency": 12, "flow_index": 0.4})


@pytest.mark.parametrize("cup", [0.05, None])
def test_spindle_in_a_power_law_liquid(tmp_path, cup):
    rpm = np.geomspace(0.5, 100, 6)
    rate = 4 * math.pi * rpm / 60 / 0.4 / (1 - (0.02 / cup if cup else 0) ** (2 / 0.4))
    percent = 12 * rate**0.4 * 2 * math.pi * 0.01**2 * 0.06 / 0.005 * 100
    path = save(tmp_path, "RPM,Torque (%)\n" + rows("{g},{t}", rpm, percent))
    spindle = {"diameter": "20 mm", "length": 0.06, "cup_diameter": cup}
    fit = fit_rheology(path, spindle=spindle | {"full_scale_torque": "5 mN m"})
    assert fit.parameters == pytest.approx({"consistency": 12, "flow_index": 0.4}, 1e-3)
    assert fit.law.measured_shear_rates == pytest.approx(rate[[0, -1]], 1e-3)


def test_spindle_in_a_bingham_liquid_that_yields_only_partly(tmp_path):
    stress = np.geomspace(25, 400, 8)
    outer = np.maximum(stress / 4, 20)  # the Reiner-Riwlin equation, for radii of 1 to 2
    omega = (stress - outer - 20 * np.log(stress / outer)) / (2 * 0.5)
    torque = stress * 2 * math.pi * 0.01**2 * 0.06
    path = save(tmp_path, "speed [rad/s],torque [Nm]\n" + rows("{g},{t}", omega, torque))
    fit = fit_rheology(path, spindle={"diameter": 0.02, "length": 0.06, "cup_diameter": 0.04})
    assert fit.parameters == pytest.approx(TRUE_LAWS["bingham"], 1e-3)


@pytest.mark.parametrize(
    ("content", "options", "reason"),
    [
        (HAAKE_OSCILLATION.encode("latin-1"), [], "no flow curve"),
        (HAAKE_OSCILLATION, [], "as an oscillatory or other test"),
        (HEADER + "1,2\n2,3\n3,-1\n", [], "too few points"),
        (HEADER + "0,0\n", [], "too few points"),
        (HEADER + "5,2\n5,3\n5,4\n", [], "stays at one shear rate"),
        ("rate,viscosity\n" + rows("{g},{v}"), [], "no unit is given"),
        ("rate,stress [Pa],viscosity [Pa s]\n" + rows("{g},{t},{mv}"), [], "Check the units"),
        ("speed [rpm],torque [Nm]\n" + rows("{g},{t}"), [], "--spindle-diameter"),
        ("a,b\n1,2\n", [], 'It has "a", "b"'),
        (PLAIN, ["--model", "powr"], 'Did you mean "power_law"'),
        (PLAIN, ["--curve", "2"], "no curve 2"),
        (PLAIN, ["--temperature", "20"], "needs a unit"),
        (HEADER + "1,2\n2,3\n3,4\n", ["--model", "cross"], "too few for cross"),
        (HEADER + "1,4\n2,3\n3,5\n", ["--model", "table"], "does not rise"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals(tmp_path, capsys, content, options, reason):
    assert main(["fit-rheology", str(save(tmp_path, content)), "--json", *options]) == 2
    assert reason in capsys.readouterr().err


@pytest.mark.parametrize("model", [*TRUE_LAWS, "table"])
def test_all_that_is_printed_pastes_into_a_case(model):
    fit = fit_rheology(model=model, shear_rate=RATES, stress=STRESSES)
    law = read_law(tomllib.loads(repr(fit))["fluid"]["viscosity"])
    assert (law.model, law.measured_shear_rates) == (model, (0.1, 1000))
    assert law.at(RATES) == pytest.approx(fit.law.at(RATES), 1e-4)


def test_command_prints_and_plots(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["fit-rheology", str(save(tmp_path, "$\\bad{$ <b>\n" + PLAIN))]) == 0
    assert tomllib.loads(capsys.readouterr().out)["fluid"]["viscosity"]["flow_index"] == 0.4
    assert (tmp_path / "results/curve-fit.png").read_bytes().startswith(b"\x89PNG")


def test_trios_json_with_several_steps(tmp_path):
    def column(name, unit):
        return {"DisplayName": name, "Unit": {"Name": unit}}

    points = [
        {"Results Step Id": step, "g": rate, "t": factor * stress}
        for step, factor in (("a", 5), ("b", 1e-6))
        for rate, stress in zip(RATES, STRESSES, strict=True)
    ]
    results = {
        "ResultsSteps": [{"Id": "a", "Name": "Creep"}, {"Id": "b", "Name": "Flow sweep"}],
        "ColumnHeaders": {"g": column("Shear rate", "1/s"), "t": column("Stress", "MPa")},
        "Rows": points,
    }
    text = json.dumps({"Results": {"Processed": results}}, indent=1)
    fit = fit_rheology(save(tmp_path, text, "gel.json"))
    assert fit.parameters == pytest.approx({"consistency": 12, "flow_index": 0.4})
    assert "rows 1-9" in fit.warnings[0]
    with pytest.raises(InputError, match="not a whole TRIOS"):
        fit_rheology(save(tmp_path, text[:200], "gel.json"))


def test_liquids_named_in_any_column_are_kept_apart(tmp_path):
    first, second = rows("paste,{g},{t}"), rows("oil 2,{g},{t}", stresses=3 * RATES)
    path = save(tmp_path, f"maker,{HEADER}{first}{second}")
    with pytest.raises(InputError, match="different liquids.*--curve 2 .*oil 2"):
        fit_rheology(path)
    assert fit_rheology(path, curves=[2]).parameters == pytest.approx({"viscosity": 3})
    repeats = first + first.replace("paste", "again") + "oil 1,2,50\noil 2,3,51\n"
    fit = fit_rheology(save(tmp_path, f"maker,{HEADER}{repeats}"))
    assert fit.parameters == pytest.approx({"consistency": 12, "flow_index": 0.4})
    assert len(fit.curves) == 2 and "lines 20-21" in fit.warnings[0]


def test_a_title_may_begin_with_a_number(tmp_path):
    cold, hot = (HEADER + rows("{g},{t}", stresses=STRESSES / ratio) for ratio in (1, 2))
    law = fit_rheology(save(tmp_path, f"7,Gel 20degC,2\n{cold}\n8,Gel 50degC,2\n{hot}")).law
    assert [law.at(1, 293.15), law.at(1, 323.15)] == pytest.approx([12, 6], 1e-4)


def test_arrays_must_match():
    with pytest.raises(InputError, match="equal length"):
        fit_rheology(shear_rate=[1, 2, 3], stress=[1, 2])


def test_a_torque_that_falls_with_speed_is_fitted_with_warnings(tmp_path):
    path = save(tmp_path, "speed [rpm],torque [mNm]\n1,9\n1.2,5\n1.5,3\n")
    fit = fit_rheology(path, spindle={"diameter": 0.02, "length": 0.05, "cup_diameter": 0.1})
    assert any("misses the points" in warning for warning in fit.warnings)
