"""Prices a stored cart with its codes and the automatic promotions. Nothing here does I/O."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from handbill.kit.errors import Problem
from handbill.promotions import facts, pricing
from handbill.promotions.cart_reads import CartSnapshot, CodeUsage
from handbill.promotions.eligibility import Candidate, Reason, UsageCounts
from handbill.promotions.outcomes import Price
from handbill.promotions.priced_cart import PricedCart, RemovedCoupon, price_view
from handbill.promotions.stored_carts import StoredCart, first_expiry
from handbill.promotions.terms import Terms


class NotApplicable(Problem):
    def __init__(self, code: str, reason: Reason) -> None:
        message = "Coupon not applicable to cart/product context."
        super().__init__(400, "PROMOTION_NOT_APPLICABLE", message, {"reason": reason, "code": code})


class Quote(NamedTuple):
    """`cart` has the codes that apply, and `refused` says why each of the others does not."""

    cart: StoredCart
    price: Price
    refused: dict[str, Reason]
    found: CartSnapshot

    def view(self) -> PricedCart:
        cart = self.cart
        removed = [RemovedCoupon(code=code, reason=why) for code, why in self.refused.items()]
        held_until = (self.found.code_usages[code].held_until for code in cart.codes)
        price = price_view(cart.contents(), self.price, cart.codes)
        # With no such promotion, the host and the customer are shown the same cart.
        price.not_applied = price.not_applied or None
        return PricedCart(
            **dict(price),
            cart_id=cart.id,
            customer_id=cart.customer_id,
            cart_type=cart.cart_type,
            payment_method=cart.payment_method,
            hold_expires_at=first_expiry(held_until),
            order_id=None,
            removed=removed[0] if removed else None,
            also_removed=removed[1:] or None,
        )


def quote(
    cart: StoredCart, found: CartSnapshot, now: datetime, *, taking_over: Collection[str] = ()
) -> Quote:
    """`taking_over` has the codes whose hold this cart is taking from its customer's others."""
    candidates, reasons = [], {}
    for code, promotion_id in cart.promotion_by_code.items():
        usage, terms = found.code_usages.get(code), found.terms.get(code)
        # The code may be gone or switched off, or may now be that of a newer coupon.
        if usage is None or terms is None or terms.id != promotion_id:
            reasons[code] = Reason.DISABLED
            continue
        has_live_hold = usage.is_held(now) and not usage.is_entered
        candidates.append(
            candidate(
                usage,
                terms,
                cart.customer_id,
                has_live_hold=has_live_hold,
                takes_over=code in taking_over,
            )
        )
    contents = cart.contents()
    contents = contents._replace(lines=facts.with_facts(contents.lines, found.products))
    price = pricing.price(contents, found.customer, [*candidates, *found.automatic], now)
    reasons |= {each.code: reason for each, reason in price.not_applied if each.code}
    kept = {code: id for code, id in cart.promotion_by_code.items() if code not in reasons}
    refused = {code: reasons[code] for code in cart.codes if code in reasons}
    return Quote(cart.with_codes(kept), price, refused, found)


def candidate(
    usage: CodeUsage,
    terms: Terms,
    customer_id: str,
    *,
    has_live_hold: bool = False,
    takes_over: bool,
) -> Candidate:
    return Candidate(
        terms=terms,
        code=usage.code,
        single_use=usage.single_use,
        code_expires_at=usage.expires_at,
        counts=_counts(usage, customer_id, has_live_hold, takes_over),
        budget_left=usage.budget_left,
        has_live_hold=has_live_hold,
    )


def _counts(
    usage: CodeUsage, customer_id: str, has_live_hold: bool, takes_over: bool
) -> UsageCounts:
    """The uses that count against each limit: those redeemed, and some of other carts' holds."""
    if takes_over:
        held = UsageCounts(
            by_everyone=usage.held - usage.held_by_customer,
            of_single_use_code=sum(holder != customer_id for holder in usage.code_held_by),
        )
    elif has_live_hold:
        # After a limit is lowered below the number of holds, they would all refuse each other.
        held = UsageCounts()
    else:
        held = UsageCounts(usage.held, usage.held_by_customer, len(usage.code_held_by))
    return UsageCounts(
        usage.redeemed + held.by_everyone,
        usage.redeemed_by_customer + held.by_customer,
        usage.code_is_redeemed + held.of_single_use_code,
    )
