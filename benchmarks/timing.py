"""What the benchmarks share: whole runs in new processes, and what those cost."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import stirfem
from stirfem.parallel.cores import core_count
from stirfem.parallel.store import Store, content_key
from stirfem.report.display import number, with_error
from stirfem.studies.runner import case_content

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "cases" / "examples"
KEPT = ROOT / "results" / "bench"


def row(name: str, value: float, unit: str, target: object = None, note: str = "") -> dict:
    """For a benchmark that is a list of unlike figures."""
    return {"Quantity": name, "Value": f"{number(value)} {unit}", "Note": note}


def with_bar(run: dict, key: str) -> str:
    return with_error(run[key], run[key] * run[f"{key}_bar"])


def machine() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{cpu[1] if cpu else os.uname().machine}, {core_count()} cores."


def timed(module: str, *arguments: object, ranks: int = 1) -> dict[str, Any]:
    """Run a module in a new process, which prints its answer as JSON on its last line.

    The answer gains the time by the clock, the CPU time unless it has its own, and the memory of
    the largest process.
    """
    launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks)] * (ranks > 1)
    command = [*launcher, sys.executable, "-m", f"benchmarks.{module}", *map(json.dumps, arguments)]
    started = time.perf_counter()
    process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE)
    assert process.stdout
    output = process.stdout.read()
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed")
    costs = {"wall": time.perf_counter() - started, "cpu": usage.ru_utime + usage.ru_stime}
    return costs | {"peak_gb": usage.ru_maxrss * 1024 / 1e9} | json.loads(output.splitlines()[-1])


def run(case: stirfem.Case, ranks: int = 1, may_fail: bool = False) -> dict[str, Any]:
    """`one_run.answer`, with its costs."""
    found = timed("one_run", case.as_dict(), ranks=ranks)
    if "error" in found and not may_fail:
        raise RuntimeError(found["error"])
    return found


def kept_run(case: stirfem.Case, may_fail: bool = False) -> dict[str, Any]:
    """Used again until the case, the code or the machine changes, so a long study can resume."""
    runner = Path(__file__).with_name("one_run.py").read_text()
    store, key = Store(KEPT), content_key(case_content(case), runner, machine())
    if (found := store.get(key)) is None and "error" not in (found := run(case, 1, may_fail)):
        store.put(key, found)
    return found
