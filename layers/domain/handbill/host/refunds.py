"""Refunding and cancelling orders. Each gives something back to the order's promotions.

To avoid deadlocks, locks are taken in one order: the order, its cart's order, then the promotions.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Self
from uuid import UUID, uuid4

from pydantic import BeforeValidator, Field, model_validator

from handbill.kit.api.fields import LARGEST_AMOUNT, Amount, Flag, HostId, Positive
from handbill.kit.api.models import Input
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.orders import events, refunds
from handbill.orders.line_rules import MOST_LINES
from handbill.orders.refund_amounts import Returned
from handbill.orders.refunds import ALL_SHIPPING
from handbill.orders.tables import Order, Refund, Source
from handbill.orders.views import OrderView, RefundView
from handbill.outreach import conversions
from handbill.promotions import returns
from handbill.promotions.orders import RefundedOrder
from handbill.promotions.usage_tables import CartOrder


class ReturnedLine(Input):
    """Units that come back."""

    line_id: HostId | None = Field(None, description="Their line. Give this or `productId`.")
    product_id: HostId | None = Field(
        None, description="Their product. They come from its first line that has units left."
    )
    quantity: Positive = Field(description="How many units.")

    @model_validator(mode="after")
    def _check_named(self) -> Self:
        if self.line_id is None and self.product_id is None:
            raise ValueError("must have a lineId or a productId")
        return self


def _check_shipping(sent: Any) -> Any:
    """Left to itself, the union would report one fault for each of its two types."""
    if not isinstance(sent, int) or not 0 <= sent <= LARGEST_AMOUNT:
        raise ValueError(f"must be true, false, or minor units from 0 to {LARGEST_AMOUNT:,}")
    return sent


class NewRefund(Input):
    """What to refund: lines, shipping, or both."""

    refund_id: HostId = Field(description="The host's id of the refund. A repeat refunds no more.")
    lines: list[ReturnedLine] = Field(
        default_factory=list, max_length=MOST_LINES, description="The units that come back."
    )
    shipping: Annotated[Flag | Amount, BeforeValidator(_check_shipping)] = Field(
        False,
        description="True for all that is left of what was paid for shipping, or the most to refund"
        " of that, in minor units.",
    )


@allow(HOST.or_holding("Orders_UPDATE"))
def create(work: Work, id: HostId, body: NewRefund) -> RefundView:
    """Refund units or shipping, and learn what was paid for them."""
    if not body.lines and body.shipping is False:
        raise Invalid({"lines": "must name what comes back, unless shipping is refunded"})
    lines = [Returned(**line.values()) for line in body.lines]
    shipping = ALL_SHIPPING if body.shipping is True else int(body.shipping)
    return RefundView.model_validate(refund(work, id, body.refund_id, lines, shipping=shipping))


@allow(HOST.or_holding("Orders_UPDATE"))
def cancel(work: Work, id: HostId) -> OrderView:
    """Cancel an order whose charge failed. It then counts nowhere, not even as a refund."""
    order = records.fetch(work, Order, id, lock=True)
    if order.cancelled_at is None:
        refunds.cancel(work, order)
        events.emit(work, "order.cancelled", order, returns.origin_of(work, id))
        _give_back_discounts(work, order)
    return OrderView.model_validate(order)


@allow(HOST.or_holding("Orders_UPDATE"))
def refund_cart_order(work: Work, id: HostId) -> RefundedOrder:
    """Refund all that is left of a cart's order, and give its use back. It happens once."""
    order = records.fetch(work, Order, id, lock=True)
    cart_order = work.session.get(CartOrder, id)
    if cart_order is None:
        message = f"Order {id} was not made from a cart. Use POST /host/orders/:id/refunds."
        raise Problem(404, "ORDER_NOT_FOUND", message)
    if order.ended_at is None:
        refund(work, id, str(uuid4()))
    return RefundedOrder.model_validate(cart_order.priced_cart | {"refundedAt": order.ended_at})


def refund(
    work: Work,
    order_id: str,
    refund_id: str,
    lines: Sequence[Returned] | None = None,
    *,
    shipping: int = 0,
) -> Refund:
    """Refund these units and at most this much shipping, or without `lines` all that is left.

    A repeat of `refund_id` gets the first refund. A refusal is a `Problem`, raised before anything
    is written. No permission is checked.
    """
    request = refunds.RefundRequest(refund_id, lines, ALL_SHIPPING if lines is None else shipping)
    order = records.fetch(work, Order, order_id, lock=True)
    if first := refunds.find_repeat(work, order, request):
        return first
    made = refunds.add(work, order, request)
    is_whole = order.refunded_at is not None
    origin = returns.origin_of(work, order_id)
    events.emit(
        work, "order.refunded", order, origin, refundId=made.id, amount=made.amount, whole=is_whole
    )
    _give_back_discounts(work, order)
    return made


def _give_back_discounts(work: Work, order: Order) -> None:
    if order.ended_at and order.source is Source.SUBSCRIPTION:
        conversions.withdraw(work, UUID(order.id))
    returns.give_back(work, order)
