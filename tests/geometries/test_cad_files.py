"""Impellers from CAD files. Every file is written here."""

import gzip
import json
import math
import os
import pickle
import runpy
import shutil
from pathlib import Path

import gmsh
import numpy as np
import pytest
from manifold3d import CircularQuality, Manifold

import stirfem
from benchmarks.cad_files import (
    add_impeller,
    binary_stl,
    cad_style_facets,
    export,
    from_file,
    modelling,
    text_stl,
)
from stirfem import InputError, cli
from stirfem.cases.templates import template
from stirfem.geometries.cad.booleans import surface_of
from stirfem.geometries.cad.read import part
from stirfem.geometries.cad.surface import Surface
from stirfem.geometries.mesh import dimensions
from stirfem.geometries.mesh.tagged import MeshSize, Symmetry
from stirfem.geometries.solids.layout import layout_of
from stirfem.geometries.solids.symmetry import find_symmetry
from stirfem.parallel.child import Child
from tests.conftest import ROOT
from tests.geometries.checks import COARSE, assert_sound, mesh_of, predicted_cells
from tests.geometries.drawn import no_child as no_child

pytestmark = pytest.mark.usefixtures("no_child")
ANCHOR = stirfem.load_case(ROOT / "cases/examples/anchor.toml")
RIBBON = stirfem.load_case(ROOT / "cases/examples/ribbon.toml")
DIAMETER = 2 * math.hypot(0.174, 0.0025)


def add_frame(occ, top=374):
    """The reference anchor without its shaft."""
    outer = occ.addBox(-174, -2.5, 26, 348, 5, top - 26)
    return occ.cut([(3, outer)], [(3, occ.addBox(-139.2, -5, 60.8, 278.4, 10, 500))])[0]


def saved(path):
    gmsh.model.occ.synchronize()
    gmsh.write(str(path))
    return path


def meshed(case):
    mesh = mesh_of(case)
    assert_sound(mesh, case)
    return mesh, dimensions.measure(mesh, case.vessel)


@pytest.fixture(scope="module")
def step(tmp_path_factory):
    return export(ANCHOR, tmp_path_factory.mktemp("cad") / "anchor.step")


@pytest.fixture(scope="module")
def facets():
    with modelling():
        add_impeller(ANCHOR)
        return cad_style_facets(0.2, 0.5)


def read_stl(folder, corners, **keys):
    (folder / "part.stl").write_bytes(binary_stl(corners))
    return from_file(ANCHOR, folder / "part.stl", **keys)


@pytest.mark.parametrize("ending", [".step", ".iges", ".brep"])
def test_each_format_gives_the_anchors_dimensions(tmp_path, ending):
    impeller = from_file(ANCHOR, export(ANCHOR, tmp_path / f"anchor{ending}")).impeller
    assert impeller.diameter == pytest.approx(DIAMETER, rel=1e-5)
    assert impeller.core(ANCHOR.vessel) == pytest.approx((0, 0.1392, 0.0608, 0.374), abs=0.008)
    assert impeller.notes(ANCHOR.vessel) == []


@pytest.mark.parametrize("ending", [".step", ".iges", ".brep"])
def test_text_copied_from_a_web_page_keeps_its_shape(tmp_path, ending):
    with modelling() as occ:
        occ.addBox(-150, -5, 30, 300, 10, 80)
        file = saved(tmp_path / f"a{ending}")
    copied = file.read_text().replace(" ", "\N{NO-BREAK SPACE}").replace("\n", " \n")
    file.write_text(copied, "utf-8")
    found = from_file(ANCHOR, file, unit="mm").impeller.measured
    assert np.ravel(found.box) == pytest.approx([-0.15, -0.005, 0.03, 0.15, 0.005, 0.11])
    assert found.facets == 12


def test_compressed_step_under_any_name(tmp_path, step):
    text = "\ufeff" + step.read_text().replace("\n", "\r\n")
    (tmp_path / "part.geo").write_bytes(gzip.compress(text.encode()))
    impeller = from_file(ANCHOR, tmp_path / "part.geo", as_placed=True).impeller
    assert impeller.diameter == pytest.approx(DIAMETER, rel=1e-5)
    assert ("Unit", "mm, as the file states") in impeller.description()


