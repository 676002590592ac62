"""Which meshes each accuracy uses, and the value and error bar that they give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from stirfem.cases.settings import Solver
from stirfem.geometries.mesh.tagged import MeshSize


@dataclass(frozen=True)
class MeshPlan:
    """Cell sizes at the blade edges, in impeller diameters, and the torque's uncertainty to reach.

    The first two meshes are always solved, and the others only until that aim is met.
    """

    edge_sizes: tuple[float, ...]
    aim: float


_PLANS = {
    "draft": MeshPlan((0.09, 0.045, 0.03), aim=0.05),
    "standard": MeshPlan((0.06, 0.03, 0.02, 0.014), aim=0.015),
    "fine": MeshPlan((0.036, 0.018, 0.012), aim=0.008),
}
# The error falls as a power of the cell size: about 2.3 while the coarse cells away from the edges
# matter, and 1.1 once the edges alone do.
SLOWEST_ORDER, FASTEST_ORDER = 1.1, 2.3
# Unstructured meshes of one size scatter, so two may agree by chance. Per unit of edge size:
SCATTER = 0.22


def plan_for(solver: Solver) -> MeshPlan:
    plan = _PLANS[solver.accuracy]
    return MeshPlan(tuple(solver.mesh_scale * size for size in plan.edge_sizes), plan.aim)


def mesh_size(edge: float) -> MeshSize:
    """All sizes shrink together, so that no part of the error hides from the comparison."""
    root = (edge / 0.04) ** 0.5
    return MeshSize(edge=edge, bulk=0.21 * root, growth=0.31 * root)


class Estimate(NamedTuple):
    value: float
    error: float  # relative, at about 95%


def extrapolate(edge_sizes: Sequence[float], values: Sequence[float]) -> Estimate:
    """The value at zero cell size, from meshes listed coarse to fine.

    The finest is compared with one about twice as coarse. The result lies midway between
    Richardson's extrapolations at the slowest and the fastest order, and the bar spans both.
    """
    finest, partner = edge_sizes[-1], _partner(edge_sizes)
    change, ratio = values[-1] - values[partner], edge_sizes[partner] / finest
    most, least = (change / (ratio**order - 1) for order in (SLOWEST_ORDER, FASTEST_ORDER))
    value = values[-1] + (most + least) / 2
    return Estimate(value, abs((most - least) / 2 / value) + SCATTER * finest)


def extrapolate_torque(
    edge_sizes: Sequence[float], torques: Sequence[float], reynolds: float
) -> Estimate:
    """As `extrapolate`, with a wider bar where the trend itself is in doubt. Also for a power."""
    torque, error = extrapolate(edge_sizes, torques)
    # A mesh too coarse for the wakes may err on either side.
    of_wakes = min(reynolds / 300, 1.0) * abs(torques[-1] / torque - 1)
    # Sharp edges raise a mesh's torque, so it should fall by more than it scatters. Where it does
    # not, scatter has hidden that much of the trend. A rise counts up to the same size.
    partner = _partner(edge_sizes)
    least = SCATTER * (edge_sizes[partner] - edge_sizes[-1])
    hidden = min(max(least - (torques[partner] / torques[-1] - 1), 0.0), 2 * least)
    return Estimate(torque, error + max(of_wakes, hidden))


def _partner(edge_sizes: Sequence[float]) -> int:
    return min(range(len(edge_sizes) - 1), key=lambda i: abs(edge_sizes[i] / edge_sizes[-1] - 2.1))
