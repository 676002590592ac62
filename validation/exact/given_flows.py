"""The walkers in flows that are given by a formula, and not solved for."""

from dataclasses import dataclass

import numpy as np

from stirfem.cases.case import Case
from stirfem.geometries.mesh.tagged import TaggedMesh
from stirfem.solver.backend import MPI
from stirfem.solver.flow.problem import FlowState
from stirfem.solver.heat.properties import conductivity
from stirfem.solver.heat.walkers.cohort import follow_cohorts
from stirfem.solver.heat.walkers.flow import WalkerFlow, spacing_at_wall
from stirfem.solver.heat.walkers.response import relative_error
from stirfem.solver.heat.walkers.settings import StageTask
from stirfem.solver.heat.walkers.vessel import WalkerVessel
from stirfem.solver.particles.field import field_of_function
from stirfem.solver.progress import silent

from . import vortex_ring
from .simple_meshes import cylinder

COLD, CAPACITY = 300.0, 2e6


@dataclass(frozen=True)
class StillLiquid:
    """Stands in for a solved flow."""

    mesh: TaggedMesh
    comm = MPI.COMM_SELF

    def solve_for_particles(self, temperature: object) -> FlowState:
        return FlowState(np.zeros_like(self.mesh.points), 1.0, np.zeros(len(self.mesh.cells)))


def evenly_heated(radius: float, height: float, speed: float, k: float) -> Case:
    """Its impeller is in no mesh, and only sets how fast the frame turns."""
    return Case.read(
        {
            "vessel": {"diameter": 2 * radius, "liquid_height": height},
            "impeller": {"kind": "paddle", "diameter": radius, "speed": f"{speed} rps"},
            "fluid": {
                "density": 1000,
                "heat_capacity": CAPACITY / 1000,
                "conductivity": k,
                "viscosity": {"model": "newtonian", "viscosity": 10},
            },
            "heat": {
                "wall_temperature": f"{COLD} K",
                "source": {"power": 40},
                "viscous_heating": False,
            },
            "solver": {"accuracy": "standard"},
        }
    )


def ring_flow(peclet: float, resolution: float) -> WalkerFlow:
    """The twisted vortex ring, at a Péclet number on the vessel's diameter."""
    radius, height = vortex_ring.RADIUS, vortex_ring.HEIGHT
    case = evenly_heated(radius, height, 1.0, CAPACITY * (2 * radius) ** 2 / peclet)
    case = case.with_values(
        {"heat.surface": {"coefficient": 1e9, "ambient_temperature": f"{COLD} K"}}
    )
    vessel = WalkerVessel(case, cylinder(radius, height, 6, 2))
    flow = WalkerFlow(vessel, resolution, film=0.1, comm=MPI.COMM_SELF)
    flow.field = field_of_function(
        case.vessel, vortex_ring.velocity, 1.0, resolution, spacing_at_wall(0.1), vessel.diffusivity
    )
    return flow


def ring_nusselt(peclet: float, resolution: float, work: float) -> tuple[float, float]:
    """From about so many steps of walkers, with its relative noise."""
    flow = ring_flow(peclet, resolution)
    estimate = follow_cohorts(flow, StageTask(0, np.inf, work, 1e5, flow.comm, silent))
    h = flow.powers.sum() / (vortex_ring.AREA * (estimate.response.bulk_temperature - COLD))
    return h[0] * 2 * vortex_ring.RADIUS / conductivity(flow.vessel.case), relative_error(h)


def ring_false_conduction(peclet: float, resolution: float, revolutions: int = 4000) -> float:
    """How far tracers stray across the tori, in mean square, over what conduction would do."""
    flow = ring_flow(peclet, resolution)
    start = flow.field.points(flow.births[0, :, :384])
    before = vortex_ring.stream_function(start)
    strayed = vortex_ring.stream_function(flow.field.advect(start, revolutions)) - before
    slopes = [(vortex_ring.stream_function(start + 1e-6 * e) - before) / 1e-6 for e in np.eye(3)]
    conducted = 2 * flow.vessel.diffusivity * revolutions * np.sum(np.square(slopes))
    return float(np.sum(strayed**2) / conducted)
