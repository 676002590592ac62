"""A self-contained HTML page, built block by block. All text given to it stays text."""

import base64
import functools
import hashlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from typing import Any

import jinja2
from matplotlib.figure import Figure

from .figures import png
from .text import cell_text, numeric_columns


@dataclass(frozen=True)
class Card:
    """A headline number."""

    label: str
    value: str
    unit: str = ""
    note: str = ""


class Page:
    def __init__(self, title: str, subtitle: str = "") -> None:
        self.title = title
        self.subtitle = subtitle
        self._figures: dict[str, bytes] = {}
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        """Start a section."""
        anchor = re.sub(r"[^a-z0-9]+", "-", text.lower()) + f"-{len(self._blocks)}"
        self._add("heading", text=text, anchor=anchor)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def bullets(self, lines: Iterable[str]) -> None:
        self._add("bullets", lines=list(lines))

    def warnings(self, lines: Iterable[str]) -> None:
        """A box of warnings, or nothing if there are none."""
        if lines := list(lines):
            self._add("warnings", lines=lines)

    def cards(self, cards: Iterable[Card]) -> None:
        self._add("cards", cards=list(cards))

    def values(self, groups: Mapping[str, Sequence[tuple[str, str, str, str]]]) -> None:
        """Short tables side by side, by caption. A row is label, value, error bar and unit."""
        self._add("values", groups=groups)

    def table(
        self,
        header: Sequence[str] | None,
        rows: Iterable[Sequence[object]],
        caption: str = "",
        widths: Sequence[int] = (),
    ) -> None:
        """Floats show four digits, None shows nothing, and numbers align to the right.

        `widths`, in percent, line up the columns of several tables, all to the left.
        """
        if body := [[cell_text(value) for value in row] for row in rows]:
            numeric = [False] * len(widths) or numeric_columns(body)
            self._add(
                "table", header=header, rows=body, caption=caption, numeric=numeric, widths=widths
            )

    def figure(
        self, picture: bytes, caption: str = "", scene: dict[str, Any] | None = None
    ) -> None:
        """A picture. With a `scene.turnable(mesh)`, that view takes its place on screen."""
        number = 1 + sum(block["kind"] == "figure" for block in self._blocks)
        image = base64.b64encode(picture).decode()
        self._add("figure", image=image, caption=caption, number=number, scene=scene)

    def draw(
        self,
        name: str,
        drawing: Callable[[], tuple[Figure, str] | None],
        heading: str = "",
        scene: dict[str, Any] | None = None,
    ) -> None:
        """A figure with its caption, if there is one, under a heading that it may have to start."""
        try:
            if not (drawn := drawing()):
                return
            self._figures[f"figures/{name}.png"] = image = png(drawn[0])
        except Exception as error:  # a long solve must not be lost for want of one picture
            self.warnings([f'The figure "{name}" could not be drawn: {error!r}.'])
            return
        if heading and not any(block.get("text") == heading for block in self._blocks):
            self.heading(heading)
        self.figure(image, drawn[1], scene)

    def files(self) -> dict[str, bytes | str]:
        """report.html and the figures that were drawn, by their names in a folder."""
        return {**self._figures, "report.html": self.html()}

    def html(self) -> str:
        script = _asset("viewer.js") if any(block.get("scene") for block in self._blocks) else ""
        return _template().render(
            page=self,
            blocks=self._blocks,
            style=_asset("style.css"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            version=metadata.version("stirfem"),
        )

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def _asset(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(_asset("page.html"))
