import dataclasses
import re

import pytest

import stirfem
from stirfem import Result
from stirfem.report import gallery
from tests.report.browser import open_page

MARKUP = '</title></script><img src=x onerror=alert(1)> {{7*7}} $\\frac$ & "x" 漢'


@pytest.fixture(scope="module")
def folder(draft_result, tmp_path_factory):
    inputs = {**draft_result.inputs, "name": MARKUP}
    named = dataclasses.replace(draft_result, inputs=inputs, warnings=[MARKUP])
    return named.save(tmp_path_factory.mktemp("report") / "<b> & #1")


def test_the_report_leads_with_the_answers_and_lists_every_input(draft_result, folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", html)
    assert headings[:2] == ["Answers", "Correlations"] and headings[-2:] == [
        "Assumptions",
        "Inputs",
    ]
    assert re.search(r"Simulated on 2\d{3}-\d\d-\d\d\.", html) and "15% low on average" in html
    assert html.index("Warning") < html.index("<figure") and len(html) < 10e6
    for table in ("vessel", "impeller", "solver"):
        assert all(f"<td>{table}.{key}</td>" in html for key in draft_result.inputs[table])
    assert "<td>0 (default)</td>" in html and "<td>draft</td>" in html
    saved = {path.stem for path in (folder / "figures").iterdir()}
    assert saved == {"impeller", "velocity", "circulation", "shear_rate", "convergence"}


def test_the_report_in_a_browser(folder):
    painted = """(() => {
        const canvas = document.querySelector("canvas");
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        let blue = 0;
        for (let i = 0; i < data.length; i += 4) blue += data[i + 2] > data[i] + 40;
        return blue / canvas.width ** 2;
    })()"""
    shown = (
        "[...document.querySelectorAll('.turnable > :is(img, canvas)')].map(e => !!e.offsetWidth)"
    )
    path = folder / "report.html"
    with open_page(path) as page:
        assert (
            page.evaluate("[document.title, document.querySelector('h1').innerText]")
            == [MARKUP] * 2
        )
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 500)") == [True] * 5
        assert page.evaluate(shown) == [False, True]
        face_on = page.evaluate(painted)
        assert 0.03 < face_on < 0.2

        x, y = page.evaluate(
            "{ const c = document.querySelector('canvas'); c.scrollIntoView();"
            "const box = c.getBoundingClientRect(); [box.x + 300, box.y + 200] }"
        )
        for kind, across in (("Moved", 0), ("Pressed", 0), ("Moved", -108), ("Released", -108)):
            held = {"button": "left", "buttons": 1} if across or kind == "Pressed" else {}
            page.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x + across, y=y, **held)
        page.evaluate("new Promise((done) => setTimeout(done, 500))")
        assert page.evaluate(painted) < 0.6 * face_on  # the anchor is now seen edge on

        page.call("Emulation.setEmulatedMedia", media="print")
        assert page.evaluate(shown) == [True, False]
        # Reading the canvas back, as only this test does, draws a hint about speed.
        assert [m for m in page.messages if "willReadFrequently" not in str(m)] == []
        assert page.requests == [path.as_uri()]


def test_a_figure_that_fails_costs_only_itself(draft_result, tmp_path, monkeypatch):
    monkeypatch.setitem(gallery.FIGURES, "flow_curve", lambda plotter: 1 / 0)
    Result.from_dict(draft_result.as_dict()).save(tmp_path)
    assert "could not be drawn: ZeroDivision" in (tmp_path / "report.html").read_text("utf-8")
    assert stirfem.load_result(tmp_path).flow == draft_result.flow
    assert (tmp_path / "figures" / "convergence.png").exists()
