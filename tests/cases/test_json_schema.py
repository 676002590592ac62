import json
import runpy

from stirfem import cli
from stirfem.cases.json_schema import case_schema
from tests.conftest import ROOT


def test_the_case_reference_and_schema_are_current(capsys):
    pages = runpy.run_path(str(ROOT / "scripts" / "case_reference.py"))["pages"]()
    for name, content in pages.items():
        stored = (ROOT / "docs" / "reference" / name).read_text(encoding="utf-8")
        assert stored == content, "Run .venv/bin/python scripts/case_reference.py"
    assert cli.main(["schema"]) == 0
    assert capsys.readouterr().out == pages["case.schema.json"]


def test_the_schema_speaks_of_toml_in_standard_words():
    tables = case_schema()["$defs"]
    text = json.dumps(case_schema())
    assert "null" not in text and '"ge"' not in text and '"le"' not in text
    assert "kind" in tables["Ribbon"]["required"] and "required" not in tables["Fluid"]
    diameter = tables["Vessel"]["properties"]["diameter"]
    assert (diameter["minimum"], diameter["maximum"]) == (0.005, 30)
    assert tables["Ribbon"]["properties"]["speed"]["type"] == ["string"]
