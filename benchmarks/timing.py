"""What the benchmarks share: their rows, and timing a whole process."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "cases" / "examples"


def row(name: str, value: float, unit: str, target: object = None, note: str = "") -> dict:
    return {"name": name, "value": value, "unit": unit, "target": target, "note": note}


def print_rows(rows: Iterable[dict]) -> None:
    for each in rows:
        target = f"  (target {each['target']})" if each.get("target") else ""
        figure = f"{each['value']:9.4g} {each['unit']}"
        print(f"{each['name']:<62}{figure}{target}  {each.get('note', '')}", flush=True)


@dataclass(frozen=True)
class Timed:
    answer: dict
    wall: float
    cpu: float  # of the process and its children, start-up included
    peak_gb: float  # of the largest of them


def timed(module: str, *arguments: object, ranks: int = 1, root: Path = ROOT) -> Timed:
    """Run a benchmark module in a new process. It prints its answer as JSON on its last line."""
    launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks)]
    command = [sys.executable, "-m", f"benchmarks.{module}", *map(json.dumps, arguments)]
    started = time.perf_counter()
    command = (launcher if ranks > 1 else []) + command
    process = subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE)
    assert process.stdout
    output = process.stdout.read()
    _, process.returncode, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - started
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed")
    answer = json.loads(output.splitlines()[-1])
    return Timed(answer, wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)