def test_a_unit_that_is_given_overrides_the_files_and_says_so(step):
    case = from_file(
        ANCHOR.with_values({"vessel.diameter": 4, "vessel.liquid_height": 4}), step, unit="cm"
    )
    assert case.impeller.diameter == pytest.approx(10 * DIAMETER, rel=1e-5)
    assert "states a unit of 1 mm" in case.impeller.notes(case.vessel)[0]


@pytest.mark.parametrize("axis", ["y", "-x"])
def test_a_part_is_stood_upright_and_placed_without_being_mirrored(tmp_path, axis):
    with modelling() as occ:  # a chiral corner
        occ.addBox(10, 20, 0, 100, 30, 50)
        upright = cad_style_facets(1, 1)
    x, y, z = (upright - (40, -5, 300)).transpose(2, 0, 1)
    lying = np.stack([y, z, x] if axis == "y" else [-z, x, -y], axis=2) / 25.4
    keys = {"unit": "in", "axis": axis, "offset": ["40 mm", "-5 mm", 0], "bottom_clearance": 0.03}
    case = read_stl(tmp_path, lying, as_placed=True, **keys)
    vertices = case.impeller.shapes(case.vessel)[0].vertices
    assert vertices.min(axis=0) == pytest.approx((0.01, 0.02, 0.03), abs=1e-6)
    assert vertices.max(axis=0) == pytest.approx((0.11, 0.05, 0.08), abs=1e-6)
    assert "well off the axis" in case.impeller.notes(case.vessel)[-1]


def test_a_coarse_stl_ribbon_is_meshed_as_the_built_in_one(tmp_path):
    ribbon = RIBBON.with_values({"impeller.flights": 1, "impeller.arms": 2})
    case = from_file(ribbon, export(ribbon, tmp_path / "ribbon.stl"))
    (mesh, found), (_, expected) = meshed(case), meshed(ribbon)
    assert found.impeller_volume == pytest.approx(expected.impeller_volume, rel=0.02)
    assert found.sharp_length == pytest.approx(expected.sharp_length, rel=0.05)
    assert found.wall_gap == pytest.approx(0.024, abs=2e-4)
    assert case.impeller.core(case.vessel) == pytest.approx(
        ribbon.impeller.core(case.vessel), abs=0.02
    )
    assert 0.4 < predicted_cells(case, COARSE) / len(mesh.cells) < 2.5

    def struck(r):
        zones = case.impeller.swept_zones(case.vessel)
        return {zone.part for zone in zones if zone.contains(r, np.linspace(0, 0.43, 500)).any()}

    assert (struck(0.08), struck(0.16), struck(0.18)) == ({"arm"}, {"blade"}, set())
    assert "shaft" in struck(0.001)


def test_facets_that_widen_the_gap_are_pointed_out(tmp_path):
    def notes(count):
        drum = Manifold.cylinder(50, 176, 176, CircularQuality(segments=count))
        case = read_stl(tmp_path, surface_of(drum).corners, bottom_clearance=0.1)
        return " ".join(case.impeller.notes(case.vessel))

    assert f"lie about {176 * (1 - math.cos(math.pi / 24)):.2g} mm inside" in notes(24)
    assert "facets" not in notes(90)


def rounded_anchor(folder, radius):
    with modelling() as occ:
        ((_, frame),) = add_frame(occ)
        occ.fillet([frame], [tag for _, tag in occ.getEntities(1)], [radius])
        occ.addCylinder(0, 0, 26, 0, 0, 460, 12.7)
        path = saved(folder / "rounded.step")
    return from_file(ANCHOR, path)


@pytest.mark.parametrize("radius", [0.3, 1.5])
def test_fillets_act_as_sharp_edges_and_cost_few_cells(tmp_path, draft_result, radius):
    case = rounded_anchor(tmp_path, radius).with_values({"solver.accuracy": "draft"})
    result = stirfem.simulate(case)
    assert result.flow.levels[1].cells < 2 * draft_result.flow.levels[1].cells
    found, plain = (dimensions.measure(r.mesh, case.vessel) for r in (result, draft_result))
    assert found.sharp_length > 0.8 * plain.sharp_length
    assert found.impeller_volume == pytest.approx(plain.impeller_volume, rel=0.03)
    assert result.flow.kp == pytest.approx(184.8, rel=result.uncertainty["kp"] + 0.01)


