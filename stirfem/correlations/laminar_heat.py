"""Heat transfer at the wall of a vessel with a ribbon or an anchor."""

import math
from functools import partial

from .correlation import Ranges, Values, correlation
from .laminar_power import SHAMLOU, quoted

WELL_MIXED = {"reynolds_over_critical": (1, math.inf)}
RIBBON_RANGE = {
    "prandtl": (4e2, 1e6),
    "viscosity_ratio": (0.04, 1),
    "clearance_ratio": (0.026, 0.164),
    "pitch_ratio": (0.5, 1),
    "flights": (1, 2),
    **WELL_MIXED,
}
ANCHOR_RANGE = {"clearance_ratio": (0.024, 0.143), "flow_index": (0.11, 1), **WELL_MIXED}
CRITICAL_RANGE = {
    "prandtl": (1e2, 1e6),
    "clearance_ratio": (0.026, 0.068),
    "pitch_ratio": (0.5, 1),
    "flights": (1, 2),
}

ribbon_nusselt = partial(correlation, "nusselt", "ribbon")
anchor_nusselt = partial(correlation, "nusselt", "anchor")


def _ribbon(low: float, high: float) -> Ranges:
    return {"reynolds": (low, high), **RIBBON_RANGE}


def _anchor(low: float, high: float) -> Ranges:
    return {"reynolds": (low, high), **ANCHOR_RANGE}


def _ribbon_shape(clearance_ratio: Values, pitch_ratio: Values, flights: Values) -> Values:
    return clearance_ratio**-0.452 * pitch_ratio**-0.235 * flights**0.222


@correlation(
    "critical_reynolds", "ribbon", SHAMLOU, CRITICAL_RANGE, error=0.145, rows=13, claimed=0.16
)
def shamlou_ribbon_critical(
    pitch_ratio: Values, clearance_ratio: Values, flights: Values, prandtl: Values
) -> Values:
    """Re_critical = 1.84e8 (p/D)^0.428 (c/D)^1.261 n_b^−1.42 Pr^−1.3"""
    return 1.84e8 * pitch_ratio**0.428 * clearance_ratio**1.261 * flights**-1.42 * prandtl**-1.3


@correlation(
    "critical_reynolds", "anchor", SHAMLOU, {"prandtl": (1e2, 1e6)}, range_is_published=False
)
def shamlou_anchor_critical(prandtl: Values) -> Values:
    """Re_critical = 5e5 / Pr"""
    return 5e5 / prandtl


@ribbon_nusselt(SHAMLOU, _ribbon(0, 1), error=0.089, rows=55, claimed=0.087)
def shamlou_ribbon_slow(
    reynolds: Values,
    prandtl: Values,
    viscosity_ratio: Values,
    clearance_ratio: Values,
    pitch_ratio: Values,
    flights: Values,
) -> Values:
    """Nu = 0.171 Re^0.16 Pr^0.336 V^0.188 (c/D)^−0.452 (p/D)^−0.235 n_b^0.222"""
    shape = _ribbon_shape(clearance_ratio, pitch_ratio, flights)
    return 0.171 * reynolds**0.16 * prandtl**0.336 * viscosity_ratio**0.188 * shape


@ribbon_nusselt(SHAMLOU, _ribbon(10, 1000), error=0.232, rows=72, claimed=0.106)
def shamlou_ribbon_fast(reynolds: Values, prandtl: Values, viscosity_ratio: Values) -> Values:
    """Nu = 0.45 Re^0.598 Pr^0.336 V^0.188"""
    return 0.45 * reynolds**0.598 * prandtl**0.336 * viscosity_ratio**0.188


@ribbon_nusselt(SHAMLOU, _ribbon(1, 10), error=0.310, rows=36)
def shamlou_ribbon_between(
    reynolds: Values,
    prandtl: Values,
    viscosity_ratio: Values,
    clearance_ratio: Values,
    pitch_ratio: Values,
    flights: Values,
) -> Values:
    """Nu = the mean of shamlou_ribbon_slow and shamlou_ribbon_fast"""
    flow = (reynolds, prandtl, viscosity_ratio)
    slow = shamlou_ribbon_slow.function(*flow, clearance_ratio, pitch_ratio, flights)
    return (slow + shamlou_ribbon_fast.function(*flow)) / 2


@anchor_nusselt(SHAMLOU, _anchor(10, 300), error=0.164, rows=78, claimed=0.065)
def shamlou_anchor(
    reynolds: Values, prandtl: Values, viscosity_ratio: Values, clearance_ratio: Values
) -> Values:
    """Nu = 0.1 Re^0.653 Pr^0.333 V^0.18 (c/D)^−0.363"""
    return 0.1 * reynolds**0.653 * prandtl**0.333 * viscosity_ratio**0.18 * clearance_ratio**-0.363


