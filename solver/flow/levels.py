"""A case's flow on a sequence of meshes, each a level, from coarse to fine."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.errors import SolveError
from stirfem.geometries.mesh.tagged import MeshSize, TaggedMesh

from ..accuracy import extrapolate, mesh_size, missing_fall, plan_for
from ..checks import OutOfReach, fits_memory, rough_reynolds, uniform_temperature
from ..progress import Progress, never_backward, part_of
from ..workspace import Workspace
from . import quantities
from .equations import ATTEMPTS, NotConverged, Physics, Stalled
from .problem import FlowProblem

TOLERANCE = 1e-3  # the torque's error goes as the square of this residual
STRONG_INERTIA = 20  # the Re above which the creeping flow is a poor first guess
ASSURED_REYNOLDS = 330  # beyond it, a finer mesh gets one attempt, so as to give up soon
FIRST_REYNOLDS = 30  # the first stage on the way to a higher one


@dataclass(frozen=True)
class FlowLevel:
    size: MeshSize
    problem: FlowProblem
    torque: float
    # Creeping torque over that at 1 Pa·s, before the temperature factor.
    apparent_viscosity: float
    steps: int
    iterations: int
    # What capping the viscosity does to the torque and to the unyielded share. First level only.
    regularisation_effects: tuple[float, float] = (0.0, 0.0)
    reynolds: float = 0.0


def solve_flow(case: Case, workspace: Workspace, progress: Progress) -> list[FlowLevel]:
    """Two levels, and more until the torque is as certain as the case's accuracy asks."""
    plan = plan_for(case.solver)
    sizes = [mesh_size(edge) for edge in plan.edge_sizes]
    levels = refined(case, [], sizes[:2], workspace, progress)
    for size in sizes[2:]:
        reached = extrapolated_torque(levels)[1] <= plan.aim
        if (
            reached
            or levels[-1].size not in sizes  # a finer one has failed already
            or _is_too_dear(case, levels)
            or not fits_memory(case, size.edge, workspace.comm)
        ):
            break
        try:
            levels = refined(case, levels, [size], workspace, progress)
        except SolveError:
            break  # the bar stays wide, and a warning says so
    return levels


def refined(
    case: Case,
    levels: Sequence[FlowLevel],
    sizes: Sequence[MeshSize],
    workspace: Workspace,
    progress: Progress,
) -> list[FlowLevel]:
    """These levels, and one more for each size."""
    levels = list(levels)
    with contextlib.closing(workspace.problems(case, sizes)) as problems:
        for size in sizes:
            progress(f"Making mesh {len(levels) + 1}", None)
            try:
                levels.append(solve_level(size, next(problems), levels, progress))
            except OutOfReach:
                if not (between := _in_place_of(size, levels)):
                    raise
                return refined(case, levels, [between], workspace, progress)
            except NotConverged as error:
                raise SolveError(f"{error} {advice(case)}") from None
    return levels


def _in_place_of(size: MeshSize, levels: Sequence[FlowLevel]) -> MeshSize | None:
    """For a second mesh whose wakes will not settle, one halfway to it, which gives a wider bar."""
    if len(levels) != 1 or levels[0].reynolds > ASSURED_REYNOLDS:
        return None
    first = levels[0].size.edge
    return mesh_size((first * size.edge) ** 0.5) if first > 1.5 * size.edge else None


def at_temperature(
    levels: Sequence[FlowLevel], temperature: Callable[[TaggedMesh], np.ndarray]
) -> list[FlowLevel]:
    """Solved again, with the temperature that this function gives at a mesh's nodes."""
    states = (each.problem.solve(temperature(each.problem.mesh), TOLERANCE) for each in levels)
    return [
        replace(level, torque=state.torque) for level, state in zip(levels, states, strict=True)
    ]


def extrapolated_torque(levels: Sequence[FlowLevel]) -> tuple[float, float]:
    """Where inertia is under-resolved the three torques part, and the bar more than spans them."""
    edges, torques = [level.size.edge for level in levels], [level.torque for level in levels]
    torque, error = extrapolate(edges, torques)
    # A mesh too coarse for the wakes may err on either side, so the extrapolation is in doubt too.
    doubt = min(rough_reynolds(levels[-1].problem.case) / 300, 1.0)
    error += max(doubt * abs(torques[-1] / torque - 1), missing_fall(edges, torques))
    balance = quantities.torque_balance(levels[-1].problem)
    three = balance.impeller_N_m, balance.wall_N_m, balance.dissipation_N_m
    spread = (max(three) - min(three)) / min(map(abs, three))
    return torque, max(error + abs(three[0] / three[1] - 1) / 4, 1.05 * spread)


