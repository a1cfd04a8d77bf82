"""Prices a cart with a coupon's code, or says why the code does not apply."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from typing import Any, NamedTuple

import orjson
from pydantic import BaseModel

from handbill.kit import typed_codes
from handbill.kit.db.work import Work
from handbill.kit.errors import NotFound, Problem
from handbill.promotions import caches, queries
from handbill.promotions.cart_tables import Cart, subtotal_of
from handbill.promotions.coupon_eligibility import (
    CartSummary,
    Terms,
    why_not_eligible,
)
from handbill.promotions.eligibility import Reason, UsageCounts
from handbill.promotions.pricing import line_discounts
from handbill.promotions.tables import Promotion


class NotApplicable(Problem):
    def __init__(self, reason: Reason) -> None:
        message = "Coupon not applicable to cart/product context."
        super().__init__(400, "PROMOTION_NOT_APPLICABLE", message, {"reason": reason})
        self.reason = reason


class CurrentHolder(BaseModel):
    """The customer's last hold on a coupon that has a usage limit."""

    cart_id: str
    held_until: datetime
    renewals_end_at: datetime


class Quote(NamedTuple):
    terms: Terms
    line_discounts: list[int]
    holder: CurrentHolder | None


class CoverageAndUses(BaseModel):
    covered_product_ids: set[str]
    uses: UsageCounts
    holder: CurrentHolder | None


class _Holds(Enum):
    """Which of the other carts' holds count against a limit."""

    ALL = auto()
    OF_OTHER_CUSTOMERS = auto()
    NONE = auto()


@dataclass
class CartCopy:
    """A cart's row, without the coupon that it had before. Changing the copy stores nothing."""

    id: str
    customer_id: str
    cart_type: str
    payment_method: str
    lines: list[list[Any]]
    order_id: str | None
    code: str | None = None
    discounts: list[int] | None = None
    hold_expires_at: datetime | None = None


AnyCart = Cart | CartCopy


class LockedCartAndCoupon(NamedTuple):
    """A cart and a coupon whose rows stay locked until the transaction ends.

    `terms` and `coverage_and_uses` are None if no coupon has the code.
    """

    cart: CartCopy
    terms: Terms | None
    coverage_and_uses: CoverageAndUses | None


def preview(work: Work, cart: Cart, code: str) -> Quote:
    """Price the cart without taking a lock. The terms may be cached, but the counts never are."""
    terms = caches.cached(work, caches.BY_CODE, code, Terms, lambda: _read_terms(work, code))
    found = _read_coverage_and_uses(work, cart, terms.code, _Holds.OF_OTHER_CUSTOMERS)
    return _price_cart(work, cart, terms, found, has_live_hold=False)


def lock_cart_and_coupon(
    work: Work, cart_id: str, code: str, *, owner: str | None = None
) -> LockedCartAndCoupon:
    """Lock both, and read all that pricing needs, in one round trip.

    If `owner` is given and the cart is not theirs, it is not found and nothing is locked.
    """
    cart, terms, found = work.run_together(
        queries.LOCK_CART,
        queries.LOCK_TERMS,
        queries.COVERAGE_AND_USES,
        cart_id=cart_id,
        owner=owner,
        code=code,
        folded=typed_codes.fold(code),
        now=work.now,
        count_holds=True,
        count_own_holds=False,
        customer_id=None,
        product_ids=None,
    )
    work.refresh_now()
    if cart is None:
        raise NotFound(Cart.noun)
    return LockedCartAndCoupon(
        CartCopy(**orjson.loads(cart)),
        Terms.model_validate_json(terms) if terms else None,
        CoverageAndUses.model_validate_json(found) if found else None,
    )


