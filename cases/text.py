"""Reading users' files, in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NON_LATIN_WORD = re.compile(rb"[\x80-\xff]{4,}")
_SIGN_IN_UNIT = re.compile("°[CF]|℃|[am]·[smK]|[µμ][mN]")
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949"]


def read_bytes(path: Path, limit_mb: float) -> bytes:
    limit = int(limit_mb * 1e6)
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ValueError:
        raise InputError(f"Cannot read {str(path)!r}: no file can have that name.") from None
    if len(content) > limit:
        raise InputError(f"{path} is over the limit of {limit_mb:g} MB. Is it the right file?")
    return content


def decode(content: bytes, name: str) -> str:
    """The text of a file, with plain newlines and no byte-order mark."""
    try:
        text = _decoded(content).strip("\ufeff\0\x1a")
    except UnicodeError:
        raise InputError(f"{name} is cut short or not text. Save it again, as UTF-8.") from None
    # Fixed-width exports pad with NULs; only binary files hold the other control characters too.
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > max(2, len(text[:4000]) / 100):
        raise InputError(f"{name} is not a text file. Export or save it as text.")
    if re.search(r"[\d.,\n]\0+[\d.,]", text):
        raise InputError(f"{name} is damaged: part of it is zero bytes. Export or copy it again.")
    return text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    head = content[:2000].rstrip(b"\0")
    odd, even = head[1::2].count(0), head[::2].count(0)
    if abs(odd - even) > len(head) / 4:
        return content.decode("utf-16-le" if odd > even else "utf-16-be")
    text = content.decode("utf-8", "surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    sound = len(re.findall("[^\0-\x7f]", text)) - stray
    if stray > sound:
        return content.decode(_code_page(content), "replace")
    # UTF-8, perhaps edited since in a program that wrote a few Windows characters into it.
    return _STRAY_BYTE.sub(lambda x: bytes([ord(x[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _code_page(content: bytes) -> str:
    """The legacy code page under which the file reads most like an engineer's text."""
    sample = content[:100_000]
    pages = ["cp1252", "mac-roman", "cp850"]
    if is_unmarked_script(sample):
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
        found = [match.encoding for match in from_bytes(lines, cp_isolation=_OTHER_SCRIPTS)]
        pages = found + _OTHER_SCRIPTS + pages

    def likeness(encoding: str) -> tuple[int, int]:
        text = sample.decode(encoding, "replace")
        letters = 0 if len(pages) > 3 else sum(map(text.count, "°µ²³¹·äöüßÄÖÜéèêàçÉÁ\u00a0"))
        return len(_SIGN_IN_UNIT.findall(text)) - text.count("\ufffd"), letters

    return max(pages, key=likeness)


def is_unmarked_script(content: bytes) -> bool:
    """Whether a file has words of a non-Latin script in a code page, which can only be guessed."""
    if content.startswith(tuple(mark for mark, _ in _MARKS)):
        return False
    words = (word.decode("utf-8", "surrogateescape") for word in _NON_LATIN_WORD.findall(content))
    return any(map(_STRAY_BYTE.search, words))
