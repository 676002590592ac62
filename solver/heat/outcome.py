"""What either method of heat transfer hands back."""

from dataclasses import dataclass, field

import numpy as np

from .results import HeatResult


@dataclass
class HeatOutcome:
    result: HeatResult
    # `temperature` and `wall_heat_flux`, at the nodes of the finest flow mesh.
    fields: dict[str, np.ndarray]
    # Relative, at about 95%, keyed by the name of the result. The bulk temperature's is relative
    # to its difference from the wall's: `bulk_temperature_rise_K`.
    uncertainty: dict[str, float]
    warnings: list[str] = field(default_factory=list)
    # False when the method's own indicators show that its answer cannot be trusted.
    converged: bool = True
    # Where temperature acts on the flow: the nodal temperature to solve the final flow with, and
    # the relative uncertainty that this temperature leaves in the torque.
    state: np.ndarray | None = None
    torque_scatter: float = 0.0
