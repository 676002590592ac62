"""Power and effective shear rate of ribbons and anchors in laminar flow."""

from functools import partial

from fluids.mixing import Kp_helical_ribbon_Rieger

from .correlation import Values, correlation

SHAMLOU = "Shamlou and Edwards, about 1980 (attribution unconfirmed)"
ANCHOR_RANGE = {
    "reynolds": (0, 100),
    "clearance_over_vessel": (0.01, 0.133),
    "height_ratio": (0.1, 1),
    "width_ratio": (0.05, 0.14),
}
RIBBON_RANGE = {
    "reynolds": (0, 100),
    "clearance_ratio": (0.006, 0.164),
    "pitch_ratio": (0.35, 1.75),
    "width_ratio": (0.08, 0.167),
    "height_ratio": (0.85, 1.27),
    "flights": (1, 4),
}
ANCHOR_SHEAR_RANGE = {"clearance_over_vessel": (0.019, 0.143)}

# Other workers' forms come without their ranges, and borrow those of Shamlou's.
other_anchor_kp = partial(
    correlation, "kp", "anchor", ranges=ANCHOR_RANGE, range_is_published=False
)
other_ribbon_kp = partial(
    correlation, "kp", "ribbon", ranges=RIBBON_RANGE, range_is_published=False
)


def quoted(authors: str) -> str:
    return f"{authors}, as quoted by Shamlou"


@correlation("kp", "anchor", SHAMLOU, ANCHOR_RANGE, error=0.056, rows=5, claimed=0.07)
def shamlou_anchor_kp(clearance_over_vessel: Values, height_ratio: Values) -> Values:
    """Kp = 85 (c/T)^−0.314 (h/D)^0.476"""
    return 85 * clearance_over_vessel**-0.314 * height_ratio**0.476


@other_anchor_kp(quoted("Kashani"), error=0.135, rows=5)
def kashani_kp(clearance_over_vessel: Values) -> Values:
    """Kp = 90 (c/T)^−1/3"""
    return 90 * clearance_over_vessel ** (-1 / 3)


@other_anchor_kp(quoted("Beckner and Smith"), error=0.184, rows=169)
def beckner_smith_kp(clearance_over_vessel: Values, reynolds: Values) -> Values:
    """Kp = Po Re, with Po = 82 (c/T)^−0.25 Re^−0.93"""
    return 82 * clearance_over_vessel**-0.25 * reynolds**0.07


@correlation("kp", "ribbon", SHAMLOU, RIBBON_RANGE, error=0.083, rows=8, claimed=0.086)
def shamlou_ribbon_kp(
    clearance_ratio: Values,
    pitch_ratio: Values,
    height_ratio: Values,
    width_ratio: Values,
    flights: Values,
) -> Values:
    """Kp = 150 (c/D)^−0.2774 (p/D)^−0.5332 (h/D) (w/D)^0.325 n_b^0.54"""
    blade = pitch_ratio**-0.5332 * height_ratio * width_ratio**0.325
    return 150 * clearance_ratio**-0.2774 * blade * flights**0.54


@other_ribbon_kp(quoted("Nagata"), error=0.144, rows=8)
def nagata_kp(clearance_ratio: Values, pitch_ratio: Values, flights: Values) -> Values:
    """Kp = 52.5 ((T − D)/D)^−0.5 (p/D)^−0.5 n_b^0.5"""
    return 52.5 * (flights / (2 * clearance_ratio * pitch_ratio)) ** 0.5


@other_ribbon_kp(quoted("Hall and Godfrey"), error=0.197, rows=8)
def hall_godfrey_kp(
    clearance_ratio: Values,
    pitch_ratio: Values,
    height_ratio: Values,
    width_ratio: Values,
    flights: Values,
) -> Values:
    """Kp = 66 (p/D)^−0.73 n_b (h/D) (w/D)^0.5 (c/D)^−0.6"""
    blade = pitch_ratio**-0.73 * height_ratio * width_ratio**0.5
    return 66 * blade * flights * clearance_ratio**-0.6


@other_ribbon_kp(quoted("Käppel"), error=0.131, rows=8)
def kappel_kp(clearance_ratio: Values, pitch_ratio: Values, flights: Values) -> Values:
    """Kp = 60 (p/D)^−0.5 (c/D)^−0.3 n_b^0.8"""
    return 60 * pitch_ratio**-0.5 * clearance_ratio**-0.3 * flights**0.8


@other_ribbon_kp(quoted("Blasinski and Rzyski"), error=0.198, rows=8)
def blasinski_rzyski_kp(
    clearance_ratio: Values,
    liquid_height_ratio: Values,
    pitch_ratio: Values,
    height_ratio: Values,
    width_ratio: Values,
    flights: Values,
) -> Values:
    """Kp = 34.1 (c/D)^−0.53 (H/D)^0.45 (p/D)^−0.63 (h/D)^1.01 (w/D)^0.14 n_b^0.79"""
    blade = pitch_ratio**-0.63 * height_ratio**1.01 * width_ratio**0.14
    return 34.1 * clearance_ratio**-0.53 * liquid_height_ratio**0.45 * blade * flights**0.79


@other_ribbon_kp("Rieger, Novak and Havelkova, 1988, from the fluids library", error=0.101, rows=8)
def rieger_kp(
    clearance_ratio: Values,
    pitch_ratio: Values,
    height_ratio: Values,
    width_ratio: Values,
    flights: Values,
) -> Values:
    """Kp = 82.8 (h/D) (c/D)^−0.38 (p/D)^−0.35 (w/D)^0.20 n_b^0.78"""
    return Kp_helical_ribbon_Rieger(
        D=1,
        h=height_ratio,
        nb=flights,
        pitch=pitch_ratio,
        width=width_ratio,
        T=1 + 2 * clearance_ratio,
    )


@other_ribbon_kp("Delaplace and Leuliet, from a secondary source", error=0.100, rows=8, claimed=0.2)
def delaplace_leuliet_kp(
    clearance_ratio: Values,
    pitch_ratio: Values,
    height_ratio: Values,
    width_ratio: Values,
    flights: Values,
) -> Values:
    """Kp = 91 n_b^0.79 (c/D)^−0.31 (p/D)^−0.37 (w/D)^0.16 (h/D)"""
    blade = pitch_ratio**-0.37 * width_ratio**0.16 * height_ratio
    return 91 * flights**0.79 * clearance_ratio**-0.31 * blade


@correlation("ks", "anchor", SHAMLOU, ANCHOR_SHEAR_RANGE, error=0.086, rows=4, claimed=0.083)
def shamlou_anchor_ks(clearance_over_vessel: Values) -> Values:
    """ks = 33 − 172.5 c/T"""
    return 33 - 172.5 * clearance_over_vessel


@correlation(
    "ks",
    "anchor",
    quoted("Beckner and Smith"),
    ANCHOR_SHEAR_RANGE,
    error=0.204,
    rows=137,
    range_is_published=False,
)
def beckner_smith_ks(clearance_over_vessel: Values, flow_index: Values) -> Values:
    """ks = (37 − 120 c/T) (1 − n)"""
    return (37 - 120 * clearance_over_vessel) * (1 - flow_index)


@correlation(
    "ks", "ribbon", SHAMLOU, {"clearance_ratio": (0.026, 0.164)}, error=0.041, rows=7, claimed=0.094
)
def shamlou_ribbon_ks(clearance_ratio: Values) -> Values:
    """ks = 34 − 114 c/D"""
    return 34 - 114 * clearance_ratio
