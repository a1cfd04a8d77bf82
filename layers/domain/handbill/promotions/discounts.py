"""What a percentage or a fixed amount takes off. All amounts are in whole minor units."""

from typing import NamedTuple

from handbill.promotions.terms import HUNDRED_PERCENT, DiscountType, Terms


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


def discount_of(terms: Terms, eligible_subtotal: int = 0) -> Discount:
    """The subtotal picks the tier. Shipping and buy-X-get-Y are percentages, by default of 100."""
    if terms.discount_type is DiscountType.TIERED:
        tier = [tier for tier in terms.tiers if tier.min_subtotal <= eligible_subtotal][-1]
        return Discount(tier.discount_type, tier.value_times_100, terms.max_discount_cap)
    value = HUNDRED_PERCENT if terms.value_times_100 is None else terms.value_times_100
    if terms.discount_type is DiscountType.FIXED:
        return Discount(DiscountType.FIXED, value, terms.max_discount_cap)
    return Discount(DiscountType.PERCENTAGE, value, terms.max_discount_cap)
