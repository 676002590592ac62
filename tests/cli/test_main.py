import re
import subprocess
import sys
from pathlib import Path

import pytest

import stirfem
from stirfem import cli
from tests.cli.stand_in import with_command
from tests.conftest import EXAMPLES

ANCHOR = str(EXAMPLES / "anchor.toml")

MPIEXEC = Path(sys.executable).with_name("mpiexec")


def loaded_by(*arguments):
    code = "import sys, stirfem.cli as c; c.main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    return set(done.stdout.splitlines()[-1].split()), done.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["new", "ribbon"], ["estimate", ANCHOR]])
def test_commands_that_simulate_nothing_do_not_load_the_solver(arguments):
    modules, errors = loaded_by(*arguments)
    assert not errors
    assert not modules & {"mpi4py", "petsc4py", "gmsh", "dolfinx"}


def test_a_case_beyond_the_model_is_refused_before_the_solver_loads(tmp_path):
    fast = "impeller.speed=60000 rpm"
    modules, errors = loaded_by("run", ANCHOR, "--set", fast, "--out", str(tmp_path / "out"))
    assert "Reynolds" in errors and not modules & {"dolfinx", "gmsh"}
    assert not list(tmp_path.iterdir())


def test_help_lists_every_command_and_each_has_its_own(capsys):
    assert cli.main([]) == 0
    listed = re.findall(r"^  ([a-z][\w-]+)  ", capsys.readouterr().out, re.MULTILINE)
    assert listed == list(cli.COMMANDS)
    for name in listed:
        assert cli.main([name, "--help"]) == 0
        assert f"Usage: stirfem {name}" in capsys.readouterr().out


def test_version_as_a_module():
    printed = subprocess.check_output([sys.executable, "-m", "stirfem", "--version"], text=True)
    assert printed == f"stirfem {stirfem.__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["rnu"], "'run'"),
        (["run"], "CASE"),
        (["run", "absent.toml"], "absent.toml"),
        (["run", ANCHOR, "--outt", "x"], "--outt"),
        (["run", ANCHOR, "--units", "cubits"], "cubits"),
        (["run", ANCHOR, "--set", "impeller.speed=12"], "impeller.speed"),
        (["run", ANCHOR, "--set", "speed"], "key=value"),
        (["run", ANCHOR, "--out", f"{ANCHOR}/out"], "is a file"),
        (["run", ANCHOR, "--out", "x" * 300], "Cannot write"),
        (["report", str(EXAMPLES)], "result.json"),
    ],
)
def test_bad_input_is_a_line_or_two_and_status_2(arguments, named, capsys):
    assert cli.main(arguments) == 2
    out, err = capsys.readouterr()
    assert not out and named in err and len(err.splitlines()) <= 2


@pytest.mark.parametrize(
    ("error", "status"),
    [(stirfem.SolveError("No luck."), 3), (MemoryError(), 3), (ZeroDivisionError("a\nb\nc"), 1)],
)
def test_other_failures_give_no_traceback(error, status, monkeypatch, capsys):
    def fail(arguments):
        raise error

    monkeypatch.setattr(cli, "_dispatch", fail)
    monkeypatch.delenv("STIRFEM_DEBUG", raising=False)
    assert cli.main(["run"]) == status
    assert 1 <= len(capsys.readouterr().err.splitlines()) <= 2


@pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpiexec")
@pytest.mark.parametrize(("failing", "status"), [((), 0), ((0, 1), 2), ((0,), 2), ((1,), 2)])
def test_under_mpiexec_one_rank_speaks_and_a_failure_ends_all(failing, status):
    body = f"""
        if stirfem.parallel.launcher.rank() in {failing}:
            raise stirfem.InputError("Bad.")
        from mpi4py import MPI
        arrived = MPI.COMM_WORLD.Ibarrier()
        while not arrived.Test():
            time.sleep(0.05)
        print("done")
    """
    command = [MPIEXEC, "-n", "2", *with_command(body)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == status
    assert (done.stdout, done.stderr) == (("", "Error: Bad.\n") if failing else ("done\n", ""))
