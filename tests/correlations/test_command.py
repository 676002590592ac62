"""The `estimate` and `correlations` commands."""

import json
import subprocess
import sys

import pytest

from stirfem.cases import templates
from stirfem.cli import main
from tests.conftest import EXAMPLES

from .test_estimate import RIG, TURBINE

PIPE = EXAMPLES.parent / "templates/pipe.toml"


@pytest.mark.parametrize("path", [RIG, TURBINE, PIPE])
def test_the_command_prints_a_table_or_the_fixed_json(path, capsys):
    assert main(["estimate", str(path)]) == 0
    assert "in range" in capsys.readouterr().out
    assert main(["estimate", str(path), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert {tuple(row) for row in rows} == {("quantity", "name", "value", "in_range")}
    assert any(row["quantity"] == "nusselt" and row["in_range"] for row in rows)
    first = {row["quantity"]: row["value"] for row in reversed(rows)}
    assert first["h_W_m2K.low"] <= first["h_W_m2K"] <= first["h_W_m2K.high"]


@pytest.mark.parametrize("kind", templates.descriptions())
def test_every_template_gets_an_estimate(kind, tmp_path, capsys):
    if "file =" in templates.template(kind):
        pytest.skip("it names a file that the user supplies")
    (tmp_path / "case.toml").write_text(templates.template(kind), "utf-8")
    assert main(["estimate", str(tmp_path / "case.toml")]) == 0
    assert "Reynolds number" in capsys.readouterr().out


def test_json_keeps_its_remarks_on_standard_error(capsys):
    main(["estimate", str(EXAMPLES / "anchor.toml"), "--json", "--set", "impeller.speed=100 rps"])
    printed = capsys.readouterr()
    assert not any(row["in_range"] for row in json.loads(printed.out) if row["quantity"] == "kp")
    assert "shamlou_anchor_kp: Re = 122 (range ≤ 100)" in printed.err


def test_a_slurry_needs_its_particle_size(capsys):
    assert main(["estimate", str(PIPE), "--set", "fluid.solids.particle_size=none"]) == 2
    assert "fluid.solids.particle_size" in capsys.readouterr().err


def test_correlations_are_listed_and_explained(capsys):
    assert main(["correlations"]) == main(["correlations", "barrasso"]) == 0
    printed = capsys.readouterr().out
    assert "franks_rinaldi" in printed
    assert "15% on 153 measurements" in printed


def test_the_command_loads_no_solver():
    script = (
        "import sys; from stirfem.cli import main; status = main(['estimate', sys.argv[1]]);"
        "heavy = {'dolfinx', 'gmsh', 'numba', 'scipy', 'pint'} & set(sys.modules);"
        "sys.exit(status or sorted(heavy) or 0)"
    )
    run = subprocess.run([sys.executable, "-c", script, RIG], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
