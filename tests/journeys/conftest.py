import pytest

from tests.journeys.planner import Planner


@pytest.fixture
def planner(system, signed_in):
    return Planner(system, signed_in)
