"""The numba kernels against the same equations in plain UFL, and against their own derivative."""

import numpy as np
import pytest
import ufl

from stirfem.cases import viscosity as laws
from stirfem.solver.backend import dolfinx
from stirfem.solver.distribute import DistributedMesh
from stirfem.solver.flow.equations import CELL_REYNOLDS, FlowEquations, Physics
from stirfem.solver.flow.inertia import GRAD_DIV, GRAD_DIV_ONSET, add_derivatives, inertia_rows
from stirfem.solver.flow.rheology import Rheology, compiled_formula, shear_rate
from stirfem.solver.flow.space import NO_ROWS
from stirfem.solver.form_cache import compile_form
from stirfem.validation.exact.simple_meshes import annulus

LAWS = [
    laws.PowerLaw(consistency=7, flow_index=0.3),
    laws.PowerLaw(consistency=7, flow_index=1.6),
    laws.CarreauYasuda(zero_shear_viscosity=9, time_constant=2, flow_index=0.4),
    laws.Cross(zero_shear_viscosity=9, time_constant=2, exponent=0.7),
    laws.Ellis(zero_shear_viscosity=9, half_stress=3, exponent=2.5),
    laws.Bingham(yield_stress=4, plastic_viscosity=3),
    laws.HerschelBulkley(yield_stress=4, consistency=3, flow_index=0.5),
    laws.Casson(yield_stress=4, plastic_viscosity=3),
    laws.Tabulated(shear_rates=[1e-3, 1e-2, 1e3], viscosities=[900, 800, 2]),
]


@pytest.fixture(scope="module")
def equations():
    mesh = annulus(0.5, 1, 0.3, across=2, around=9, offset=0.1)
    return FlowEquations(DistributedMesh(mesh), np.zeros(mesh.points.shape, bool))


@pytest.fixture
def space(equations):
    return equations.space


def random_vector(space, seed):
    return np.random.default_rng(seed).normal(size=(len(space.node_points), 4))


def tangent(space, rheology, vector, floor=None):
    """Newton's own, as after a step that did just what it expected."""
    gradient = space.interpolate(vector)[1]
    viscosity = rheology.raised(shear_rate(gradient), floor)
    return rheology.tangent(gradient, gradient, viscosity[None], floor)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model)
def test_a_law_compiles_to_what_its_formula_gives(law):
    rates = np.logspace(-4, 4, 50)
    assert compiled_formula(type(law))(rates, law.parameters()) == pytest.approx(law.at(rates))


def test_the_residual_is_that_of_plain_ufl(equations, space, monkeypatch):
    monkeypatch.setattr(space, "cell_sizes", np.full_like(space.volumes, 0.2))
    domain, vector = space.distributed.domain, random_vector(space, 0)
    vector[:, 3] = space.node_points[:, 2] * 5  # linear in every cell, curved or not
    u = dolfinx.fem.Function(dolfinx.fem.functionspace(domain, ("Lagrange", 2, (3,))))
    u.x.array[:] = vector[:, :3].ravel()
    v, x, turning = ufl.TestFunction(u.function_space), ufl.SpatialCoordinate(domain), 1.3
    strain, axis = ufl.sym(ufl.grad(u)), ufl.as_vector([0, 0, turning])
    viscosity = 7 * (2 * ufl.inner(strain, strain) + 0.2**2) ** ((0.3 - 1) / 2)
    least = 11 * 0.2**2 / CELL_REYNOLDS * ufl.sqrt(2 * ufl.inner(strain, strain))
    viscosity = ufl.sqrt(viscosity**2 + ufl.max_value(least - viscosity / 4, 0) ** 2)
    inertia = 11 * (ufl.grad(u) * (u - ufl.cross(axis, x)) + ufl.cross(axis, u))
    inertia += 11 / 2 * ufl.div(u) * (u - 0.4 * ufl.cross(axis, x))
    form = ufl.inner(2 * viscosity * strain, ufl.grad(v)) - 5 * x[2] * ufl.div(v)
    form += ufl.dot(inertia, v)
    relative = u - 0.4 * ufl.cross(axis, x)
    carried = 11 * ufl.sqrt(ufl.dot(relative, relative)) * 0.2
    form += (
        GRAD_DIV * ufl.max_value(carried - GRAD_DIV_ONSET * viscosity, 0) * ufl.div(u) * ufl.div(v)
    )
    dx = ufl.dx(metadata={"quadrature_degree": 4, "quadrature_rule": "xiao_gimbutas"})
    plain = dolfinx.fem.assemble_vector(compile_form(form * dx)).array.reshape(-1, 3)

    physics = Physics(Rheology(LAWS[0], 0.2), 11, turning, spin=0.4 * turning)
    ours = equations.evaluate(physics, vector).reaction
    np.testing.assert_allclose(ours[:, :3], plain, atol=1e-5 * np.abs(plain).max())


@pytest.mark.parametrize("floor", [None, 0.1])
@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.model)
def test_the_tangent_is_the_derivative_of_the_residual(space, law, floor):
    rheology = Rheology(law, 0.2, factor=1.7)
    floor = floor and np.full_like(space.volumes, floor)
    vector, direction = random_vector(space, 1), random_vector(space, 2)

    def residual(vector):
        viscosity = rheology.raised(shear_rate(space.interpolate(vector)[1]), floor)
        return space.apply(viscosity[None], NO_ROWS, vector)

    slope = space.apply(tangent(space, rheology, vector, floor), NO_ROWS, direction)
    misses = [
        np.linalg.norm(residual(vector + h * direction) - residual(vector) - h * slope)
        for h in (0.04, 0.02)
    ]
    assert np.log2(misses[0] / misses[1]) == pytest.approx(2, abs=0.15)


def test_the_tangent_of_inertia_is_its_derivative(space):
    vector, direction = random_vector(space, 4), random_vector(space, 5)
    ones, sizes = np.ones_like(space.volumes), space.cell_sizes

    def rows_at(vector):
        velocity = space.interpolate(vector)[0]
        return inertia_rows(
            space.positions, velocity, ones, sizes, 1.3 * ones, 0 * ones, 300.0, 0.5
        )

    near = (vector + h * direction for h in (1e-3, -1e-3))
    ahead, behind = (space.apply(ones[None], rows_at(each), each) for each in near)
    rows = rows_at(vector)
    add_derivatives(rows, space.interpolate(vector)[1], 300.0, sizes, 0 * ones)
    slope = space.apply(ones[None], rows, direction)
    assert np.linalg.norm((ahead - behind) / 2e-3 - slope) < 2e-3 * np.linalg.norm(slope)


def test_the_diagonal_is_the_operators(space):
    rows = tangent(space, Rheology(LAWS[0], 0.2), random_vector(space, 3))
    diagonal = space.diagonal(rows)
    for node, component in [(0, 0), (17, 1), (100, 2)]:
        unit = space.vector()
        unit[node, component] = 1
        entry = space.apply(rows, NO_ROWS, unit)[node, component]
        assert diagonal[node, component] == pytest.approx(entry)
