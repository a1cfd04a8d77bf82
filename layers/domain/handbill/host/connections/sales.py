"""What `Order Completed` and `Order Refunded` do."""

from collections.abc import Sequence

from sqlalchemy import select

from handbill.audience import anonymous
from handbill.host import refunds
from handbill.host.connections import ecommerce, guests, repeats
from handbill.host.connections.items import Item, ItemType
from handbill.host.connections.skipped import Skip
from handbill.host.connections.tables import SkippedPart
from handbill.kit.api.models import validate_input
from handbill.kit.db.work import Work
from handbill.kit.errors import Invalid, Problem
from handbill.kit.text import is_id
from handbill.orders import recording
from handbill.orders.recording import NewOrder
from handbill.orders.refund_amounts import Returned
from handbill.orders.tables import Order, Refund, Source

# These refusals' messages quote what was sent, which a skipped item's reason must not.
_REASONS = {
    "REFUND_EXCEEDS_ORDER": "products: has more units than are left to refund",
    "REFUND_EXISTS": "messageId: is that of another refund of this order",
}


def is_order(item: Item) -> bool:
    return item.type is ItemType.TRACK and item.name.lower() == "order completed"


def is_refund(item: Item) -> bool:
    return item.type is ItemType.TRACK and item.name.lower() == "order refunded"


def record_orders(work: Work, items: Sequence[Item]) -> list[Skip]:
    """An order whose id is taken is the same order, told twice, and no fault."""
    moments = [(item.anonymous_id or "", item.at) for item in items if not item.user_id]
    owners = anonymous.owners(work, moments)
    skips, orders = [], dict[str, NewOrder]()
    for item in items:
        try:
            sent = validate_input(ecommerce.OrderCompleted.model_validate, item.facts)
            sent.check_currency()
            lines = ecommerce.lines_of(sent)
        except Invalid as problem:
            skips.append(item.skip(SkippedPart.ORDER, problem.message))
            continue
        device = item.anonymous_id or ""
        buyer = item.user_id or owners[device, item.at] or guests.customer_id(device)
        order = NewOrder(sent.order_id, buyer, Source.ACTIVITY, lines, sent.shipping, item.at)
        orders.setdefault(order.id, order)
    recording.record_all(work, list(orders.values()))
    return skips


def refunds_to_make(work: Work, items: Sequence[Item]) -> tuple[list[Item], list[Skip]]:
    """Sift out, in one statement, the refunds that are wrong and those that an earlier try made."""
    skips, readable = [], []
    for item in items:
        try:
            readable.append((item, _read_refund(item).order_id))
        except Invalid as problem:
            skips.append(item.skip(SkippedPart.REFUND, problem.message))
    is_named = Order.id.in_({order_id for _, order_id in readable})
    stored = select(Order.id, Refund.id).outerjoin(Refund).where(is_named)
    made = {(order_id, refund_id) for order_id, refund_id in work.session.execute(stored)}
    known = {order_id for order_id, _ in made}
    to_make = []
    for item, order_id in readable:
        if order_id not in known:
            skips.append(item.skip(SkippedPart.REFUND, "order_id: names no order"))
        elif (order_id, _refund_id(item)) not in made:
            to_make.append(item)
    return to_make, skips


def refund(work: Work, item: Item) -> list[Skip]:
    sent = _read_refund(item)
    units = [Returned(each.units, product_id=each.product_id) for each in sent.products]
    try:
        refunds.refund(work, sent.order_id, _refund_id(item), units or None, shipping=sent.shipping)
    except Problem as problem:
        if problem.status >= 500:
            raise
        return [item.skip(SkippedPart.REFUND, _reason(problem))]
    return []


def _read_refund(item: Item) -> ecommerce.OrderRefunded:
    sent = validate_input(ecommerce.OrderRefunded.model_validate, item.facts)
    sent.check_currency()
    if not all(each.quantity for each in sent.products):
        raise Invalid({"products": "must each have a quantity above 0"})
    return sent


def _refund_id(item: Item) -> str:
    return item.id if is_id(item.id) else repeats.digest(item.id).hex


def _reason(problem: Problem) -> str:
    return _REASONS.get(problem.code) or problem.message.replace("lines.", "products.")
