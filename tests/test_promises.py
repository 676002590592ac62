"""A program that follows the manual of release 0.1.0 keeps working.

The examples are that manual's, on the coarsest meshes. They change only with an upgrade step in
CHANGELOG.md.
"""

import inspect
import re
import shutil

import numpy as np
import pytest

import stirfem
import stirfem.cases
from stirfem import cli
from stirfem.cases import templates
from tests.conftest import EXAMPLES

CHEAP = {"solver.accuracy": "draft", "solver.mesh_scale": 2}
OPTIONS = {
    "new": "",
    "run": "--out --set --units --mixing --no-report",
    "sweep": "--vary --table --out --set --fit --workers --units",
    "compare": "--equal --speed --power --no-mixing --out --set --workers --units",
    "critical-speed": "--set --threshold --lowest --highest --json",
    "mesh": "--out --set --units",
    "report": "--units",
    "estimate": "--set --json",
    "correlations": "",
    "reduce-torque": "--case --kp --set --out --json",
    "reduce-heat": "--case --stirring-power --resistance --area --mass --set --out --json",
    "fit-correlation": "--y --x --json",
    "score-correlation": "--measured --case --let --out --json",
    "fit-rheology": "--model --json --plot --temperature --curve --min-rate --max-rate --keep-all "
    "--spindle-diameter --spindle-length --cup-diameter --full-scale-torque",
    "fluids": "",
    "validate": "--out --quick --workers",
    "schema": "",
}
# Those before the star may be given by their place.
ARGUMENTS = {
    "load_case": "path values *",
    "load_result": "path *",
    "simulate": "case * progress workspace",
    "sweep": "case vary * table out fit workers progress units",
    "compare": "cases * equal speed power mixing out workers progress units",
    "critical_speed": "case * threshold lowest highest progress",
    "impeller_from_gmsh": "build * speed shaft_diameter time_limit nominal_diameter",
}
TABLES = """
    Anchor Arrhenius Baffle Batch Bingham Cad CadInternal CarreauYasuda Case Casson Cross Disc
    DiscTurbine DraughtTube Ellis Exponential Fluid Gate Heat HerschelBulkley Jacket Mixing
    Newtonian Paddle Parts PitchedAnchor PitchedBladeTurbine Plate PowerLaw Probe Propeller Ribbon
    RibbonScrew Rod Screw Solids Solver Source SurfaceLoss Tabulated Tube Tubes Vessel Wlf
"""


@pytest.fixture(autouse=True)
def in_a_folder_of_cases(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "cases"))


@pytest.mark.parametrize("command", OPTIONS)
def test_a_command_keeps_its_options(command, capsys):
    assert cli.main([command, "--help"]) == 0
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE)
    assert set(OPTIONS[command].split()) <= set(listed)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_function_keeps_its_arguments(name):
    placed, named = (part.split() for part in ARGUMENTS[name].split("*"))
    signature = inspect.signature(getattr(stirfem, name))
    assert list(signature.parameters)[: len(placed)] == placed
    signature.bind(*placed, **dict.fromkeys(named))


def test_errors_and_tables_keep_their_classes():
    assert {stirfem.StirfemError, ValueError} <= set(stirfem.InputError.__mro__)
    assert {stirfem.StirfemError, RuntimeError} <= set(stirfem.SolveError.__mro__)
    assert set(TABLES.split()) <= set(stirfem.cases.__all__)


def test_simulating_saving_and_loading():
    workspace = stirfem.Workspace()  # the manual took it from stirfem.solver.run
    case = stirfem.load_case("anchor.toml", CHEAP)
    result = stirfem.simulate(case, progress=True, workspace=workspace)
    assert "Torque" in str(result) and "lbf" in result.summary(units="us")
    assert result.flow.torque_N_m == pytest.approx(12.0, rel=0.05)
    assert 0 < result.uncertainty["torque_N_m"] < 0.2
    result.save("results/anchor", report=False, fields=True, units="si")

    result = stirfem.load_result("results/anchor")
    speed = np.linalg.norm(result.fields["velocity"], axis=1)
    assert speed.max() == pytest.approx(np.pi * 0.348 * 0.1, rel=0.02)  # the blades' tips
    assert np.hypot(*result.mesh.points[speed.argmax()][:2]) == pytest.approx(0.174, rel=0.05)
    result.plot("circulation").savefig("circulation.pdf")
    assert result.heat is result.mixing is None and result.mesh.cells.shape[1] == 10
    assert result.case.as_dict() == result.inputs == stirfem.Case.read(case.as_dict()).as_dict()
    assert stirfem.Result.from_dict(result.as_dict()).warnings == result.warnings
    assert {"quantity", "name", "value", "source", "error"} <= set(dir(result.correlations[0]))

    run = stirfem.simulate(case.with_values({"impeller.speed": "3 rpm"}), workspace=workspace)
    assert run.flow.power_W == pytest.approx(result.flow.power_W / 4, rel=0.01)


