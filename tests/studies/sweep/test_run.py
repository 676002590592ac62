"""Sweeps of real simulations, on the coarsest meshes."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import stirfem
from stirfem.cli import main
from stirfem.parallel.pool import Outcome
from stirfem.studies import runner
from tests.conftest import EXAMPLES
from tests.parallel.stand_ins import is_alive, wait_until
from tests.report.browser import open_page

ANCHOR = str(EXAMPLES / "anchor.toml")
NAME = "=1+1 <img src=x onerror=alert(1)> $a$"
CHEAP = {"solver.accuracy": "draft", "solver.mesh_scale": 2}
SETTINGS = [f"--set={key}={value}" for key, value in CHEAP.items()]
VARY = {"impeller.speed": "3..12 rpm:3:log", "fluid.viscosity.viscosity": "500,1000"}
OPTIONS = [*SETTINGS, "--workers=1", *(f"--vary={key}={text}" for key, text in VARY.items())]


def start(folder, *options, launcher=(), **environment):
    return subprocess.Popen(
        [*launcher, sys.executable, "-m", "stirfem", "sweep", ANCHOR, f"--out={folder}", *options],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
    )


def workers_of(process):
    lists = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [int(pid) for children in lists for pid in children.read_text().split()]


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("cases/*.json")}


def read_rows(folder):
    with open(folder / "sweep.csv", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    """A sweep killed after its first case, then finished by the same command."""
    folder = tmp_path_factory.mktemp("sweep")
    with start(folder, *OPTIONS, "--fit=power_W") as first:
        try:
            wait_until(lambda: stored(folder) or first.poll() is not None, 600)
            workers = workers_of(first)
        finally:
            first.kill()
    wait_until(lambda: not any(map(is_alive, workers)), 30)
    kept = stored(folder)
    second = start(folder, *OPTIONS, "--fit=power_W")
    printed = second.communicate(timeout=600)[0]
    assert second.returncode == 0
    return folder, kept, printed


def test_a_killed_sweep_resumes_and_repeats_nothing(resumed):
    folder, kept, printed = resumed
    assert 1 <= len(kept) < 6 == len(stored(folder))
    assert kept.items() <= stored(folder).items()
    assert f"{6 - len(kept)} solved now, {len(kept)} reused" in printed


def test_rows_hold_the_creeping_law_and_its_error_bars(resumed):
    folder = resumed[0]
    rows = read_rows(folder)
    assert [(row["impeller.speed"], row["fluid.viscosity.viscosity"]) for row in rows] == [
        (f"{speed} rpm", viscosity) for speed in (3, 6, 12) for viscosity in ("500", "1000")
    ]
    for row in rows:
        speed, viscosity = float(row["speed_rps"]), float(row["fluid.viscosity.viscosity"])
        kp = float(row["power_W"]) / (viscosity * speed**2 * 0.348**3)
        assert row["status"] == "ok"
        assert kp == pytest.approx(float(rows[0]["kp"]), rel=1e-3)
        assert kp == pytest.approx(184.8, rel=2 * float(row["uncertainty.kp"]))
        assert stirfem.load_result(folder / row["result"]).flow.kp == float(row["kp"])
    exponents = json.loads((folder / "fit.json").read_text())["exponents"]
    assert [exponents[key]["value"] for key in VARY] == pytest.approx([2, 1], abs=0.003)


def test_python_reuses_the_results_and_a_failure_is_a_row(resumed, tmp_path, monkeypatch, capsys):
    (tmp_path / "cases").symlink_to(resumed[0] / "cases")
    case = stirfem.load_case(ANCHOR, CHEAP | {"name": NAME})
    sweep = stirfem.sweep(case, VARY, fit="Po=Re", out=tmp_path)
    assert "6 reused" in str(sweep) and sweep.results[0].name == NAME
    assert sweep.fit.exponents["reynolds"].value == pytest.approx(-1, abs=0.003)

    real = runner.run_tasks
    monkeypatch.setattr(
        runner, "run_tasks", lambda *given: [Outcome(error=NAME), *real(*given)[1:]]
    )
    assert main(["sweep", ANCHOR, f"--out={tmp_path}", f"--set=name={NAME}", *OPTIONS]) == 3
    assert "1 of 6 cases failed" in capsys.readouterr().err
    failed, *others = read_rows(tmp_path)
    assert (failed["status"], failed["kp"], failed["reason"]) == ("failed", "", f"'{NAME}")
    assert {row["status"] for row in others} == {"ok"}
    assert not (tmp_path / "fit.json").exists()

    table = str(tmp_path / "sweep.csv")
    assert (
        main(["fit-correlation", table, "--y=power_W", *(f"--x={key}" for key in VARY), "--json"])
        == 0
    )
    fit = json.loads(capsys.readouterr().out)
    assert fit["score"]["rows"] == 5
    assert fit["exponents"]["impeller.speed"]["value"] == pytest.approx(2, abs=0.003)
    assert main(["score-correlation", table, "kashani_kp", f"--case={ANCHOR}", "--json"]) == 0
    scored = json.loads(capsys.readouterr().out)["rows"]
    assert [row["measured"] for row in scored] == [float(row["kp"]) for row in others]

    with open_page(tmp_path / "report.html") as page:
        text = page.evaluate("document.body.innerText")
        assert text.count(NAME) >= 2 and "could not be drawn" not in text
        assert page.evaluate("document.images.length") == 2
        assert page.messages == []
        assert page.requests == [(tmp_path / "report.html").as_uri()]


@pytest.mark.slow
def test_a_sweep_under_mpi_gives_the_same_rows(resumed, tmp_path):
    launcher = (Path(sys.executable).with_name("mpiexec"), "-n", "2")
    options = [option for option in OPTIONS if "workers" not in option]
    sweep = start(tmp_path, *options, launcher=launcher)
    assert sweep.communicate(timeout=600)[0].count("6 solved now") == 1
    assert sweep.returncode == 0
    assert [float(row["torque_N_m"]) for row in read_rows(tmp_path)] == pytest.approx(
        [float(row["torque_N_m"]) for row in read_rows(resumed[0])], rel=1e-4
    )


@pytest.mark.slow
def test_kills_while_compiling_block_neither_of_two_runs_at_once(resumed, tmp_path):
    cache, folder = tmp_path / "numba", tmp_path / "out"
    with start(folder, *OPTIONS, NUMBA_CACHE_DIR=str(cache)) as first:
        try:
            wait_until(lambda: list(cache.rglob("*.nbc")), 600)
            (worker,) = workers_of(first)
            os.kill(worker, signal.SIGKILL)
            compiled = len(list(cache.rglob("*.nbc")))
            wait_until(lambda: len(list(cache.rglob("*.nbc"))) > compiled, 600)
        finally:
            first.kill()
    assert not stored(folder)
    pair = [start(folder, *OPTIONS, NUMBA_CACHE_DIR=str(cache)) for _ in range(2)]
    printed = [sweep.communicate(timeout=1200)[0] for sweep in pair]
    assert [sweep.returncode for sweep in pair] == [0, 0]
    assert sum(int(text.partition("6 cases: ")[2][0]) for text in printed) == 6
    third = start(tmp_path / "later", *OPTIONS, NUMBA_CACHE_DIR=str(cache))
    third.communicate(timeout=600)
    for own in (folder, tmp_path / "later"):
        assert [float(row["kp"]) for row in read_rows(own)] == pytest.approx(
            [float(row["kp"]) for row in read_rows(resumed[0])], rel=1e-4
        )
