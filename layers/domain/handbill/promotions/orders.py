"""Ordering a cart, which prices it a last time and redeems its promotions."""

from pydantic import Field

from handbill.kit.api.fields import Amount, HostId, PathId
from handbill.kit.api.models import Input
from handbill.kit.api.operations import allow
from handbill.kit.api.times import Instant
from handbill.kit.auth.access import HOST
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, Unavailable
from handbill.orders import events, recording
from handbill.orders.events import FromCart
from handbill.orders.recording import NewLine, NewOrder
from handbill.orders.tables import Order, Source
from handbill.promotions import cart_reads, experiment_entries, holds, quotes, redemptions, returns
from handbill.promotions.cart_reads import CartSnapshot, Request
from handbill.promotions.eligibility import Reason
from handbill.promotions.priced_cart import PricedCart
from handbill.promotions.quotes import NotApplicable, Quote
from handbill.promotions.stored_carts import still_open
from handbill.promotions.usage_tables import CartOrder

# Each further try needs yet another promotion to run out, or be edited, within a few milliseconds.
_MOST_TRIES = 20

_INSERT_CART_ORDER = """
INSERT INTO cart_orders (id, cart_id, priced_cart, created_at)
VALUES (:id, :cart_id, CAST(:priced_cart AS jsonb), :now)"""


class OrderBody(Input):
    order_id: PathId
    expected_total: Amount | None = Field(
        None,
        description="The total that the customer was shown, in minor units. If the cart now comes"
        " to another, nothing is ordered.",
    )


class RefundedOrder(PricedCart):
    refunded_at: Instant


@allow(HOST.or_holding("Orders_CREATE"))
def place(work: Work, id: HostId, body: OrderBody) -> PricedCart:
    """Redeem a cart's promotions, before charging the total that this answers."""
    request = Request(id, order_id=body.order_id)
    found = cart_reads.lock(work, request)
    # A repeated request gets the answer that the first one got.
    if earlier := work.session.get(CartOrder, body.order_id):
        if earlier.cart_id != id or (found.cart and found.cart.order_id != earlier.id):
            raise _made_from_another_cart(body.order_id)
        return PricedCart.model_validate(earlier.priced_cart)
    still_open(found.cart)
    # The entry is no later than the order, which therefore counts, and a retry does not undo it.
    experiment_entries.enter(work, found.entrant, has_locked_cart=True)
    # `Work.savepoint` would end with RELEASE, which is a round trip under the promotions' locks.
    work.run("SAVEPOINT before_order")
    for _ in range(_MOST_TRIES):
        if answer := _try_to_order(work, _final_quote(work, found), body):
            return answer
        # Another order took the last of a limit or a budget, so the cart is priced again.
        work.run("ROLLBACK TO SAVEPOINT before_order")
        found = cart_reads.lock(work, request)
    raise Unavailable("database")


def _final_quote(work: Work, found: CartSnapshot) -> Quote:
    """A code that a better offer has beaten just comes off. Any other fault refuses the order."""
    quote = quotes.quote(still_open(found.cart), found, work.now)
    for code, reason in quote.refused.items():
        if reason is not Reason.BETTER_OFFER_APPLIED:
            raise NotApplicable(code, reason)
    return quote


def _try_to_order(work: Work, quote: Quote, body: OrderBody) -> PricedCart | None:
    priced = quote.view()
    if body.expected_total not in (None, priced.total):
        message = f"The cart now comes to {priced.total}, and not {body.expected_total}."
        cart = priced.model_dump(mode="json")
        raise Conflict("CART_TOTAL_CHANGED", message, total=priced.total, cart=cart)
    priced.order_id, priced.hold_expires_at = body.order_id, None
    with records.constraint_errors_as({"pk_cart_orders": _made_from_another_cart(body.order_id)}):
        work.run(
            _INSERT_CART_ORDER,
            id=body.order_id,
            cart_id=priced.cart_id,
            priced_cart=priced.model_dump_json(),
            now=work.now,
        )
    holds.store_ordered(work, quote, priced)
    reported = _record(work, quote, priced, body.order_id)
    if not redemptions.take(work, quote, body.order_id):
        return None
    if reported:  # It may have been refunded or cancelled already.
        returns.give_back(work, reported)
    return priced


def _record(work: Work, quote: Quote, priced: PricedCart, order_id: str) -> Order | None:
    """If the host reported this order first, that record stays, and is locked and returned."""
    lines = [NewLine(**dict(line)) for line in priced.lines]
    shipping = priced.shipping - priced.shipping_discount
    promotion_ids = [each.candidate.terms.id for each in redemptions.in_order_of_codes(quote)]
    new_order = NewOrder(order_id, priced.customer_id, Source.CART, lines, shipping)
    origin = FromCart(priced.cart_id, promotion_ids)
    if recording.record(work, new_order, origin):
        return None
    order = records.fetch(work, Order, order_id, lock=True)
    # Tracking may know a buyer by another id than their cart does, as when a guest signs up.
    if order.customer_id != priced.customer_id and order.source is not Source.ACTIVITY:
        message = f"Order {order_id} is recorded for another customer."
        raise Conflict("ORDER_EXISTS", message, source=order.source)
    if promotion_ids:
        events.emit(work, "order.redeemed", order, origin)
    return order


def _made_from_another_cart(order_id: str) -> Conflict:
    return Conflict("ORDER_EXISTS", f"Order {order_id} was made from another cart.")
