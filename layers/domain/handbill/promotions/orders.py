"""Ordering a cart, which redeems its coupon, and giving that use back."""

from uuid import UUID

import orjson
from sqlalchemy import select, update

from handbill.kit import clock
from handbill.kit.api.fields import HostId, PathId
from handbill.kit.api.models import Input
from handbill.kit.api.operations import allow
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, NotFound
from handbill.orders import recording
from handbill.orders.events import FromCart
from handbill.orders.recording import NewLine, NewOrder
from handbill.orders.tables import Order, Source
from handbill.promotions import caches, holds, quotes
from handbill.promotions.cart_tables import Cart
from handbill.promotions.holds import PricedCart
from handbill.promotions.tables import Promotion
from handbill.promotions.usage_tables import CartOrder, Usage

# Other carts wait for the coupon's lock meanwhile, so the two writes share a round trip.
_STORE_CART_ORDER = """
WITH ordered AS (
  UPDATE carts SET order_id = :id, discounts = CAST(:discounts AS jsonb), hold_expires_at = NULL,
    updated_at = :now
  WHERE id = :cart_id
)
INSERT INTO cart_orders (id, cart_id, priced_cart, created_at)
VALUES (:id, :cart_id, CAST(:priced_cart AS jsonb), :now)"""


class OrderBody(Input):
    order_id: PathId


class RefundedOrder(PricedCart):
    refunded_at: Instant


@allow(HOST.or_holding("Orders_CREATE"))
def place(work: Work, id: HostId, body: OrderBody) -> PricedCart:
    """Redeem a cart's coupon, before charging the total that this answers."""
    order_id = body.order_id
    cart = work.session.get(Cart, id, with_for_update={"key_share": True})
    order_exists = Conflict("ORDER_EXISTS", f"Order {order_id} was made from another cart.")
    # A repeated request gets the answer that the first one got.
    if earlier := work.session.get(CartOrder, order_id):
        if earlier.cart_id != id or (cart and cart.order_id != earlier.id):
            raise order_exists
        return PricedCart.model_validate(earlier.priced_cart)
    if cart is None:
        raise NotFound(Cart.noun)
    holds.check_not_ordered(cart)
    quote = quotes.price_with_current_coupon(work, cart, cart.code) if cart.code else None
    with records.constraint_errors_as({"pk_cart_orders": order_exists}):
        answer = _store_cart_order(work, cart, order_id, quote)
    lines = [NewLine(**dict(line)) for line in answer.lines]
    is_new = recording.record(
        work,
        NewOrder(order_id, cart.customer_id, Source.CART, lines),
        cart_id=id,
        promotion_id=quote.terms.promotion_id if quote else None,
    )
    if quote:
        _redeem(work, cart, quote, answer)
    if not is_new:
        _follow_recorded_order(work, order_id, cart.customer_id)
    return answer


def origin_of(work: Work, order_id: str) -> FromCart:
    found = select(CartOrder.cart_id, Usage.promotion_id).outerjoin(Usage)
    return FromCart(*work.session.execute(found.where(CartOrder.id == order_id)).first() or ())


def give_use_back(work: Work, order: Order) -> None:
    """For a locked order that is cancelled or wholly refunded. A repeat does nothing."""
    not_ended = update(CartOrder).filter_by(id=order.id, refunded_at=None)
    work.session.execute(not_ended.values(refunded_at=work.now))
    promotion_id = work.session.scalar(
        update(Usage)
        .filter_by(order_id=order.id, refunded_at=None)
        .values(refunded_at=work.now, cancelled=order.cancelled_at is not None)
        .returning(Usage.promotion_id)
    )
    if promotion_id:
        _change_usage_count(work, promotion_id, -1)


def _follow_recorded_order(work: Work, order_id: str, customer_id: str) -> None:
    """The host reported this order first, and that record stays. It may have ended already."""
    order = records.fetch(work, Order, order_id, lock=True)
    # Tracking may know a buyer by another id than their cart does, as when a guest signs up.
    if order.customer_id != customer_id and order.source is not Source.ACTIVITY:
        message = f"Order {order_id} is recorded for another customer."
        raise Conflict("ORDER_EXISTS", message, source=order.source)
    if order.ended_at:
        give_use_back(work, order)


def _store_cart_order(
    work: Work, cart: Cart, order_id: str, quote: quotes.Quote | None
) -> PricedCart:
    work.session.expunge(cart)  # The session must not write the changes below a second time.
    cart.discounts = quote.line_discounts if quote else None
    cart.order_id, cart.hold_expires_at = order_id, None
    priced = holds.cart_view(cart)
    work.run(
        _STORE_CART_ORDER,
        id=order_id,
        cart_id=cart.id,
        discounts=orjson.dumps(cart.discounts).decode() if quote else None,
        priced_cart=priced.model_dump_json(),
        now=work.now,
    )
    return priced


def _redeem(work: Work, cart: Cart, quote: quotes.Quote, priced: PricedCart) -> None:
    terms = quote.terms
    work.session.add(
        Usage(
            promotion_id=terms.promotion_id,
            code=terms.code,
            single_use_code=terms.code if terms.single_use else None,
            customer_id=cart.customer_id,
            cart_id=cart.id,
            order_id=cart.order_id,
            discount=priced.discount,
            total=priced.total,
            redeemed_at=work.now,
            day=clock.day_of(work.now),
        )
    )
    _change_usage_count(work, terms.promotion_id, +1)
    if quote.holder and quote.holder.cart_id == cart.id:
        holds.allow_new_holds(work, cart)


def _change_usage_count(work: Work, promotion_id: UUID, change: int) -> None:
    uses, limit = work.session.execute(
        update(Promotion)
        .filter_by(id=promotion_id)
        .values(usage_count=Promotion.usage_count + change)
        .returning(Promotion.usage_count, Promotion.usage_limit)
    ).one()
    # The customers' cached list leaves out coupons that are used up. It is outdated when this
    # change takes the last use, or gives it back.
    if limit == max(uses, uses - change):
        caches.invalidate(work)
