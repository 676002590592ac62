"""Reading users' files, in whatever encoding they were saved."""

import codecs
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: float) -> bytes:
    limit = int(limit_mb * 1e6)
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > limit:
        raise InputError(f"{path} is over the limit of {limit_mb:g} MB. Is it the right file?")
    return content


def decode(content: bytes, name: str) -> str:
    """The text of a file, with plain newlines and no byte-order mark."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeError:
        text = "\0"
    if "\0" in text.rstrip("\0") or text == "\0":
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text.")
    return text.strip("\ufeff\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    """The legacy code page under which the file reads most like an engineer's text."""
    expected = set("°µ²³·äöüßÄÖÜéèêàçÉ")

    def likeness(encoding: str) -> int:
        return sum(char in expected for char in content.decode(encoding, "replace"))

    best = max(("cp1252", "mac-roman", "cp850"), key=likeness)
    return "latin-1" if "\ufffd" in content.decode(best, "replace") else best
