"""The cache of compiled forms, under runs that overlap and runs that are killed."""

import os
import signal
import subprocess
import sys
import time

SCRIPT = """
import sys, time
from stirfem.solver.backend import MPI, dolfinx
from stirfem.solver.form_cache import compile_form
import cffi, ufl

def slowly(*arguments, build=cffi.FFI.compile, **options):
    time.sleep(float(sys.argv[1]))
    return build(*arguments, **options)

cffi.FFI.compile = slowly
dolfinx.jit.DOLFINX_DEFAULT_JIT_OPTIONS["timeout"] = (1, "FFCx's own patience, in seconds")
mesh = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 2)
form = compile_form(ufl.SpatialCoordinate(mesh)[0] * ufl.dx)
assert abs(dolfinx.fem.assemble_scalar(form) - 0.5) < 1e-12
"""


def start(folder, delay):
    environment = os.environ | {"XDG_CACHE_HOME": str(folder)}
    return subprocess.Popen([sys.executable, "-c", SCRIPT, str(delay)], env=environment)


def wait_for_compilation(folder, run):
    while not any(folder.rglob("*.c")):
        assert run.poll() is None
        time.sleep(0.02)


def test_two_runs_may_compile_at_once(tmp_path):
    runs = [start(tmp_path, delay=3) for _ in range(2)]
    assert [run.wait(300) for run in runs] == [0, 0]
    assert len(list(tmp_path.rglob("*.so"))) == 1


def test_a_run_killed_while_compiling_does_not_block_the_next(tmp_path):
    killed = start(tmp_path, delay=300)
    wait_for_compilation(tmp_path, killed)
    killed.kill()
    assert killed.wait() == -signal.SIGKILL
    assert start(tmp_path, delay=0).wait(300) == 0


def test_forms_compile_on_a_file_system_without_locks(tmp_path):
    no_locks = """
import errno, fcntl
def flock(file, operation):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = flock
"""
    command = [sys.executable, "-c", no_locks + SCRIPT, "0"]
    subprocess.run(command, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, check=True)
    assert len(list(tmp_path.rglob("*.so"))) == 1
