import dataclasses

import numpy as np
import pytest
from matplotlib.quiver import Quiver

from stirfem.report.slices import Slicer, mean_flow

RADIUS, HEIGHT = 0.2, 0.432  # of the reference anchor's vessel


def ring_vortex(points):
    """A flow up the middle, whose upward flow within r is 2π r² (1 − r²/R²)² sin(πz/H)."""
    x, y, z = points.T
    s, k = (x**2 + y**2) / RADIUS**2, np.pi / HEIGHT
    outward = -((1 - s) ** 2) * k * np.cos(k * z)
    upward = 2 * (1 - s) * (1 - 3 * s) * np.sin(k * z)
    return np.column_stack([outward * x - 3 * y, outward * y + 3 * x, upward])


def test_sections_reproduce_a_quadratic_field_and_leave_out_the_solids(draft_result):
    slicer = Slicer(draft_result.mesh)
    x, y, z = draft_result.mesh.points.T
    plane = slicer.horizontal(0.2, azimuth=np.pi / 2, pixels=400)
    right, up = plane.centres()
    image = plane.sample(x * y + z * x)
    error = np.abs(image + (right + 0.2) * up[:, None])  # x is down, and y to the right
    assert np.nanmedian(error) < 1e-8 and np.nanmax(error) < 1e-3
    liquid = np.pi * (RADIUS**2 - 0.0127**2) - 2 * 0.0348 * 0.005
    assert np.isfinite(image).mean() * (2 * RADIUS) ** 2 == pytest.approx(liquid, rel=0.005)


@pytest.mark.parametrize("turn", [0.0, 0.7])
def test_the_first_section_passes_through_the_blades(draft_result, turn):
    rotation = [(np.cos(turn), np.sin(turn), 0), (-np.sin(turn), np.cos(turn), 0), (0, 0, 1)]
    mesh = dataclasses.replace(draft_result.mesh, points=draft_result.mesh.points @ rotation)
    slicer = Slicer(mesh)
    plane = slicer.vertical(slicer.blade_planes()[0], (400, 400))
    solid = np.isnan(plane.sample(mesh.points[:, 0])).mean() * 2 * RADIUS * HEIGHT
    anchor = 0.348**2 - (0.348 - 2 * 0.0348) * (0.348 - 0.0348)
    assert solid == pytest.approx(anchor + 0.0254 * (HEIGHT - 0.026 - 0.0348), rel=0.05)


def test_the_stream_function_of_a_known_flow(draft_result):
    mean = mean_flow(Slicer(draft_result.mesh), ring_vortex(draft_result.mesh.points))
    r, z = mean.radius, mean.height[:, None]
    exact = 2 * np.pi * r**2 * (1 - (r / RADIUS) ** 2) ** 2 * np.sin(np.pi * z / HEIGHT)
    assert np.abs(mean.stream - exact).max() < 0.04 * exact.max()
    assert np.nanmedian(mean.tangential / r) == pytest.approx(3, rel=0.01)


def test_circulation_arrows_follow_the_flow_and_noise_gets_none(draft_result):
    assert "Seen from the impeller" in draft_result.plot("circulation").axes[0].get_title()
    grid = (draft_result.mesh, {"velocity": ring_vortex(draft_result.mesh.points)})
    axes = dataclasses.replace(draft_result, _grid=grid).plot("circulation").axes[0]
    (arrows,) = [item for item in axes.collections if isinstance(item, Quiver)]
    inside = np.abs(arrows.X) < RADIUS / np.sqrt(3)
    assert len(inside) >= 8 and np.array_equal(arrows.V > 0, inside)
