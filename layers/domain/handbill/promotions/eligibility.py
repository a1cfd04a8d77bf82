"""May this promotion be used on this cart?"""

from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from handbill.experiments.gates import is_held_out
from handbill.promotions.cart_contents import Customer
from handbill.promotions.cart_summary import CartSummary
from handbill.promotions.terms import ANY, Terms


class Reason(StrEnum):
    DISABLED = "DISABLED"
    NOT_STARTED = "NOT_STARTED"
    EXPIRED = "EXPIRED"
    EXPERIMENT_ARM = "EXPERIMENT_ARM"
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

    def can_afford(self, amount: int) -> bool:
        return self.budget_left is None or amount <= self.budget_left


def why_not_eligible(
    candidate: Candidate, cart: CartSummary, customer: Customer, now: datetime, cart_value: int
) -> Reason | None:
    """Give the first reason that applies. `cart_value` is what the minimum is judged on."""
    terms = candidate.terms
    if reason := _why_not_running(candidate, now):
        return reason
    # These come before the cart's faults, which would tell the control how to earn the discount.
    if terms.gate and not terms.gate.admits(customer.id):
        return Reason.EXPERIMENT_ARM
    if terms.holdout and is_held_out(terms.holdout, customer.id):
        return Reason.EXPERIMENT_ARM
    if not cart.lines:
        return Reason.EMPTY_CART
    if cart_value < (terms.min_cart_value or 0):
        return Reason.MIN_CART_VALUE
    eligible = cart.eligible(terms)
    if not eligible:
        return Reason.NO_ELIGIBLE_ITEMS
    if terms.tiers and cart.total_of(eligible) < terms.tiers[0].min_subtotal:
        return Reason.MIN_CART_VALUE
    if reason := why_not_offered(candidate, cart, customer):
        return reason
    if terms.min_quantity and cart.units_of(eligible) < terms.min_quantity:
        return Reason.MIN_QUANTITY
    return None


def why_not_offered(candidate: Candidate, cart: CartSummary, customer: Customer) -> Reason | None:
    """The conditions that putting more in the cart cannot meet."""
    terms, counts = candidate.terms, candidate.counts
    code_is_used = candidate.single_use and counts.of_single_use_code
    if code_is_used or _limit_reached(counts.by_everyone, terms.usage_limit):
        return Reason.USAGE_LIMIT
    if _limit_reached(counts.by_customer, terms.usage_limit_per_customer):
        return Reason.CUSTOMER_LIMIT
    if terms.cart_type_eligibility not in (ANY, cart.contents.cart_type):
        return Reason.CART_TYPE
    if terms.payment_method_eligibility not in (ANY, cart.contents.payment_method):
        return Reason.PAYMENT_METHOD
    if reason := _why_not_for_customer(terms, customer):
        return reason
    if candidate.budget_left is not None and candidate.budget_left <= 0:
        return Reason.BUDGET
    return None


def enters_experiment(terms: Terms, customer: Customer, now: datetime) -> bool:
    """Whether pricing a cart of this customer enters them in the promotion's experiment.

    The arm plays no part. Nor do the cart, its codes or any limit, which the arm can influence.
    """
    return (
        bool(customer.id and terms.gate and terms.gate.is_running)
        and not is_held_out(terms.holdout, customer.id)
        and _why_not_running(Candidate(terms), now) is None
        and _why_not_for_customer(terms, customer) is None
    )


def _why_not_running(candidate: Candidate, now: datetime) -> Reason | None:
    """A live hold is honoured after the promotion's end, and after the code's."""
    terms = candidate.terms
    if not terms.is_active:
        return Reason.DISABLED
    start, end, code_end = terms.start_date, terms.end_date, candidate.code_expires_at
    if start and now < start:
        return Reason.NOT_STARTED
    if ((end and now >= end) or (code_end and now >= code_end)) and not candidate.has_live_hold:
        return Reason.EXPIRED
    return None


def _why_not_for_customer(terms: Terms, customer: Customer) -> Reason | None:
    if terms.first_order_only and customer.has_ordered:
        return Reason.NOT_FIRST_ORDER
    if terms.segments and terms.segments.isdisjoint(customer.segments):
        return Reason.SEGMENT
    if not terms.exclude_segments.isdisjoint(customer.segments):
        return Reason.SEGMENT
    return None


def _limit_reached(uses: int, limit: int | None) -> bool:
    return limit is not None and uses >= limit
