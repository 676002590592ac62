"""CPU time over that of the first release, which is taken from git's history and run in turn."""

import io
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import stirfem

from .cad_files import export
from .timing import EXAMPLES, ROOT, row, timed

COMMIT, REPEATS, TARGET = "bee1176", 3, 0.5


def measure() -> Iterator[dict]:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Left out: this copy's history does not have {COMMIT}.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        old = _unpacked(archive.stdout, Path(folder))
        step = export(stirfem.load_case(EXAMPLES / "ribbon.toml"), old / "ribbon.step")
        cad = {"impeller": {"kind": "cad", "file": str(step), "unit": "mm", "speed": "0.1 rps"}}
        for title, name, values in (
            ("anchor", "anchor", {}),
            ("ribbon", "ribbon", {}),
            ("ribbon from STEP", "ribbon", cad),
        ):
            pairs = [
                [timed("one_case", name, values, root=root).cpu for root in (old, ROOT)]
                for _ in range(1 + REPEATS)
            ][1:]  # the first pair compiles
            before, now = map(statistics.median, zip(*pairs, strict=True))
            ratios = sorted(new / earlier for earlier, new in pairs)
            note = f"{ratios[0]:.2f} to {ratios[-1]:.2f}; {now:.2f} against {before:.2f} CPU s"
            yield row(f"{title}, over the release", statistics.median(ratios), "×", TARGET, note)


def _unpacked(archive: bytes, folder: Path) -> Path:
    """Laid out as its wheel is."""
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    package = (folder / "interface").rename(folder / "stirfem")
    for layer in ("cases", "correlations", "geometries", "solver", "validation"):
        shutil.copytree(folder / layer, package / layer)
    return folder
