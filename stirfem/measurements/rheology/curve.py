"""A measured flow curve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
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
    file: str = ""
    number: int = 0
    """What `--curve` calls it."""

    def __len__(self) -> int:
        return len(self.rate)

    @property
    def viscosity(self) -> np.ndarray:
        return self.stress / self.rate

    def only(self, points: np.ndarray | slice) -> Self:
        return replace(
            self,
            rate=self.rate[points],
            stress=self.stress[points],
            places=self.places[points],
            time=self.time[points],
            kelvin=self.kelvin[points],
        )

    def flowing(self) -> Self:
        """The points at which the liquid moves with the stress, whichever way, as positive."""
        moving = self.only(np.isfinite(self.rate * self.stress) & (self.rate * self.stress > 0))
        return replace(moving, rate=abs(moving.rate), stress=abs(moving.stress))

    def count_rates(self) -> int:
        """How many different shear rates it has, to within 1%."""
        return len(np.unique(np.round(np.log(self.flowing().rate), 2)))
