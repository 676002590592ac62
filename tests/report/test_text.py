import pytest

from stirfem.report.text import format_table


@pytest.mark.parametrize("columns", [200, 40, 12])
def test_tables_lose_no_digit_and_read_no_markup(columns):
    rows = [["[bold]a[/bold] :smile:", "123456.789 ± 0.012"], ["\x1b[2Jb", "-0.000012345"]]
    text = format_table(["Name", "Torque of the impeller"], rows, columns)
    words = " ".join(text.split())
    assert all(cell in words for cell in (*rows[0], rows[1][1])) and "\x1b" not in text
    assert max(map(len, text.splitlines())) <= max(columns, 40)


def test_columns_line_up_with_wide_letters_and_numbers_to_the_right():
    assert format_table(None, [["漢字", 1.5], ["a", 100]]) == "  漢字  1.5\n  a     100"
    assert format_table(["Name"], []).split() == ["Name", "----"]
    assert format_table(None, []) == ""
