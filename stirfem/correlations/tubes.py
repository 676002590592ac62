"""Turbulent heat transfer outside vertical tubes and coils. Nu is on the vessel's diameter."""

from .correlation import Evidence, family
from .jackets import TURBULENT, quoted

BARRASSO_RANGE = {
    "reynolds": (1620, 235000),
    "prandtl": (3.7, 42),
    "flow_index": (1, 1),
    "banks": (4, 4),
}

vertical = family("nusselt", "vertical_tubes", ranges=TURBULENT)
coil = family("nusselt", "coil", ranges=TURBULENT)

CORRELATIONS = [
    vertical(
        "barrasso",
        "Nu = 4.3 Re^0.47 Pr^(1/3) V^0.14",
        Evidence("Barrasso, 1956", error=0.150, rows=153, claimed=0.2),
        ranges=BARRASSO_RANGE,
    ),
    vertical(
        "dunlap_rushton",
        "Nu = 0.09 (T/d) Re^0.65 Pr^(1/3) (D/T)^0.33 (2/B)^0.2 V^0.2, taking μ/μ_film as √V",
        quoted("Dunlap and Rushton"),
    ),
    coil(
        "chilton_drew_jebens_coil",
        "Nu = 0.87 Re^0.62 Pr^(1/3) V^0.14",
        quoted("Chilton, Drew and Jebens"),
    ),
    coil("cummings_west_coil", "Nu = 1.01 Re^0.62 Pr^(1/3) V^0.14", quoted("Cummings and West")),
    coil(
        "oldshue_gretton",
        "Nu = 0.17 (T/d) Re^0.67 Pr^0.37 (D/T)^0.1 (d/T)^0.5",
        quoted("Oldshue and Gretton"),
        ranges={**TURBULENT, "viscosity_ratio": (1, 1)},
    ),
]
