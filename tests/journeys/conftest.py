import pytest

from tests.journeys.happening import Scene
from tests.journeys.planner import Planner


@pytest.fixture
def planner(system, signed_in):
    return Planner(system, signed_in)


@pytest.fixture
def scene(planner, system, admin, sql, clock):
    return Scene(planner, system, admin, sql, clock)
