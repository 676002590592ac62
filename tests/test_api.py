import re
import shutil

import pytest

import stirfem
from stirfem import InputError
from stirfem.parallel.pool import Outcome
from tests.conftest import EXAMPLES, ROOT


def test_every_public_name_loads():
    from stirfem import cases

    assert all(callable(getattr(stirfem, name)) for name in stirfem.__all__)
    assert {"Case", "Vessel", "Ribbon", "PowerLaw", "Jacket", "Solver"} <= set(cases.__all__)


def test_simulate_explains_a_path_given_for_a_case():
    with pytest.raises(InputError, match="load_case"):
        stirfem.simulate("anchor.toml")


def test_the_python_page_runs(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "anchor.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["speed"] == "4 rpm" and (tmp_path / "circulation.pdf").exists()
    assert names["run"].flow.power_W / names["result"].flow.power_W == pytest.approx(
        4 / 9, rel=0.01
    )


WITH_PROGRESS = {
    "simulate": lambda case: [case],
    "critical_speed": lambda case: [case],
    "sweep": lambda case: [case, {"impeller.speed": "3,6 rpm"}],
    "compare": lambda case: [[case, case.with_values({"solver.seed": 1})]],
}


@pytest.mark.parametrize("name", WITH_PROGRESS)
@pytest.mark.parametrize("given", [True, False, "a function"])
def test_progress_is_shown_or_silent_or_handed_to_a_function(name, given, monkeypatch, capsys):
    stored = stirfem.load_result(ROOT / "tests" / "data" / "result-format-1")

    def solve_case(case, progress, workspace):
        progress("Solving", 0.5)
        return stored

    def run_tasks(tasks, *_):
        return [Outcome(error="Not run.") for _ in tasks]

    monkeypatch.setattr("stirfem.solver.run.solve_case", solve_case)
    monkeypatch.setattr("stirfem.studies.runner.run_tasks", run_tasks)
    steps = []
    progress = (lambda step, share: steps.append(step)) if given == "a function" else given
    case = stirfem.load_case(EXAMPLES / "ribbon-rig.toml")
    getattr(stirfem, name)(*WITH_PROGRESS[name](case), progress=progress)
    out, err = capsys.readouterr()
    assert not out and (bool(err), bool(steps)) == (given is True, given == "a function")
    assert not given or re.search("Solving|cases done", err + " ".join(steps))
