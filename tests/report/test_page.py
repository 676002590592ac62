from stirfem.report import figures
from stirfem.report.page import Line, Page

MARKUP = '</title></script><img src=x onerror=alert(1)> {{7*7}} $\\frac$ & "x" 漢'


def test_every_block_of_a_page_escapes_its_text():
    page = Page(MARKUP, MARKUP)
    page.heading(MARKUP)
    page.text(MARKUP)
    page.bullets([MARKUP])
    page.warnings([MARKUP])
    page.cards([Line(*[MARKUP] * 4)])
    page.numbers({MARKUP: [Line(*[MARKUP] * 4)]})
    page.table([MARKUP], [[MARKUP]], MARKUP)
    page.figure(b"", MARKUP, scene={"name": MARKUP})
    for html in (page.html(), page.notebook()):
        assert "<img src=x" not in html and "{{7*7}}" in html


def test_a_long_table_is_whole_in_a_browser_and_elsewhere_says_what_is_left_out():
    page = Page("Title")
    page.table(["Name"], [[f"row-{number}"] for number in range(70)])
    assert page.html().count("row-") == 70
    for text in (page.plain(), page.notebook()):
        assert text.count("row-") == 60 and "and 10 more rows" in text


def test_a_users_text_in_a_figure_is_no_formula():
    figure = figures.new_figure(9, 2)
    axes = figure.subplots()
    axes.plot([0, 1], label=figures.literal("_" + MARKUP))
    assert len(axes.legend().get_texts()) == 1
    assert figures.png(figure).startswith(b"\x89PNG")
