"""Banded matrices against the dense ones that they stand for."""

import numpy as np
import pytest

from stirfem.geometries.mesh.tagged import Symmetry
from stirfem.solver.particles.coordinates import shape_of
from stirfem.solver.transport.banded import Banded
from stirfem.solver.transport.basis import Basis
from stirfem.validation.exact.given_flows import evenly_heated


@pytest.mark.parametrize("film", [0.002, 0.05, np.inf])
def test_products_and_solves_match_those_of_the_dense_matrix(film):
    """The film grades the basis, so that its functions' volumes differ ten thousandfold."""
    random, shape = np.random.default_rng(0), shape_of(evenly_heated(1.0, 2.0, 1.0, 1.0).vessel)
    basis = Basis(shape, Symmetry(2), (film, film, np.inf), 0.4)
    places, volumes = basis.scatter(np.full(basis.grid.shape[:2], 40), random)
    values = basis.at(places)
    dense = (values.T @ (values * volumes[:, None])).toarray()
    banded, fields = Banded(basis, dense.astype(np.float32)), random.normal(size=(basis.size, 5))
    products = dense @ fields
    assert (banded @ fields - products) / banded.sums[:, None] == pytest.approx(0, abs=1e-6)
    assert banded.inverse()(products) == pytest.approx(fields, abs=1e-3)
