"""The worker pool and its store, under real kills, with stand-ins for the simulations."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from stirfem.parallel import cores
from stirfem.parallel.store import Store, content_key
from tests.conftest import ROOT
from tests.parallel.stand_ins import command, is_alive, run, starts, task, wait_until

MPIEXEC = Path(sys.executable).with_name("mpiexec")
SQUARES = "print([o.value for o in run(folder, [task('square', folder, n) for n in range(6)], 1)])"
two_cores = pytest.mark.skipif(cores.core_count() < 2, reason="needs two cores")


@pytest.fixture(autouse=True)
def stand_ins_on_the_path(monkeypatch):
    """For the separate runs and their workers, which do not search the current folder."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


@pytest.fixture
def start(tmp_path):
    processes = []

    def launch(program, *launcher):
        arguments = [*launcher, *command(program, tmp_path)]
        processes.append(subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.communicate()


def answer(process):
    printed = process.communicate(timeout=120)[0]
    assert process.returncode == 0
    return json.loads(printed)


def numbers_started(folder):
    return sorted(number for number, _ in starts(folder))


def worker_of(folder, number):
    return wait_until(lambda: dict(starts(folder)).get(number))


def test_stored_and_repeated_tasks_run_once(tmp_path):
    first = run(tmp_path, [task("square", tmp_path, n) for n in (2, 3, 2)])
    second = run(tmp_path, [task("square", tmp_path, n) for n in (3, 4)])
    assert [(o.value, o.reused) for o in first] == [(4, False), (9, False), (4, False)]
    assert [(o.value, o.reused) for o in second] == [(9, True), (16, False)]
    assert numbers_started(tmp_path) == [2, 3, 4]


def test_a_damaged_file_is_done_again(tmp_path):
    job = task("square", tmp_path, 5)
    run(tmp_path, [job])
    Store(tmp_path / "store").path(job.key).write_text('{"cut')
    assert [(o.value, o.reused) for o in run(tmp_path, [job])] == [(25, False)]


def test_a_key_depends_on_content_and_not_on_order():
    key = content_key({"a": 1, "b": 2})
    assert key == content_key({"b": 2, "a": 1}) != content_key({"a": 1, "b": 3})


def test_two_runs_in_one_process_respect_each_other_s_claims(tmp_path):
    first, second = Store(tmp_path / "store"), Store(tmp_path / "store")
    assert first.claim("a") and second.claim("b") and not second.claim("a")
    first.release("a")
    assert second.claim("a") and not first.claim("b")


def test_failures_spare_the_others_and_are_not_stored(tmp_path):
    jobs = [task("fail", "solve"), task("kill_worker", tmp_path), task("fail", "other")]
    unsolved, killer, slip, good = run(tmp_path, [*jobs, task("square", tmp_path, 3)], 1)
    assert unsolved.error == "No convergence."
    assert "killed" in killer.error and "both attempts" in killer.error
    assert "KeyError" in slip.error
    assert good.value == 9
    assert numbers_started(tmp_path) == [-1, -1, 3]
    assert len(list((tmp_path / "store").iterdir())) == 1


def test_a_killed_worker_is_replaced_and_its_task_retried(tmp_path, start):
    (tmp_path / "hold-2").touch()
    sweep = start(SQUARES)
    os.kill(worker_of(tmp_path, 2), signal.SIGKILL)
    (tmp_path / "hold-2").unlink()
    assert answer(sweep) == [0, 1, 4, 9, 16, 25]
    assert numbers_started(tmp_path) == [0, 1, 2, 2, 3, 4, 5]


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_takes_its_worker_along_and_resumes(tmp_path, start, blow):
    (tmp_path / "hold-3").touch()
    sweep = start("signal.signal(signal.SIGINT, signal.default_int_handler)\n" + SQUARES)
    worker = worker_of(tmp_path, 3)
    sweep.send_signal(blow)
    wait_until(lambda: not is_alive(worker), 30)
    (tmp_path / "hold-3").unlink()
    assert answer(start(SQUARES)) == [0, 1, 4, 9, 16, 25]
    assert numbers_started(tmp_path) == [0, 1, 2, 3, 3, 4, 5]


def test_a_worker_deep_in_compiled_code_dies_with_its_parent(tmp_path, start):
    sweep = start("run(folder, [task('hold_interpreter', folder)])")
    worker = worker_of(tmp_path, 0)
    sweep.kill()
    wait_until(lambda: not is_alive(worker), 30)


def test_two_runs_at_once_share_the_work(tmp_path, start):
    (tmp_path / "hold-0").touch()
    first = start(SQUARES)
    worker_of(tmp_path, 0)
    second = start(SQUARES)
    worker_of(tmp_path, 5)  # the second has passed over what the first is doing
    (tmp_path / "hold-0").unlink()
    assert answer(first) == answer(second) == [0, 1, 4, 9, 16, 25]
    assert numbers_started(tmp_path) == [0, 1, 2, 3, 4, 5]


def test_a_run_takes_over_from_one_that_is_killed(tmp_path, start):
    (tmp_path / "hold-0").touch()
    first = start(SQUARES)
    worker = worker_of(tmp_path, 0)
    second = start(SQUARES)
    worker_of(tmp_path, 5)
    first.kill()
    wait_until(lambda: not is_alive(worker), 30)
    (tmp_path / "hold-0").unlink()
    assert answer(second) == [0, 1, 4, 9, 16, 25]


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        command("print('top', file=open(folder / 'runs', 'a'))\n" + SQUARES, tmp_path)[2]
    )
    assert json.loads(subprocess.check_output([sys.executable, script], timeout=120))[-1] == 25
    assert (tmp_path / "runs").read_text() == "top\n"


