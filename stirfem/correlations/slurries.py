"""Slurries in a heated pipe. Nu = h d/k_f, Re = G d/μ and Pr = c_f μ/k_f, with μ the slurry's."""

import math

from ht.conv_internal import turbulent_Dittus_Boelter

from .correlation import Values, correlation

SLURRY_RANGE = {"reynolds": (5e4, 2e5), "slurry_viscosity": (0.62e-3, 1.65e-3)}
CLEAR_RANGE = {"reynolds": (1e4, math.inf), "prandtl": (0.6, 160), "volume_fraction": (0, 0)}


def quoted(authors: str) -> str:
    return f"{authors}, as quoted by Wisla and Kukowski, 1956"


@correlation("relative_viscosity", "slurry_pipe", quoted("Curtis and Gullett"), SLURRY_RANGE)
def curtis_gullett(surface_group: Values) -> Values:
    """μ/μ_f = 2.410 (A k_s/(G c_f))^0.105

    A = 6φ/d_s is the particles' area per volume. The printed 1.02 mixes hours and seconds.
    """
    return 2.410 * surface_group**0.105


@correlation(
    "nusselt",
    "slurry_pipe",
    quoted("Franks and Rinaldi"),
    SLURRY_RANGE,
    error=0.236,
    rows=164,
    claimed=0.16,
)
def franks_rinaldi(
    reynolds: Values,
    prandtl: Values,
    heat_capacity_ratio: Values,
    bore_over_particle: Values,
    conductivity_ratio: Values,
) -> Values:
    """Nu = 0.0138 Re^0.8 Pr^0.79 (c_s/c_f)^0.42 (d/d_s)^0.106 (k_s/k_f)^0.05"""
    solids = heat_capacity_ratio**0.42 * bore_over_particle**0.106 * conductivity_ratio**0.05
    return 0.0138 * reynolds**0.8 * prandtl**0.79 * solids


@correlation("nusselt", "slurry_pipe", quoted("Salamone"), SLURRY_RANGE, error=0.261, rows=164)
def salamone(
    reynolds: Values,
    prandtl: Values,
    heat_capacity_ratio: Values,
    bore_over_particle: Values,
    conductivity_ratio: Values,
) -> Values:
    """Nu = 0.131 Re^0.62 Pr^0.72 (c_s/c_f)^0.35 (d/d_s)^0.05 (k_s/k_f)^0.05"""
    solids = heat_capacity_ratio**0.35 * bore_over_particle**0.05 * conductivity_ratio**0.05
    return 0.131 * reynolds**0.62 * prandtl**0.72 * solids


@correlation("nusselt", "pipe", "Dittus and Boelter, from the ht library", CLEAR_RANGE)
def dittus_boelter(reynolds: Values, prandtl: Values) -> Values:
    """Nu = 0.023 Re^0.8 Pr^0.4, for a clear liquid being heated"""
    return turbulent_Dittus_Boelter(Re=reynolds, Pr=prandtl)
