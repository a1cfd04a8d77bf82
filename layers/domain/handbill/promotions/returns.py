"""What a refund or a cancellation gives back to the promotions of its order."""

from sqlalchemy import select

from handbill.kit.db.work import Work
from handbill.orders.events import FromCart
from handbill.orders.tables import Order
from handbill.promotions import counts, returned_shares
from handbill.promotions.returned_shares import Units
from handbill.promotions.usage_tables import CartOrder, Usage


def origin_of(work: Work, order_id: str) -> FromCart:
    found = select(CartOrder.cart_id, Usage.promotion_id).outerjoin(Usage)
    rows = work.session.execute(found.where(CartOrder.id == order_id).order_by(Usage.id)).all()
    return FromCart(rows[0].cart_id if rows else None, [id for _, id in rows if id])


def give_back(work: Work, order: Order) -> None:
    """Bring a locked order's uses up to date with its refunds. A repeat does nothing.

    Call it last in its transaction, since it locks the promotions that have a limit or a budget.
    """
    sold = work.session.get(CartOrder, order.id, populate_existing=True)
    if sold is None or sold.refunded_at:
        return
    changes = []
    not_refunded = select(Usage).filter_by(order_id=order.id, refunded_at=None)
    for use in work.session.scalars(not_refunded).all():
        given_back = use.discount if order.ended_at else _share_returned(use, sold, order)
        uses = -1 if order.ended_at else 0
        if uses or given_back != use.given_back:
            changes.append(counts.Change(use.promotion_id, uses, use.given_back - given_back))
        use.given_back = given_back
        if order.ended_at:
            use.refunded_at, use.cancelled = work.now, order.cancelled_at is not None
    if order.ended_at:
        sold.refunded_at = work.now
    work.session.flush()
    counts.add(work, changes)


def _share_returned(use: Usage, sold: CartOrder, order: Order) -> int:
    lines = sold.priced_cart["lines"]
    discounts = use.line_discounts
    if discounts is None:
        discounts = [line["discount"] for line in lines]
    cart = [Units(line["productId"], line["quantity"]) for line in lines]
    ordered = [
        Units(line.product_id, line.quantity, line.refunded_quantity) for line in order.lines
    ]
    of_goods = returned_shares.of_goods(discounts, returned_shares.in_cart(cart, ordered))
    off_shipping = use.discount - sum(discounts)
    return of_goods + returned_shares.share(off_shipping, order.shipping_refunded, order.shipping)
