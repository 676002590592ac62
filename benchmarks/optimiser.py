"""`optimise` against dense sweeps, and on the ribbon that blends with the least power."""

import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import stirfem

from .timing import KEPT, row
from .warm import example

SPEED = "impeller.speed"
BLEND_TIME, BLEND_TIME_S = "mixing.blend_time_s", 600


@dataclass(frozen=True)
class Problem:
    """The least or the most of one result of the flow, with a limit on another."""

    name: str
    case: stirfem.Case
    grid: dict[str, str]  # as a sweep takes it, with the speed last; the search has no counts
    objective: str
    sign: int  # 1 to minimise, with a lower limit; −1 to maximise, with an upper one
    limited: str
    limit: float


def problems() -> Iterator[Problem]:
    ribbon, anchor = example("ribbon"), example("anchor")
    turbine = {"kind": "pitched_blade_turbine", "diameter": 0.2, "width": 0.04, "speed": "6 rpm"}
    yield Problem(
        "Ribbon's pitch and speed: least power for a circulation of 0.5 L/s",
        ribbon,
        {"impeller.pitch": "200..700 mm:9:log", SPEED: "4..9 rpm:15:log"},
        *("power_W", 1, "circulation_m3_s", 5e-4),
    )
    yield Problem(
        "Turbine's diameter, blade angle and speed: most thrust for 2 W",
        anchor.with_values({"impeller": turbine | {"pumping": "down"}}),
        {
            "impeller.diameter": "150..300 mm:5:log",
            "impeller.angle": "20..70 deg:6",
            SPEED: "5..15 rpm:9:log",
        },
        *("axial_thrust_N", -1, "power_W", 2.0),
    )
    yield Problem(
        "Ribbon's flights, pitch, width and speed: most circulation for 20 W",
        ribbon,
        {
            "impeller.flights": "1,2",
            "impeller.pitch": "250..700 mm:4:log",
            "impeller.width": "30..90 mm:4:log",
            SPEED: "6..14 rpm:9:log",
        },
        *("circulation_m3_s", -1, "power_W", 20.0),
    )


def against_sweeps() -> Iterator[dict]:
    for problem in problems():
        case = problem.case.with_values({"solver.accuracy": "draft"})
        rows = stirfem.sweep(case, problem.grid, out=KEPT / "dense-sweeps").rows
        relation, aim = (">=", "minimise") if problem.sign > 0 else ("<=", "maximise")
        found = stirfem.optimise(
            case,
            {key: values.partition(":")[0] for key, values in problem.grid.items()},
            require=f"flow.{problem.limited} {relation} {problem.limit}",
            runs=min(len(rows) // 5, 10 * len(problem.grid) + 10),
            out=KEPT / "searches",
            **{aim: f"flow.{problem.objective}"},
        )
        best = getattr(found.result.flow, problem.objective)
        on_grid, at_limit = _best_of(rows, problem)
        yield {
            "Problem": problem.name,
            "Runs in the sweep": len(rows),
            "In the search": len(found.rows),
            "Gain over the sweep's best run": f"{problem.sign * (1 - best / on_grid):+.1%}",
            "Over its best at the limit": f"{problem.sign * (1 - best / at_limit):+.1%}",
        }


def _best_of(rows: list[dict], problem: Problem) -> tuple[float, float]:
    """The best run's objective, and the best with each shape's speed interpolated to the limit."""
    shapes: dict[tuple, list[tuple[float, float]]] = {}
    for each in (each for each in rows if each["status"] == "ok"):
        shape = tuple(each[key] for key in problem.grid if key != SPEED)
        shapes.setdefault(shape, []).append((each[problem.limited], each[problem.objective]))
    runs = [pair for pairs in shapes.values() for pair in pairs]
    met = [value for limited, value in runs if problem.sign * (limited - problem.limit) >= 0]
    between = [
        math.exp(np.interp(math.log(problem.limit), *np.log(pairs).T))
        for pairs in shapes.values()
        if pairs[0][0] <= problem.limit <= pairs[-1][0]
    ]
    best = min if problem.sign > 0 else max
    return best(met), best(met + between)


def ribbon() -> Iterator[dict]:
    """The start is the textbook's double ribbon: a pitch of D, a width of D/10, and D = 0.95 T.

    It has four stays, since with fewer it never blends.
    """
    sizes = {"diameter": 0.38, "height": 0.38, "pitch": 0.38, "width": 0.038, "arms": 4}
    case = example("ribbon").with_values({f"impeller.{key}": size for key, size in sizes.items()})
    vary = {
        "impeller.pitch": "190..760 mm",
        "impeller.width": "25..80 mm",
        "impeller.diameter": "320..388 mm",
        SPEED: "2..30 rpm",
    }
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        found = stirfem.optimise(
            case.with_values({"mixing": {"revolutions": 400}}),
            vary,
            minimise="flow.power_W",
            require=f"{BLEND_TIME} <= {BLEND_TIME_S}",
            runs=40,
            out=folder,
        )
        minutes = (time.perf_counter() - started) / 60
    if not found.result:
        raise RuntimeError(found.statement)
    yield row("time by the clock", minutes, "min", note=f"{len(found.rows)} runs")
    design = ", ".join(f"{key.partition('.')[2]} {value}" for key, value in found.values.items())
    yield row("power to blend in 10 min, best ribbon", found.result.flow.power_W, "W", note=design)
    if own_time := getattr(found.start.mixing, BLEND_TIME.partition(".")[2]):
        # In creeping flow the time goes as 1/N, and the power as N².
        textbook = found.start.flow.power_W * (own_time / BLEND_TIME_S) ** 2
        yield row("the same, textbook ribbon", textbook, "W")
        yield row("saving", 100 * (1 - found.result.flow.power_W / textbook), "%")
