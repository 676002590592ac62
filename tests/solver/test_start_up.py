import subprocess
import sys

import pytest

from stirfem.cases import templates

RUN = """
import sys, tomllib, stirfem
document = tomllib.loads(sys.stdin.read()) | {"heat": None, "mixing": None}
stirfem.simulate(stirfem.Case.read(document).with_values({"solver.accuracy": "draft"}))
print(*sys.modules)
"""


@pytest.mark.slow
def test_a_slow_flow_on_one_rank_loads_only_what_it_needs():
    command, case = [sys.executable, "-c", RUN], templates.template("anchor")
    for _ in range(2):  # the first may compile
        loaded = set(subprocess.check_output(command, input=case, text=True).split())
    assert "petsc4py" in loaded
    assert not loaded & {"dolfinx", "ufl", "scipy", "numba"}
