"""Credits each order to one message: by its unique code, or else by the last click before it.

A click and an order can arrive in either order, or together. Each side credits once its own row is
written, and under one lock that the caller takes, so whichever comes second sees both.
"""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import func, select, update

from handbill.kit.db.work import Work
from handbill.messaging.order_tables import CreditedOrder
from handbill.orders.tables import Order

WINDOW = timedelta(days=7)
# An import is one request, which emits its event at the end.
_LONGEST_IMPORT = timedelta(minutes=5)

# If an order has the unique codes of two messages, the one that took more off wins. A user's clicks
# include those of the stand-ins that they replaced. Retention and erasure take evidence away, so an
# order for which nothing is found keeps the credit that it has.
_CREDIT = f"""
WITH found AS (
  SELECT sold.id, sold.customer_id, best.* FROM ({{orders}}) AS sold, LATERAL (
    (SELECT batch.source_kind, batch.source_id, true AS by_code
     FROM promotion_usages AS usage
     JOIN promotion_codes ON promotion_codes.code = usage.single_use_code
     JOIN message_code_batches AS batch ON batch.source_id = promotion_codes.batch_id
     WHERE usage.order_id = sold.id ORDER BY usage.discount DESC, usage.id LIMIT 1)
    UNION ALL
    (SELECT source_kind, source_id, false FROM message_clicks
     WHERE user_id = ANY(
         sold.customer_id || (SELECT stand_in_ids FROM users WHERE id = sold.customer_id))
       AND clicked_at BETWEEN sold.placed_at - interval '{WINDOW.total_seconds():.0f} seconds'
         AND sold.placed_at
     ORDER BY clicked_at DESC, source_id LIMIT 1)
    ORDER BY by_code DESC LIMIT 1) AS best
), credited AS (
  INSERT INTO message_orders AS credit (order_id, source_kind, source_id, by_code)
  SELECT id, source_kind, source_id, by_code FROM found
  ON CONFLICT (order_id) DO UPDATE SET source_kind = excluded.source_kind,
    source_id = excluded.source_id, by_code = excluded.by_code
  WHERE NOT credit.by_code AND NOT credit.is_erased
    AND (excluded.by_code OR excluded.source_id <> credit.source_id)
  RETURNING order_id
)
SELECT DISTINCT customer_id FROM found JOIN credited ON order_id = id"""

_ORDERS = "SELECT id, customer_id, placed_at FROM orders WHERE"
_BY_ID = _CREDIT.format(orders=f"{_ORDERS} id = ANY(CAST(:ids AS text[]))")
_BY_CUSTOMER = _CREDIT.format(
    orders=f"{_ORDERS} customer_id = ANY(CAST(:ids AS text[])) AND placed_at >= :since"
)
_IMPORTED = _CREDIT.format(
    orders=f"{_ORDERS} source = 'IMPORT' AND created_at BETWEEN :since AND :until"
)


class Sales(NamedTuple):
    orders: int = 0
    revenue: int = 0
    """In minor units."""


def credit_orders(work: Work, order_ids: Collection[str]) -> set[str]:
    """Credit these orders, and return the customers whose credits changed."""
    return _credit(work, _BY_ID, ids=list(order_ids)) if order_ids else set()


def credit_clickers(work: Work, user_ids: Collection[str], first_click: datetime) -> set[str]:
    """Credit the orders that were recorded before these users' clicks were."""
    return _credit(work, _BY_CUSTOMER, ids=list(user_ids), since=first_click)


def credit_import(work: Work, ended_at: datetime) -> set[str]:
    return _credit(work, _IMPORTED, since=ended_at - _LONGEST_IMPORT, until=ended_at)


def sales_of(work: Work, source_ids: Collection[UUID]) -> dict[UUID, Sales]:
    """Each source's orders that stand, and their revenue. It is summed afresh, in one statement."""
    found = (
        select(CreditedOrder.source_id, func.count(), func.sum(Order.revenue))
        .join(Order, Order.id == CreditedOrder.order_id)
        .where(CreditedOrder.source_id.in_(source_ids), Order.stands())
        .group_by(CreditedOrder.source_id)
    )
    rows = work.session.execute(found) if source_ids else ()
    sales = {id: Sales(orders, int(revenue)) for id, orders, revenue in rows}
    return dict.fromkeys(source_ids, Sales()) | sales


def erase(work: Work, user_id: str) -> None:
    theirs = CreditedOrder.order_id.in_(select(Order.id).filter_by(customer_id=user_id))
    work.session.execute(update(CreditedOrder).where(theirs).values(is_erased=True))


def _credit(work: Work, statement: str, **values: object) -> set[str]:
    return {customer_id for (customer_id,) in work.run(statement, **values)}
