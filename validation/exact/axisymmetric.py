"""Buoyant flow in a heated, round vessel, by a method that shares nothing with the solver's.

It is plain DOLFINx in the meridian plane, with Newton's method on all equations at once. The vessel
has a radius of 1 and a height of 2, and a disc on a shaft, which insulate. Wall
and bottom are at 0, and an even source holds the liquid's mean at 1. There is no inertia, so the
disc's turning does not disturb this flow.
"""

import math
from typing import NamedTuple

import basix.ufl
import numpy as np
import ufl
from scipy.sparse.linalg import splu

from stirfem.cases.errors import SolveError
from stirfem.solver.backend import MPI, dolfinx
from stirfem.solver.form_cache import compile_form

HEIGHT, SHAFT, DISC, UNDERSIDE, TOPSIDE = 2.0, 0.08, 0.6, 0.95, 1.05
_STAGES = 6  # in which buoyancy and the viscosity's change are raised


class Answer(NamedTuple):
    nusselt: float
    spread: float  # the temperature's standard deviation over the liquid


def solved(rayleigh: float, ratio: float, cells: int = 8) -> Answer:
    """`rayleigh` is on the radius and the bulk's viscosity; at the wall that is `ratio` times more.

    `cells` lie along each of the grid's shorter stretches.
    """
    mesh = _grid(cells)
    quadratic, linear = (basix.ufl.element("P", "triangle", degree) for degree in (2, 1))
    mixed = basix.ufl.mixed_element([quadratic, quadratic, linear, quadratic])
    space = dolfinx.fem.functionspace(mesh, mixed)
    state, lift, thickening = dolfinx.fem.Function(space), *(_constant(mesh) for _ in range(2))
    (u, w, p, t), (a, b, q, s) = ufl.split(state), ufl.TestFunctions(space)
    r, z = ufl.SpatialCoordinate(mesh)
    in_disc = ufl.And(ufl.lt(r, DISC), ufl.lt(z, TOPSIDE))
    solid = ufl.And(ufl.gt(z, UNDERSIDE), ufl.Or(ufl.lt(r, SHAFT), in_disc))
    liquid, dx = ufl.conditional(solid, 0.0, 1.0), ufl.dx(degree=6)

    def strain(out: object, up: object) -> object:
        shear = (ufl.Dx(out, 1) + ufl.Dx(up, 0)) / math.sqrt(2)
        return ufl.as_vector([ufl.Dx(out, 0), out / r, ufl.Dx(up, 1), shear])

    def divergence(out: object, up: object) -> object:
        return ufl.Dx(out, 0) + out / r + ufl.Dx(up, 1)

    residual = 2 * ufl.exp(thickening * (1 - t)) * ufl.dot(strain(u, w), strain(a, b))
    residual -= p * divergence(a, b) + lift * t * b + q * divergence(u, w) + 1e-9 * p * q
    residual += (u * t.dx(0) + w * t.dx(1)) * s + (liquid + 1e-6) * ufl.dot(
        ufl.grad(t), ufl.grad(s)
    )
    forms = residual * r * dx, ufl.derivative(residual * r * dx, state), liquid * s * r * dx
    residual, jacobian, source = map(compile_form, forms)
    free = _free(space)
    heating = dolfinx.fem.assemble_vector(source).array
    volume, heating, power = heating.sum(), heating[free], 0.0

    for stage in np.linspace(0, 1, _STAGES + 1):
        lift.value, thickening.value = 300 * (rayleigh / 300) ** stage, stage * math.log(ratio)
        for _ in range(25):
            matrix = dolfinx.fem.assemble_matrix(jacobian).to_scipy()[free][:, free]
            missing = power * heating - dolfinx.fem.assemble_vector(residual).array[free]
            step, by_power = splu(matrix.tocsc()).solve(np.column_stack([missing, heating])).T
            more = (volume - heating @ (state.x.array[free] + step)) / (heating @ by_power)
            state.x.array[free] += step + more * by_power
            power += more
            if abs(more) < (1e-6 if stage == 1 else 1e-2) * power:
                break
        else:
            raise SolveError("The axisymmetric reference did not converge.")
    variance = dolfinx.fem.assemble_scalar(compile_form(liquid * (t - 1) ** 2 * r * dx)) / volume
    return Answer(float(2 * power * volume / (HEIGHT + 0.5)), math.sqrt(variance))


def _constant(mesh: dolfinx.mesh.Mesh) -> dolfinx.fem.Constant:
    return dolfinx.fem.Constant(mesh, 0.0)


def _grid(cells: int) -> dolfinx.mesh.Mesh:
    """Crowded toward every wall and face."""

    def lines(*stretches: tuple[float, float, float]) -> np.ndarray:
        parts = [np.zeros(1)]
        for start, end, share in stretches:
            even = np.linspace(0, 1, math.ceil(share * cells) + 1)[1:]
            parts.append(start + (end - start) * (even - 0.8 * np.sinc(2 * even) * even))
        return np.concatenate(parts)

    radii = lines((0, SHAFT, 0.25), (SHAFT, DISC, 1), (DISC, 1, 1.5))
    heights = lines((0, UNDERSIDE, 2), (UNDERSIDE, TOPSIDE, 0.4), (TOPSIDE, HEIGHT, 2))
    counts = len(radii) - 1, len(heights) - 1
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_SELF, [(0, 0), counts], counts)
    for axis, places in enumerate((radii, heights)):
        mesh.geometry.x[:, axis] = places[np.rint(mesh.geometry.x[:, axis]).astype(int)]
    return mesh


def _free(space: dolfinx.fem.FunctionSpace) -> np.ndarray:
    fixed = []
    for part in 0, 1, 3:
        own, indices = space.sub(part).collapse()
        r, z = own.tabulate_dof_coordinates()[:, :2].T
        held = (r > 1 - 1e-9) | (z < 1e-9)
        if part < 3:
            in_disc = (r < DISC + 1e-9) & (z < TOPSIDE + 1e-9)
            held |= (z > UNDERSIDE - 1e-9) & ((r < SHAFT + 1e-9) | in_disc)
            held |= z > HEIGHT - 1e-9 if part else r < 1e-9
        fixed.append(np.ravel(indices)[held])
    return np.setdiff1d(np.arange(space.dofmap.index_map.size_local), np.concatenate(fixed))
