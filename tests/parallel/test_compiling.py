"""No compiled kernel outlives what it was made from, or changes on its way through the cache."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.conftest import EXAMPLES, ROOT

KERNEL = """
from stirfem.cases.constant import WEIGHT
from stirfem.parallel.compiling import kernel

@kernel()
def weighted(x):
    return WEIGHT * x
"""
RUN = "from stirfem.cases.probe import weighted as f; print(f(2), sum(f.stats.cache_hits.values()))"


@pytest.fixture
def run(tmp_path):
    """In a copy of the package, to which a kernel and a constant of another module are added."""
    package = tmp_path / "stirfem"
    shutil.copytree(ROOT / "stirfem", package)
    (package / "cases" / "probe.py").write_text(KERNEL)

    def run(weight, **variables):
        (package / "cases" / "constant.py").write_text(f"WEIGHT = {weight}")
        variables |= {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-BP", "-c", RUN]
        return subprocess.check_output(command, env=os.environ | variables, text=True).split()

    return run


def test_a_kernel_is_reused_until_its_constant_settings_or_file_change(run, tmp_path):
    assert run(10) == ["20", "0"]
    assert run(10) == ["20", "1"]
    assert run(10, NUMBA_OPT="0") == ["20", "0"]
    for file in tmp_path.glob("cache/**/*.nb?"):
        file.write_bytes(b"")
    assert run(10) == ["20", "0"]
    assert run(300) == ["600", "0"]


SIMULATE = """
import sys, stirfem
values = {"solver.accuracy": "draft", "heat": None, "fluid.viscosity.viscosity": 1}
result = stirfem.simulate(stirfem.load_case(sys.argv[1], values))
print(result.flow.torque_N_m, result.flow.balance)
"""


@pytest.mark.slow
def test_the_run_that_compiles_gives_every_digit_of_a_later_one(tmp_path):
    """Walkers on chaotic paths make a percent of any difference in rounding."""
    command = [sys.executable, "-c", SIMULATE, EXAMPLES / "ribbon-heat.toml"]
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, later = (subprocess.check_output(command, env=variables) for _ in range(2))
    assert first == later
