"""What a march found, and how far it can be trusted."""

import math
from dataclasses import dataclass

from ..properties import acts_on_flow, peclet
from ..results import BatchCurve
from .effort import Effort
from .response import Response

# The error left on the fine mesh, over the change from the coarse one. False transport across
# streamlines goes as the square of the velocity's error, and so falls faster than buoyancy's.
_LEFT, _LEFT_IF_COUPLED = 0.25, 0.7
CHECKED_UP_TO = 1e6  # the Péclet number beyond which the larger share is always taken
_LAG = 0.3  # the error that the flow's lag leaves in h, over the temperature's swing


@dataclass(frozen=True)
class Answer:
    """Errors are relative, at about 95%."""

    response: Response
    friction: float  # W
    noise: float  # of h
    unfinished: float = 0.0  # what stopping early may have left in h
    torque_scatter: float = 0.0
    swing: float = 0.0  # of the temperature in time
    batch: BatchCurve | None = None
    time_noise: float = 0.0  # of the time to a batch's target


def beyond_noise(first: float, second: float, *noises: float) -> float:
    """The part of the relative difference between two values that their noises do not explain."""
    difference = (first - second) / second if second else 0.0
    return math.sqrt(max(difference**2 - sum(noise**2 for noise in noises), 0.0))


def discretisation_error(coarse: Answer, fine: Answer, effort: Effort) -> float:
    """The allowance, or more where the two meshes and grids plainly disagree."""
    values = coarse.response.coefficient[0], fine.response.coefficient[0]
    seen = beyond_noise(*values, coarse.noise, fine.noise, coarse.unfinished)
    case = fine.response.vessel.case
    share = _LEFT_IF_COUPLED if acts_on_flow(case) or peclet(case) > CHECKED_UP_TO else _LEFT
    return math.hypot(max(effort.allowance, share * seen), _LAG * fine.swing)
