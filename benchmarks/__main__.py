"""`python -m benchmarks [--out DIR] [NAME ...]` runs benchmarks, by default all of them.

With `--out`, each one's rows are kept, and one is not run again until the code changes.
"""

import argparse
import importlib
import subprocess
import sys
from pathlib import Path

from .kept import kept
from .timing import print_rows

NAMES = (
    "flow",
    "release",
    "baselines",
    "scaling",
    "kernels",
    "heat",
    "mixing",
    "cad",
    "meshing",
    "startup",
    "estimate",
    "rheology",
    "error_bars",
    "designs",
    "heat_limits",
    "heat_internals",
    "heat_error_bars",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", choices=NAMES, metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    if len(options.names) == 1:
        return _run(options.names[0], options.out)
    # Each in its own process: on Linux a child's peak memory starts from that of its parent.
    command = [sys.executable, "-m", "benchmarks", *["--out", str(options.out)] * bool(options.out)]
    failed = [name for name in options.names or NAMES if subprocess.call([*command, name])]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


def _run(name: str, out: Path | None) -> None:
    print(f"\n{name}", flush=True)
    rows: list[dict] = []

    def measure() -> list[dict]:
        # The designs take so long that each is kept as it is finished.
        folder = [out / name] if out and name == "designs" else []
        for row in importlib.import_module(f"benchmarks.{name}").measure(*folder):
            print_rows([row])
            rows.append(row)
        return rows

    found = kept(out / f"{name}.json" if out else None, measure)
    if not rows:
        print("(kept from an earlier run of this code)")
        print_rows(found)


if __name__ == "__main__":
    main()
