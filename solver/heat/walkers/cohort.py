"""The steady state of a flow that temperature does not change.

Walkers are born where heat is released, and each is followed until it leaves. The time that they
spend in a place is its temperature, with no start to forget and no slow warming to wait for.
"""

from dataclasses import replace

import numpy as np

from .estimate import StageEstimate, doubt_of_extrapolation
from .flow import WalkerFlow
from .lives import to_the_end
from .population import GROUPS, Population, Tally, apportion
from .reciprocity import Reciprocity
from .response import Response, relative_error
from .settings import StageTask

_FIRST, _FEWEST, _MOST = 256, 2 * GROUPS, 200_000  # walkers at a time


def follow_cohorts(flow: WalkerFlow, task: StageTask) -> StageEstimate:
    """A small cohort shows how many more are needed."""
    vessel = flow.vessel
    population = Population(vessel, flow.comm, task.number)
    lifetime, shares = vessel.lifetime_with(flow.film), vessel.rough_powers(flow.friction)
    walkers = np.clip(0.3 * task.affordable() / flow.work(lifetime), _FEWEST, _FIRST)
    task.expect(max(task.usual_walkers * flow.work(lifetime), task.least_work))
    whole: Tally | None = None
    born, estimate, reciprocity = 0, None, Reciprocity(flow, task)
    while True:
        population.add(apportion(walkers, shares), flow.births)
        born += population.size
        tally, foreseen = to_the_end(flow, population, lifetime, task)
        if foreseen > 0.2 and estimate:  # the finished ones say more
            return replace(estimate, out_of_time=True)
        whole = whole + tally if whole else tally
        response = Response.of(vessel, whole, controlled=not foreseen).steady(flow.powers)
        if not foreseen and (lives := reciprocity.relative_lives(response)) is not None:
            response = Response.of(vessel, whole, relative_lives=lives).steady(flow.powers)
        doubt = doubt_of_extrapolation(foreseen * tally.time.sum() / whole.time.sum())
        noise = relative_error(response.coefficient)
        estimate = StageEstimate(response, flow.friction, noise, doubt, out_of_time=bool(foreseen))
        if foreseen:
            return estimate

        flow.note(response)
        lifetime, shares = response.lifetime, response.levels[0]
        # A little more than seems needed, as the noise is itself known only roughly.
        for_noise = born * (1.15 * (noise / task.noise) ** 2 - 1) if noise > task.noise else 0
        work = flow.work(lifetime)
        wanted = max(for_noise, (task.least_work - task.done) / work)
        if not for_noise and wanted < born / 2:
            return estimate
        # The first cohort's noise is too rough a guide to go the whole way on.
        step = max(0.7 * task.usual_walkers, 2 * born) if for_noise >= wanted else wanted
        walkers = min(wanted, step, 0.8 * task.affordable() / work, _MOST)
        if walkers < min(wanted, born / 10):
            return replace(estimate, out_of_time=bool(for_noise))
        task.expect(1.05 * max(walkers, min(wanted, task.affordable() / work)) * work)
        walkers = max(walkers, _FEWEST)
