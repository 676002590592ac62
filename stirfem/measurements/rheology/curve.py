"""A measured flow curve."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from ..notes import Notes


@dataclass(eq=False)
class Curve:
    """Stress against shear rate in SI, in the order measured."""

    name: str
    rate: np.ndarray
    stress: np.ndarray
    places: np.ndarray
    """Where each point came from, for messages."""
    time: np.ndarray
    """The clock at each point, in seconds; NaN where there is none."""
    kelvin: np.ndarray
    """Likewise the thermometer."""
    temperature: float | None = None
    sample: str = ""
    """The liquid's name, if a column gives it."""
    file: Path | None = None
    header: object = None
    """Equal for the curves of tables of one form."""
    fault: str = ""
    """Why the step is no flow curve; empty if it is one."""
    is_calibration: bool = False
    number: int = 0
    """What `--curve` calls it."""

    def __len__(self) -> int:
        return len(self.rate)

    @property
    def viscosity(self) -> np.ndarray:
        return self.stress / self.rate

    def only(self, points: np.ndarray | slice) -> Self:
        arrays = ("rate", "stress", "places", "time", "kelvin")
        return replace(self, **{name: getattr(self, name)[points] for name in arrays})

    def without(self, unwanted: np.ndarray, reason: str, notes: Notes) -> Self:
        notes.leave_out(self.places[unwanted], reason)
        return self.only(~unwanted)

    def flowing(self) -> Self:
        """The points at which the liquid moves with the stress, whichever way, as positive."""
        moving = self.only(np.isfinite(self.rate * self.stress) & (self.rate * self.stress > 0))
        return replace(moving, rate=abs(moving.rate), stress=abs(moving.stress))

    def count_rates(self) -> int:
        """How many different shear rates it has, to within 1%."""
        return len(np.unique(np.round(np.log(self.flowing().rate), 2)))