def test_a_short_shaft_in_a_bolted_hub_is_extended(tmp_path):
    with modelling() as occ:
        hub, _ = occ.fuse(add_frame(occ), [(3, occ.addCylinder(0, 0, 26, 0, 0, 50, 22))])
        occ.cut(hub, [(3, occ.addCylinder(0, 0, 0, 0, 0, 100, 12.7))])
        volume = occ.getMass(*occ.getEntities(3)[0]) + math.pi * (12.7**2 * 406 + 2 * 3**2 * 11)
        # Turned, so that its facets do not match those of the bore.
        occ.rotate([(3, occ.addCylinder(0, 0, 26, 0, 0, 200, 12.7))], 0, 0, 0, 0, 0, 1, 0.1)
        for x in (-100, 100):
            occ.addCylinder(x, -8, 43, 0, 16, 0, 3)
        path = saved(tmp_path / "hub.step")
    case = from_file(ANCHOR, path)
    (note,) = case.impeller.notes(case.vessel)
    assert "shaft, 25.4" in note and "was extended" in note
    found = meshed(case)[1]
    assert found.shaft_diameter == pytest.approx(0.0254, rel=0.005)
    assert found.impeller_volume == pytest.approx(volume * 1e-9, rel=0.01)


def test_a_missing_shaft_is_added_and_blades_may_end_in_the_surface(tmp_path):
    with modelling() as occ:
        add_frame(occ, top=432)
        path = saved(tmp_path / "frame.step")
    case = from_file(ANCHOR, path, bottom_clearance="26 mm")
    assert "one of 24.36 mm was added" in case.impeller.notes(case.vessel)[0]
    found = meshed(case.with_values({"impeller.shaft_diameter": "30 mm"}))[1]
    assert found.shaft_diameter == pytest.approx(0.03, rel=0.005)
    assert found.sharp_length == pytest.approx(2 * (2 * 0.406 + 2 * 0.371 + 0.626), rel=0.03)


def test_a_hollow_shaft_holds_no_liquid_in_a_dished_vessel_with_a_draught_tube(tmp_path):
    with modelling() as occ:
        occ.addBox(-60, -3, 150, 120, 6, 40)
        tube = [(3, occ.addCylinder(0, 0, 150, 0, 0, 400, 15))]
        occ.cut(tube, [(3, occ.addCylinder(0, 0, 200, 0, 0, 400, 11))])
        path = saved(tmp_path / "paddle.step")
    tube = {"diameter": 0.15, "height": 0.05, "elevation": 0.145}
    case = from_file(ANCHOR, path).with_values(
        {"vessel.bottom": "dished", "vessel.draught_tube": tube}
    )
    mesh = mesh_of(case, MeshSize(edge=0.15, bulk=0.3, growth=1.0))
    found = dimensions.measure(mesh, case.vessel)
    volume = math.pi * 0.015**2 * 0.282 + 0.09 * 0.006 * 0.04
    assert found.impeller_volume == pytest.approx(volume, rel=0.01)
    assert found.tube_gap == pytest.approx(0.015, abs=2e-4)
    with pytest.raises(InputError, match="strikes or grazes the draught tube"):
        case.with_values({"vessel.draught_tube.diameter": 0.1})


def test_a_result_and_its_case_outlive_the_file(tmp_path, step, monkeypatch):
    monkeypatch.setattr(part, "Child", Child)
    monkeypatch.setattr(part, "_parts", {})
    path = Path(shutil.copy(step, tmp_path))
    case = from_file(ANCHOR, path).with_values({"solver.accuracy": "draft"})
    result = stirfem.simulate(case)
    assert abs(result.flow.kp - 184.8) < result.uncertainty["kp"] * 184.8 < 0.05 * 184.8
    result.save(tmp_path / "out", report=False)
    path.unlink()
    monkeypatch.setattr(part, "_parts", {})
    loaded = stirfem.load_result(tmp_path / "out").case
    assert loaded.as_dict() == json.loads(json.dumps(case.as_dict()))
    assert (
        loaded.with_values({"impeller.speed": "1 rpm"}).impeller.diameter == case.impeller.diameter
    )
    with pytest.raises(InputError, match="Cannot read"):
        layout_of(loaded)
    path.write_bytes(step.read_bytes() + b"\n")
    with pytest.raises(InputError, match="has changed since"):
        layout_of(loaded)


