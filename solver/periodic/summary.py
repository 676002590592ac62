"""From the positions and their meshes to a result with error bars."""

import math
from dataclasses import replace

import numpy as np

from stirfem.geometries.solids.cycle import Index
from stirfem.geometries.solids.layout import Body

from ..accuracy import SCATTER, disagreement
from ..checks import uniform_temperature
from ..flow.levels import FlowLevel
from ..flow.results import FlowResult, Load, TorqueBalance, TorqueCycle
from ..flow.summary import summarise
from . import series
from .levels import Levels
from .position import passing_speeds, shaft_speeds
from .readings import Reading

_TORQUE_KEYS = (("torque_N_m", "peak_torque_N_m"), ("inner_torque_N_m", "inner_peak_torque_N_m"))
_SAMPLES = 256
# Of the effect of ∂u/∂t, what the coarsest mesh may miss. It missed 22% of a known one.
_LEAST_TIME_SHARE = 0.25


def summarise_periodic(
    found: Levels, temperature: float | None, heat_error: float = 0.0
) -> tuple[FlowResult, dict[str, float]]:
    """As `summarise`."""
    case = found.flow.case
    load, mesh_error = found.extrapolated("load")
    balance = TorqueBalance(
        *(found.means(key)[-1] for key in ("on impeller", "on the rest", "dissipated"))
    )
    largest = max(abs(found.means(f"torque {i}")[-1]) for i in range(len(shaft_speeds(case))))
    # Where inertia is under-resolved the three torques part, and the bar spans them.
    leak = abs(balance.impeller_N_m - balance.wall_N_m) / largest
    spread = max(leak, abs(balance.impeller_N_m - balance.dissipation_N_m) / load)
    in_time = math.hypot(found.positions_error("load"), _time_error(found, "load")) / load
    own_error = math.hypot(mesh_error, in_time)
    power_error = max(own_error + leak / 4, spread)
    flow, uncertainty = summarise(
        _as_steady(found), temperature, heat_error, mean_torque=(load, power_error)
    )
    floor = 2 * uncertainty["power_W"]
    common = uncertainty["power_W"] - own_error  # the balance's, the rheology's and the heat's

    values: dict[str, float] = {}
    curves = []
    for shaft, (mean_key, peak_key) in enumerate(_TORQUE_KEYS[: len(shaft_speeds(case))]):
        curve, error, peak_error = _torque(found, shaft, common)
        values |= {mean_key: series.mean(curve), peak_key: series.peak(curve)}
        uncertainty[mean_key] = error / abs(values[mean_key])
        uncertainty[peak_key] = peak_error / abs(values[peak_key])
        curves.append(curve)
    averaged = {"axial_thrust_N": "thrust", "circulation_m3_s": "circulation"}
    if flow.unyielded_share:
        averaged["unyielded_share"] = "unyielded"
    for name, key in averaged.items():
        means = found.means(key)
        values[name] = means[-1]
        positions = found.positions_error(key) / (abs(means[-1]) or 1)
        uncertainty[name] = disagreement(means[-2:]) + positions + floor
    if flow.unyielded_share:
        uncertainty["unyielded_share"] += found.regularisation_effects[1]
    meshes = zip(flow.levels, found.means("torque 0"), strict=True)
    flow = replace(
        flow,
        **values,  # type: ignore[arg-type]
        circulation_number=flow.circulation_number
        * values["circulation_m3_s"]
        / flow.circulation_m3_s,
        balance=balance,
        levels=tuple(replace(level, torque_N_m=torque) for level, torque in meshes),
        loads=tuple(_load(found, body, floor) for body in found.flow.cycle.layout.bodies),
        cycle=_cycle(found, curves, found.positions_error("load") / load),
    )
    return flow, uncertainty


def _as_steady(found: Levels) -> list[FlowLevel]:
    """Each mesh as that of a plain vessel, whose impeller draws the mean power of both shafts."""
    case = found.flow.case
    factor = float(case.fluid.effective().viscosity.temperature_factor(uniform_temperature(case)))
    means = (found.means(key) for key in ("load", "creeping", "newtonian"))
    return [
        FlowLevel(
            level.size,
            level.positions[(0,) * len(found.flow.counts)],
            load,
            creeping / newtonian / factor,
            sum(position.equations.steps for position in level.positions.values()),
            sum(position.equations.iterations for position in level.positions.values()),
            found.regularisation_effects,
        )
        for level, load, creeping, newtonian in zip(found.levels, *means, strict=True)
    ]


def _time_effect(found: Levels, key: str) -> np.ndarray:
    """What ∂u/∂t adds to the `load` or to a shaft's torque, at each position."""
    frozen = [found.flow.frozen[index].numbers[key] for index in np.ndindex(found.flow.counts)]
    return found.series(key).ravel() - frozen


