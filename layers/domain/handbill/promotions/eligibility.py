"""May this promotion be used on this cart?"""

from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from handbill.promotions.terms import Terms


class Reason(StrEnum):
    DISABLED = "DISABLED"
    NOT_STARTED = "NOT_STARTED"
    EXPIRED = "EXPIRED"
    EMPTY_CART = "EMPTY_CART"
    MIN_CART_VALUE = "MIN_CART_VALUE"
    NO_ELIGIBLE_ITEMS = "NO_ELIGIBLE_ITEMS"
    USAGE_LIMIT = "USAGE_LIMIT"
    CUSTOMER_LIMIT = "CUSTOMER_LIMIT"
    CART_TYPE = "CART_TYPE"
    PAYMENT_METHOD = "PAYMENT_METHOD"
    MIN_QUANTITY = "MIN_QUANTITY"
    NOT_FIRST_ORDER = "NOT_FIRST_ORDER"
    SEGMENT = "SEGMENT"
    BUDGET = "BUDGET"
    BETTER_OFFER_APPLIED = "BETTER_OFFER_APPLIED"


class UsageCounts(NamedTuple):
    """The uses of a promotion that are redeemed, or held by other carts."""

    by_everyone: int = 0
    by_customer: int = 0
    of_single_use_code: int = 0


class Candidate(NamedTuple):
    """A promotion to try on a cart: an automatic one, or the one whose `code` was typed."""

    terms: Terms
    code: str | None = None
    single_use: bool = False
    code_expires_at: datetime | None = None
    counts: UsageCounts = UsageCounts()
    # None if the promotion has no budget.
    budget_left: int | None = None
    has_live_hold: bool = False
