"""What a file is, and the unit that it states, from its content alone."""

import gzip
import io
import re
import zlib

from stirfem.cases.errors import InputError

FORMATS = "Export the part as STEP (best), IGES, BREP or STL."
_STEP_COMMENTS = rb"\s*(?:/\*.{0,2000}?\*/\s*){0,20}"
_SCRIPT = re.compile(
    rb"(?m)^\s*(?:(?:SetFactory|Point|Line|Box|Cylinder|Sphere|Volume|Printf)\s*\(|"
    rb"(?:System|SystemCall|NonBlockingSystemCall|Include|Merge|OnelabRun)\s*[\"(])"
)
_PREFIXES = {b"$": 1.0, b".MILLI.": 1e-3, b".CENTI.": 1e-2, b".DECI.": 0.1, b".MICRO.": 1e-6}
_NAMED = {b"INCH": 0.0254, b"FOOT": 0.3048, b"MILLI": 1e-3, b"CENTI": 1e-2, b"MET": 1.0}
_IGES_UNITS = {1: 0.0254, 2: 1e-3, 4: 0.3048, 6: 1.0, 9: 1e-6, 10: 1e-2}


def identify(content: bytes, limit: int) -> tuple[str, bytes]:
    """The format, and the content without compression, or what an editor or a copy adds to text."""
    if is_binary_stl(content):
        return "STL", content
    if content.startswith(b"\x1f\x8b"):  # .stpZ
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("is a damaged archive. Export or copy it again.") from None
        if len(content) > limit or content.startswith(b"\x1f\x8b"):
            raise InputError(f"unpacks to over the limit of {limit / 1e6:g} MB. Simplify the part.")
        return identify(content, limit)
    text = content
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = content.decode("utf-16", "replace").encode()
    text = text.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = text.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    head = text[:50_000]
    if not text.strip(b" \t\n\0"):
        raise InputError(f"is empty. {FORMATS}")
    if start := re.match(_STEP_COMMENTS + rb"(?=ISO-10303-21\s*;)", head, re.DOTALL):
        return "STEP", _whole(text[start.end() :], rb"END-ISO-10303-21")
    if re.match(rb"\s*(DBRep_DrawableShape\s*)?CASCADE Topology V\d", head):
        return "BREP", _whole(_trimmed(text), rb"\n[+-]\d+ \d+[\s0]*\Z")
    if re.match(rb"[^\n]{72}S[ 0]{6}1", head.lstrip(b"\n")):
        return "IGES", _whole(_trimmed(text.lstrip(b"\n")), rb"T[ 0]{6}1")
    if re.match(rb"(?is)\s*solid.{0,1000}?\bfacet\s.*?vertex", head):
        return "STL", text
    if _SCRIPT.search(head):
        raise InputError(
            "is a Gmsh script. A script can run commands, so it is never opened, whatever its "
            f"name. {FORMATS}"
        )
    if re.match(rb"\s*version https://(git-lfs|hawser)\.", head):
        raise InputError(
            "is a Git LFS pointer, not the file that it stands for. Run `git lfs pull` in its "
            "repository, or download the file itself."
        )
    if re.match(rb"[^\n]{0,300}/annex/objects/", head):
        raise InputError("is a git-annex pointer. Run `git annex get` on it.")
    if re.match(rb"(?i)\s*<(!doctype )?html", head):
        raise InputError("is a web page, not the file that it shows. Download the raw file.")
    if content.startswith(b"PK\3\4"):
        raise InputError(f"is a zip archive or a 3MF file. Unpack it. {FORMATS}")
    if len(content) > 134 and b"\0" in content[80:134] and content[83] == 0 and content[132] < 2:
        raise InputError(f"is a binary STL file that was cut short, or no CAD file. {FORMATS}")
    raise InputError(f"holds no shape in a format that can be read. {FORMATS}")


def is_binary_stl(content: bytes) -> bool:
    """By its length, as its header may well begin with "solid". Some programs pad the end."""
    count, size = int.from_bytes(content[80:84], "little"), len(content) - 84
    return 0 <= size - 50 * count <= 512 and count > 0


def _trimmed(text: bytes) -> bytes:
    """OpenCASCADE misreads a BREP's heading, or an IGES record, that has spaces after it."""
    return b"\n".join(line.rstrip() for line in text.split(b"\n"))


def _whole(text: bytes, ending: bytes) -> bytes:
    if not re.search(ending, text[-5000:]):
        raise InputError("is cut short. Export or copy it again.")
    return text


def stated_unit(kind: str, content: bytes) -> float | None:
    """In metres."""
    if kind == "STEP":
        for name in re.finditer(rb"CONVERSION_BASED_UNIT\s*\(\s*'([^']{1,30})'", content):
            for word, metres in _NAMED.items():
                if name[1].upper().startswith(word):
                    return metres
        units = re.findall(rb"SI_UNIT\s*\(\s*(\$|\.\w+\.)\s*,\s*\.METRE\.", content)
        return _PREFIXES.get(units[0]) if units else None
    if kind == "IGES":
        lines = re.findall(rb"(?m)^(.{72})G[ \d]{7}", content[:50_000])
        flag = re.search(rb"[,;]\s*(\d+)\s*,\s*\dH(?:MM|IN|INCH|FT|M|CM|UM)\s*,", b"".join(lines))
        return _IGES_UNITS.get(int(flag[1])) if flag else None
    return None
