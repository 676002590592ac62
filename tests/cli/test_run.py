"""What the commands write, and what they leave alone. A stored result stands in for the solver."""

import base64
import dataclasses
import json
import shutil

import pytest

import stirfem
from stirfem import cli
from stirfem.parallel.pool import Outcome
from tests.conftest import EXAMPLES, ROOT

STORED = ROOT / "tests" / "data" / "result-format-1"
ANCHOR = str(EXAMPLES / "anchor.toml")
RUN = ["run", ANCHOR]
SWEEP = ["sweep", ANCHOR, "--vary=impeller.speed=3,4,5 rpm"]
COMPARE = ["compare", ANCHOR, str(EXAMPLES / "ribbon.toml")]


@pytest.fixture(autouse=True)
def solved(monkeypatch, tmp_path):
    """The cases that reached the solver. Only one figure is drawn, and a study's cases fail."""
    stored, cases = stirfem.load_result(STORED), []

    def simulate(case, progress):
        cases.append(case)
        if case.impeller.speed > 1:
            raise stirfem.SolveError("It did not converge.")
        return dataclasses.replace(stored, inputs=case.as_dict(), defaults=[], heat=None)

    def run_tasks(tasks, *_):
        cases.extend(tasks)
        return [Outcome(error="Not run.") for _ in tasks]

    def report_files(*_):
        return {"figures/velocity.png": "picture", "report.html": f"report {len(cases)}"}

    monkeypatch.setattr("stirfem.api.simulate", simulate)
    monkeypatch.setattr("stirfem.studies.runner.run_tasks", run_tasks)
    monkeypatch.setattr("stirfem.report.run_page.report_files", report_files)
    monkeypatch.chdir(tmp_path)
    return cases


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_text() for path in files}


def test_run_replaces_a_result_only_when_it_succeeds(tmp_path, capsys):
    out = tmp_path / "results" / "anchor"
    assert cli.main([*RUN, "--units", "us", "--mixing"]) == 0
    assert "lbf·in" in capsys.readouterr().out and stirfem.load_result(out).case.mixing
    put(out, {"figures/mine.png": "mine"})
    first = contents(out)
    assert cli.main([*RUN, "--set", "impeller.speed=70 rpm"]) == 3
    assert contents(out) == first
    assert cli.main([*RUN, "--no-report"]) == 0
    assert first.keys() - contents(out).keys() == {"report.html", "figures/velocity.png"}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((RUN, name) for name in ("result.json", "report.html", "figures/impeller.png")),
        *((SWEEP, name) for name in ("sweep.csv", "report.html", "cases")),
        (SWEEP, "figures/sweep-impeller.speed.png"),
        ([*SWEEP, "--fit=kp"], "fit.json"),
        (COMPARE, "compare.csv"),
        (["mesh", ANCHOR], "mesh.vtu"),
    ],
)
def test_a_user_s_file_in_the_way_is_named_before_solving(command, name, solved, tmp_path, capsys):
    put(tmp_path, {name: '{"files": ["report.html"]}'})
    assert cli.main([*command, "--out=."]) == 2
    assert name in capsys.readouterr().err and not solved
    assert contents(tmp_path) == {name: '{"files": ["report.html"]}'}


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ([*RUN, "--no-report"], ["report.html", "figures/velocity.png", "case.toml"]),
        (SWEEP, ["fit.json", "figures/sweep-photo.png", "cases/mine.json", "result.json"]),
    ],
)
def test_a_user_s_file_that_is_not_in_the_way_stays(command, names, tmp_path):
    put(tmp_path, mine := dict.fromkeys(names, "mine"))
    for _ in range(2):
        assert cli.main([*command, "--out=."]) in (0, 3)
    assert mine.items() < contents(tmp_path).items()


