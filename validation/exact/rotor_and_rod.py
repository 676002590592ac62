"""Plane creeping flow in a vat, round a centred rotor and a fixed rod.

The vat's radius, the viscosity and the rotor's angular speed are all 1. The exact solution is a sum
of point forces outside the liquid, fitted to the three circles.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.shapes import Cylinder
from stirfem.geometries.mesh.tagged import Boundary
from stirfem.geometries.meshing.stream import Mesher
from stirfem.geometries.solids.layout import layout_of
from stirfem.solver.flow.position import flow_on
from stirfem.solver.flow.readings import read
from stirfem.solver.refinement import mesh_size

from .check import Check

ROTOR, ROD, ROD_AT = 0.3, 0.1, 0.65
_DEPTH, _SOURCES = 0.2, 80


class PlaneLoads(NamedTuple):
    """For unit depth."""

    torque: float
    on_rotor: float
    on_rod: float


def exact() -> PlaneLoads:
    circles = [(0, 1, 1.5), (0, ROTOR, 0.6), (ROD_AT, ROD, 0.6)]  # centre, radius, sources' share
    few, many = (np.exp(2j * np.pi * np.arange(n) / n) for n in (_SOURCES, 3 * _SOURCES))
    sources = np.concatenate([centre + share * radius * few for centre, radius, share in circles])
    places = np.concatenate([centre + radius * many for centre, radius, _ in circles])
    apart = places[:, None] - sources
    along, spread = apart / abs(apart), -np.log(abs(apart))
    x, y = along.real, along.imag
    stokeslets = np.block([[spread + x * x, x * y], [x * y, spread + y * y]]) / (4 * np.pi)
    velocity = 1j * places * (np.arange(len(places)) // len(many) == 1)
    fitted = np.linalg.lstsq(stokeslets, np.concatenate([velocity.real, velocity.imag]))[0]
    forces = (np.array([1, 1j]) @ fitted.reshape(2, -1)).reshape(3, -1)
    torque = (sources.reshape(3, -1)[1].conj() * forces[1]).imag.sum()
    return PlaneLoads(float(torque), abs(forces[1].sum()), abs(forces[2].sum()))


def simulated(edge: float = 0.012) -> PlaneLoads:
    """As any vessel is meshed and solved, but both bodies pierce a bottom that has no friction."""
    disc = {"kind": "disc", "diameter": 2 * ROTOR, "elevation": _DEPTH / 2}
    rod = {"kind": "tube", "diameter": 2 * ROD, "radius": ROD_AT, "elevation": _DEPTH / 2}
    case = Case.read(
        {
            "vessel": {"diameter": 2, "liquid_height": _DEPTH, "internals": [rod]},
            "impeller": {"kind": "parts", "speed": "1 rad/s", "parts": [disc]},
            "fluid": {"density": 1e-6, "viscosity": {"model": "newtonian", "viscosity": 1}},
        }
    )
    layout = layout_of(case)
    bodies = [
        replace(body, shapes=[Cylinder("rod", np.array([x, 0, -1]), np.array([x, 0, 1]), 2 * r)])
        for body, (x, r) in zip(layout.bodies, [(0.0, ROTOR), (ROD_AT, ROD)], strict=True)
    ]
    (mesh,) = Mesher().meshes(replace(layout, bodies=bodies), [({}, mesh_size(edge))])
    mesh.facet_tags[mesh.facet_tags == Boundary.BOTTOM] = Boundary.SURFACE
    reading = read(flow_on(case, mesh).changed(1e-5), bodies)
    forces = (reading.loads[body.tag][0, 0] for body in bodies)
    return PlaneLoads(*(value / _DEPTH for value in (reading.torques[0], *forces)))


def checks() -> list[Check]:
    names = ("torque", "side force on the rotor", "side force on the rod")
    return [
        Check(f"Rotor and rod, {name}", float(computed), reference, 0.005)
        for name, computed, reference in zip(names, simulated(), exact(), strict=True)
    ]
