"""What one stage found."""

from dataclasses import dataclass

from ..results import BatchCurve
from .response import Response


@dataclass(frozen=True)
class StageEstimate:
    """Errors are relative, at about 95%."""

    response: Response
    friction: float  # W
    noise: float  # of h
    unfinished: float = 0.0  # what stopping early may have left in h
    out_of_time: bool = False
    torque_scatter: float = 0.0
    swing: float = 0.0  # of the temperature in time
    unsettled: float = 0.0  # what a slow change of the temperature's pattern may yet do to h
    batch: BatchCurve | None = None
    time_noise: float = 0.0  # of the time to a batch's target


def doubt_of_extrapolation(share: float) -> float:
    """The error in h, if a part that was only foreseen is five times the share that it seemed."""
    return 4 * share / (1 + 3 * share)
