"""The reference anchor's Kp with OpenFOAM (Debian's `openfoam`), on one core: the speed baseline.

    python -m benchmarks.openfoam                # the cheapest level within 1%
    python -m benchmarks.openfoam 12 2 3         # one level: quarter, surface, edge

Only what hindsight shows to be needed is timed: one mesh, and the iterations until Kp has settled.
The STL file, the later iterations that prove it settled, and an error bar all come free.
"""

import json
import math
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from . import openfoam_case as case
from .openfoam_case import Level

REFERENCE_KP = 184.8
SETTLED = 0.002  # from the final Kp
# The first gives -0.98%; the others are in reserve. Cheaper ones miss 1% (quarter, surface, edge):
# 8 2 3 (-13%), 8 3 3 (-3.9%), 12 2 3 and 12 3 3 (-2.2%), 14 2 3 (-1.9%), 16 2 3 (-1.5%).
LEVELS = (Level(12, edge=4), Level(20), Level(24))
_MESHING = (
    "blockMesh",
    "surfaceFeatureExtract",
    "snappyHexMesh -overwrite",
    "renumberMesh -overwrite",
    "topoSet",
)


def is_installed() -> bool:
    return shutil.which("simpleFoam") is not None


def kp_within(tolerance: float = 0.01) -> dict[str, Any]:
    """`solve` on the first of LEVELS within this fraction of the reference. Misses cost nothing."""
    for level in LEVELS:
        if abs((found := solve(level))["error"]) <= tolerance:
            return found
    raise RuntimeError(f"No level in LEVELS gives Kp within {tolerance:.2%}. Add a finer one.")


def solve(level: Level) -> dict[str, Any]:
    """Kp, its relative error, the cells, and CPU and wall seconds with meshing included."""
    if not is_installed():
        raise RuntimeError("OpenFOAM is not installed. On Debian: apt-get install openfoam")
    with tempfile.TemporaryDirectory(prefix="anchor-") as name:
        folder = Path(name).resolve()
        case.write_meshing(folder, level)
        mesh_cpu, mesh_wall = _mesh(folder)
        case.write_physics(folder)
        cells = re.search(rb"nCells:\s*(\d+)", (folder / "constant/polyMesh/owner").read_bytes())
        assert cells
        history, clock = _iterate(folder)
    kp = history[max(history)]
    settled = settling_iteration(history)
    cpu, wall = clock[settled - 1]
    return {
        "kp": kp,
        "error": kp / REFERENCE_KP - 1,
        "cells": int(cells[1]),
        "cpu_seconds": mesh_cpu + cpu,
        "wall_seconds": mesh_wall + wall,
        "mesh_cpu_seconds": mesh_cpu,
        "iterations": settled,
        "level": [level.quarter, level.surface, level.edge],
    }


def settling_iteration(history: dict[int, float]) -> int:
    """The first sampled iteration from which Kp stays within SETTLED of its last value."""
    final = history[max(history)]
    astray = max((i for i, kp in history.items() if abs(kp / final - 1) > SETTLED), default=0)
    return min(i for i in history if i > astray)


def _start(folder: Path, command: str) -> subprocess.Popen[str]:
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(folder)}
    return subprocess.Popen(
        command.split(),
        cwd=folder,
        env=environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def _mesh(folder: Path) -> tuple[float, float]:
    """CPU and wall seconds."""
    cpu, wall = _children_cpu(), time.perf_counter()
    for command in _MESHING:
        process = _start(folder, command)
        log = process.communicate()[0]
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{log[-2000:]}")
    return _children_cpu() - cpu, time.perf_counter() - wall


def _children_cpu() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _iterate(folder: Path) -> tuple[dict[int, float], list[tuple[float, float]]]:
    """Kp by iteration, and the CPU and wall seconds after each.

    It ends when Kp has moved by under 0.02% in the last third of the run.
    """
    clock, log, started = [], [], time.perf_counter()
    with _start(folder, "simpleFoam") as process:
        try:
            assert process.stdout
            for line in process.stdout:
                log.append(line)
                if line.startswith("ExecutionTime"):
                    clock.append((float(line.split()[2]), time.perf_counter() - started))
                    history = {i: kp for i, kp in _kp_history(folder).items() if i <= len(clock)}
                    tail = [kp for i, kp in history.items() if i >= 2 * len(clock) / 3]
                    if len(clock) >= 60 and max(tail) - min(tail) < 2e-4 * tail[-1]:
                        return history, clock
        finally:
            process.kill()
    raise RuntimeError(f"simpleFoam did not converge:\n{''.join(log[-30:])}")


def _kp_history(folder: Path) -> dict[int, float]:
    path = folder / "postProcessing/anchor/0/moment.dat"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    rows = [re.sub("[()]", " ", line).split() for line in lines if not line.startswith("#")]
    scale = 2 * math.pi / (case.VISCOSITY * case.SPEED * case.DIAMETER**3)
    return {int(row[0]): scale * abs(float(row[3])) for row in rows}


if __name__ == "__main__":
    print(json.dumps(solve(Level(*map(int, sys.argv[1:]))) if sys.argv[1:] else kp_within()))
