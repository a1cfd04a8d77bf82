"""What the feed is told of an order."""

from collections.abc import Sequence
from typing import NamedTuple
from uuid import UUID

from handbill.kit.db.work import Work
from handbill.orders.tables import Order


class FromCart(NamedTuple):
    """The cart that an order was made from, and its promotions. Only `promotions` knows them."""

    cart_id: str | None = None
    promotion_ids: Sequence[UUID] = ()


def emit(work: Work, event_type: str, order: Order, origin: FromCart, **more: object) -> None:
    work.emit(
        event_type,
        order.id,
        changes=None,
        userId=order.customer_id,
        source=order.source,
        cartId=origin.cart_id,
        subtotal=order.subtotal,
        discount=order.discount,
        shipping=order.shipping,
        total=order.total,
        currency=order.currency,
        promotionId=next(iter(origin.promotion_ids), None),
        promotionIds=list(origin.promotion_ids),
        **more,
    )
