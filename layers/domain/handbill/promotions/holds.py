"""Putting a coupon on a cart and taking it off. The caller must have locked the cart.

A *hold* reserves one use of a coupon for a cart, until the cart is ordered or the hold expires.
A customer has one hold on a limited coupon, which their newest cart takes over.
"""

from datetime import UTC, datetime, timedelta

import orjson

from handbill.kit.api.models import View
from handbill.kit.api.times import Instant
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict
from handbill.promotions import quotes, settings
from handbill.promotions.cart_tables import Cart, subtotal_of
from handbill.promotions.eligibility import Reason

_STORE_HOLD = """
UPDATE carts SET code = :code, promotion_id = :promotion_id, discounts = :discounts,
  hold_expires_at = :hold_expires_at, updated_at = :updated_at
WHERE id = :id
"""

# Another of the customer's carts may be locked by a request that is waiting for this coupon. To
# wait for it would be a deadlock, so it is skipped. `promotion_holders` tells it of its loss.
_TAKE_OVER_AND_STORE_HOLD = f"""
WITH taken_over AS (
  UPDATE carts SET hold_expires_at = NULL WHERE id = ANY(ARRAY(
    SELECT id FROM carts
    WHERE customer_id = :customer_id AND promotion_id = :promotion_id
      AND hold_expires_at IS NOT NULL AND id <> :id
      AND (CAST(:of_any_code AS boolean) OR code = :code)
    FOR NO KEY UPDATE SKIP LOCKED
  ))
), holder AS (
  INSERT INTO promotion_holders (customer_id, promotion_id, cart_id, held_until, renewals_end_at)
  SELECT :customer_id, :promotion_id, :id,
    CAST(:held_until AS timestamptz), CAST(:renewals_end_at AS timestamptz)
  WHERE CAST(:renewals_end_at AS timestamptz) IS NOT NULL
  ON CONFLICT (customer_id, promotion_id)
  DO UPDATE SET cart_id = excluded.cart_id, held_until = excluded.held_until,
    renewals_end_at = excluded.renewals_end_at
)
{_STORE_HOLD}"""

# The row is kept, since it alone tells a cart that was skipped above that its hold is gone.
_RESTART_RENEWALS = """
UPDATE promotion_holders SET held_until = :now, renewals_end_at = :renewals_end_at
WHERE customer_id = :customer_id AND promotion_id = :promotion_id
"""

# A customer could keep a use from everybody else by renewing its hold. So they may hold a coupon
# that has a usage limit for the length of this many holds, and then not until the pause is over.
_MOST_HOLDS = 4
_PAUSE_AFTER_RENEWALS = timedelta(days=1)


class PricedLine(View):
    product_id: str
    quantity: int
    unit_price: int
    discount: int


class RemovedCoupon(View):
    code: str
    reason: Reason


class PricedCart(View):
    cart_id: str
    customer_id: str
    cart_type: str
    payment_method: str
    code: str | None
    subtotal: int
    discount: int
    total: int
    lines: list[PricedLine]
    hold_expires_at: Instant | None
    order_id: str | None
    removed: RemovedCoupon | None = None


def cart_view(cart: quotes.AnyCart, preview: quotes.Quote | None = None) -> PricedCart:
    """Show the cart as it was last priced, or as it would be with the code of `preview`."""
    discounts = preview.line_discounts if preview else cart.discounts or [0] * len(cart.lines)
    subtotal, total_discount = subtotal_of(cart.lines), sum(discounts)
    return PricedCart(
        cart_id=cart.id,
        customer_id=cart.customer_id,
        cart_type=cart.cart_type,
        payment_method=cart.payment_method,
        code=preview.terms.code if preview else cart.code,
        subtotal=subtotal,
        discount=total_discount,
        total=subtotal - total_discount,
        lines=[
            PricedLine(product_id=product, quantity=quantity, unit_price=price, discount=discount)
            for (product, quantity, price), discount in zip(cart.lines, discounts, strict=True)
        ],
        hold_expires_at=None if preview else cart.hold_expires_at,
        order_id=cart.order_id,
    )


