"""What the transfer operator keeps exactly, in any flow and from any sample of flights."""

import numpy as np
import pytest

from stirfem.solver.backend import MPI
from stirfem.solver.transport.basis import Basis
from stirfem.solver.transport.flights import GROUPS, Flights, Medium
from stirfem.solver.transport.operator import TransferOperator, mass_matrix
from stirfem.solver.transport.samples import COLUMNS
from stirfem.solver.transport.solids import Solids
from stirfem.solver.transport.walls import FIXED, Walls
from stirfem.validation.exact import vortex_ring
from stirfem.validation.exact.given_flows import evenly_heated, field_of_function

VESSEL = evenly_heated(vortex_ring.RADIUS, vortex_ring.HEIGHT, 1.0, 1.0).vessel


@pytest.fixture(scope="module", params=[(0, 1e-6), (1, 1e-5), (2, 1e-3)], ids=str)
def operator(request):
    """Of the twisted ring, from the fewest flights, with the wall and the surface as exits."""
    seed, diffusivity = request.param
    field = field_of_function(VESSEL, vortex_ring.velocity, 1.0, 0.3)
    basis = Basis(field.grid.vessel, field.grid.symmetry, (0.1, 0.1, np.inf), 0.4)
    solids = Solids(np.zeros(field.cells.first_rows[-1], np.uint8), np.zeros(0, int), np.zeros(0))
    sources = np.ones((*field.grid.shape[:2], 1, 1), np.float32)
    medium = Medium(field, diffusivity, 0.2, Walls(FIXED, 5.0, np.inf, 3.0, 1), solids, 2, sources)
    span = 20 * basis.size

    def frequency(r, level):
        return basis.crowding(r, level) / span

    flights = Flights.flown(basis, medium, frequency, GROUPS * span, seed, MPI.COMM_SELF)
    counts = np.full(basis.grid.shape[:2], 30)
    mass = mass_matrix(basis, *basis.scatter(counts, np.random.default_rng(0)))
    return TransferOperator(basis, flights, mass), mass.sums / mass.sums.sum()


def columns(*values):
    return np.repeat(np.array(values, float)[:, None], COLUMNS, axis=1)


def test_a_field_at_the_exits_own_value_stays_as_it_is(operator):
    operator, volumes = operator
    even = columns(*np.full(operator.size, 40))
    cooling = operator.rates(even, 0 * even, columns(0, 0, 0))
    assert np.abs(operator.rates(even, 0 * even, columns(40, 40, 0))).sum() < 0.01 * abs(
        cooling.sum()
    )


def test_what_the_sources_give_leaves_through_the_exits(operator):
    operator, volumes = operator
    supply, solve = columns(1, -2, 3e-3), operator.solver()
    local, field = columns(*np.linspace(0, 2e-3, operator.size)), columns(*np.zeros(operator.size))
    for _ in range(20):
        field = field + solve(operator.rates(field, local, supply))
    leaving = operator.outflows(field, local, supply).sum(axis=0)
    assert leaving == pytest.approx(3e-3 + volumes @ local, rel=2e-3)


@pytest.mark.parametrize("step", [0.1, 10, 1000])
def test_no_pattern_grows_at_any_time_step(operator, step):
    operator, volumes = operator
    field = columns(*np.random.default_rng(0).normal(size=operator.size))
    solve, first = operator.solver(1 / step), volumes @ field[:, 0] ** 2
    for _ in range(60):
        field = columns(*(field + solve(operator.rates(field, 0 * field, columns(0, 0, 0))))[:, 0])
    assert volumes @ field[:, 0] ** 2 < first


@pytest.mark.parametrize("step", [10, 1000])
def test_the_rough_solve_of_the_other_columns_amplifies_no_pattern(operator, step):
    operator, volumes = operator
    solve = operator.solver(1 / step)
    first = error = columns(*np.random.default_rng(0).normal(size=operator.size))
    for _ in range(30):
        error = error + solve(operator.rates(error, -error / step, columns(0, 0, 0)))
    assert np.abs(error).max() < 0.1 * np.abs(first).max()
