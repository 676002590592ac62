"""A crash or a hang in Gmsh, or in a user's function, spares the caller."""

import json
import math
import os
import select
import signal
import subprocess
import sys
import time

import pytest

from stirfem import Case, InputError, SolveError, impeller_from_gmsh
from stirfem.geometries.mesh.dimensions import measure
from stirfem.geometries.mesh.tagged import MeshSize
from stirfem.geometries.meshing import stream as meshing
from stirfem.geometries.meshing.stream import Mesher, build_meshes
from stirfem.geometries.solids.layout import layout_of
from stirfem.parallel.child import Child
from tests.geometries.checks import (
    ANCHOR,
    COARSE,
    assert_sound,
    make_case,
    mesh_of,
)

ENDLESS = MeshSize(edge=0.002, bulk=0.004, growth=0.1)


@pytest.fixture
def processes(monkeypatch):
    """All that are started for meshing."""
    started = []

    def start(*arguments):
        child = Child(*arguments)
        started.append(child.process)
        return child

    monkeypatch.setattr(meshing, "Child", start)
    return started


def test_after_a_crash_another_recipe_makes_the_remaining_meshes(processes):
    case = make_case(ANCHOR)
    meshes = Mesher().meshes(layout_of(case), [({}, COARSE), ({}, MeshSize(0.04, 0.2, 0.3))])
    next(meshes)
    processes[0].send_signal(signal.SIGSEGV)
    (second,) = meshes
    assert len(processes) == 2
    assert_sound(second, case)


def test_one_process_serves_many_geometries_alike_and_ends_with_its_mesher(processes):
    mesher, narrower = Mesher(), ANCHOR | {"diameter": 0.3}
    first, _, again = (
        next(mesher.meshes(layout_of(make_case(each)), [({}, COARSE)]))
        for each in (ANCHOR, narrower, ANCHOR)
    )
    assert (first.points == again.points).all()
    assert [process.poll() for process in processes] == [None]
    del mesher
    assert processes[0].poll() is not None


def test_when_every_recipe_fails_the_error_says_what_to_try(monkeypatch):
    monkeypatch.setattr(meshing, "_ATTEMPTS", [({"Mesh.NoSuchOption": 1}, True)] * 2)
    with pytest.raises(SolveError, match="could not be meshed.*NoSuchOption.*Try"):
        build_meshes(make_case(ANCHOR), [COARSE])


def test_meshing_stops_at_its_time_limit():
    with pytest.raises(SolveError, match="did not finish in 1 s"):
        build_meshes(make_case(ANCHOR), [ENDLESS], time_limit=1)


def test_leaving_meshes_unmade_ends_the_child(processes):
    mesher = Mesher()
    meshes = mesher.meshes(layout_of(make_case(ANCHOR)), [({}, COARSE), ({}, ENDLESS)])
    next(meshes)
    assert processes[0].poll() is None
    meshes.close()
    assert processes[0].poll() is not None


def test_the_child_dies_with_a_parent_that_has_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "from stirfem.parallel.child import Child\n"
        "child = Child('time:sleep', 600)\n"
        "print(child.process.pid, flush=True)\n"
        "child.receive(600)\n"
    )
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], stdout=subprocess.PIPE
    ) as parent:
        child = os.pidfd_open(int(parent.stdout.readline()))
        parent.kill()
    assert select.select([child], [], [], 60)[0]
    os.close(child)


def test_a_python_function_is_an_impeller():
    side = 0.002  # a closure, and a small vessel

    def build(occ):
        occ.addBox(-0.02, -side / 2, 0.01, 0.04, side, 0.008)
        occ.addSphere(0.018, 0, 0.014, 0.006)

    impeller = impeller_from_gmsh(build, speed="30 rpm", shaft_diameter="4 mm")
    assert impeller.diameter == pytest.approx(0.048, rel=5e-3)
    case = make_case(impeller, diameter=0.06, liquid_height=0.05)
    case = Case.read(
        json.loads(json.dumps(case.with_values({"impeller.speed": "1 rps"}).as_dict()))
    )
    mesh = mesh_of(case)
    assert_sound(mesh, case)
    ball, shaft = 4 / 3 * math.pi * 0.006**3, math.pi * 0.002**2 * 0.04
    blade = side * 0.008 * (0.04 - 0.004 - 0.0075)  # less what lies in shaft and ball
    found = measure(mesh, case.vessel)
    assert found.impeller_volume == pytest.approx(ball + shaft + blade, rel=0.03)
    with pytest.raises(InputError, match="does not fit"):
        make_case(impeller, diameter=0.045, liquid_height=0.05)


def test_a_function_with_its_own_shaft_gets_no_other():
    def build(occ):
        occ.addCylinder(0, 0, 0.3, 0, 0, 1.2, 0.02)
        occ.addBox(-0.3, -0.01, 0.35, 0.6, 0.02, 0.1)

    case = make_case(impeller_from_gmsh(build, speed="1 rps"))
    found = measure(mesh_of(case), case.vessel)
    assert (found.shaft_diameter, found.lowest) == pytest.approx((0.04, 0.3))


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda occ: None, InputError, "left no solid"),
        (lambda occ: occ.addBox(0, 0, 0, 0, 1, 1), InputError, "line .* of test_gmsh_isolation"),
        (lambda occ: os.kill(os.getpid(), signal.SIGKILL), SolveError, "crashed"),
        (lambda occ: time.sleep(600), SolveError, "did not finish"),
    ],
)
def test_a_faulty_function_gives_a_plain_error(build, error, message):
    with pytest.raises(error, match=message):
        impeller_from_gmsh(build, speed="1 rps", time_limit=1 if "finish" in message else 120)