def test_cases_in_code():
    from stirfem.cases import Case, Fluid, PowerLaw, Ribbon, Vessel

    ribbon = Case(
        vessel=Vessel(diameter="400 mm", liquid_height="430 mm"),
        impeller=Ribbon(diameter=0.352, height=0.352, width=0.035, pitch=0.352, speed="30 rpm"),
        fluid=Fluid(density=1000, viscosity=PowerLaw(consistency=120, flow_index=0.4)),
    )
    assert ribbon.with_values({"impeller.speed": "12 rpm"}).impeller.speed == 0.2


def test_an_impeller_from_gmsh(tmp_path):
    def ball_paddle(occ):
        occ.addBox(-0.12, -0.003, 0.10, 0.24, 0.006, 0.04)
        occ.addSphere(0.12, 0, 0.12, 0.03)
        occ.addSphere(-0.12, 0, 0.12, 0.03)

    (tmp_path / "gate.toml").write_text(templates.template("gate"))
    base = stirfem.load_case(tmp_path / "gate.toml")
    impeller = stirfem.impeller_from_gmsh(ball_paddle, speed="30 rpm")
    case = stirfem.Case(vessel=base.vessel, impeller=impeller, fluid=base.fluid)
    assert case.impeller.diameter == pytest.approx(0.3, rel=0.01)


def test_a_sweep_and_a_comparison():
    case = stirfem.load_case("anchor.toml", CHEAP)
    speeds = {"impeller.speed": ["3 rpm", "6 rpm", "12 rpm"]}
    sweep = stirfem.sweep(case, speeds, out="speeds", workers=1)
    torques = [row["torque_N_m"] for row in sweep.rows]
    assert np.divide(torques, torques[0]) == pytest.approx([1, 2, 4], rel=0.01)
    assert str(sweep) == sweep.summary() and sweep.results[0].flow.torque_N_m == torques[0]
    assert sweep.fit is None and sweep.failures == [] and isinstance(sweep.warnings, list)

    designs = {"standard": case, "thick": case.with_values({"fluid.viscosity.viscosity": 392})}
    comparison = stirfem.compare(designs, equal="power", mixing=False, workers=1)
    real = [difference for difference in comparison.differences if difference.significant]
    assert {each.quantity: each.relative for each in real}["speed_rps"] == pytest.approx(-0.5, 0.01)
    assert list(comparison.results) == [row["design"] for row in comparison.rows] == list(designs)
    assert "another liquid" in comparison.warnings[0] and comparison.failures == []


def test_estimates_and_correlations():
    best = stirfem.estimate(stirfem.load_case("ribbon.toml")).best("kp")
    assert best.name and best.error > 0 and best.in_range and not best.out_of_range
    assert best.value == pytest.approx(216, rel=0.1)  # from this ribbon's measured torques

    nusselt = stirfem.find_correlation("barrasso")
    slow, fast = nusselt(reynolds=[2e4, 5e4], prandtl=4.05, viscosity_ratio=1.2)
    assert (slow, fast) == pytest.approx([738.8, 1136.5], rel=1e-3)  # 4.3 Re^0.47 Pr^(1/3) V^0.14


def test_measurements(tmp_path):
    case = stirfem.load_case("ribbon-rig.toml")
    kp = stirfem.reduce_torque(case, speed=[0.055, 0.099], torque=[8.06, 14.6]).summary["kp"]
    viscosity = case.fluid.viscosity.viscosity
    assert kp == pytest.approx(2 * np.pi * 14.6 / (viscosity * 0.099 * 0.352**3), rel=0.01)
    batch = stirfem.reduce_batch(case, time=[0, 600], bulk=[325.0, 322.0], wall=297.0)
    assert batch.summary["h_W_m2K"] == pytest.approx(25, rel=0.2)
    readings = {"heat": [514, 519, 510], "bulk": [358.7, 353.2, 347.2], "wall": 297.2}
    runs = stirfem.reduce_steady(case, **readings, speed=[0.073, 0.104, 0.201]).columns

    fit = stirfem.fit_power_law(runs["nusselt"], {"Re": runs["reynolds"]})
    slope = np.polyfit(np.log(runs["reynolds"]), np.log(runs["nusselt"]), 1)[0]
    assert fit.equation("Nu").startswith("Nu")
    assert (fit.exponents["Re"].low + fit.exponents["Re"].high) / 2 == pytest.approx(slope)

    names = ["nusselt", "reynolds", "prandtl", "viscosity_ratio"]
    rows = np.column_stack([runs[name] for name in names])
    np.savetxt("runs.csv", rows, delimiter=",", header=",".join(names), comments="")
    score = stirfem.score_table("runs.csv", "shamlou_ribbon_slow", case=case)
    assert 0 < score.overall.mean_error < 0.5


def test_a_flow_curve():
    rates = np.geomspace(0.1, 100, 12)
    rows = np.column_stack([rates, 20 * rates**0.4])
    np.savetxt("gel.csv", rows, delimiter=",", header="Shear rate [1/s],Stress [Pa]", comments="")
    fit = stirfem.fit_rheology("gel.csv")
    assert fit.model == stirfem.fit_rheology(shear_rate=rates, stress=rows[:, 1]).model
    assert fit.parameters and isinstance(fit.warnings, list) and fit.plot().axes
    case = stirfem.load_case("anchor.toml").with_values({"fluid.viscosity": fit.law})
    assert case.fluid.viscosity.flow_index == pytest.approx(0.4)
