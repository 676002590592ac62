"""Laws with a yield stress."""

from typing import Literal

import numpy as np

from ..schema import Stress
from .base import Consistency, FlowIndex, Thickness, ViscosityLaw


class Bingham(ViscosityLaw):
    """τ = τy + μp γ."""

    parameter_names = ("yield_stress", "plastic_viscosity")
    model: Literal["bingham"] = "bingham"
    yield_stress: Stress
    """τy."""
    plastic_viscosity: Thickness
    """μp."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        yield_stress, plastic = parameters
        return yield_stress / rate + plastic


class HerschelBulkley(ViscosityLaw):
    """τ = τy + K γⁿ."""

    parameter_names = ("yield_stress", "consistency", "flow_index")
    model: Literal["herschel_bulkley"] = "herschel_bulkley"
    yield_stress: Stress
    """τy."""
    flow_index: FlowIndex
    """n."""
    consistency: Consistency
    """K, in Pa·sⁿ."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        yield_stress, consistency, index = parameters
        return yield_stress / rate + consistency * rate ** (index - 1)


class Casson(ViscosityLaw):
    """√τ = √τy + √(μp γ)."""

    parameter_names = ("yield_stress", "plastic_viscosity")
    model: Literal["casson"] = "casson"
    yield_stress: Stress
    """τy."""
    plastic_viscosity: Thickness
    """μp."""

    @staticmethod
    def formula(rate: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        yield_stress, plastic = parameters
        return (np.sqrt(yield_stress / rate) + np.sqrt(plastic)) ** 2
