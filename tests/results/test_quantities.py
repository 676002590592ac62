import dataclasses

import pytest

import stirfem
from stirfem.report.display import unit_system
from stirfem.report.summary import cell_of
from stirfem.results.quantities import QUANTITIES, columns_of, value_of
from stirfem.studies.table import COLUMNS
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def batch():
    return stirfem.load_result(ROOT / "tests" / "data" / "result-format-1")


def test_every_key_names_a_number_of_a_result():
    assert set(QUANTITIES) <= {key for keys in COLUMNS.values() for key in keys}


def test_an_error_bar_follows_the_number_that_it_rests_on(batch):
    h, bulk = value_of(batch, "h_W_m2K"), value_of(batch, "bulk_temperature_K")
    assert h.error / h.number == pytest.approx(batch.uncertainty["nusselt"])
    assert bulk.error is None  # the batch ends at its target
    ended = {"initial_temperature": 300.0, "duration": 60.0}
    timed = dataclasses.replace(batch, inputs={**batch.inputs, "heat": {"batch": ended}})
    rise = batch.heat.wall_temperature_K - bulk.number
    error = rise * batch.uncertainty["bulk_temperature_rise_K"]
    assert value_of(timed, "bulk_temperature_K").error == pytest.approx(error)
    held = dataclasses.replace(batch, inputs={**batch.inputs, "heat": {"bulk_temperature": 333.0}})
    assert value_of(held, "bulk_temperature_K").error is None
    jacket = {
        "jacket": {"temperature": f"{batch.heat.wall_temperature_K + 2} K", "coefficient": 500}
    }
    jacketed = dataclasses.replace(batch, inputs={**batch.inputs, "heat": jacket})
    error = 2 * batch.uncertainty["wall_heat_W"]
    assert value_of(jacketed, "wall_temperature_K").error == pytest.approx(error)


def test_a_time_not_reached_differs_from_one_not_sought(batch):
    late = dataclasses.replace(batch.heat.batch, time_to_target_s=None)
    unfinished = dataclasses.replace(batch, heat=dataclasses.replace(batch.heat, batch=late))
    results = [unfinished, dataclasses.replace(batch, mixing=None), None]
    columns = columns_of(results, ["time_to_target_s", "mixing_time_s", "unyielded_share"])
    assert [[cell_of(v, unit_system("si")) for v in values] for values in columns.values()] == [
        ["not reached", "179 ± 5", "–"],
        ["not reached", "–", "–"],
    ]


def test_a_table_of_batches_says_that_its_torque_is_the_last(batch):
    labels = [quantity.label for quantity in columns_of([batch], ["peak_torque_N_m", "torque_N_m"])]
    assert labels == ["Torque at the end"]
