"""stirfem's files in a folder that has no record of them: a copy, or one that 0.1.0 wrote."""

import base64
import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path

_LIMIT_BYTES = 500e6
_PAGE = rb"(?s)\A<!DOCTYPE html>.*?<title>(Sweep|Comparison of|Validation of|).*with stirfem \d"
_KIND_OF_TITLE = {b"Sweep": "sweep", b"Comparison of": "compare", b"Validation of": "validate"}
_NUMBERS = rb"status,speed_rps,.*,reason,warnings,result"
# A file, how its content shows that it is stirfem's, its kind of result, and what comes with it.
_MARKS = (
    ("sweep.csv", rb"\A\W*case,.*" + _NUMBERS + rb"\n", "sweep", ()),
    ("fit.json", rb'\A{\n  "y": .*\n  "constant": {\n    "value"', "sweep", ()),
    (
        "compare.csv",
        rb"\A\W*design," + _NUMBERS + rb"(,(difference|significant)\.\w+)*\n",
        "compare",
        (),
    ),
    ("mesh-boundary.vtu", rb'Name="on_sharp_edge"', "mesh", ("mesh.vtu", "impeller.png")),
)


def recognised_files(folder: Path) -> Iterator[tuple[str, str]]:
    """Each one's name, and its kind of result."""
    for name, mark, kind, companions in _MARKS:
        if re.search(mark, _content(folder / name)):
            yield from ((own, kind) for own in (name, *companions))
    if found := re.match(_PAGE, page := _content(folder / "report.html")):
        yield "report.html", (kind := _KIND_OF_TITLE.get(found[1], "run"))
        for figure in folder.glob("figures/*.png"):
            if b"base64," + base64.b64encode(_content(figure)) + b'"' in page:
                yield f"figures/{figure.name}", kind
    with contextlib.suppress(ValueError, RecursionError):
        match json.loads(_content(folder / "result.json")):
            case {"format": 1, "case": {}, "flow": {}, "files": [*names]}:
                made = (n for n in names if re.fullmatch(r"\w+\.vtu|figures/\w+\.png", str(n)))
                yield from ((name, "run") for name in ("result.json", *made))


def _content(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size < _LIMIT_BYTES:
            return path.read_bytes()
    return b""
