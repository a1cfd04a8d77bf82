"""May this coupon be used on this cart?"""

from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from pydantic import BaseModel

from handbill.promotions.eligibility import Reason, UsageCounts
from handbill.promotions.pricing import Discount


class Terms(BaseModel):
    """A coupon's discount and conditions. It holds no usage counts, so it can be cached."""

    promotion_id: UUID
    code: str
    single_use: bool
    discount: Discount
    is_active: bool
    start_date: datetime | None
    end_date: datetime | None
    min_cart_value: int | None
    usage_limit: int | None
    usage_limit_per_customer: int | None
    cart_type_eligibility: str
    payment_method_eligibility: str


class CartSummary(NamedTuple):
    line_count: int
    subtotal: int
    has_covered_product: bool
    cart_type: str
    payment_method: str
    has_live_hold: bool


def why_not_eligible(
    terms: Terms, cart: CartSummary, uses: UsageCounts, now: datetime
) -> Reason | None:
    """Give the first reason that applies. A live hold is honoured after the coupon's end date."""
    checks = {
        Reason.DISABLED: not terms.is_active,
        Reason.NOT_STARTED: terms.start_date and now < terms.start_date,
        Reason.EXPIRED: terms.end_date and now >= terms.end_date and not cart.has_live_hold,
        Reason.EMPTY_CART: not cart.line_count,
        Reason.MIN_CART_VALUE: cart.subtotal < (terms.min_cart_value or 0),
        Reason.NO_ELIGIBLE_ITEMS: not cart.has_covered_product,
        Reason.USAGE_LIMIT: _limit_reached(uses.by_everyone, terms.usage_limit)
        or (terms.single_use and uses.of_single_use_code),
        Reason.CUSTOMER_LIMIT: _limit_reached(uses.by_customer, terms.usage_limit_per_customer),
        Reason.CART_TYPE: cart.cart_type != terms.cart_type_eligibility,
        Reason.PAYMENT_METHOD: cart.payment_method != terms.payment_method_eligibility,
    }
    return next((reason for reason, fails in checks.items() if fails), None)


def _limit_reached(uses: int, limit: int | None) -> bool:
    return limit is not None and uses >= limit
