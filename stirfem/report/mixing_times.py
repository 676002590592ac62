"""The three mixing times of a result that was stored with one only."""

from dataclasses import replace

from stirfem.solver.mixing.decay import crossing
from stirfem.solver.mixing.results import DIRECTIONS, Reading, with_times

from .data import ResultData
from .inputs import speed_of

_NOTE = (
    "That defines the one time that this result was stored with. The times shown without an error "
    "bar are read off its curves, and the slowest leads."
)


def with_all_directions(result: ResultData) -> ResultData:
    mixing = result.mixing
    if not mixing or mixing.slowest_direction or not all(map(mixing.curve, DIRECTIONS)):
        return result
    stored = Reading(mixing.mixing_revolutions, result.uncertainty.get("mixing_time_s"))
    readings = {
        name: stored
        if mixing.curve(name) == mixing.segregation
        else Reading(crossing(mixing.revolutions, mixing.curve(name), 1 - mixing.homogeneity))
        for name in DIRECTIONS
    }
    mixing = replace(mixing, definition=f"{mixing.definition} {_NOTE}")
    mixing, errors = with_times(mixing, readings, speed_of(result), result.flow.power_W)
    others = {key: bar for key, bar in result.uncertainty.items() if not key.startswith("mixing_")}
    return replace(result, mixing=mixing, uncertainty=others | errors)
