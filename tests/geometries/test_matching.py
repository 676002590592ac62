import numpy as np

from stirfem.geometries.mesh.matching import coinciding


def test_each_image_finds_its_point_even_among_many_that_lie_level():
    rng = np.random.default_rng(0)
    points = np.indices((12, 12, 12)).reshape(3, -1).T / 12
    order = rng.permutation(len(points))
    images = points[order] + rng.uniform(-0.005, 0.005, points.shape)
    assert np.array_equal(coinciding(points, images, 0.01), order)
    images[7] += 0.03
    assert coinciding(points, images, 0.01) is None
    assert coinciding(points, points + 5, 0.01) is None
