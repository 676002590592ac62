"""Which stages are run, and the error bar that they give, for errors that are made to order."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import stirfem
from stirfem.cases.errors import SolveError
from stirfem.solver.flow.refining import solve_flow
from stirfem.solver.heat.walkers import solve, stages
from stirfem.solver.heat.walkers.estimate import StageEstimate
from stirfem.solver.progress import silent
from stirfem.solver.transport import meshes
from stirfem.solver.transport.meshes import CarryingFlows
from tests.conftest import EXAMPLES

CASE = stirfem.load_case(EXAMPLES / "ribbon-heat.toml")  # standard: 5%, at a resolution of 0.7


@pytest.fixture
def run(monkeypatch):
    """A mesh is its cell size. h is 100, and each part adds its error at second order.

    `scatter` is a further error for each stage.
    """

    def staged(
        of_mesh, of_grid, finer=(0.6, 0.36), room=True, cheap=False, carriers=None, scatter=()
    ):
        asked = []

        class Runner:
            def __init__(self, *_):
                self.history = []

            def has_room(self):
                return room

            def __call__(self, mesh, resolution, share=1.0):
                asked.append((mesh, round(resolution, 2)))
                h = 100 + of_mesh * mesh**2 + of_grid * (0.7 / resolution) ** 2
                h += scatter[len(self.history)] if scatter else 0
                self.history.append(
                    StageEstimate(SimpleNamespace(coefficient=[h]), 0.0, noise=0.01)
                )
                return self.history[-1]

        monkeypatch.setattr(stages, "_Runner", Runner)
        carriers = carriers or CarryingFlows([1.6, 1.0], iter(finer), is_cheap=cheap)
        found = stages.run_stages(CASE, carriers, silent)
        h = found.best.response.coefficient[0]
        assert abs(h - 100) <= found.error() * h
        return found, asked

    return staged


def test_stages_that_agree_are_enough(run):
    found, asked = run(0.5, 0.5)
    assert asked == [(1.6, 0.47), (1.0, 0.7)] and found.error() < 0.05


def test_only_the_mesh_is_refined_when_it_is_at_fault(run):
    found, asked = run(5, 0.2)
    assert asked[2:] == [(1.6, 0.7), (0.6, 0.7)] and found.error() < 0.05


def test_only_the_grid_is_refined_when_it_is_at_fault(run):
    found, asked = run(0.2, -6)
    assert asked[2:] == [(1.6, 0.7), (1.0, 1.05)] and found.error() < 0.05


def test_both_are_refined_at_once_when_a_finer_mesh_costs_little(run):
    found, asked = run(3, 3, cheap=True)
    assert asked[2:] == [(0.6, 1.05)] and found.error() < 0.05


@pytest.mark.parametrize(("error", "likely"), [(30, "lower"), (-10, "higher")])
def test_what_cannot_be_refined_is_in_the_bar_and_the_warning_gives_its_sign(run, error, likely):
    found, _ = run(error, 0, finer=())
    warning = solve._short_of_aim(CASE, found)
    assert f"refining the mesh, so the true value is likely to be {likely}." in warning
    assert "solver.accuracy" in warning


@pytest.mark.parametrize("scatter", [(17, -9, -10), (-35, 9, 9), (60, 8, 8, 8)])
def test_stages_that_agree_by_chance_do_not_undo_a_large_change(run, monkeypatch, scatter):
    monkeypatch.setattr(stages, "_MOST_STAGES", len(scatter))
    found, asked = run(0, 0, cheap=True, scatter=scatter)
    assert len(asked) == len(scatter)
    assert "may agree by chance" in solve._short_of_aim(CASE, found)


def test_a_large_change_is_outlived_by_stages_that_go_on_agreeing(run):
    found, asked = run(0, 0, cheap=True, scatter=(15, 0, 0, 0))
    assert len(asked) == 4 and found.error() < 0.05


def test_a_mesh_that_may_agree_by_chance_is_refined_again_and_not_the_grid(run):
    found, asked = run(0, 0, scatter=(14, 0, 15, 0, 0))
    assert asked[2:] == [(1.6, 0.7), (0.6, 0.7), (0.36, 0.7)] and found.error() < 0.05


def test_without_time_to_refine_the_warning_names_the_budget(run):
    found, asked = run(10, 10, room=False)
    assert len(asked) == 2 and "solver.time_budget" in solve._short_of_aim(CASE, found)


@pytest.mark.parametrize("fits", [False, True])
def test_the_torques_meshes_are_doubted_where_heat_can_have_none_of_its_own(run, monkeypatch, fits):
    def fails(*_):
        raise SolveError("It diverged.")

    plant = stirfem.load_case(EXAMPLES / "plant-ribbon.toml", {"solver.accuracy": "draft"})
    workspace = stirfem.Workspace()
    flow = solve_flow(plant, workspace)
    monkeypatch.setattr(meshes, "memory_size", lambda *_: fits * 1e12)
    monkeypatch.setattr(meshes, "solve_level", fails)
    carriers = meshes.carrying_flows(flow, workspace, silent)
    found, asked = run(0.5, 0.5, carriers=replace(carriers, flows=[1.6, 1.0]))
    assert len(asked) == 2 and found.error() > 0.3
    assert "finer in the bulk" in solve._short_of_aim(CASE, found)
