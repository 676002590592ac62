"""The flow solver against exact solutions."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from stirfem.cases.viscosity import Bingham, HerschelBulkley, Newtonian, PowerLaw, ViscosityLaw
from stirfem.geometries.mesh.tagged import Boundary, TaggedMesh
from stirfem.solver.backend import MPI
from stirfem.solver.distribute import DistributedMesh
from stirfem.solver.flow.equations import FlowEquations, FlowSolution, Physics
from stirfem.solver.flow.rheology import Rheology
from stirfem.solver.flow.space import FlowSpace

from .check import Check
from .simple_meshes import annulus, box

INNER, OUTER, HEIGHT = 0.5, 1.0, 0.2
WANNIER_TORQUE = 5.005980  # his solution, with the inner cylinder 0.25 off centre
Field = Callable[[np.ndarray], np.ndarray]


def checks() -> list[Check]:
    found = [
        Check(
            f"Couette torque, power law, n = {index}",
            couette_torque(PowerLaw(consistency=1, flow_index=index)),
            exact_couette_torque(0, index),
            0.003,
        )
        for index in (1.8, 1.5, 1, 0.5, 0.2, 0.1)
    ]
    for stress in (1, 10):
        bingham = Bingham(yield_stress=stress, plastic_viscosity=1)
        thinning = HerschelBulkley(yield_stress=stress, consistency=1, flow_index=0.5)
        for name, law, index in (("Bingham", bingham, 1), ("Herschel-Bulkley", thinning, 0.5)):
            title = f"Couette torque, {name}, yield stress {stress}"
            found.append(
                Check(title, couette_torque(law), exact_couette_torque(stress, index), 0.003)
            )
    eccentric = couette_torque(Newtonian(viscosity=1), offset=0.25)
    return [
        *found,
        Check("Eccentric Couette torque (Wannier)", eccentric, WANNIER_TORQUE, 0.0005),
        Check(
            "Order of the velocity, Kovasznay flow in a turning frame", kovasznay_order(), 3, 0.15
        ),
        Check("Order of the velocity, Ekman layer", ekman_order(), 3, 0.15),
    ]


def exact_couette_torque(yield_stress: float, index: float) -> float:
    """Per unit length at 1 rad/s, for τ = yield stress + γⁿ."""

    def speed(torque: float) -> float:
        def rate_over_radius(r: float) -> float:
            return max(torque / (2 * np.pi * r**2) - yield_stress, 0) ** (1 / index) / r

        return quad(rate_over_radius, INNER, OUTER, limit=200)[0]

    return brentq(lambda torque: speed(torque) - 1, 1e-3, 100)


def couette_torque(law: ViscosityLaw, offset: float = 0.0) -> float:
    """The same by the solver."""
    return couette_flow(law, offset)[1].power / HEIGHT


def couette_flow(law: ViscosityLaw, offset: float = 0.0) -> tuple[FlowSpace, FlowSolution]:
    mesh = annulus(INNER, OUTER, HEIGHT, across=10, around=32, offset=offset)
    fixed = np.zeros((len(mesh.points), 3), bool)
    fixed[mesh.nodes_on(Boundary.IMPELLER, Boundary.WALL)] = True
    fixed[mesh.nodes_on(Boundary.BOTTOM, Boundary.SURFACE), 2] = True
    velocity, inner = np.zeros_like(mesh.points), mesh.nodes_on(Boundary.IMPELLER)
    velocity[inner] = np.cross([0, 0, 1], mesh.points[inner] - [offset, 0, 0])
    return _solved(mesh, fixed, velocity, Physics(Rheology(law, least_rate=1e-4)), 1e-4)


def kovasznay_order() -> float:
    """In a plane flow the Coriolis force is a gradient, so his flow solves a turning frame too."""
    reynolds = 20
    decay = reynolds / 2 - np.sqrt(reynolds**2 / 4 + 4 * np.pi**2)

    def relative(points: np.ndarray) -> np.ndarray:
        wave = np.exp(decay * points[0] + 2j * np.pi * points[1])
        return np.array([1 - wave.real, decay / (2 * np.pi) * wave.imag, 0 * wave.real])

    def mesh(cells: int) -> TaggedMesh:
        side = np.linspace(0, 1, cells + 1)
        return box(side, side, side[:3])

    return _order(mesh, relative, viscosity=3 / reynolds, density=3, angular_speed=0.7)


def ekman_order() -> float:
    """A spiral whose sense is set by the sign of the Coriolis force."""
    viscosity, density, angular_speed = 0.4, 3, 2
    depth = np.sqrt(viscosity / (density * angular_speed))

    def relative(points: np.ndarray) -> np.ndarray:
        spiral = 1 - np.exp(-(1 + 1j) * points[2] / depth)
        return np.array([spiral.real, spiral.imag, 0 * spiral.real])

    def mesh(cells: int) -> TaggedMesh:
        side = np.linspace(0, 1, cells + 1)
        return box(side[: cells // 4 + 1], side[: cells // 4 + 1], side)

    return _order(mesh, relative, viscosity, density, angular_speed)


def _order(
    mesh_of: Callable[[int], TaggedMesh],
    relative: Field,
    viscosity: float,
    density: float,
    angular_speed: float,
) -> float:
    """The rate at which the velocity's L² error falls, with the exact flow on the boundary."""

    def exact(points: np.ndarray) -> np.ndarray:
        return relative(points) + np.cross([0, 0, angular_speed], points, axisb=0, axisc=0)

    physics = Physics(Rheology(Newtonian(viscosity=viscosity)), density, angular_speed)
    errors = []
    for cells in (8, 16):
        mesh = mesh_of(cells)
        fixed = np.zeros((len(mesh.points), 3), bool)
        fixed[mesh.facets] = True
        space, solution = _solved(mesh, fixed, exact(mesh.points.T).T, physics, 1e-6)
        miss = space.interpolate(solution.vector)[0] - exact(space.positions)
        errors.append(np.sqrt(space.integral(np.sum(miss**2, axis=0)) / space.volume))
    return float(np.log2(errors[0] / errors[1]))


def _solved(
    mesh: TaggedMesh, fixed: np.ndarray, velocity: np.ndarray, physics: Physics, tolerance: float
) -> tuple[FlowSpace, FlowSolution]:
    equations = FlowEquations(DistributedMesh(mesh, MPI.COMM_SELF), fixed)
    return equations.space, equations.solve(physics, equations.with_walls(velocity), tolerance)
