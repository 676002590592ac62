"""What a file is, from its content alone, and how large it may be."""

import gzip
import io
import re
import zlib

from stirfem.cases.errors import InputError

LIMIT_MB = 100  # also once it is unpacked
FACET_LIMIT = 1_000_000
SOLID_LIMIT = 500

DAMAGED = "is damaged: {}. Export or copy it again."
_FORMATS = "Export the part as STEP (best), IGES, BREP, STL, OBJ or 3MF."
_STEP_COMMENTS = rb"\s*(?:/\*.{0,2000}?\*/\s*){0,20}"
_SCRIPT = re.compile(
    rb"(?m)^\s*(?:(?:SetFactory|Point|Line|Box|Cylinder|Sphere|Volume|Printf)\s*\(|"
    rb"(?:System|SystemCall|NonBlockingSystemCall|Include|Merge|OnelabRun)\s*[\"(])"
)
# What comes in place of a file that was fetched wrongly.
_STAND_INS = {
    rb"\s*version https://(git-lfs|hawser)\.": "is a Git LFS pointer. Run `git lfs pull`.",
    rb"[^\n]{0,300}/annex/objects/": "is a git-annex pointer. Run `git annex get` on it.",
    rb"(?i)\s*<(!doctype )?html": "is a web page. Download the raw file that it shows.",
}


def identify(content: bytes) -> tuple[str, bytes]:
    """The format, and the content without compression, or what an editor or a copy adds to text."""
    if is_binary_stl(content):
        return "STL", content
    if content.startswith(b"PK\3\4"):
        if b".model" not in content:  # a zip archive lists its members in plain text
            raise InputError(f"is a zip archive, and no whole 3MF file. Unpack it. {_FORMATS}")
        return "3MF", content
    if content.startswith(b"\x1f\x8b"):  # .stpZ
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(LIMIT_MB * 10**6 + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(DAMAGED.format("it cannot be unpacked")) from None
        if len(content) > LIMIT_MB * 1e6 or content.startswith(b"\x1f\x8b"):
            raise InputError(f"unpacks to over the limit of {LIMIT_MB} MB. Simplify the part.")
        return identify(content)
    text = content
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = content.decode("utf-16", "replace").encode()
    text = text.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = text.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    head = text[:50_000]
    if not text.strip(b" \t\n\0"):
        raise InputError(f"is empty. {_FORMATS}")
    if start := re.match(_STEP_COMMENTS + rb"(?=ISO-10303-21\s*;)", head, re.DOTALL):
        return "STEP", text[start.end() :]
    if re.match(rb"\s*(DBRep_DrawableShape\s*)?CASCADE Topology V\d", head):
        if not re.search(rb"\n[+-]\d+ \d+[\s0]*\Z", text[-5000:]):
            raise InputError(DAMAGED.format("it is cut short"))
        return "BREP", _trimmed(text)
    if re.match(rb"[^\n]{72}S[ 0]{6}1", head.lstrip(b"\n")):
        return "IGES", _trimmed(text.lstrip(b"\n"))
    if re.match(rb"(?is)\s*solid.{0,1000}?\bfacet\s.*?vertex", head):
        return "STL", text
    if _SCRIPT.search(head):
        raise InputError(
            "is a Gmsh script. A script can run commands, so it is never opened, whatever its "
            f"name. {_FORMATS}"
        )
    for pattern, message in _STAND_INS.items():
        if re.match(pattern, head):
            raise InputError(message)
    if re.search(rb"(?m)^[ \t]*v[ \t]+[-+.\d]", head) and re.search(rb"\n[ \t]*f[ \t]", text):
        return "OBJ", text
    if len(content) > 134 and b"\0" in content[80:134] and content[83] == 0 and content[132] < 2:
        raise InputError(f"is a binary STL file that was cut short, or no CAD file. {_FORMATS}")
    raise InputError(f"holds no shape in a format that can be read. {_FORMATS}")


def is_binary_stl(content: bytes) -> bool:
    """By its length, as its header may well begin with "solid". Some programs pad the end."""
    count, size = int.from_bytes(content[80:84], "little"), len(content) - 84
    return 0 <= size - 50 * count <= 512 and count > 0


def _trimmed(text: bytes) -> bytes:
    """OpenCASCADE misreads a BREP's heading, or an IGES record, that has spaces after it."""
    return b"\n".join(line.rstrip() for line in text.split(b"\n"))


def check_facet_count(count: int) -> None:
    if count > FACET_LIMIT:
        raise InputError(
            f"has {count:,} facets, over the limit of {FACET_LIMIT:,}. Export it more coarsely, "
            "and leave out threads and whatever is not wetted."
        )
