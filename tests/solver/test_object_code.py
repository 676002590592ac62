import numpy as np
import pytest

from stirfem.solver.flow.space import kernels


def test_an_array_with_gaps_is_refused_and_not_misread():
    ends, along = np.array([[0, 1], [1, 1]], np.uint32), np.array([0.25, 0.0])
    fine, coarse = np.ones((2, 8)), np.zeros((2, 4))
    kernels.restrict(ends, along, fine[:, ::2].copy(), coarse)
    assert coarse[:, 0].tolist() == [0.75, 1.25]
    with pytest.raises(ValueError, match="C order"):
        kernels.restrict(ends, along, fine[:, ::2], coarse)
