"""Power and effective shear rate of ribbons and anchors in laminar flow."""

from functools import partial
from typing import Any

from fluids.mixing import Kp_helical_ribbon_Rieger

from .correlation import Evidence, family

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

shamlou = partial(Evidence, "Shamlou and Edwards, about 1980 (attribution unconfirmed)")
anchor_kp = family("kp", "anchor", ranges=ANCHOR_RANGE)
ribbon_kp = family("kp", "ribbon", ranges=RIBBON_RANGE)
anchor_ks = family("ks", "anchor", ranges={"clearance_over_vessel": (0.019, 0.143)})
ribbon_ks = family("ks", "ribbon", ranges={"clearance_ratio": (0.026, 0.164)})


def quoted(authors: str, **score: Any) -> Evidence:
    """Other workers' forms come without their ranges, and borrow those of Shamlou's."""
    return Evidence(f"{authors}, as quoted by Shamlou", **score, range_is_published=False)


CORRELATIONS = [
    anchor_kp(
        "shamlou_anchor_kp",
        "Kp = 85 (c/T)^−0.314 (h/D)^0.476",
        shamlou(error=0.056, rows=5, claimed=0.07),
    ),
    anchor_kp("kashani_kp", "Kp = 90 (c/T)^−1/3", quoted("Kashani", error=0.135, rows=5)),
    anchor_kp(
        "beckner_smith_kp",
        "Kp = 82 (c/T)^−0.25 Re^0.07, from Po ∝ Re^−0.93",
        quoted("Beckner and Smith", error=0.184, rows=169),
    ),
    ribbon_kp(
        "shamlou_ribbon_kp",
        "Kp = 150 (c/D)^−0.2774 (p/D)^−0.5332 (h/D) (w/D)^0.325 n_b^0.54",
        shamlou(error=0.083, rows=8, claimed=0.086),
    ),
    ribbon_kp(
        "nagata_kp",
        "Kp = 52.5 (2 c/D)^−0.5 (p/D)^−0.5 n_b^0.5",
        quoted("Nagata", error=0.144, rows=8),
    ),
    ribbon_kp(
        "hall_godfrey_kp",
        "Kp = 66 (p/D)^−0.73 n_b (h/D) (w/D)^0.5 (c/D)^−0.6",
        quoted("Hall and Godfrey", error=0.197, rows=8),
    ),
    ribbon_kp(
        "kappel_kp", "Kp = 60 (p/D)^−0.5 (c/D)^−0.3 n_b^0.8", quoted("Käppel", error=0.131, rows=8)
    ),
    ribbon_kp(
        "blasinski_rzyski_kp",
        "Kp = 34.1 (c/D)^−0.53 (H/D)^0.45 (p/D)^−0.63 (h/D)^1.01 (w/D)^0.14 n_b^0.79",
        quoted("Blasinski and Rzyski", error=0.198, rows=8),
    ),
    ribbon_kp(
        "rieger_kp",
        "Kp = 82.8 (h/D) (c/D)^−0.38 (p/D)^−0.35 (w/D)^0.20 n_b^0.78",
        Evidence("Rieger, Novak and Havelkova, 1988, from the fluids library", error=0.101, rows=8),
        formula=lambda g: Kp_helical_ribbon_Rieger(
            D=1, h=g["h/D"], nb=g["n_b"], pitch=g["p/D"], width=g["w/D"], T=1 + 2 * g["c/D"]
        ),
        range_is_published=False,
    ),
    ribbon_kp(
        "delaplace_leuliet_kp",
        "Kp = 91 n_b^0.79 (c/D)^−0.31 (p/D)^−0.37 (w/D)^0.16 (h/D)",
        Evidence("Delaplace and Leuliet, from a secondary source", error=0.1, rows=8, claimed=0.2),
        range_is_published=False,
    ),
    anchor_ks(
        "shamlou_anchor_ks",
        "ks = 33 − 172.5 c/T",
        shamlou(error=0.086, rows=4, claimed=0.083),
        formula=lambda g: 33 - 172.5 * g["c/T"],
    ),
    anchor_ks(
        "beckner_smith_ks",
        "ks = (37 − 120 c/T) (1 − n)",
        quoted("Beckner and Smith", error=0.204, rows=137),
        formula=lambda g: (37 - 120 * g["c/T"]) * (1 - g["n"]),
    ),
    ribbon_ks(
        "shamlou_ribbon_ks",
        "ks = 34 − 114 c/D",
        shamlou(error=0.041, rows=7, claimed=0.094),
        formula=lambda g: 34 - 114 * g["c/D"],
    ),
]
