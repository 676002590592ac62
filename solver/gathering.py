"""Adding heat and mixing to a flow's solution."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stirfem.cases.case import Case
from stirfem.geometries.mesh.tagged import TaggedMesh

from .checks import uniform_temperature
from .heat.outcome import HeatOutcome
from .progress import Progress
from .solution import Solution

if TYPE_CHECKING:
    from .particles.nodal import NodalFlow


def film_error(case: Case, thickening: float, heat: HeatOutcome) -> float:
    """What the wall's film does to the torque is as uncertain as the film's thickness.

    `thickening` is the torque at the final temperature over that at the first, uniform one.
    """
    factor = case.fluid.effective().viscosity.temperature_factor
    scale = factor(heat.result.bulk_temperature_K) / factor(uniform_temperature(case))
    return float(min(abs(1 - scale / thickening), 1) * heat.uncertainty["nusselt"])


def with_heat(solution: Solution, heat: HeatOutcome | None) -> Solution:
    if heat is None:
        return solution
    return replace(
        solution,
        mesh=heat.mesh,
        fields=_moved(solution.fields, solution.mesh, heat.mesh) | heat.fields,
        heat=heat.result,
        uncertainty=solution.uncertainty | heat.uncertainty,
        warnings=solution.warnings + heat.warnings,
    )


def with_mixing(
    solution: Solution, case: Case, flows: Sequence["NodalFlow"], comm: Any, progress: Progress
) -> Solution:
    """`flows` are a coarse and a fine one."""
    from .mixing.analysis import analyse_mixing  # loaded only when needed, for a quick start

    shear_rate = solution.mesh, solution.fields["shear_rate"]
    mixing, uncertainty, warnings = analyse_mixing(
        case, flows[-1], shear_rate, progress, comm, solution.flow.power_W, coarser=flows[0]
    )
    return replace(
        solution,
        mixing=mixing,
        uncertainty=solution.uncertainty | uncertainty,
        warnings=solution.warnings + warnings,
    )


def _moved(
    fields: dict[str, np.ndarray], source: TaggedMesh, target: TaggedMesh
) -> dict[str, np.ndarray]:
    if target is source:
        return fields
    from scipy.spatial import KDTree

    from stirfem.geometries.mesh.locate import Locator

    sampler = Locator(source)(target.points)
    distance, nearest = KDTree(source.points).query(target.points)
    copied = ~sampler.found | (distance < 1e-12)
    moved = {name: sampler(values) for name, values in fields.items()}
    for name, values in fields.items():
        moved[name][copied] = values[nearest[copied]]
        moved[name] = moved[name].clip(values.min(axis=0), values.max(axis=0))
    return moved