def price_with_new_coupon(work: Work, locked: LockedCartAndCoupon) -> Quote:
    cart, terms, found = locked
    if terms is None or found is None:
        raise NotFound(Promotion.noun)
    try:
        return _price_cart(work, cart, terms, found, has_live_hold=False)
    except NotApplicable as refusal:
        if refusal.reason not in (Reason.USAGE_LIMIT, Reason.CUSTOMER_LIMIT):
            raise
    # The holds were counted with the time from before the wait for the locks, and one of them may
    # have expired since. So they are counted again before the code is refused.
    found = _read_coverage_and_uses(work, cart, terms.code, _Holds.OF_OTHER_CUSTOMERS)
    return _price_cart(work, cart, terms, found, has_live_hold=False)


def price_with_current_coupon(
    work: Work, cart: Cart, code: str, *, same_customer: bool = True
) -> Quote:
    """Lock the coupon that is on the cart already, and check and price it again."""
    try:
        terms = _read_terms(work, code, lock_for=cart)
    except NotFound:
        raise NotApplicable(Reason.DISABLED) from None
    if terms.promotion_id != cart.promotion_id:
        # The cart's coupon was deleted, and a new one was given the same code.
        raise NotApplicable(Reason.DISABLED)
    has_live_hold = cart.hold_expires_at is not None and work.now < cart.hold_expires_at
    if has_live_hold and not same_customer:
        found = _read_coverage_and_uses(work, cart, code, _Holds.OF_OTHER_CUSTOMERS)
        return _price_cart(work, cart, terms, found, has_live_hold=True)
    if has_live_hold:
        # After a limit is lowered below the number of holds, they would all refuse each other. So
        # only redemptions count against a cart that has a live hold.
        found = _read_coverage_and_uses(work, cart, code, _Holds.NONE)
        # A cart that was locked when another took over its hold still shows that hold.
        if found.holder is None or found.holder.cart_id == cart.id:
            return _price_cart(work, cart, terms, found, has_live_hold=True)
    found = _read_coverage_and_uses(work, cart, code, _Holds.ALL)
    return _price_cart(work, cart, terms, found, has_live_hold=False)


def _read_terms(work: Work, code: str, *, lock_for: Cart | None = None) -> Terms:
    entered = {"code": code, "folded": typed_codes.fold(code)}
    if lock_for:
        rows = work.run(queries.LOCK_TERMS, cart_id=lock_for.id, owner=None, **entered)
        # This cart's hold may have expired during the wait, and another cart taken its use.
        work.refresh_now()
    else:
        rows = work.run(queries.TERMS, **entered)
    if not rows:
        raise NotFound(Promotion.noun)
    return Terms.model_validate_json(rows[0][0])


def _read_coverage_and_uses(work: Work, cart: AnyCart, code: str, holds: _Holds) -> CoverageAndUses:
    rows = work.run(
        queries.COVERAGE_AND_USES,
        cart_id=cart.id,
        code=code,
        folded=typed_codes.fold(code),
        now=work.now,
        count_holds=holds is not _Holds.NONE,
        count_own_holds=holds is _Holds.ALL,
        customer_id=cart.customer_id,
        product_ids=[product_id for product_id, _, _ in cart.lines],
    )
    if not rows:
        raise NotFound(Promotion.noun)
    return CoverageAndUses.model_validate_json(rows[0][0])


def _price_cart(
    work: Work, cart: AnyCart, terms: Terms, found: CoverageAndUses, *, has_live_hold: bool
) -> Quote:
    summary = CartSummary(
        line_count=len(cart.lines),
        subtotal=subtotal_of(cart.lines),
        has_covered_product=bool(found.covered_product_ids),
        cart_type=cart.cart_type,
        payment_method=cart.payment_method,
        has_live_hold=has_live_hold,
    )
    if reason := why_not_eligible(terms, summary, found.uses, work.now):
        raise NotApplicable(reason)
    covered_totals = [
        quantity * unit_price if product_id in found.covered_product_ids else 0
        for product_id, quantity, unit_price in cart.lines
    ]
    return Quote(terms, line_discounts(terms.discount, covered_totals), found.holder)
