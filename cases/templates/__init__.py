"""Commented case files to start from. To add one, put KIND.toml in this folder.

Its first line is a comment that describes it. If it has no [fluid], the shared `_liquid.toml`
follows it.
"""

from pathlib import Path

from ..errors import InputError
from ..schema import choice, suggest

_FOLDER = Path(__file__).parent


def descriptions() -> dict[str, str]:
    """What each kind of template holds, in a line."""
    files = sorted(_FOLDER.glob("[a-z]*.toml"))
    return {file.stem: _text(file.stem).partition("\n")[0].lstrip("# ") for file in files}


def template(kind: str) -> str:
    """The text of a case file."""
    known, name = list(descriptions()), choice(kind)
    if name not in known:
        raise InputError(f'There is no template "{kind}". {suggest(name, known)}')
    text = _text(name)
    return text if "\n[fluid]" in text else f"{text}\n{_text('_liquid')}"


def _text(name: str) -> str:
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