def test_report_and_save_spare_a_user_s_page(tmp_path):
    result = stirfem.load_result(STORED)
    result.save(tmp_path, report=False)
    put(tmp_path, {"report.html": "mine"})
    assert cli.main(["report", "."]) == 2
    with pytest.raises(stirfem.InputError, match="report.html is in the way"):
        result.save(tmp_path)
    assert contents(tmp_path)["report.html"] == "mine"


def test_report_redraws_a_released_folder_and_keeps_the_rest(tmp_path, capsys):
    before = contents(shutil.copytree(STORED, tmp_path / "out"))
    assert cli.main(["report", "out/result.json", "--units", "us"]) == 0
    assert "lbf·in" in capsys.readouterr().out
    drawn = {"figures/velocity.png": "picture", "report.html": "report 0"}
    assert contents(tmp_path / "out") == before | drawn
    assert cli.main([*RUN, "--out=out"]) == 0
    assert contents(tmp_path / "out")["case.toml"] == before["case.toml"]


def test_a_released_sweep_is_known_by_its_content(tmp_path):
    fit = {"y": "kp", "constant": {"value": 1}}
    released = {
        "sweep.csv": "case,impeller.speed,status,speed_rps,kp,reason,warnings,result\n1\n",
        "fit.json": json.dumps(fit, indent=2),
        "figures/sweep-fit.png": "drawn",
        "report.html": "<!DOCTYPE html>\n<title>Sweep</title>\n"
        f'<img src="data:image/png;base64,{base64.b64encode(b"drawn").decode()}">\n'
        "<footer>Made with stirfem 0.1.0.</footer>",
    }
    put(tmp_path, released | {"figures/sweep-photo.png": "mine"})
    assert cli.main([*SWEEP, "--out=."]) == 3
    assert set(contents(tmp_path)) == {"sweep.csv", "report.html", "figures/sweep-photo.png"}


def test_the_stored_case_runs_again_and_an_edited_one_is_kept(solved, tmp_path):
    again = ["run", "out/case.toml", "--out=out"]
    assert cli.main([*RUN, "--set=impeller.speed=9 rpm", "--mixing", "--out=out"]) == 0
    assert cli.main(again) == 0
    assert solved[1].as_dict() == solved[0].as_dict() and solved[1].impeller.speed == 0.15
    edited = contents(tmp_path)["out/case.toml"].replace("0.15 rps", "12 rpm")
    put(tmp_path, {"out/case.toml": edited})
    assert cli.main([*again, "--set=solver.seed=5"]) == 0
    assert contents(tmp_path)["out/case.toml"] == edited
    as_run = stirfem.load_case("out/case-as-run.toml")
    assert (as_run.impeller.speed, as_run.solver.seed) == (0.2, 5)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["reduce-torque", "torque.csv", "--case", ANCHOR, "--out"], "rows.csv"),
        (["fit-rheology", "curve.csv", "--model=power_law", "--plot"], "fit.png"),
    ],
)
def test_a_single_file_replaces_only_its_own_earlier_self(command, name, tmp_path, capsys):
    curve = "".join(f"{4**i},{10 * 2**i}\n" for i in range(6))
    put(tmp_path, {"curve.csv": f"Shear rate [1/s],Stress [Pa]\n{curve}", name: "mine"})
    put(tmp_path, {"torque.csv": "Speed [rpm],Torque [N m]\n6,12\n12,24\n"})
    assert cli.main([*command, name]) == 2 and f"{name} is in the way" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "mine"
    assert cli.main([*command, f"new/{name}"]) == cli.main([*command, f"new/{name}"]) == 0


def test_a_sweep_s_table_is_read_in_the_encoding_given(tmp_path):
    (tmp_path / "t.csv").write_text("name;impeller.speed [rpm]\nПуск;1,500\n", "cp1251")
    cli.main(["sweep", ANCHOR, "--table=t.csv", "--encoding=cp1251", "--decimal=,", "--out=."])
    assert "1,Пуск,1.5 rpm," in (tmp_path / "sweep.csv").read_text("utf-8")
