import pytest

from stirfem.validation.measured import plan


@pytest.fixture(scope="session")
def trials():
    return plan.trials()
