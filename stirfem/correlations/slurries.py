"""Slurries in a heated pipe. Nu = h d/k_f, Re = G d/μ and Pr = c_f μ/k_f, with μ the slurry's."""

import math
from typing import Any

from ht.conv_internal import turbulent_Dittus_Boelter

from .correlation import Evidence, family

SLURRY_RANGE = {"reynolds": (5e4, 2e5), "slurry_viscosity": (0.62e-3, 1.65e-3)}
CLEAR_RANGE = {"reynolds": (1e4, math.inf), "prandtl": (0.6, 160), "volume_fraction": (0, 0)}

slurry_nusselt = family("nusselt", "slurry_pipe", ranges=SLURRY_RANGE)


def quoted(authors: str, **score: Any) -> Evidence:
    return Evidence(f"{authors}, as quoted by Wisla and Kukowski, 1956", **score)


CORRELATIONS = [
    # A = 6φ/d_s is the particles' area per volume. The printed 1.02 mixes hours and seconds.
    family("relative_viscosity", "slurry_pipe", ranges=SLURRY_RANGE)(
        "curtis_gullett",
        "μ/μ_f = 2.410 (A k_s/(G c_f))^0.105",
        quoted("Curtis and Gullett"),
        formula=lambda g: 2.410 * g["A k_s/(G c_f)"] ** 0.105,
    ),
    slurry_nusselt(
        "franks_rinaldi",
        "Nu = 0.0138 Re^0.8 Pr^0.79 (c_s/c_f)^0.42 (d/d_s)^0.106 (k_s/k_f)^0.05",
        quoted("Franks and Rinaldi", error=0.236, rows=164, claimed=0.16),
    ),
    slurry_nusselt(
        "salamone",
        "Nu = 0.131 Re^0.62 Pr^0.72 (c_s/c_f)^0.35 (d/d_s)^0.05 (k_s/k_f)^0.05",
        quoted("Salamone", error=0.261, rows=164),
    ),
    family("nusselt", "pipe", ranges=CLEAR_RANGE)(
        "dittus_boelter",
        "Nu = 0.023 Re^0.8 Pr^0.4, for a clear liquid being heated",
        Evidence("Dittus and Boelter, from the ht library"),
        formula=lambda g: turbulent_Dittus_Boelter(Re=g["Re"], Pr=g["Pr"]),
    ),
]
