"""Under another MPI's launcher one task just runs, and several are told what to do."""

import contextlib
import importlib.util
import os
import subprocess
import sys

import pytest

from stirfem import InputError
from stirfem.parallel import launcher
from stirfem.parallel.child import Child
from tests.conftest import EXAMPLES
from tests.parallel.stand_ins import run, task

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("dolfinx_solver"), reason="needs the wheel's MPICH"
)


def variables(kind, rank, tasks):
    pmix = {"PMIX_RANK": rank, "PMIX_NAMESPACE": "job.1"}
    open_mpi = {"OMPI_COMM_WORLD_RANK": rank, "OMPI_COMM_WORLD_SIZE": tasks}
    chosen = {
        "Open MPI": pmix | open_mpi | {"PRTE_LAUNCHED": 1},
        "Open MPI without PMIx": open_mpi,
        "srun --mpi=pmix": pmix | {"SLURM_STEP_NUM_TASKS": tasks},
        "PMIx alone": pmix,
        "PMI out of reach": {"PMI_RANK": rank, "PMI_SIZE": tasks},
    }
    return {name: str(value) for name, value in chosen[kind].items()}


every_launcher = pytest.mark.parametrize(
    "kind",
    ["Open MPI", "Open MPI without PMIx", "srun --mpi=pmix", "PMIx alone", "PMI out of reach"],
)


def python(*arguments, environment, before=()):
    command = [*before, sys.executable, *arguments]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    return done.returncode, done.stdout, done.stderr


LOAD = """
from stirfem.parallel.launcher import load_mpi, rank
print(f"{load_mpi().COMM_WORLD.size}:{rank()} ", end="")
"""


@every_launcher
def test_one_task_runs_as_if_without_a_launcher(kind):
    assert python("-c", LOAD, environment=variables(kind, 0, 1)) == (0, "1:None ", "")


@every_launcher
def test_one_of_several_tasks_never_waits_in_silence_for_a_first(kind, tmp_path, monkeypatch):
    for name, value in variables(kind, 1, 2).items():
        monkeypatch.setenv(name, value)
    assert launcher.is_root()
    for work in (launcher.load_mpi, lambda: run(tmp_path, [task("square", tmp_path, 1)])):
        with pytest.raises(InputError, match="task 2 of .* `srun --mpi=pmi2`, or start one task"):
            work()


@pytest.mark.parametrize(
    ("tasks", "setting", "message"),
    [(1, "impeller.sped=1", "unknown key"), (2, "name=sound", "task 1 of 2")],
)
def test_the_command_fails_with_a_plain_line(tasks, setting, message, tmp_path):
    command = ["run", EXAMPLES / "anchor.toml", "--set", setting, "--out", tmp_path]
    status, _, errors = python(
        "-m", "stirfem", *command, environment=variables("Open MPI", 0, tasks)
    )
    assert status == 2 and "Error: " in errors and message in errors


def test_the_bundled_mpiexec_works_inside_another_launcher_s_task():
    mpiexec = [os.path.join(os.path.dirname(sys.executable), "mpiexec"), "-n", "2"]
    inside = variables("srun --mpi=pmix", 0, 1)
    status, printed, _ = python("-c", LOAD, environment=inside, before=mpiexec)
    assert (status, sorted(printed.split())) == (0, ["2:0", "2:1"])


def test_one_task_can_run_one_command_after_another():
    mpiexec = os.path.join(os.path.dirname(sys.executable), "mpiexec")
    twice = [mpiexec, "-n", "1", "sh", "-c", '"$@" && "$@"', "sh"]
    assert python("-c", LOAD, environment={}, before=twice) == (0, "1:None 1:None ", "")


def test_a_child_does_not_take_itself_for_a_task_of_open_mpi(monkeypatch):
    names = ("OMPI_MCA_ess", "OMPI_MCA_orte_hnp_uri", "OMPI_APP_CTX_NUM_PROCS", "PMIX_RANK")
    for name in (*names, "A_USER_S_OWN"):
        monkeypatch.setenv(name, "1")
    with contextlib.closing(Child("tests.parallel.stand_ins:variables")) as child:
        assert {*names, "A_USER_S_OWN"} & child.receive(60) == {"A_USER_S_OWN"}


@pytest.mark.parametrize(("vendor", "protocol"), [("MPICH", "pmi2"), ("Open MPI", "pmix")])
def test_an_mpi_that_starts_alone_is_named_the_launcher_that_suits_it(vendor, protocol):
    """As with conda's MPI, of which nothing is known until it starts."""
    program = f"""
import sys, types
from stirfem.parallel import launcher
alone = types.SimpleNamespace(size=1)
mpi = types.SimpleNamespace(COMM_WORLD=alone, get_vendor=lambda: ({vendor!r}, (5, 0, 0)))
sys.modules |= {{"mpi4py": types.SimpleNamespace(MPI=mpi), "dolfinx_solver": None}}
assert launcher.rank() == 1
launcher.fail("Bad.", 2)
launcher.load_mpi()
"""
    _, _, errors = python("-c", program, environment=variables("PMI out of reach", 1, 2))
    assert errors.startswith("Error: Bad.\n") and "InputError: This is task 2 of 2" in errors
    assert f"srun --mpi={protocol}`" in errors