@ribbon_nusselt(SHAMLOU, _ribbon(0, 1), error=0.094, rows=55, claimed=0.12)
def shamlou_ribbon_slow_from_power(
    power_group: Values,
    prandtl: Values,
    viscosity_ratio: Values,
    clearance_ratio: Values,
    pitch_ratio: Values,
    flights: Values,
) -> Values:
    """Nu = 0.113 E^0.074 Pr^0.333 V^0.188 (c/D)^−0.452 (p/D)^−0.235 n_b^0.222"""
    shape = _ribbon_shape(clearance_ratio, pitch_ratio, flights)
    return 0.113 * power_group**0.074 * prandtl**0.333 * viscosity_ratio**0.188 * shape


@ribbon_nusselt(SHAMLOU, _ribbon(20, 600), error=0.238, rows=50, claimed=0.07)
def shamlou_ribbon_fast_from_power(
    power_group: Values, prandtl: Values, viscosity_ratio: Values
) -> Values:
    """Nu = 0.596 E^0.163 Pr^0.333 V^0.18"""
    return 0.596 * power_group**0.163 * prandtl**0.333 * viscosity_ratio**0.18


@anchor_nusselt(SHAMLOU, _anchor(20, 600), error=0.257, rows=67, claimed=0.045)
def shamlou_anchor_from_power(
    power_group: Values, prandtl: Values, viscosity_ratio: Values, clearance_ratio: Values
) -> Values:
    """Nu = 0.207 E^0.158 Pr^0.333 V^0.18 (c/D)^−0.363"""
    properties = prandtl**0.333 * viscosity_ratio**0.18
    return 0.207 * power_group**0.158 * properties * clearance_ratio**-0.363


@correlation(
    "nusselt_stopped",
    ("ribbon", "anchor"),
    SHAMLOU,
    {"prandtl": (4e2, 1e6)},
    range_is_published=False,
)
def shamlou_stopped(grashof: Values, prandtl: Values) -> Values:
    """Nu = 1.41 (Gr Pr)^0.2, both on the liquid height"""
    return 1.41 * (grashof * prandtl) ** 0.2


# Before Uhl's, which state no clearance, so that it leads for blades that scrape.
@correlation(
    "nusselt",
    ("ribbon", "anchor"),
    quoted("Harriott"),
    {"reynolds": (0, 1000), "clearance_ratio": (0, 0.001)},
    error=11.579,
    rows=251,
    range_is_published=False,
    scored_in_range=False,
)
def harriott_scraped(reynolds: Values, prandtl: Values, flights: Values) -> Values:
    """Nu = 1.13 (Re Pr n_b)^0.5, for blades that scrape the wall"""
    return 1.13 * (reynolds * prandtl * flights) ** 0.5


@anchor_nusselt(quoted("Uhl"), {"reynolds": (30, 300), **WELL_MIXED}, error=0.623, rows=62)
def uhl_slow(reynolds: Values, prandtl: Values, viscosity_ratio: Values) -> Values:
    """Nu = 1.0 Re^0.5 Pr^0.33 V^0.18"""
    return reynolds**0.5 * prandtl**0.33 * viscosity_ratio**0.18


@anchor_nusselt(quoted("Uhl"), {"reynolds": (300, 4000), **WELL_MIXED})
def uhl_fast(reynolds: Values, prandtl: Values, viscosity_ratio: Values) -> Values:
    """Nu = 0.38 Re^0.66 Pr^0.33 V^0.18"""
    return 0.38 * reynolds**0.66 * prandtl**0.33 * viscosity_ratio**0.18


@ribbon_nusselt(
    quoted("Rautenbach"), _ribbon(0, 1000), error=0.257, rows=162, range_is_published=False
)
def rautenbach(
    reynolds: Values, prandtl: Values, flights: Values, clearance_over_vessel: Values
) -> Values:
    """Nu = 0.568 (Re Pr n_b)^0.23 (c/T)^−0.54"""
    return 0.568 * (reynolds * prandtl * flights) ** 0.23 * clearance_over_vessel**-0.54


@ribbon_nusselt(quoted("Coyle"), _ribbon(0, 1000), error=0.411, rows=162, range_is_published=False)
def coyle_ribbon(clearance_over_vessel: Values) -> Values:
    """Nu = 2 T/c, conduction through half the clearance"""
    return 2 / clearance_over_vessel


@anchor_nusselt(quoted("Coyle"), _anchor(0, 300), error=0.627, rows=89, range_is_published=False)
def coyle_anchor(clearance_over_vessel: Values) -> Values:
    """Nu = 1.5 T/c, conduction through two thirds of the clearance"""
    return 1.5 / clearance_over_vessel
