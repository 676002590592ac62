"""The plot of flow curves and the laws fitted to them."""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from stirfem.cases.viscosity import ViscosityLaw
from stirfem.report.figures import (
    COLOURS,
    GREY,
    INK,
    MARKERS,
    literal,
    new_figure,
    plain_log_ticks,
    styled,
)

from .curve import Curve
from .laws import LawFit

_OTHER_LAWS = ("--", ":", "-.")
_NAMED_CURVES = 9


@styled()
def draw_fit(curves: list[Curve], law: ViscosityLaw, candidates: list[LawFit]) -> Figure:
    """The points with the chosen law and its three best rivals, and the chosen law's misfit."""
    figure = new_figure(10, 6.4)
    axes = figure.subplot_mosaic("vs;mm", height_ratios=(2, 1))
    viscosity, stress, misfit = axes["v"], axes["s"], axes["m"]
    chosen = candidates[0]
    rates = np.geomspace(min(c.rate.min() for c in curves), max(c.rate.max() for c in curves), 200)
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    for number, (curve, (colour, marker)) in enumerate(zip(curves, styles, strict=False)):
        points = {"color": colour, "marker": marker, "linestyle": "", "markerfacecolor": "none"}
        label = literal(curve.name[-40:])
        if curve.temperature and "°C" not in label:
            label += f", {curve.temperature - 273.15:.3g} °C"
        viscosity.loglog(
            curve.rate, curve.viscosity, label=label * (number < _NAMED_CURVES), **points
        )
        stress.loglog(curve.rate, curve.stress, **points)
        fitted = law.at(curve.rate, curve.temperature)
        misfit.semilogx(curve.rate, 100 * (curve.viscosity / fitted - 1), **points)
        if law.temperature and number:
            line = law.at(rates, curve.temperature)
            viscosity.plot(rates, line, color=INK, linewidth=1.2)
            stress.plot(rates, line * rates, color=INK, linewidth=1.2)
    limits = viscosity.get_ylim(), stress.get_ylim()
    for candidate, dashes in zip(candidates, ("-", *_OTHER_LAWS), strict=False):
        line = candidate.viscosity(rates) * law.temperature_factor(curves[0].temperature)
        style: dict[str, Any] = {
            "color": INK if candidate is chosen else GREY,
            "linestyle": dashes,
            "linewidth": 1.2,
        }
        viscosity.plot(rates, line, **style)
        stress.plot(
            rates, line * rates, label=f"{candidate.model}, {candidate.rms_error:.1%}", **style
        )
    for panel, (low, high) in zip((viscosity, stress), limits, strict=True):
        panel.set_ylim(low / 1.3, high * 1.3)
        plain_log_ticks(panel.yaxis)
    viscosity.set_ylabel("Viscosity (Pa·s)")
    stress.set_ylabel("Shear stress (Pa)")
    misfit.set_ylabel("Measured over fitted (%)")
    misfit.axhline(0, color=INK, linewidth=1.2)
    for panel in axes.values():
        panel.set_xlabel("Shear rate (1/s)")
        plain_log_ticks(panel.xaxis)
    viscosity.legend()
    stress.legend(title="Law, rms error", alignment="left")
    figure.suptitle(f"Flow curves, and the {chosen.model} law fitted to them")
    return figure
