"""The facets of an STL file. Its normals are ignored, since programs disagree about them."""

import re

import numpy as np

from stirfem.cases.errors import InputError

from .formats import is_binary_stl

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_stl(content: bytes) -> np.ndarray:
    """The corners of each facet, (facets, 3, 3)."""
    if is_binary_stl(content):
        count = int.from_bytes(content[80:84], "little")
        with np.errstate(invalid="ignore"):
            corners = np.frombuffer(content, _RECORD, count, offset=84)["corners"].astype(float)
    else:
        corners = _from_text(content.lower())
    if not (abs(corners) < 1e12).all():
        raise InputError("has coordinates that are not finite numbers. Export it again.")
    return corners


def _from_text(text: bytes) -> np.ndarray:
    text = re.sub(rb"solid(?:(?!facet\s+normal)[^\n])*", b"solid", text)  # without the names
    if b"endsolid" not in re.sub(rb"\s", b"", text[-2000:]) and not text.rstrip().endswith(
        b"facet"
    ):
        raise InputError("is cut short. Export or copy it again.")
    # Some programs write the decimal comma of their locale.
    rows = re.findall(rb"vertex\s+(\S+\s+\S+\s+\S+)", text.replace(b",", b"."))
    try:
        numbers = np.array(b" ".join(rows).split(), dtype=float)
    except ValueError:
        raise InputError("has a vertex that is not three numbers. Export it again.") from None
    if not len(rows) or len(rows) != 3 * text.count(b"outer"):
        raise InputError("has a facet without three vertices. Export it again.")
    return numbers.reshape(-1, 3, 3)
