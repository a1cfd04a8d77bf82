"""What pricing answers. All amounts are in whole minor units."""

from typing import NamedTuple

from handbill.promotions.eligibility import Candidate, Reason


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
