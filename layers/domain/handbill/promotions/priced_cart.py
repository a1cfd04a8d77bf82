"""How a priced cart is answered. A field that is newer than some stored answers has a default."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self
from uuid import UUID

from pydantic import Field, model_validator

from handbill.kit.api.models import View
from handbill.kit.api.times import Instant
from handbill.promotions.cart_contents import CartContents
from handbill.promotions.eligibility import Reason
from handbill.promotions.outcomes import Price


def _left_out_if_null() -> Any:
    return Field(default=None, exclude_if=lambda value: value is None)


class PricedLine(View):
    line_id: str | None = _left_out_if_null()
    product_id: str
    quantity: int
    unit_price: int
    discount: int


class AppliedPromotion(View):
    id: UUID
    name: str | None
    code: str | None
    amount: int
    free_units: int | None = _left_out_if_null()


class NotAppliedPromotion(View, frozen=True):
    id: UUID
    name: str | None
    reason: Reason


class PromotionHint(View):
    """What the cart lacks for a promotion, or for more of it. It has one of the two numbers."""

    id: UUID
    name: str | None
    missing_amount: int | None = _left_out_if_null()
    missing_quantity: int | None = _left_out_if_null()


class RemovedCoupon(View):
    code: str
    reason: Reason


class CartPrice(View):
    """What some lines cost, and which promotions made it so."""

    code: str | None
    codes: list[str] = Field(default_factory=list)
    subtotal: int
    discount: int
    shipping: int = 0
    shipping_discount: int = 0
    total: int
    lines: list[PricedLine]
    promotions: list[AppliedPromotion] = Field(default_factory=list)
    not_applied: list[NotAppliedPromotion] | None = _left_out_if_null()
    hints: list[PromotionHint] = Field(default_factory=list)

    @model_validator(mode="after")
    def _list_the_only_code(self) -> Self:
        """An answer that was stored when a cart took one code has no `codes`."""
        if self.code and not self.codes:
            self.codes = [self.code]
        return self

    def for_customer(self) -> Self:
        """A customer must not learn of the promotions that are meant for others."""
        return self.model_copy(update={"not_applied": None})


class PricedCart(CartPrice):
    """A stored cart and its price."""

    cart_id: str
    customer_id: str
    cart_type: str
    payment_method: str
    hold_expires_at: Instant | None
    order_id: str | None
    removed: RemovedCoupon | None = None
    also_removed: list[RemovedCoupon] | None = _left_out_if_null()


def price_view(cart: CartContents, price: Price, codes: Sequence[str] = ()) -> CartPrice:
    """`codes` are the cart's, as they are stored and in the order that they were typed."""
    return CartPrice(
        code=codes[0] if codes else None,
        codes=list(codes),
        subtotal=price.subtotal,
        discount=price.discount,
        shipping=price.shipping,
        shipping_discount=price.shipping_discount,
        total=price.total,
        lines=[
            PricedLine(
                line_id=line.line_id,
                product_id=line.product_id,
                quantity=line.quantity,
                unit_price=line.unit_price,
                discount=discount,
            )
            for line, discount in zip(cart.lines, price.line_discounts, strict=True)
        ],
        promotions=[
            AppliedPromotion(
                id=applied.candidate.terms.id,
                name=applied.candidate.terms.name,
                code=applied.candidate.code,
                amount=applied.amount,
                free_units=applied.free_units,
            )
            for applied in price.applied
        ],
        not_applied=[
            _not_applied(candidate.terms.id, candidate.terms.name, reason)
            for candidate, reason in price.not_applied
            if candidate.terms.is_automatic
        ],
        hints=[
            PromotionHint(
                id=hint.candidate.terms.id,
                name=hint.candidate.terms.name,
                missing_amount=hint.missing_amount,
                missing_quantity=hint.missing_quantity,
            )
            for hint in price.hints
        ],
    )


@lru_cache(4096)
def _not_applied(id: UUID, name: str | None, reason: Reason) -> NotAppliedPromotion:
    """A cart may have hundreds of these, and the next cart has mostly the same."""
    return NotAppliedPromotion(id=id, name=name, reason=reason)
