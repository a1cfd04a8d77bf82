import pytest

from tests.outreach.marketer import Marketer
from tests.promotions.shop import Shop
from tests.subscriptions.seller import NOW


@pytest.fixture
def marketer(system, signed_in, clock):
    clock.set(NOW)
    marketer = Marketer(system, signed_in)
    marketer.plan("GOLD", 3900)
    return marketer


@pytest.fixture
def shop(marketer, signed_in):
    return Shop(signed_in)
