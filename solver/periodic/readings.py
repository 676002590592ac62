"""What is read off each position."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from stirfem.cases.shapes import Faceted, turned
from stirfem.geometries.cad.surface import spread_over
from stirfem.geometries.solids.layout import Body, Layout

from ..flow import quantities
from ..flow.levels import TOLERANCE
from ..flow.loads import load_on, shaft_load
from .position import Position


@dataclass(frozen=True)
class Reading:
    numbers: dict[str, float]
    # For each body's tag, (copies, 2): the side force, and the bending moment at the surface.
    loads: dict[int, np.ndarray]


def read(position: Position, layout: Layout) -> Reading:
    """Each torque is in its shaft's own direction, and `load` is the power over the impeller's
    speed. `gross` torques are Newtonian ones in which the shafts' effects do not cancel."""
    quantities.level_pressure(position)
    speeds, torques = position.speeds, position.torques()
    gross = abs(position.resistance) @ abs(speeds)
    # The impeller's torque thrice: as its own reaction, as all others', and from the dissipation.
    on_impeller = position.reaction_on(position.on_impeller)[0]
    others = speeds[1:] @ torques[1:]
    numbers = {
        "load": position.torque(),
        "creeping": position.creeping_torque,
        "newtonian": position.newtonian_torque(TOLERANCE),
        **{f"torque {i}": np.sign(speeds[i]) * torque for i, torque in enumerate(torques)},
        **{f"gross {i}": value for i, value in enumerate(gross)},
        "on impeller": on_impeller,
        "on the rest": position.coil_torque() - position.reaction_on(position.on_wall)[0],
        "dissipated": (quantities.shaft_power(position, position.buoyancy) - others) / speeds[0],
        "thrust": quantities.axial_thrust(position),
        "circulation": quantities.circulation(position),
        "unyielded": quantities.unyielded_share(position) or 0.0,
    }
    return Reading(numbers, {body.tag: _loads(position, body) for body in layout.bodies})


def _loads(position: Position, body: Body) -> np.ndarray:
    if not body.stands_still:
        return shaft_load(position, body.tag)[None]
    nodes, surface = position.mesh.nodes_on(body.tag), position.case.vessel.liquid_height
    points, loads = position.mesh.points[nodes], []
    copies = _copy_at(points, body, position.case.vessel.diameter / 200)
    for copy in range(len(body.shapes)):
        own = points[copies == copy]
        emerging = own[own[:, 2] > surface * (1 - 1e-6)]
        outline = (emerging if len(emerging) else own)[:, :2]
        middle = (outline.min(axis=0) + outline.max(axis=0)) / 2
        loads.append(load_on(position, nodes[copies == copy], middle))
    return np.array(loads)


def _copy_at(points: np.ndarray, body: Body, spacing: float) -> np.ndarray:
    """Which of an internal's copies each point is on."""
    count, first = len(body.shapes), body.shapes[0]
    if isinstance(first, Faceted) and count > 1:
        cloud = spread_over(first.vertices[first.triangles], spacing)[0]
        tree, turns = KDTree(cloud), math.tau * np.arange(count) / count
        return np.argmin([tree.query(turned(points, -turn))[0] for turn in turns], axis=0)
    azimuth = np.angle(first.points(np.inf).mean(axis=0) @ (1, 1j, 0))
    return np.rint((np.angle(points @ (1, 1j, 0)) - azimuth) * count / math.tau) % count