def test_the_hash_and_the_layout_follow_the_content(tmp_path, facets):
    one, other = read_stl(tmp_path, facets), read_stl(tmp_path, facets * (0.9, 0.9, 1))
    assert one.impeller.measured.sha256 != other.impeller.measured.sha256
    assert other.impeller.diameter == pytest.approx(0.9 * one.impeller.diameter)
    layouts = [pickle.dumps(layout_of(c)) for c in (one, one.with_values({"name": "x"}), other)]
    assert layouts[0] == layouts[1] != layouts[2]
    with pytest.raises(InputError, match="it is measured"):
        one.with_values({"impeller.diameter": 0.3})
    reread = stirfem.Case.read(one.as_dict()).with_values({"impeller.unit": "millimetre"})
    assert reread.impeller.diameter == pytest.approx(other.impeller.diameter)


def run_mesh(folder, file, *keys):
    case = folder / "case.toml"
    case.write_text(template("cad").replace("impeller.step", file), encoding="utf-8")
    return cli.main(
        ["mesh", str(case), "--out", str(folder / "out"), *(f"--set={k}" for k in keys)]
    )


def test_the_worked_example_is_shown_by_the_mesh_command(tmp_path, capsys):
    folder = Path(shutil.copytree(ROOT / "examples/new-impeller", tmp_path / "example"))
    runpy.run_path(str(folder / "make_step.py"))
    new, ribbon = (stirfem.load_case(folder / name) for name in ("new.toml", "ribbon.toml"))
    assert new.impeller.diameter == pytest.approx(ribbon.impeller.diameter, rel=0.003)
    assert run_mesh(folder, "new.step", "solver.mesh_scale=2") == 0
    shown = " ".join("".join(capsys.readouterr()).split())
    assert "Format STEP" in shown and "Solids 17" in shown and "was extended" in shown
    assert (folder / "out/impeller.png").stat().st_size > 10_000
    # Facets that folded over as the shaft was stretched would spoil the half turn.
    (part,) = new.impeller.shapes(new.vessel)
    surface = Surface(part.vertices / new.impeller.diameter, part.triangles)
    assert find_symmetry(surface) == Symmetry(2)


def twisted(corners):
    """With one corner of the frame pulled through the opposite face."""
    corners = corners.copy()
    corners[np.abs(corners - (174, 2.5, 26)).max(axis=2) < 1e-6] = (174, -30, 26)
    return corners


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda c: c, [], "states no unit of length. It measures 348 × "),
        (lambda c: c / 25.4, ["impeller.unit=mm"], 'wrong unit. With unit = "in" it would fit'),
        (lambda c: c, ["impeller.unit=m"], 'wrong unit. With unit = "mm" it would fit'),
        (lambda c: c, ["impeller.unit=mm", "impeller.scale=1.2"], "strikes or grazes the wall"),
        (lambda c: c + (0, 5000, 0), ["impeller.unit=mm"], '["0 mm", "-5000 mm", "0 mm"]'),
        (lambda c: c + (0, 5000, 0), ["impeller.unit=mm", "impeller.as_placed=true"], "far off"),
        (lambda c: c - (0, 0, 26), ["impeller.unit=mm"], "with impeller.bottom_clearance"),
        (lambda c: c, ["impeller.unit=mm", "vessel.bottom=dished"], "grazes the bottom"),
        (lambda c: c[1:], ["impeller.unit=mm"], "open surface, not a watertight solid: 3 edges"),
        (twisted, ["impeller.unit=mm"], "self-intersecting surface, near"),
        (lambda c: c * np.nan, ["impeller.unit=mm"], "not finite"),
        (lambda c: c, ["impeller.axis=up"], "impeller.axis: name the file's axis"),
        (lambda c: c, ["impeller.unit=kg"], "not a unit of length"),
        (lambda c: c, ["impeller.unit=10 in"], 'Write unit = "in" and scale = 10.'),
        (lambda c: c, ["impeller.offset=middle"], 'impeller.offset: expected "centre", or three'),
        (lambda c: c, ["impeller.axis=[0, 0, 0]"], "impeller.axis: a direction is three"),
    ],
)
def test_a_bad_part_is_refused(tmp_path, capsys, facets, change, keys, message):
    (tmp_path / "part.stl").write_bytes(binary_stl(change(facets)))
    assert run_mesh(tmp_path, "part.stl", *keys) == 2
    assert message in " ".join(capsys.readouterr().err.split())


