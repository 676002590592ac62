"""Which meshes each accuracy uses, and the error bar that they give."""

from dataclasses import dataclass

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


def extrapolate(edge_sizes: list[float], values: list[float]) -> tuple[float, float]:
    """The value at zero cell size and its relative uncertainty, from meshes listed coarse to fine.

    The finest is compared with one about twice as coarse. The result lies midway between
    Richardson's extrapolations at the slowest and the fastest order, and the bar spans both.
    """
    finest, partner = edge_sizes[-1], _partner(edge_sizes)
    change, ratio = values[-1] - values[partner], edge_sizes[partner] / finest
    most, least = (change / (ratio**order - 1) for order in (SLOWEST_ORDER, FASTEST_ORDER))
    value = values[-1] + (most + least) / 2
    return value, abs((most - least) / 2 / value) + SCATTER * finest


def missing_fall(edge_sizes: list[float], torques: list[float]) -> float:
    """Relative. Sharp edges raise a mesh's torque, so it should fall by more than it scatters.

    Where it does not, scatter has hidden that much of the trend. A rise counts up to the same size.
    """
    partner = _partner(edge_sizes)
    least = SCATTER * (edge_sizes[partner] - edge_sizes[-1])
    return min(max(least - (torques[partner] / torques[-1] - 1), 0.0), 2 * least)


def _partner(edge_sizes: list[float]) -> int:
    return min(range(len(edge_sizes) - 1), key=lambda i: abs(edge_sizes[i] / edge_sizes[-1] - 2.1))


def disagreement(values: list[float], scale: float | None = None) -> float:
    """The relative change from the coarsest mesh to the finest, for what is not extrapolated."""
    size = abs(scale or values[-1])
    return abs(values[-1] - values[0]) / size if size else 0.0
