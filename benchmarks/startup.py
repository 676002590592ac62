"""How quickly the light commands answer, and how long a result takes to write."""

import resource
import statistics
import subprocess
import sys
import tempfile
from importlib import resources

CASE = str(resources.files("stirfem.cases") / "examples" / "anchor.toml")
REPEATS = 7
# Run in a new process, so that loading matplotlib and meshio counts, as it does in `stirfem run`.
SAVE = """
import sys, time, stirfem
result = stirfem.simulate(stirfem.load_case(sys.argv[1]))
started = time.process_time()
result.save(sys.argv[2])
print(time.process_time() - started)
"""


def _children_cpu() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def seconds(arguments: list[str], status: int) -> float:
    started = _children_cpu()
    done = subprocess.run([sys.executable, "-m", "stirfem", *arguments], capture_output=True)
    if done.returncode != status:
        raise RuntimeError(f"stirfem {' '.join(arguments)}: {done.stderr.decode()}")
    return _children_cpu() - started


def measure() -> list[dict]:
    commands = [
        ("stirfem --help", ["--help"], 0, 0.5),
        ("stirfem new ribbon", ["new", "ribbon"], 0, 0.5),
        ("stirfem run, refusing a case", ["run", CASE, "--set", "impeller.diameter=1"], 2, 2.0),
    ]
    rows = [
        (name, statistics.median(seconds(*command) for _ in range(REPEATS)), target, "median")
        for name, *command, target in commands
    ]
    with tempfile.TemporaryDirectory() as folder:
        saving = float(subprocess.check_output([sys.executable, "-c", SAVE, CASE, folder]))
    rows.append(("Writing fields, figures and report", saving, 3.0, "reference anchor"))
    return [
        {"name": name, "value": value, "unit": "CPU s", "target": target, "note": note}
        for name, value, target, note in rows
    ]
