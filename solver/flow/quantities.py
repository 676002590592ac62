"""What an engineer reads off a solved flow."""

import numpy as np

from stirfem.geometries.mesh.tagged import Boundary, TaggedMesh

from .problem import GRAVITY, FlowProblem
from .results import TorqueBalance
from .space import NO_ROWS

_SLICES, _RINGS = 24, 16


def torque_balance(problem: FlowProblem) -> TorqueBalance:
    """A coil's drag counts with the wall, and the work of buoyancy is taken off the dissipation."""
    power = shaft_power(problem, problem.equations.physics.force)
    return TorqueBalance(
        impeller_N_m=problem.reaction_on(problem.on_impeller)[0],
        wall_N_m=problem.coil_torque() - problem.reaction_on(problem.on_wall)[0],
        dissipation_N_m=power / problem.angular_speed,
    )


def shaft_power(problem: FlowProblem, buoyancy: np.ndarray | None) -> float:
    """As the dissipation shows it."""
    equations, space = problem.equations, problem.equations.space
    drag, power = equations.physics.drag, equations.power
    velocity = space.interpolate(equations.solution)[0]
    if drag is not None:
        power += space.integral(drag * equations.viscosity * np.sum(velocity**2, axis=0))
    if buoyancy is not None:
        power -= space.integral(np.sum(buoyancy * velocity, axis=0))
    return power


def level_pressure(problem: FlowProblem) -> None:
    """Make the pressure zero on average over the surface; its level pushes on the shaft's end."""
    mesh, equations = problem.mesh, problem.equations
    facets, areas = _surface(mesh)
    shift = equations.space.vector()
    shift[equations.free[:, 3], 3] = -np.average(
        equations.pressure[facets[:, :3]].mean(axis=1), weights=areas
    )
    equations.solution += shift
    equations.reaction += equations.space.apply(equations.viscosity[None], NO_ROWS, shift)


def vortex_depth(mesh: TaggedMesh, pressure: np.ndarray, density: float) -> float:
    """How far below its rim the surface would dip, from the mean pressure on rings of it."""
    facets, areas = _surface(mesh)
    radii, weights = np.hypot(*mesh.points[facets.ravel(), :2].T), np.repeat(areas, 6)
    rings = np.rint(_RINGS * radii / radii.max()).astype(int)
    forces, shares = (
        np.bincount(rings, weights * pressure[facets.ravel()]),
        np.bincount(rings, weights),
    )
    means = forces[shares > 0] / shares[shares > 0]
    return float(means[-1] - means.min()) / (density * GRAVITY)


def _surface(mesh: TaggedMesh) -> tuple[np.ndarray, np.ndarray]:
    """Its facets, and their areas."""
    facets = mesh.facets[mesh.facet_tags == Boundary.SURFACE]
    sides = mesh.points[facets[:, 1:3]] - mesh.points[facets[:, :1]]
    return facets, np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2


def axial_thrust(problem: FlowProblem) -> float:
    return -problem.reaction_on(problem.on_impeller)[1]


def circulation(problem: FlowProblem) -> float:
    """The largest upward flow through a horizontal plane. As much goes down, hence the half."""
    space = problem.equations.space
    thickness = problem.case.vessel.liquid_height / _SLICES
    flow = 0.5 * np.abs(space.interpolate(problem.equations.solution)[0][2]) * space.volumes
    # Each point is shared between three slices, since cells are thicker than a slice.
    slices = (space.positions[2] / thickness).astype(int).clip(0, _SLICES - 1)
    per_slice = problem.distributed.total(np.bincount(slices, flow, _SLICES)) / thickness
    return float(np.convolve(per_slice, [0.25, 0.5, 0.25], "same").max())


def unyielded_share(problem: FlowProblem) -> float | None:
    """The share of the volume where the stress is below the yield stress."""
    equations, rheology = problem.equations, problem.equations.physics.rheology
    yield_stress = getattr(rheology.law, "yield_stress", None)
    if yield_stress is None:
        return None
    stress = rheology.viscosity(equations.shear_rate) * equations.shear_rate
    below = stress < yield_stress * rheology.factor
    return equations.space.integral(below) / equations.space.volume


def shear_rate_range(problem: FlowProblem) -> tuple[float, float]:
    """The shear rates between which the middle 90% of the power is dissipated."""
    equations = problem.equations
    edges = problem.case.impeller.speed * np.logspace(-3, 5, 321)
    power = equations.viscosity * equations.shear_rate**2 * equations.space.volumes
    per_bin = np.histogram(equations.shear_rate, edges, weights=power.astype(float))[0]
    below = np.cumsum(problem.distributed.total(per_bin))
    low, high = np.interp([0.05, 0.95], below / below[-1], edges[1:])
    return float(low), float(high)


def nodal_fields(problem: FlowProblem) -> dict[str, np.ndarray]:
    equations, gather = problem.equations, problem.distributed.gather
    viscosity = equations.physics.rheology.viscosity(equations.shear_rate)  # the liquid's own
    return {
        "velocity": equations.velocity,
        "pressure": equations.pressure,
        "shear_rate": gather(equations.space.at_nodes(equations.shear_rate)),
        "viscosity": np.exp(gather(equations.space.at_nodes(np.log(viscosity)))),
    }
