import pytest

from tests.sponsored.sellers import Seller


@pytest.fixture
def seller(admin, signed_in):
    """`seller("acme").start("shoe", bid=5)` grants credits, stocks a product and bids for it."""

    def make(company="acme", credits=1000):
        return Seller(admin, signed_in("EMPLOYER", company_id=company), company, credits)

    return make