def test_what_is_no_cad_file_is_refused(tmp_path, capsys, facets, step):
    with modelling() as occ:
        occ.addCircle(0, 0, 0, 100)
        wire = saved(tmp_path / "wire.step").read_bytes()
    contents = {
        "is empty": b"",
        "holds no shape": b"Dear colleague,\n" * 50,
        "Run `git lfs pull`": b"version https://git-lfs.github.com/spec/v1\noid sha256:0\n",
        "git annex get": b"../.git/annex/objects/Xk/9q/SHA256E-s1--0.stl",
        "is a web page": b"\n<!DOCTYPE html>\n<html>",
        "zip archive": b"PK\3\4" + bytes(300),
        "binary STL file that was cut short": binary_stl(facets)[:-70],
        "part.step is damaged": step.read_bytes()[:5000],
        "it is cut short. Export": text_stl(facets)[:5000],
        "holds no solid": wire,
    }
    for message, content in contents.items():
        (tmp_path / "part.step").write_bytes(content)
        assert run_mesh(tmp_path, "part.step", "impeller.unit=mm") == 2
        assert message in " ".join(capsys.readouterr().err.split())
    os.truncate(tmp_path / "part.step", int(part.LIMIT_MB * 1e6) + 1)
    for name, message in {
        "part.step": "size limit",
        ".": "not a file",
        "none": "Cannot read",
    }.items():
        assert run_mesh(tmp_path, name) == 2
        assert message in " ".join(capsys.readouterr().err.split())


def test_no_gmsh_script_is_run(tmp_path, step):
    marker = tmp_path / "ran"
    script = f'Printf("ran") > "{marker}";\nSetFactory("OpenCASCADE");\nBox(1) = {{0,0,0,1,1,1}};\n'
    for name in ("part.geo", "part.step", "part.stl"):
        (tmp_path / name).write_text(script)
        with pytest.raises(InputError, match="is a Gmsh script"):
            from_file(ANCHOR, tmp_path / name)
    (tmp_path / "part.step").write_text(f"ISO-10303-21;\n{script}END-ISO-10303-21;\n")
    with pytest.raises(InputError, match="is damaged"):
        from_file(ANCHOR, tmp_path / "part.step")
    (tmp_path / "part.step").write_bytes(step.read_bytes() + b"\n\n")
    (tmp_path / "part.step.opt").write_text(script)  # Gmsh's `open` would run this
    assert from_file(ANCHOR, tmp_path / "part.step").impeller.diameter > 0.3
    assert not marker.exists()


def test_a_file_that_takes_too_long_is_given_up(tmp_path, facets, monkeypatch):
    monkeypatch.setattr(part, "Child", Child)
    monkeypatch.setattr(part, "TIME_LIMIT", 0.0)
    monkeypatch.setattr(part, "_SECONDS_PER_MB", 0.0)
    with pytest.raises(InputError, match="could not be read: Gmsh did not finish"):
        read_stl(tmp_path, 0.99 * facets)


@pytest.mark.slow
def test_the_error_bar_holds_with_fillets(tmp_path):
    result = stirfem.simulate(rounded_anchor(tmp_path, 1))
    coarse, fine, *_ = (level.torque_N_m for level in result.flow.levels)
    assert coarse > fine
    # A solid within another dissipates less, so the sharp anchor's Kp is an upper bound.
    assert 0.98 * 184.8 < result.flow.kp < 184.8 * (1 + result.uncertainty["kp"])


@pytest.mark.slow
@pytest.mark.parametrize(("case", "kp"), [(ANCHOR, 184.8), (RIBBON, 216.6)])
@pytest.mark.parametrize(("ending", "allowed"), [(".step", 0.015), (".stl", 0.02)])
def test_the_reference_impellers_keep_their_kp(tmp_path, case, kp, ending, allowed):
    result = stirfem.simulate(from_file(case, export(case, tmp_path / f"part{ending}")))
    assert abs(result.flow.kp / kp - 1) < min(allowed, result.uncertainty["kp"])
