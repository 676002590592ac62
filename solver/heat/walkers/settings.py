"""How hard the walkers work at each accuracy. Work is counted in their steps, so runs repeat."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from stirfem.cases.case import Case

from ..properties import acts_on_flow

FINEST = 1.6  # resolution of the flow's grid
_UNSEEN = 0.01  # at a resolution of 1


@dataclass(frozen=True)
class Settings:
    """Those of the second stage."""

    aim: float  # the relative uncertainty of Nu, all told, beyond which the user is warned
    grid: float  # the resolution of the flow's grid and of the kicks
    basis: float  # that of the temperature
    updates: int  # of a flow that temperature acts on, in a batch or toward a steady state
    work: float
    flights: float  # at most
    stages: int  # likewise

    @property
    def unseen(self) -> float:
        """The relative error that may hide, since two stages can agree by chance."""
        return _UNSEEN / self.grid**2

    def coarser(self) -> "Settings":
        return self._scaled(1 / 1.5)

    def finer(self) -> "Settings":
        return self._scaled(min(1.4, FINEST / self.grid))

    def _scaled(self, by: float) -> "Settings":
        basis, updates = self.basis * by**0.4, round(self.updates * by**1.2)
        work, flights = self.work * by**2.5, self.flights * by
        return Settings(self.aim, self.grid * by, basis, updates, work, flights, self.stages)


_SETTINGS = {
    "draft": Settings(0.10, 0.5, 0.65, 5, 3e8, 5e4, 2),
    "standard": Settings(0.05, 0.7, 0.8, 7, 1.4e9, 1.5e5, 3),
    "fine": Settings(0.03, 1.0, 1.05, 11, 5e9, 4e5, 3),
}


def settings_for(case: Case) -> Settings:
    usual, aim = _SETTINGS[case.solver.accuracy], case.solver.heat_uncertainty
    if aim is None:
        # With a flow to solve at every step, a third stage takes ten minutes and many gigabytes.
        is_costly = case.reaction or acts_on_flow(case)
        return replace(usual, stages=2) if is_costly and case.solver.accuracy != "fine" else usual
    # The cheapest that aims as low, or else the finest with more work.
    chosen = next((each for each in _SETTINGS.values() if each.aim <= aim), _SETTINGS["fine"])
    chosen = max(chosen, usual, key=lambda each: each.work)
    return replace(chosen, aim=aim, work=chosen.work * min(max(chosen.aim / aim, 1) ** 2, 10))


class Budget:
    """Of time, if the case sets one. All ranks read the first one's clock, and so stop together."""

    def __init__(self, case: Case, comm: Any) -> None:
        self._end, self._comm = time.monotonic() + (case.solver.time_budget or math.inf), comm
        self.has_cut_short = False

    def stops(self) -> bool:
        """Ask before work that can be left out."""
        self.has_cut_short |= self._comm.bcast(time.monotonic() > self._end)
        return self.has_cut_short
