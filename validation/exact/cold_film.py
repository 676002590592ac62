"""A film on the wall that is 30 times as viscous as the bulk, against independent answers."""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from stirfem.cases.case import Case
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.geometries.meshing.wall_layers import with_wall_layers
from stirfem.solver.backend import MPI
from stirfem.solver.flow.position import flow_on
from stirfem.solver.flow.problem import GRAVITY
from stirfem.solver.heat.walkers.fields import without_overshoot
from stirfem.solver.heat.walkers.flow import spacing_at_wall
from stirfem.solver.particles.field import MeshSampler
from stirfem.solver.refinement import mesh_size
from stirfem.solver.transport.tracers import moved

from . import axisymmetric

RATIO, RAYLEIGH = 30.0, 1e6
_WALL, _BULK, _DENSITY, _EXPANSION, _DIFFUSIVITY = 300.0, 350.0, 1000.0, 5e-4, 1e-7
RISE = _BULK - _WALL


def buoyant_case(accuracy: str, ratio: float = RATIO, rayleigh: float = RAYLEIGH) -> Case:
    """The problem of axisymmetric.py, as a user would write it. Its Pe is 1e4."""
    low, high = axisymmetric.UNDERSIDE, axisymmetric.TOPSIDE
    lift = _DENSITY * GRAVITY * _EXPANSION * RISE
    disc = _disc(2 * axisymmetric.DISC, low, high)
    speed = 1e4 * _DIFFUSIVITY / disc["diameter"] ** 2
    case = _case(disc, speed, lift / (rayleigh * _DIFFUSIVITY), ratio)
    return case.with_values({"fluid.expansion": _EXPANSION, "solver.accuracy": accuracy})


def thin_film_speeds(film: float, edge: float, resolution: float) -> np.ndarray:
    """Tracers' speeds in and beyond a film of so many radii, over those of Couette flow.

    A tall drum drives the liquid. The mesh's own cells are tens of films across.
    """
    drum = 0.7
    case = _case(_disc(2 * drum, 0.3, 2.5), 1e-3, 1e3, RATIO)
    mesh = with_wall_layers(build_meshes(case, [mesh_size(edge)])[0], case.vessel, 4 * film)
    flow = flow_on(case, mesh, MPI.COMM_SELF)

    def coldness(r: np.ndarray) -> np.ndarray:
        return np.exp(-np.maximum(1 - r, 0) / film)

    nodal = _BULK + (_WALL - _BULK) * coldness(np.hypot(*flow.mesh.points[:, :2].T))
    flow = flow.changed(1e-4, temperature=without_overshoot(nodal, flow.mesh))
    sampler = MeshSampler(flow.mesh, case.vessel, resolution, spacing_at_wall(film))
    gaps = np.array([0.5 * film, film, 2 * film, 4 * film, 0.15])
    start = np.stack(np.meshgrid(1 - gaps, [0.0], np.linspace(0.6, 0.9, 7))).reshape(3, -1)
    turns = moved(sampler.field(flow.velocity, case.impeller.speed), start, 1)[1] - start[1]

    r = np.linspace(1, drum, 20_001)
    slip = cumulative_trapezoid(RATIO ** -coldness(r) / r**3, r, initial=0)
    exact = np.interp(gaps, 1 - r, slip / slip[-1])
    return (turns % 1).reshape(len(gaps), -1).mean(axis=1) / exact


def _disc(diameter: float, low: float, high: float) -> dict:
    return {
        "kind": "disc",
        "diameter": diameter,
        "elevation": (low + high) / 2,
        "thickness": high - low,
    }


def _case(part: dict, speed: float, viscosity: float, ratio: float) -> Case:
    thinning = {
        "model": "exponential",
        "reference": f"{_BULK} K",
        "coefficient": math.log(ratio) / RISE,
    }
    impeller = {"kind": "parts", "parts": [part], "shaft_diameter": 2 * axisymmetric.SHAFT}
    return Case.read(
        {
            "vessel": {"diameter": 2, "liquid_height": axisymmetric.HEIGHT},
            "impeller": impeller | {"speed": f"{speed} rps"},
            "fluid": {
                "density": _DENSITY,
                "heat_capacity": 2000,
                "conductivity": 2000 * _DENSITY * _DIFFUSIVITY,
                "viscosity": {
                    "model": "newtonian",
                    "viscosity": viscosity,
                    "temperature": thinning,
                },
            },
            "heat": {
                "wall_temperature": f"{_WALL} K",
                "bulk_temperature": f"{_BULK} K",
                "viscous_heating": False,
            },
        }
    )
