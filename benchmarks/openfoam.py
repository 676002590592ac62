"""The reference anchor's Kp with OpenFOAM (Debian's `openfoam`), on one core.

    python -m benchmarks.openfoam 12 2 3         # one mesh: quarter, surface, edge

Only what hindsight shows to be needed is timed: one mesh, and the iterations until Kp has settled.
The STL file, the later iterations that prove it settled, and an error bar all come free.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from . import openfoam_case as case
from .openfoam_case import Level
from .warm import REFERENCE_KP, cpu_seconds

SETTLED = 0.002  # from the final Kp
# It gives -0.95%. With as much snapping or more, smaller meshes miss 1% (quarter, surface, edge):
# 12 1 4 (-1.02%), 10 2 4 and 8 2 4 (-1.5%), 16 1 3 (-1.6%), 12 2 3 (-2.2%). So does this one with
# less smoothing in its snapping, or with one cell between levels.
CHEAPEST = Level(12, edge=4)
_MESHING = (
    "blockMesh",
    "surfaceFeatureExtract",
    "snappyHexMesh -overwrite",
    "mirrorMesh -overwrite",
)


@dataclass(frozen=True)
class Solved:
    error: float  # relative, in Kp
    cells: int
    meshing: float  # CPU seconds
    solving: float


def solve(level: Level) -> Solved:
    with tempfile.TemporaryDirectory(prefix="anchor-") as name:
        folder = Path(name).resolve()
        case.write_meshing(folder, level)
        meshing = sum(_run(folder, command) for command in _MESHING)
        case.write_physics(folder)
        meshing += _run(folder, "renumberMesh -overwrite") + _run(folder, "topoSet")
        cells = re.search(rb"nCells:\s*(\d+)", (folder / "constant/polyMesh/owner").read_bytes())
        assert cells
        history, clock = _iterate(folder)
    kp = history[max(history)]
    astray = max((i for i in history if abs(history[i] / kp - 1) > SETTLED), default=0)
    settled = min(i for i in history if i > astray)
    return Solved(kp / REFERENCE_KP["anchor"] - 1, int(cells[1]), meshing, clock[settled - 1])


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


def _run(folder: Path, command: str) -> float:
    """Its CPU seconds."""
    started, process = cpu_seconds(), _start(folder, command)
    log = process.communicate()[0]
    if process.returncode:
        raise RuntimeError(f"{command} failed:\n{log[-2000:]}")
    return cpu_seconds() - started


def _iterate(folder: Path) -> tuple[dict[int, float], list[float]]:
    """Kp by iteration, and the CPU seconds after each.

    It ends when Kp has moved by under 0.02% in the last third of the run.
    """
    clock, log = [], []
    with _start(folder, "simpleFoam") as process:
        try:
            assert process.stdout
            for line in process.stdout:
                log.append(line)
                if line.startswith("ExecutionTime"):
                    clock.append(float(line.split()[2]))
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
    return {int(row[0]): scale * 2 * abs(float(row[3])) for row in rows}  # both halves


if __name__ == "__main__":
    print(solve(Level(*map(int, sys.argv[1:]))))