def _time_error(found: Levels, key: str, at_worst: bool = False) -> float:
    """Absolute: from the differences that stand for ∂u/∂t, and from stopping the sweeps."""
    effect, flow = _time_effect(found, key), found.flow
    size = abs(effect).max() if at_worst else abs(effect.mean())
    return float(size * _time_share(found) + flow.unsettled * abs(found.series(key)).max())


def _torque(found: Levels, shaft: int, common: float) -> tuple[np.ndarray, float, float]:
    """A shaft's torque at each position, and the absolute errors of its mean and its peak."""
    key, coarse = f"torque {shaft}", found.series(f"torque {shaft}")
    torque, relative = found.extrapolated(key)
    # Where one shaft drives the other a torque may be near zero, but its parts still scatter.
    viscosity = found.thickening * found.means("creeping")[-1] / found.means("newtonian")[-1]
    gross = max(viscosity * found.means(f"gross {shaft}")[-1], abs(torque))
    meshes = relative * abs(torque) + SCATTER * found.levels[-1].size.edge * (gross - abs(torque))
    error = math.hypot(meshes, found.positions_error(key), _time_error(found, key))
    # The peak is at one position, so the spread of the finer meshes' corrections counts in full.
    peak_error = math.hypot(
        meshes,
        np.ptp(found.changes(key, -1)),
        _time_error(found, key, at_worst=True),
        *series.halving_errors(series.peak, coarse),
    )
    curve = coarse + torque - coarse.mean()
    return curve, error + common * gross, peak_error + common * gross


def _load(found: Levels, body: Body, floor: float) -> Load:
    """Of an internal's copies, the one that bears most."""
    at = list(found.frozen(-1))
    coarse, before, fine = (
        np.array([found.frozen(level)[index].loads[body.tag] for index in at])
        for level in (0, -2, -1)
    )
    if not fine.any():
        return Load(body.name, 0.0, 0.0, 0.0)
    histories, frozen = (
        _histories(found, body, each) for each in (found.levels[0].readings, found.frozen(0))
    )
    values, errors = [], []
    for measure, column in ((series.mean, 0), (series.peak, 0), (series.peak, 1)):
        history = max(histories[..., column], key=measure)
        scale = fine[..., column].sum() / (coarse[..., column].sum() or 1)
        values.append(scale * measure(history))
        meshes = abs(fine - before)[..., column].max()
        positions = series.halving_errors(measure, history)
        without = measure(max(frozen[..., column], key=measure))
        in_time = _time_share(found) * abs(measure(history) - without)
        errors.append(math.hypot(meshes, in_time, *positions) + floor * values[-1])
    return Load(body.name, *map(float, values + errors))


def _time_share(found: Levels) -> float:
    return max(found.flow.difference_error, _LEAST_TIME_SHARE)


def _histories(found: Levels, body: Body, readings: dict[Index, Reading]) -> np.ndarray:
    """Each copy's loads as the movers go by, (copies, *positions, 2).

    A baffle meets, in later periods, what its copies meet in the first.
    """
    cycle, counts = found.flow.cycle, found.flow.counts
    shape = (counts[0] * cycle.laps(), *counts[1:]) if counts and body.stands_still else counts
    rows = []
    for index in np.ndindex(shape):
        within, turn = cycle.wrapped(index, counts)
        loads = readings[within].loads[body.tag]
        rows.append(np.roll(loads, round(turn / math.tau * len(loads)), axis=0))
    return np.stack(rows, axis=1).reshape(-1, *shape, 2)


def _cycle(found: Levels, curves: list[np.ndarray], positions_error: float) -> TorqueCycle | None:
    flow, cycle = found.flow, found.flow.cycle
    if not cycle.movers:
        return None
    speeds = passing_speeds(flow.case, cycle)
    period_s = cycle.periods[0] / abs(speeds[0])
    # With two movers the flow never quite repeats, so it is followed through the first's period.
    count = flow.counts[0] if len(speeds) == 1 else _SAMPLES
    times = period_s * np.arange(count) / count
    phases = np.outer(speeds / cycle.periods, times)
    first, *second = (tuple(series.sampled(curve, phases).tolist()) for curve in curves)
    return TorqueCycle(
        positions=math.prod(flow.counts),
        period_s=float(period_s),
        turn_s=float(math.tau / abs(speeds[0])),
        repeats=len(speeds) == 1,
        time_s=tuple(times.tolist()),
        torque_N_m=first,
        inner_torque_N_m=second[0] if second else (),
        positions_error=positions_error,
        time_derivative_effect=float(_time_effect(found, "load").mean() / found.means("load")[0]),
    )
