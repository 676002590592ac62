"""Turbulent flow in a jacketed vessel, with and without solids."""

import math
from typing import Any

import numpy as np

from .correlation import Correlation, Evidence, Groups, Values, family, power_law, within

HORZEPA = "Horzepa, 1970"
SHEAR_CONSTANT = 11.5  # these forms take the viscosity at this many times the speed
SOLIDS_RANGE = (0.13, 0.33)
TURBULENT = {"reynolds": (1000, math.inf), "flow_index": (1, 1)}  # where no range is quoted
OPEN_IMPELLERS = ("paddle", "disc_turbine", "pitched_blade_turbine", "propeller")
WATER_RUNS = {"reynolds": (5e4, 4.8e5), "flow_index": (1, 1), "baffles": (4, 4)}
SUSPENSION_RUNS = {
    "reynolds": (310, 36000),
    "flow_index": (0.15, 0.42),
    "solids_fraction": SOLIDS_RANGE,
    "baffles": (4, 4),
}
TURBINE_RUNS = {
    "reynolds": (610, 4.1e5),
    "width_ratio": (0.187, 0.208),
    "diameter_over_vessel": (0.286, 0.429),
    "blades": (6, 6),
    "baffles": (4, 4),
}

open_impeller = family("nusselt", *OPEN_IMPELLERS, ranges=TURBULENT)


def quoted(authors: str, **score: Any) -> Evidence:
    return Evidence(f"{authors}, as quoted by Barrasso", **score, range_is_published=False)


def _clear(equipment: str, constant: str, shape: str, error: float, rows: int) -> Correlation:
    """Hagedorn and Salamone's form, whose powers of Re and V depend on the flow index."""

    def nusselt(g: Groups) -> Values:
        flow = g["Re"] ** (1.30 / (g["n"] + 1)) * g["V"] ** (0.30 / g["n"] ** 0.75)
        return flow * power_law(f"Nu = {constant} Pr^0.28 {shape}", g)

    return family("nusselt", equipment, ranges=WATER_RUNS)(
        f"hagedorn_salamone_{equipment.rpartition('_')[2]}",
        f"Nu = {constant} Re^(1.30/(n+1)) Pr^0.28 V^(0.30/n^0.75) {shape}",
        Evidence(f"Hagedorn and Salamone, as used by {HORZEPA}", error, rows, claimed=0.095),
        formula=nusselt,
    )


def _with_solids(clear: Correlation, a: float, b: float, error: float, rows: int) -> Correlation:
    """Horzepa's correction. It sends Nu to zero with the solids, so it is NaN outside its range."""

    def nusselt(g: Groups) -> Values:
        x = np.where(within(g["x"], *SOLIDS_RANGE), g["x"], np.nan)
        return clear.formula(g) / (a + b * (1 - x) / x)

    return family("nusselt", *clear.equipment, ranges=SUSPENSION_RUNS)(
        clear.name.replace("hagedorn_salamone", "horzepa"),
        f"Nu = {clear.name} / ({a} + {b} (1 − x)/x)".replace("-", "−"),
        Evidence(HORZEPA, error, rows, claimed=0.13),
        formula=nusselt,
    )


CORRELATIONS = [
    anchor := _clear("baffled_anchor", "0.74", "n^1.43", error=0.043, rows=4),
    paddle := _clear("paddle", "2.00", "(T/D)^−0.5 (w/D)^0.5 n^1.96", error=0.104, rows=26),
    propeller := _clear("propeller", "0.86", "(T/D)^−0.5 n^2.51", error=0.090, rows=12),
    turbine := _clear("disc_turbine", "3.09", "(T/D)^−0.5 (w/D)^0.5 n^2.06", error=0.096, rows=24),
    _with_solids(anchor, 0.265, 0.136, error=0.093, rows=15),
    _with_solids(paddle, 0.234, 0.150, error=0.158, rows=99),
    _with_solids(propeller, -0.058, 0.154, error=0.111, rows=29),
    _with_solids(turbine, 0.122, 0.120, error=0.132, rows=62),
    open_impeller(
        "chilton_drew_jebens_jacket",
        "Nu = 0.36 Re^(2/3) Pr^(1/3) V^0.14",
        quoted("Chilton, Drew and Jebens", error=0.302, rows=62),
    ),
    open_impeller(
        "cummings_west_jacket",
        "Nu = 0.40 Re^(2/3) Pr^(1/3) V^0.14",
        quoted("Cummings and West", error=0.253, rows=62),
    ),
    family("nusselt", "paddle", ranges=TURBULENT)(
        "pursell",
        "Nu = 0.112 Re^0.75 Pr^0.44 V^0.25 (T/D)^0.40 (w/D)^0.13",
        quoted("Pursell", error=0.166, rows=26),
    ),
    family("power_number", "disc_turbine", ranges=TURBINE_RUNS)(
        "horzepa_turbine_power",
        "Po = 5.2",
        Evidence(f"The median of the turbine runs of {HORZEPA}; six blades are assumed", 0.063, 85),
        formula=lambda g: np.full_like(g["Re"], 5.2),
    ),
]
