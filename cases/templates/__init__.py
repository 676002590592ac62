"""Commented case files to start from. To add one, put KIND.toml in this folder.

Its first line is a comment that describes it. If it has no [fluid], the shared `_liquid.toml`
follows it. Nothing heavy is imported here, so that `stirfem new` answers at once.
"""

import difflib
from pathlib import Path

from ..errors import InputError

_FOLDER = Path(__file__).parent


def descriptions() -> dict[str, str]:
    """What each kind of template holds, in a line."""
    files = sorted(_FOLDER.glob("[a-z]*.toml"))
    return {file.stem: _text(file.stem).partition("\n")[0].lstrip("# ") for file in files}


def template(kind: str) -> str:
    """The text of a case file."""
    known = list(descriptions())
    name = "_".join(kind.lower().replace("-", " ").split())
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1)
        guess = f' Did you mean "{nearest[0]}"?' if nearest else ""
        raise InputError(f'There is no template "{kind}".{guess} Choose from: {", ".join(known)}.')
    text = _text(name)
    return text if "\n[fluid]" in text else f"{text}\n{_text('_liquid')}"


def _text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
