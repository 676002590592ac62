import pytest

from stirfem.validation.measured import plan


@pytest.fixture(scope="session")
def trials():
    return plan.trials()


@pytest.fixture
def planned(trials, monkeypatch):
    """Saves making every case again for each run of the suite."""
    monkeypatch.setattr(plan, "flow_trials", lambda: trials)
    monkeypatch.setattr(plan, "heat_trials", list)
