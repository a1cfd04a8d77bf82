"""Prices a cart with its promotions. It reads nothing but its arguments."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from handbill.promotions import best_offer, hints
from handbill.promotions.cart_contents import CartContents, Customer
from handbill.promotions.cart_summary import CartSummary
from handbill.promotions.eligibility import Candidate, Reason, why_not_eligible, why_not_offered
from handbill.promotions.outcomes import NotApplied, Price
from handbill.promotions.terms import DiscountType

_SHIPPING = DiscountType.SHIPPING
_TOO_LITTLE = frozenset({Reason.MIN_CART_VALUE, Reason.MIN_QUANTITY})


def price(
    cart: CartContents, customer: Customer, promotions: Sequence[Candidate], now: datetime
) -> Price:
    summary = CartSummary(cart)
    for_goods: list[Candidate] = []
    for_shipping: list[Candidate] = []
    for candidate in promotions:
        is_shipping = candidate.terms.discount_type is _SHIPPING
        (for_shipping if is_shipping else for_goods).append(candidate)

    goods = _screen(for_goods, summary, customer, now, summary.subtotal)
    on_goods = best_offer.on_goods(goods.eligible, summary)
    goods_left = summary.subtotal - on_goods.saving
    shipping = _screen(for_shipping, summary, customer, now, goods_left)
    on_shipping = best_offer.on_shipping(shipping.eligible, summary)

    def saving_on(larger: CartSummary, candidates: Sequence[Candidate]) -> int:
        eligible = _screen(candidates, larger, customer, now, larger.subtotal).eligible
        return best_offer.on_goods(eligible, larger).saving

    shares = [each.line_discounts for each in on_goods.applied]
    return Price(
        subtotal=summary.subtotal,
        line_discounts=[sum(line) for line in zip([0] * len(cart.lines), *shares, strict=True)],
        shipping=cart.shipping,
        shipping_discount=on_shipping.saving,
        applied=on_goods.applied + on_shipping.applied,
        not_applied=[
            *on_goods.not_applied,
            *on_shipping.not_applied,
            *goods.refused,
            *shipping.refused,
        ],
        hints=hints.on_goods(goods.eligible + goods.nearly_eligible, summary, saving_on)
        + hints.on_shipping(shipping.nearly_eligible, summary, goods_left, on_shipping.saving),
    )


class _Screened(NamedTuple):
    eligible: list[Candidate]
    refused: list[NotApplied]
    # Those of the refused that only want more in the cart.
    nearly_eligible: list[Candidate]


def _screen(
    candidates: Sequence[Candidate],
    cart: CartSummary,
    customer: Customer,
    now: datetime,
    cart_value: int,
) -> _Screened:
    eligible: dict[UUID, Candidate] = {}
    refused, nearly_eligible = [], []
    for candidate in candidates:
        reason = why_not_eligible(candidate, cart, customer, now, cart_value)
        if reason is None:
            if candidate.terms.id not in eligible:
                eligible[candidate.terms.id] = candidate
                continue
            # Two single-use codes of one promotion do not give it twice.
            reason = Reason.BETTER_OFFER_APPLIED
        refused.append(NotApplied(candidate, reason))
        if (
            reason in _TOO_LITTLE
            and cart.eligible(candidate.terms)
            and not why_not_offered(candidate, cart, customer)
        ):
            nearly_eligible.append(candidate)
    return _Screened(list(eligible.values()), refused, nearly_eligible)
