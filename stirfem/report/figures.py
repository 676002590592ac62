"""The style that all figures share. They use no pyplot, so they need no display."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from .page import Page
from .text import printable

Drawn = tuple[Figure, str] | None  # a figure and its caption
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>"
INK = "#1c2733"
GREY = "#7b8794"
_STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e8ec",
    "lines.linewidth": 1.7,
    "lines.markersize": 5,
    "errorbar.capsize": 2.5,
    "image.cmap": "viridis",
    **dict.fromkeys(("text.usetex", "figure.autolayout", "figure.constrained_layout.use"), False),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw in the shared style: `with styled():`, or `@styled()` on a function."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Shows in a notebook, where otherwise only pyplot's figures do."""
        return png(self)


def new_figure(width: float = 9.0, height: float = 3.6, automatic_layout: bool = True) -> Figure:
    """An empty figure, in inches; 9 fills the page. Automatic layout doubles the drawing time."""
    return _Figure((width, height), dpi=150, layout="constrained" if automatic_layout else None)


@styled()
def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=figure.dpi, pil_kwargs={"compress_level": 3})
    return buffer.getvalue()


def add_figure(
    page: Page, heading: str, name: str, drawing: Callable[[], Drawn], scene: Any = None
) -> None:
    """A figure, if there is one, under a heading that it may have to start."""
    try:
        if not (drawn := drawing()):
            return
        picture = png(drawn[0])
    except Exception as error:  # a long solve must not be lost for want of one picture
        page.warnings([f'The figure "{name}" could not be drawn: {error!r}.'])
        return
    if {"heading": heading} not in page.blocks:
        page.heading(heading)
    page.figure(picture, drawn[1], name, scene)


def literal(text: str) -> str:
    """A user's text as a label: never a formula, and never hidden from a legend."""
    return printable(text).replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def thin_crowded_ticks(axes: Axes) -> None:
    """Drop every other tick along the bottom until the labels stand apart."""
    axes.apply_aspect()
    low, high = axes.get_xlim()
    while True:
        ticks = zip(axes.get_xticks(), axes.get_xticklabels(), strict=False)
        boxes = {x: label.get_window_extent().padded(5) for x, label in ticks if low <= x <= high}
        if not any(left.overlaps(right) for left, right in itertools.pairwise(boxes.values())):
            return
        places = list(boxes)
        axes.set_xticks(places[places.index(min(places, key=abs)) % 2 :: 2])  # zero stays


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 0.1, 1, 10, and more closely when it spans little."""
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
