"""Opening a table's file, and splitting text into cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bs4 import UnicodeDammit

from stirfem.cases.errors import InputError
from stirfem.cases.text import decode, read_bytes

from . import trios, workbooks
from .cells import is_number, reading, tidy
from .rows import Options, Row, Sheet

LIMIT_MB = 50
# After any byte-order mark. Latin-1 takes the five bytes that Windows-1252 leaves undefined.
_USUAL_ENCODINGS = ("utf-8", "windows-1252", "latin-1")
_REMEDY = "Give its --encoding, such as cp1251, gbk or utf-16-le, or save it as UTF-8."
# The likelier separator comes first: a comma or a space may also stand inside a number.
_SEPARATORS = "\t;|, "
_DECORATION = re.compile(r"```\w*|sep=.?|[-=_+:| ]*[-=_]{3}[-=_+:| ]*|\*{4,}[,;\t]*")


def read_sheets(path: Path, options: Options) -> list[Sheet]:
    content = read_bytes(path, LIMIT_MB)
    if content.startswith(workbooks.SIGNATURES):
        sheets = workbooks.read(content, path, options)
    else:
        text, warnings = _text(content, path, options.encoding)
        read = trios.read if re.match(r'\s*\{\s*"', text) else _delimited
        sheets = [replace(sheet, warnings=warnings) for sheet in read(text, path, options)]
    return [replace(sheet, decimal=options.decimal) for sheet in sheets]


def _text(content: bytes, path: Path, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text with plain newlines, and a warning if it is in no encoding that it could prove."""
    if not content.strip(b"\xef\xbb\xbf\xff\xfe\0\r\n "):
        raise InputError(f"{path} is empty. Export or save it again.")
    if encoding:
        text, used = decode(content, encoding, path, _REMEDY), None
    else:
        decoded = UnicodeDammit(content, user_encodings=_USUAL_ENCODINGS)
        text, used = decoded.unicode_markup or "", decoded.original_encoding
    text = text.strip("\ufeff\0\x1a").replace("\r\n", "\n").replace("\r", "\n")

    def place(match: re.Match[str]) -> str:
        line = text.count("\n", 0, match.start()) + 1
        return f"{path}, line {line}"

    # Fixed-width exports pad with NULs; only binary files hold the other control characters too.
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > max(2, len(text[:4000]) / 100):
        raise InputError(f"{path} is not a text file, or is in another encoding. {_REMEDY}")
    if "\0" in text and (gap := re.search(r"[\d.,\n]\0+[\d.,]", text)):
        raise InputError(f"{place(gap)} holds zero bytes: it is damaged, or UTF-16. {_REMEDY}")
    if used in _USUAL_ENCODINGS[1:] and (odd := re.search(r"[^\0-\x7f][^\n\t,;]{0,20}", text)):
        warning = f'{place(odd)} is not UTF-8. If "{odd[0]}" is garbled, give --encoding.'
        return text.replace("\0", ""), (warning,)
    return text.replace("\0", ""), ()


def _delimited(text: str, path: Path, options: Options) -> list[Sheet]:
    options.check_size(path, 0, text.count("\n"))
    lines = text.split("\n")
    separator = _separator([line[:500] for line in lines[:2000]])
    filled = sum(bool(line.strip(_SEPARATORS)) for line in lines)
    gaps = text.count(separator) if separator != " " else sum(len(x.split()) - 1 for x in lines)
    options.check_size(path, filled, len(lines) + gaps)
    return [Sheet(f"{path}, line", list(_split(lines, separator)), separator=separator)]


def _separator(lines: list[str]) -> str:
    """The first separator that frees nearly as many digits into numbers as any does."""

    def digits(separator: str) -> int:
        rows = [row.cells for row in _split(lines, separator) if len(row.cells) > 1]
        if all(any(map(is_number, cells)) for cells in rows):
            return 0  # it does not split the header
        numbers = (str(cell) for cells in rows for cell in cells if reading(cell))
        return sum(char.isdigit() for number in numbers for char in number)

    scores = {mark: digits(mark) for mark in _SEPARATORS if any(mark in line for line in lines)}
    best = max(scores.values(), default=0)
    return next((mark for mark, score in scores.items() if score >= 0.7 * best), ",")


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    start = 0
    while start < len(lines):
        cells, used = _record(lines, start, separator)
        row = Row.of(start + 1, [tidy(cell) for cell in cells])
        if row.cells and not _DECORATION.fullmatch(lines[start].strip()[:500]):
            yield row
        start += used


def _record(lines: list[str], start: int, separator: str) -> tuple[list[str], int]:
    """The cells of the record that begins at a line, and how many lines it takes."""
    line = lines[start]
    if separator == " " and '"' not in line:
        return _split_at_spaces(line.strip().removeprefix("#").strip()), 1
    if '"' not in line:
        return line.split(separator), 1
    # A quote that does not close soon is an inch sign or a slip. It must not swallow rows.
    ahead = (text.rstrip(" ") + "\n" for text in lines[start : start + 10])
    reader = csv.reader(ahead, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [cell.strip('" ') for cell in line.split(separator)], 1


def _split_at_spaces(line: str) -> list[str]:
    """Names may hold spaces too, so wide gaps and closing brackets are tried first."""
    words = line.split()
    if any(map(is_number, words[:2])):
        return words
    for gap in (r"\s{2,}", r"(?<=[\])])\s+"):
        if len(cells := re.split(gap, line)) > 1:
            return cells
    return words
