"""What a percentage or a fixed amount takes off. All amounts are in whole minor units."""

from collections.abc import Sequence
from typing import NamedTuple

from handbill.kit import money
from handbill.promotions.terms import HUNDRED_PERCENT, DiscountType


class Discount(NamedTuple):
    """The value is kept times 100: 12.5% is 1250, and a fixed 300 is 30000."""

    type: DiscountType
    value_times_100: int
    cap: int | None = None

    def off(self, subtotal: int) -> int:
        if self.type is DiscountType.FIXED:
            amount = self.value_times_100 // 100
        else:  # A half is rounded up.
            amount = (subtotal * self.value_times_100 + HUNDRED_PERCENT // 2) // HUNDRED_PERCENT
        if self.cap is not None:
            amount = min(amount, self.cap)
        return min(amount, subtotal)


def line_discounts(discount: Discount, covered_totals: Sequence[int]) -> list[int]:
    """`covered_totals` has each line's total, or 0 for a line that the discount does not cover."""
    return money.allocate(discount.off(sum(covered_totals)), covered_totals)
