"""Figures of mixing: its progress, the shear that the liquid meets, and Poincaré sections."""

import numpy as np

from .figures import COLOURS, GREY, INK, plain_log_ticks
from .inputs import frame_of
from .plotter import Drawn, Plotter, panels


def mixing(plotter: Plotter) -> Drawn:
    result = plotter.result.mixing
    if result is None or not result.revolutions:
        return None
    figure, (decay, shear) = panels(3.2, (0.75, 3.6), (5.15, 3.6))
    mixed = 1 - result.homogeneity
    splits = {
        "Top and bottom": (result.segregation_top_bottom, "-"),
        "Inner and outer": (result.segregation_inner_outer, "--"),
        "Side and side": (result.segregation_side_side, "-."),
    }
    curves = {name: split for name, split in splits.items() if split[0]}
    for name, (values, line) in (curves or {"Segregation": (result.segregation, "-")}).items():
        decay.plot(result.revolutions, values, line, lw=1.2, label=name)
    decay.axhline(mixed, color=GREY, ls=":", lw=1, label=f"{result.homogeneity:.0%} homogeneous")
    if result.mixing_revolutions is not None:
        decay.plot(result.mixing_revolutions, mixed, "o", color=INK)
    decay.set(xlabel="Revolutions", ylabel="Segregation", xlim=(0, None), ylim=(0, 1.02))
    decay.set_title("Progress of mixing", y=1)
    decay.legend(frameon=True, edgecolor="none")

    shares = 100 * np.array(result.shear_rate_volume_share)
    shear.stairs(shares, result.shear_rate_edges_1_s, fill=True, alpha=0.8)
    shear.set(xscale="log", xlabel="Shear rate (1/s)", ylabel="Share of the volume (%)")
    shear.set_title("Shear rates in the liquid", y=1)
    plain_log_ticks(shear.xaxis)
    shear.minorticks_off()
    return figure, (
        "Left: half the liquid is dyed, in each of three ways, and its segregation falls from 1 "
        "towards 0. Right: how much of the liquid is at each shear rate."
    )


def poincare(plotter: Plotter) -> Drawn:
    result = plotter.result.mixing
    paths = [np.reshape(path, (-1, 2)) for path in result.poincare_m] if result else []
    if not any(len(path) for path in paths):
        return None
    figure, (axes,) = panels(4.6, (2.5, 4.0))
    for first, colour in enumerate(COLOURS[: len(paths)]):
        points = plotter.length(np.vstack(paths[first :: len(COLOURS)]))
        axes.plot(*points.T, ".", color=colour, ms=2.8, mew=0)
    plotter.draw_vessel(axes, half=True)
    return figure, (
        "Poincaré section: where tracers cross a plane that turns with "
        f"{frame_of(plotter.result)}. A scatter of colours is liquid that mixes; closed rings "
        "of one colour are islands that do not."
    )
