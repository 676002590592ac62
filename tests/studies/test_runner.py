"""When a stored run counts as stale."""

import shutil
import subprocess
import sys

import meshio
import numpy as np
import pytest
from scipy.spatial import ConvexHull

import stirfem
from stirfem.studies.runner import case_content
from tests.conftest import EXAMPLES, ROOT


def test_a_change_to_any_source_data_file_or_library_makes_stored_runs_stale(tmp_path):
    def key():
        code = "from stirfem.parallel.store import content_key; print(content_key(1))"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)

    package = tmp_path / "stirfem"  # laid out as a wheel is
    shutil.copytree(ROOT / "stirfem", package, ignore=shutil.ignore_patterns("__pycache__"))
    keys = [key()]
    assert key() == keys[0]  # though the first call left compiled files
    for pattern in ("api.py", "correlations/*.py", "cases/*.toml", "solver/flow/*.py"):
        with open(next(package.glob(pattern)), "a") as file:
            file.write("# edited\n")
        keys.append(key())
    for library in ("gmsh", "llvmlite", "fenics_dolfinx"):  # direct, indirect, and conda's
        (folder := tmp_path / f"{library}-99.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Name: {library}\nVersion: 99\n")
        keys.append(key())
    assert len(set(keys)) == len(keys)


@pytest.fixture(scope="module")
def case():
    return stirfem.load_case(EXAMPLES / "anchor.toml")


def test_content_is_what_the_solution_depends_on(case):
    renamed = case.with_values({"name": "x", "impeller.speed": "0.1 rps"})
    assert case_content(renamed) == case_content(case)
    assert case_content(case.with_values({"solver.seed": 1})) != case_content(case)


def test_a_cad_file_counts_by_its_content(case, tmp_path):
    def drawn(name, half_width):
        corners = np.array(np.meshgrid([-0.15, 0.15], [-half_width, half_width], [0.1, 0.2]))
        hull = ConvexHull(corners.reshape(3, -1).T)
        facets = [
            points if np.cross(*(points[1:] - points[0])) @ plane[:3] > 0 else points[::-1]
            for points, plane in zip(hull.points[hull.simplices], hull.equations, strict=True)
        ]
        cells = [("triangle", np.arange(36).reshape(-1, 3))]
        meshio.Mesh(np.concatenate(facets), cells).write(tmp_path / name)
        impeller = {"kind": "cad", "file": str(tmp_path / name), "unit": "m", "speed": "6 rpm"}
        return case.with_values({"impeller": impeller})

    loaded = drawn("a.stl", 0.01)
    before = case_content(loaded)
    assert before == case_content(drawn("b.stl", 0.01)) != case_content(drawn("a.stl", 0.02))
    assert case_content(loaded) != before  # a notebook's case, loaded before the file changed
