"""Tables that are written into the manual, by the validation and by the benchmarks.

A page marks the place of each with a line `<!--table:NAME-->`, and a later line `<!--end-->`.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from stirfem.cases.errors import InputError
from stirfem.cases.files import write_atomically
from stirfem.report.text import cell_text

# A block cannot run past another mark, so a missing end never costs the text that follows.
_BLOCK = re.compile(r"<!--table:([\w-]+)-->\n(?:(?!<!--).)*<!--end-->", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        texts = (" ".join(cell_text(cell).split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(texts)} |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))


def block(name: str, text: str) -> str:
    return f"<!--table:{name}-->\n\n{text}\n<!--end-->"


def places(docs: Path) -> dict[str, Path]:
    """The page of each marked block."""
    pages = sorted(docs.rglob("*.md"))
    found = {name: page for page in pages for name in _BLOCK.findall(page.read_text("utf-8"))}
    if not found:
        raise InputError(f"--docs: no page in {docs} marks a table. Give a checkout's docs folder.")
    return found


def publish(docs: Path, blocks: Mapping[str, str]) -> set[Path]:
    """Replace those of these blocks that have a place, and nothing else. Returns their pages."""
    pages = {page for name, page in places(docs).items() if name in blocks}
    for page in pages:
        text = page.read_text("utf-8")
        text = _BLOCK.sub(lambda m: block(m[1], blocks[m[1]]) if m[1] in blocks else m[0], text)
        write_atomically(page, text)
    return pages
