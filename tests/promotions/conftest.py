import pytest

from tests.promotions.shop import NOW, Shop
from tests.promotions.test_races import race, racer  # noqa: F401


@pytest.fixture
def shop(signed_in, clock):
    clock.set(NOW)
    return Shop(signed_in)
