"""Laws without a yield stress."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ..schema import Number, Stress, Time, Viscosity
from .base import Consistency, FlowIndex, Thickness, ViscosityLaw


class Newtonian(ViscosityLaw):
    """A constant viscosity."""

    parameter_names = ("viscosity",)
    model: Literal["newtonian"] = "newtonian"
    viscosity: Thickness
    """Dynamic viscosity."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return np.full_like(rate, parameters[0])


class PowerLaw(ViscosityLaw):
    """μ = K γ^(n − 1)."""

    parameter_names = ("consistency", "flow_index")
    model: Literal["power_law"] = "power_law"
    flow_index: FlowIndex
    """n: below 1 the liquid thins with shear."""
    consistency: Consistency
    """K, in Pa·sⁿ."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        consistency, index = parameters
        return consistency * rate ** (index - 1)


class CarreauYasuda(ViscosityLaw):
    """μ = μ∞ + (μ0 − μ∞) (1 + (λγ)^a)^((n − 1)/a)."""

    parameter_names = (
        "zero_shear_viscosity",
        "infinite_shear_viscosity",
        "time_constant",
        "flow_index",
        "transition",
    )
    model: Literal["carreau_yasuda"] = "carreau_yasuda"
    zero_shear_viscosity: Thickness
    """μ0."""
    infinite_shear_viscosity: Viscosity = 0.0
    """μ∞."""
    time_constant: Time
    """λ."""
    flow_index: FlowIndex
    """n."""
    transition: Annotated[Number, Field(ge=0.1, le=10)] = 2.0
    """a; 2 gives Carreau's law."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        low, high, time, index, a = parameters
        return high + (low - high) * (1 + (time * rate) ** a) ** ((index - 1) / a)


class Cross(ViscosityLaw):
    """μ = μ∞ + (μ0 − μ∞) / (1 + (λγ)^m)."""

    parameter_names = (
        "zero_shear_viscosity",
        "infinite_shear_viscosity",
        "time_constant",
        "exponent",
    )
    model: Literal["cross"] = "cross"
    zero_shear_viscosity: Thickness
    """μ0."""
    infinite_shear_viscosity: Viscosity = 0.0
    """μ∞."""
    time_constant: Time
    """λ."""
    exponent: Annotated[Number, Field(gt=0, le=1)]
    """m. Above 1 the stress would fall as the shear rate rises."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        low, high, time, exponent = parameters
        return high + (low - high) / (1 + (time * rate) ** exponent)


class Ellis(ViscosityLaw):
    """μ = μ0 / (1 + (τ/τ½)^(α − 1)), with τ the shear stress."""

    parameter_names = ("zero_shear_viscosity", "half_stress", "exponent")
    model: Literal["ellis"] = "ellis"
    zero_shear_viscosity: Thickness
    """μ0."""
    half_stress: Annotated[Stress, Field(gt=0)]
    """τ½, the stress at which the viscosity has halved."""
    exponent: Annotated[Number, Field(ge=1, le=20)]
    """α, which is 1/n at high shear."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        low, half_stress, alpha = parameters
        # Newton's method on s + s^α = target, s = τ/τ½. It starts above the root of a convex
        # function, so it cannot overshoot.
        target = low * rate / half_stress
        stress = np.minimum(target, target ** (1 / alpha))
        for _ in range(8):
            thinning = stress ** (alpha - 1)
            stress = stress - (stress * (1 + thinning) - target) / (1 + alpha * thinning)
        return low / (1 + stress ** (alpha - 1))
