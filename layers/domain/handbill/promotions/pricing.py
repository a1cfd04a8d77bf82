"""Prices a cart with its promotions. All amounts are in whole minor units."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from handbill.promotions.cart_contents import CartContents, Customer
from handbill.promotions.discounts import Discount, line_discounts
from handbill.promotions.eligibility import Candidate, Reason
from handbill.promotions.terms import DiscountType

__all__ = [
    "Applied",
    "Discount",
    "DiscountType",
    "Hint",
    "NotApplied",
    "Price",
    "line_discounts",
    "price",
]


class Applied(NamedTuple):
    """A shipping promotion's `amount` is off shipping, so its `line_discounts` are all 0."""

    candidate: Candidate
    amount: int
    line_discounts: list[int]
    # None unless it is buy-X-get-Y.
    free_units: int | None = None


class NotApplied(NamedTuple):
    candidate: Candidate
    reason: Reason


class Hint(NamedTuple):
    """It has one of the two numbers."""

    candidate: Candidate
    missing_amount: int | None = None
    missing_quantity: int | None = None


class Price(NamedTuple):
    """Each candidate is in `applied`, in the order that they ran, or else in `not_applied`."""

    subtotal: int
    line_discounts: list[int]
    shipping: int
    shipping_discount: int
    applied: list[Applied]
    not_applied: list[NotApplied]
    hints: list[Hint]

    @property
    def discount(self) -> int:
        return sum(self.line_discounts)

    @property
    def total(self) -> int:
        return self.subtotal - self.discount + self.shipping - self.shipping_discount


def price(
    cart: CartContents, customer: Customer, promotions: Sequence[Candidate], now: datetime
) -> Price:
    raise NotImplementedError