@two_cores
def test_groups_go_to_different_workers_and_stay_there(tmp_path):
    for number in (2, 12):
        (tmp_path / f"hold-{number}").touch()
    numbers = (0, 10, 1, 11, 2, 12)
    program = f"run(folder, [task('square', folder, n, group=str(n // 10)) for n in {numbers}], 2)"
    with subprocess.Popen(command(program, tmp_path)) as sweep:
        try:
            wait_until(lambda: len(starts(tmp_path)) == 6)
        finally:
            sweep.kill()
    worker = dict(starts(tmp_path))
    assert worker[0] == worker[1] == worker[2] != worker[10] == worker[11] == worker[12]


@two_cores
def test_one_group_keeps_all_workers_busy_on_cores_of_their_own(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "64")
    monkeypatch.setattr(cores, "core_count", lambda: 2)
    places = [
        o.value for o in run(tmp_path, [task("whereabouts", tmp_path, n, 2) for n in range(5)], 9)
    ]
    first, second = {place["pid"]: place for place in places}.values()
    assert not set(first["cores"]) & set(second["cores"])
    assert {(p["NUMBA_NUM_THREADS"], p["OPENBLAS_NUM_THREADS"]) for p in places} == {("1", "1")}


@pytest.mark.parametrize(("allowed", "quota"), [(1, 1), (7, 7), (16, 5), (64, 64)])
def test_shares_never_exceed_the_cores(monkeypatch, allowed, quota):
    monkeypatch.setattr(cores, "allowed_cores", lambda: list(range(3, 3 + allowed)))
    monkeypatch.setattr(cores, "core_count", lambda: quota)
    for workers in range(1, 70):
        shares = cores.divide_cores(workers)
        assert len(shares) == min(workers, quota)
        assert sum(share.threads for share in shares) == quota
        assert all(1 <= share.threads <= len(share.cores) for share in shares)
        assert [core for share in shares for core in share.cores] == cores.allowed_cores()


@two_cores
@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs mpiexec")
@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_the_tasks_and_outlive_their_workers(tmp_path, start, ranks):
    program = """
import json
jobs = [task('whereabouts', folder, n, 2) for n in range(4)]
killers = [Task(name, 'tests.parallel.stand_ins:kill_worker', (folder,)) for name in 'ab']
outcomes = run(folder, jobs + killers)
(folder / f'rank-{os.getpid()}').write_text(json.dumps([o.value or o.error for o in outcomes]))
"""
    launcher = start(program, MPIEXEC, "-n", str(ranks))
    assert launcher.wait(120) == 0
    seen = {int(f.name[5:]): json.loads(f.read_text()) for f in tmp_path.glob("rank-*")}
    *places, first, second = outcomes = seen[min(seen)]
    assert list(seen.values()) == [outcomes] * ranks
    assert "both attempts" in first and "both attempts" in second
    cores_of = {place["parent"]: place["cores"] for place in places}
    assert len(cores_of) >= 2 and set(cores_of) <= set(seen)
    used = [core for own in cores_of.values() for core in own]
    assert len(used) == len(set(used))
    assert {place["PMI_RANK"] for place in places} == {None}


@two_cores
@pytest.mark.parametrize("launcher", [(), (MPIEXEC, "-n", "2")])
def test_there_are_no_more_workers_than_the_job_s_memory_holds(tmp_path, start, launcher):
    program = """
from stirfem.parallel import limits, workers
workers.memory_limits = lambda: [limits.Limit(64e9, 'node'), limits.Limit(3e9, 'node', 'job')]
jobs = [task('square', folder, n) for n in range(4)]
run_tasks(jobs, Store(folder / 'store'), bytes_each=2e9)
"""
    assert start(program, *launcher).wait(120) == 0
    assert numbers_started(tmp_path) == [0, 1, 2, 3]
    assert len({worker for _, worker in starts(tmp_path)}) == 1