def solve_level(
    size: MeshSize, problem: FlowProblem, before: list[FlowLevel], progress: Progress
) -> FlowLevel:
    case, equations, effects = problem.case, problem.equations, (0.0, 0.0)
    step = f"Flow on mesh {len(before) + 1} ({equations.unknowns:,} unknowns)"
    progress(step, None)
    equations.steps = equations.iterations = equations.linear.factorisations = 0
    temperature, coarser = uniform_temperature(case), before[-1].problem if before else None
    rheology = problem.physics(temperature).rheology
    # The rough costs of the Newtonian flow, the liquid's own creeping flow, and inertia.
    costs = np.cumsum([1, 0 if rheology.linear else 5, 0.3 + rough_reynolds(case) ** 0.5])
    first, second, _ = costs / costs[-1]
    report = never_backward(progress, step)

    report(step, 0.0)
    newtonian = problem.newtonian_torque(TOLERANCE)
    creeping = problem.solve_creeping(rheology, TOLERANCE, part_of(report, first, second), coarser)
    apparent = creeping / newtonian / float(rheology.factor)
    physics = problem.physics(temperature)
    if not coarser and not rheology.linear:
        effects = regularisation_effects(problem, physics)
    reynolds = _reynolds(case, creeping / newtonian)
    try:
        solve_with_inertia(problem, physics, reynolds, coarser, part_of(report, second, 1.0))
    except Stalled as stall:
        known = (f"mesh {len(before)}", before[-1].torque) if before else None
        torque = problem.torque() if stall.reached else creeping
        raise out_of_reach(case, stall, creeping / newtonian, torque, known) from None
    finally:
        if not (case.heat or case.mixing):  # which solve again
            equations.linear.release_factors()
    report(step, 1.0)
    work = equations.steps, equations.iterations
    return FlowLevel(size, problem, problem.torque(), apparent, *work, effects, reynolds)


def solve_with_inertia(
    problem: FlowProblem,
    physics: Physics,
    reynolds: float,
    coarser: FlowProblem | None,
    progress: Progress,
) -> None:
    """From the creeping flow or, if inertia is strong, from a coarser mesh's. May be `Stalled`."""
    if coarser and reynolds > STRONG_INERTIA:
        problem.start_from(coarser)
        problem.equations.linear.learn_from(coarser.equations.linear)
    first_share = 1.0 if coarser else min(1.0, FIRST_REYNOLDS / reynolds)
    attempts = 1 if coarser and reynolds > ASSURED_REYNOLDS else ATTEMPTS
    problem.equations.solve(physics, TOLERANCE, progress, first_share, attempts)


def _is_too_dear(case: Case, levels: Sequence[FlowLevel]) -> bool:
    """Whether, under strong inertia, a further mesh would cost several times the run so far."""
    if case.solver.accuracy == "fine" or rough_reynolds(case) <= STRONG_INERTIA:
        return False
    return len(levels) > 2 or levels[-1].problem.equations.linear.factorisations > 0


def regularisation_effects(problem: FlowProblem, physics: Physics) -> tuple[float, float]:
    """Triple it. Its effect grows at least in proportion, so half the change bounds it."""
    equations = problem.equations
    solution, torque = equations.solution.copy(), problem.torque()
    plug = quantities.unyielded_share(problem)
    tripled = replace(physics.rheology, least_rate=3 * physics.rheology.least_rate)
    equations.solve(Physics(tripled), TOLERANCE / 3)
    on_torque = abs(problem.torque() / torque - 1) / 2
    on_plug = abs((quantities.unyielded_share(problem) or 0) / plug - 1) if plug else 0.0
    equations.solution = solution
    return on_torque, on_plug


def _reynolds(case: Case, viscosity: float) -> float:
    impeller = case.impeller
    return (
        case.fluid.effective().density * impeller.speed * impeller.reference_diameter**2 / viscosity
    )


def out_of_reach(
    case: Case, stall: Stalled, viscosity: float, torque: float, coarser: tuple[str, float] | None
) -> OutOfReach:
    """`torque` is where it stalled, and `coarser` a mesh that converged, with its own.

    A share of the density gives that share of Re, at the same speed and viscosity.
    """
    reynolds, reach = _reynolds(case, viscosity), "only without inertia"
    if stall.reached:
        reach = f"up to Re = {stall.reached * reynolds:.0f}"
    elif coarser:
        reach, torque = f"on {coarser[0]}, but on no finer one", coarser[1]
    return OutOfReach(
        f"The steady flow converged {reach}; this case has Re = {reynolds:.0f}. There the "
        f"torque is about {torque:.2g} N m, at the same speed and viscosity, on one mesh and with "
        "no error bar. Lower impeller.speed, or use `stirfem estimate`."
    )


def advice(case: Case) -> str:
    reynolds = rough_reynolds(case)
    if reynolds > 50:
        return (
            f"At Re ≈ {reynolds:.0f} it may be unsteady. Lower impeller.speed, raise "
            "solver.accuracy, or use `stirfem estimate`."
        )
    return "Try a larger solver.regularisation, such as 0.1, or another solver.accuracy."
