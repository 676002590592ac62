"""The reference anchor and ribbon, exported to STEP and STL and read back."""

import json
import subprocess
import sys
import tempfile
from importlib import resources
from pathlib import Path

import stirfem

from .cad_files import export

REFERENCE_KP = {"anchor": 184.8, "ribbon": 216.6}
FILES = (  # what is exported, its facets, and the error in Kp that is allowed, in percent
    ("STEP", ".step", "", 1.5),
    ("coarse STL", ".stl", "coarse", 2.0),
    ("fine STL", ".stl", "fine", 2.0),
)
# In a new process, with the children that read and mesh, and up to the result but not its report.
RUN = """
import json, os, sys, stirfem
result = stirfem.simulate(stirfem.load_case(sys.argv[1], json.loads(sys.argv[2])))
print(json.dumps([result.flow.kp, result.uncertainty["kp"], sum(os.times()[:4])]))
"""


def run(case_file: Path, values: dict) -> list[float]:
    """Kp, its relative uncertainty, and the CPU time."""
    command = [sys.executable, "-c", RUN, str(case_file), json.dumps(values)]
    return list(json.loads(subprocess.check_output(command).splitlines()[-1]))


def measure() -> list[dict]:
    rows = []
    for name, reference in REFERENCE_KP.items():
        case_file = Path(str(resources.files("stirfem.cases") / "examples" / f"{name}.toml"))
        case = stirfem.load_case(case_file)
        run(case_file, {"solver.accuracy": "draft"})  # so that nothing is compiled below
        built_in = run(case_file, {})[2]
        for label, ending, facets, allowed in FILES:
            with tempfile.TemporaryDirectory() as folder:
                path = export(case, Path(folder, name + ending), facets)
                impeller = {"kind": "cad", "file": str(path), "unit": "mm", "speed": "0.1 rps"}
                kp, bar, seconds = run(case_file, {"impeller": impeller})
            error = kp / reference - 1
            covers = "covers" if abs(kp - reference) <= bar * kp else "MISSES"
            rows += [
                {
                    "name": f"{name} from {label}: error in Kp",
                    "value": 100 * abs(error),
                    "unit": "%",
                    "target": allowed,
                    "note": f"{kp:.1f} ± {bar * kp:.1f} {covers} {reference}",
                },
                {
                    "name": f"{name} from {label}: time over the built-in shape's",
                    "value": seconds / built_in,
                    "unit": "×",
                    "target": 2.0,
                    "note": f"{seconds:.1f} against {built_in:.1f} CPU s",
                },
            ]
    return rows
