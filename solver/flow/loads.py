"""The side force on a body and its bending moment, from the reactions on its nodes."""

from collections.abc import Sequence

import numpy as np

from stirfem.geometries.mesh.tagged import Boundary

from .problem import FlowProblem
from .results import Load


def shaft_load(problem: FlowProblem, tag: int = Boundary.IMPELLER) -> np.ndarray:
    """On an impeller: the side force, and the moment where the axis meets the surface."""
    if problem.mesh.symmetry.turns > 1:
        return np.zeros(2)
    return load_on(problem, problem.mesh.nodes_on(tag), np.zeros(2))


def load_on(problem: FlowProblem, nodes: np.ndarray, place: np.ndarray) -> np.ndarray:
    """The sizes of the level force, and of the moment that bends at (x, y) in the surface."""
    forces = -problem.distributed.gather(problem.equations.reaction[:, :3])[nodes]
    arms = problem.mesh.points[nodes] - (*place, problem.case.vessel.liquid_height)
    totals = np.array([forces.sum(axis=0), np.cross(arms, forces).sum(axis=0)])
    return np.hypot(totals[:, 0], totals[:, 1])


def steady_load(problems: Sequence[FlowProblem], floor: float) -> Load:
    """From the last two meshes. `floor` is the relative error on which they may agree by chance."""
    coarse, fine = map(shaft_load, problems[-2:])
    (force, moment), errors = fine.tolist(), (abs(fine - coarse) + floor * fine).tolist()
    return Load("impeller", force, force, moment, errors[0], errors[0], errors[1])