def check_not_ordered(cart: quotes.AnyCart) -> None:
    if cart.order_id:
        message = f"The cart became order {cart.order_id}. Another order needs a new cart."
        raise Conflict("CART_ALREADY_ORDERED", message, orderId=cart.order_id)


def apply(work: Work, locked: quotes.LockedCartAndCoupon) -> PricedCart:
    cart = locked.cart
    check_not_ordered(cart)
    quote = quotes.price_with_new_coupon(work, locked)
    _hold(work, cart, quote, until=work.now + _hold_length())
    return cart_view(cart)


def allow_new_holds(work: Work, cart: Cart) -> None:
    """The cart is ordered, so its customer's next hold is not a renewal."""
    work.defer(
        _RESTART_RENEWALS,
        customer_id=cart.customer_id,
        promotion_id=cart.promotion_id,
        now=work.now,
        renewals_end_at=_end_of_renewals(None, work.now),
    )


def remove(work: Work, cart: Cart) -> PricedCart:
    check_not_ordered(cart)
    cart.code = cart.promotion_id = cart.discounts = cart.hold_expires_at = None
    cart.updated_at = work.now
    return cart_view(cart)


def reprice(work: Work, cart: Cart, *, same_customer: bool) -> PricedCart:
    """Price a changed cart. Its hold keeps its expiry, and a coupon that fails is taken off."""
    if code := cart.code:
        try:
            quote = quotes.price_with_current_coupon(work, cart, code, same_customer=same_customer)
        except quotes.NotApplicable as refusal:
            removed = RemovedCoupon(code=code, reason=refusal.reason)
            return remove(work, cart).model_copy(update={"removed": removed})
        cart.discounts = quote.line_discounts
        if not same_customer and cart.hold_expires_at and work.now < cart.hold_expires_at:
            _hold(work, cart, quote, until=cart.hold_expires_at)
        elif quote.holder and quote.holder.cart_id != cart.id:
            cart.hold_expires_at = None  # It was taken over while this cart was locked.
    return cart_view(cart)


def _hold(work: Work, cart: quotes.AnyCart, quote: quotes.Quote, until: datetime) -> None:
    """Store the coupon on the cart, with a hold unless the customer's renewals have ended."""
    terms = quote.terms
    renewals_end_at = _end_of_renewals(quote.holder, work.now) if terms.usage_limit else None
    until = min(until, renewals_end_at or until)
    cart.code, cart.discounts = terms.code, quote.line_discounts
    cart.hold_expires_at = until if work.now < until else None
    is_limited = bool(terms.usage_limit or terms.usage_limit_per_customer)
    # Other carts are waiting for the coupon's lock, so the write shares the commit's round trip.
    work.defer(
        _TAKE_OVER_AND_STORE_HOLD if is_limited or terms.single_use else _STORE_HOLD,
        id=cart.id,
        customer_id=cart.customer_id,
        code=cart.code,
        promotion_id=terms.promotion_id,
        discounts=orjson.dumps(cart.discounts).decode(),
        hold_expires_at=cart.hold_expires_at,
        updated_at=work.now,
        of_any_code=is_limited,
        held_until=until,
        renewals_end_at=renewals_end_at,
    )


def _end_of_renewals(holder: quotes.CurrentHolder | None, now: datetime) -> datetime:
    if holder is None or now >= holder.renewals_end_at + _PAUSE_AFTER_RENEWALS:
        return now + _MOST_HOLDS * _hold_length()
    end = holder.renewals_end_at.astimezone(UTC)
    if holder.held_until < min(now, end):
        # The last hold lapsed with time to spare. Time without a hold does not count.
        return now + (end - holder.held_until)
    return end


def _hold_length() -> timedelta:
    return timedelta(minutes=settings.current().promotion_hold_minutes)
