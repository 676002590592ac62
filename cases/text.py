"""Reading users' files: their bytes, up to a limit, and their text in a known encoding."""

from pathlib import Path

from .errors import InputError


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


def decode(content: bytes, encoding: str, path: Path, remedy: str) -> str:
    """The text, without its byte-order mark."""
    try:
        return content.decode(encoding).removeprefix("\ufeff")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line} is not {encoding} text. {remedy}") from None
    except (LookupError, ValueError):
        raise InputError(f'The encoding "{encoding[:40]}" is unknown. {remedy}') from None
