"""Temperature and flow, each solved with the other in turn until they agree."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...flow.problem import FlowState
from .problem import EnergyProblem, EnergyState, Indicators

# The flow at a nodal temperature. One that temperature does not affect returns the same object.
FlowAt = Callable[[np.ndarray], FlowState]

_MAX_ROUNDS = 30
_PATIENCE = 6  # rounds without a new best
_MEMORY = 6
_DAMPING = 0.8


@dataclass(frozen=True)
class Settled:
    state: EnergyState
    indicators: Indicators
    # Relative: between the temperature that the flow saw and this one, or an average's error.
    mismatch: float
    time_averaged: bool = False


def settle(
    problem: EnergyProblem,
    flow_at: FlowAt,
    start: float | np.ndarray,
    tolerance: float,
    report: Callable[[float], None] = lambda finished: None,
) -> Settled:
    """The steady state. Plain alternation overshoots under buoyancy; Anderson's mixing does not."""
    guess = np.broadcast_to(start, len(problem.mesh.points)).astype(float)
    guesses: list[np.ndarray] = []
    changes: list[np.ndarray] = []
    mismatches: list[float] = []
    flow = flow_at(guess)
    while True:
        state = problem.steady(flow)
        change = state.bounded - guess
        mismatches.append(float(np.sqrt(np.mean(change**2)) / (state.scale or 1.0)))
        stalled = len(mismatches) - np.argmin(mismatches) > _PATIENCE
        if mismatches[-1] <= tolerance or stalled or len(mismatches) == _MAX_ROUNDS:
            return Settled(state, problem.indicators(state), mismatches[-1])
        report(float(np.log(mismatches[0] / min(mismatches)) / np.log(mismatches[0] / tolerance)))

        guesses, changes = [*guesses[-_MEMORY:], guess], [*changes[-_MEMORY:], change]
        guess = guess + _DAMPING * change
        if len(guesses) > 1:
            steps, responses = np.diff(guesses, axis=0), np.diff(changes, axis=0)
            weights = np.linalg.lstsq(responses.T, change, rcond=1e-6)[0]
            guess -= weights @ (steps + _DAMPING * responses)
        # Extrapolation must not lead the viscosity law to temperatures that were never seen.
        seen = np.concatenate([guesses[-1], state.bounded])
        guess = np.clip(guess, seen.min(), seen.max())
        previous, flow = flow, flow_at(guess)
        if flow is previous:
            return Settled(state, problem.indicators(state), 0.0)
