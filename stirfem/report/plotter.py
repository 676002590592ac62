"""A result made ready for drawing: what its figures share."""

import functools
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from stirfem.cases.vessel import Vessel

from .data import ResultData
from .display import UnitSystem
from .figures import INK, new_figure
from .figures import Drawn as Drawn
from .slices import Slice, Slicer

SOLID = "#c9cfd6"
WIDTH = 9.0
_PIXELS = 330


@dataclass
class Plotter:
    result: ResultData
    units: UnitSystem

    def field(self, name: str) -> np.ndarray | None:
        return self.result.fields.get(name) if self.result.has_fields else None

    @functools.cached_property
    def vessel(self) -> Vessel:
        return Vessel.read(self.result.inputs["vessel"])

    @functools.cached_property
    def slicer(self) -> Slicer:
        return Slicer(self.result.mesh)

    @functools.cached_property
    def blade_planes(self) -> tuple[float, float]:
        return self.slicer.blade_planes()

    @functools.cached_property
    def slices(self) -> tuple[Slice, Slice, Slice]:
        """Through the blades, at right angles to that, and level."""
        azimuth, height = self.blade_planes
        aspect = self.vessel.liquid_height / self.vessel.diameter
        columns = _PIXELS * min(1, 1.6 / aspect)
        shape = (max(round(columns * aspect), 8), round(columns))
        return (
            self.slicer.vertical(azimuth, shape),
            self.slicer.vertical(azimuth + np.pi / 2, shape),
            self.slicer.horizontal(height, azimuth, _PIXELS),
        )

    @property
    def noise_note(self) -> str:
        """For the caption of a map of temperature or heat flux."""
        by_walkers = self.result.heat and self.result.heat.method == "walkers"
        return " Blotches and fine grain are the walkers' statistical noise." if by_walkers else ""

    def length(self, metres: object) -> np.ndarray:
        return self.units["m"].of(np.asarray(metres, dtype=float))

    def draw_vessel(self, axes: Axes, half: bool = False, fill: str = "none") -> Polygon:
        """Outline the liquid in a vertical plane, and fit the axes to it."""
        vessel = self.vessel
        x = vessel.radius * np.sin(np.linspace(0 if half else -np.pi / 2, np.pi / 2, 121))
        top = [(x[-1], vessel.liquid_height), (x[0], vessel.liquid_height)]
        outline = np.vstack([np.column_stack([x, vessel.bottom_height(np.abs(x))]), top])
        axes.set(xlabel=self.units["m"].label("Radius"), ylabel=self.units["m"].label("Height"))
        return self._outline(axes, outline, fill)

    def draw_plan(self, axes: Axes, fill: str = "none") -> Polygon:
        """Outline the liquid as seen from above."""
        angle = np.linspace(0, 2 * np.pi, 181)
        circle = self.vessel.radius * np.column_stack([np.cos(angle), np.sin(angle)])
        axes.set_xlabel(self.units["m"].label("Radius"))
        return self._outline(axes, circle, fill)

    def _outline(self, axes: Axes, metres: np.ndarray, fill: str) -> Polygon:
        points = self.length(metres)
        liquid = Polygon(points, facecolor=fill, zorder=0)
        axes.add_artist(liquid)
        axes.add_artist(Polygon(points, fill=False, edgecolor=INK, lw=1.3, zorder=4, clip_on=False))
        (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        axes.locator_params(nbins=5)
        axes.set_xticks([x for x in axes.get_xticks() if 0.9 * left <= x <= 0.9 * right])
        axes.spines[:].set_visible(False)
        axes.grid(False)
        return liquid


def panels(height: float, *spans: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """A row of axes, each given by its left edge and width in inches.

    Placing them by measure is twice as fast as an automatic layout.
    """
    figure = new_figure(WIDTH, height, automatic_layout=False)
    below, above = 0.5 / height, 0.3 / height
    boxes = [(left / WIDTH, below, width / WIDTH, 1 - below - above) for left, width in spans]
    row = [figure.add_axes(box) for box in boxes]
    for axes in row:
        axes.locator_params(nbins=6)
    return figure, row


def colour_bar(picture: ScalarMappable, axes: Axes, label: str) -> Colorbar:
    bar = axes.figure.colorbar(picture, cax=axes, label=label)
    axes.spines[:].set_visible(False)
    return bar
