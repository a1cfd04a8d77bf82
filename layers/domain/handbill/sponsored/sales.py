"""Credits each product of an order to the buyer's last click on it.

The host may tell of an order as an order, as a purchase with the same id, or as both, and the click
may come before or after either. Whichever arrives is stored and then matched with the rest, under
one lock, so the result does not depend on who came first.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

import orjson

from handbill.kit import clock
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent
from handbill.sponsored.events import PurchaseEvent

LOCK = "sponsored_events"
WINDOW = timedelta(days=7)
_WINDOW_SQL = f"interval '{WINDOW.total_seconds():.0f} seconds'"
_IMPORTED = "order.imported"
# An import is one request, which emits its event at the end.
_LONGEST_IMPORT = timedelta(minutes=5)

_STORE_PURCHASES = """
INSERT INTO sponsored_purchases (order_id, product_id, user_id, amount, occurred_at, received_at)
SELECT id, key, user_id, CAST(value AS bigint), occurred_at, received_at
FROM jsonb_to_recordset(CAST(:purchases AS jsonb)) AS purchase (
  id text, user_id text, amounts jsonb, occurred_at timestamptz, received_at timestamptz),
  jsonb_each_text(amounts)
ORDER BY received_at ON CONFLICT DO NOTHING"""

# An order and its purchase may name different buyers, as when the order is a guest's, so the clicks
# of both count.
_MATCH = f"""
WITH wanted AS MATERIALIZED (SELECT ARRAY({{order_ids}}) AS ids), sold AS (
  SELECT orders.id AS order_id, product_id, customer_id AS user_id, placed_at AS sold_at
  FROM orders, LATERAL (
    SELECT DISTINCT product_id FROM order_lines WHERE order_id = orders.id) AS line
  WHERE orders.id = ANY(CAST((SELECT ids FROM wanted) AS text[]))
  UNION ALL
  SELECT order_id, product_id, user_id, occurred_at FROM sponsored_purchases
  WHERE order_id = ANY(CAST((SELECT ids FROM wanted) AS text[]))
)
SELECT DISTINCT ON (order_id, product_id)
  order_id, product_id, click.campaign_id, click.id, click.occurred_at,
  (SELECT amount FROM sponsored_purchases
   WHERE order_id = sold.order_id AND product_id = sold.product_id),
  coalesce((SELECT placed_at FROM orders WHERE id = sold.order_id), sold_at)
FROM sold, LATERAL (
  SELECT id, campaign_id, occurred_at FROM sponsored_events
  WHERE user_id = sold.user_id AND product_id = sold.product_id
    AND occurred_at BETWEEN sold_at - {_WINDOW_SQL} AND sold_at
  ORDER BY occurred_at DESC, id DESC LIMIT 1) AS click
ORDER BY order_id, product_id, click.occurred_at DESC, click.id DESC"""

# Retention and erasure take clicks away, so a sale never moves to an earlier one.
_STORE_SALES = """
INSERT INTO sponsored_sales AS sale
  (order_id, product_id, campaign_id, click_id, clicked_at, purchase_amount, day, created_at)
SELECT *, CAST(:now AS timestamptz) FROM jsonb_to_recordset(CAST(:sales AS jsonb)) AS matched (
  order_id text, product_id text, campaign_id uuid, click_id text, clicked_at timestamptz,
  purchase_amount bigint, day date)
ON CONFLICT (order_id, product_id) DO UPDATE SET campaign_id = excluded.campaign_id,
  click_id = excluded.click_id, clicked_at = excluded.clicked_at, day = excluded.day,
  purchase_amount = coalesce(sale.purchase_amount, excluded.purchase_amount)
WHERE (excluded.clicked_at, excluded.click_id) >= (sale.clicked_at, sale.click_id)"""

_BY_ID = _MATCH.format(order_ids="SELECT unnest(CAST(:ids AS text[]))")
_BY_IMPORT = _MATCH.format(
    order_ids="""
    SELECT id FROM orders WHERE source = 'IMPORT' AND created_at BETWEEN :since AND :until"""
)
_BY_CLICK = _MATCH.format(
    order_ids=f"""
    SELECT DISTINCT later.id FROM sponsored_events AS click, LATERAL (
      SELECT id FROM orders WHERE customer_id = click.user_id
        AND placed_at BETWEEN click.occurred_at AND click.occurred_at + {_WINDOW_SQL}
      UNION ALL
      SELECT order_id FROM sponsored_purchases
      WHERE user_id = click.user_id AND product_id = click.product_id) AS later
    WHERE kind = 'click' AND click.id = ANY(CAST(:ids AS text[]))"""
)

COUNTED_SALES = """(
  SELECT sale.*, coalesce(line.revenue, purchase_amount) AS revenue
  FROM sponsored_sales AS sale LEFT JOIN orders ON orders.id = sale.order_id, LATERAL (
    SELECT sum(quantity * unit_price - discount - refunded) AS revenue,
      sum(quantity - refunded_quantity) AS units
    FROM order_lines WHERE order_id = sale.order_id AND product_id = sale.product_id) AS line
  WHERE cancelled_at IS NULL AND refunded_at IS NULL AND units IS DISTINCT FROM 0
) AS sale"""
"""SQL for the sales that count, with their `revenue` in minor units.

It is read from the order if there is one, and so follows refunds and cancellations at once.
"""


class ReceivedPurchase(NamedTuple):
    event: PurchaseEvent
    received_at: datetime


class _Match(NamedTuple):
    order_id: str
    product_id: str
    campaign_id: UUID
    click_id: str
    clicked_at: datetime
    purchase_amount: int | None
    sold_at: datetime


def record_purchases(work: Work, purchases: Sequence[ReceivedPurchase]) -> None:
    """Every purchase is kept for a while, since its click may be reported after it."""
    rows = [{**event, "received_at": received_at} for event, received_at in purchases]
    work.run(_STORE_PURCHASES, purchases=orjson.dumps(rows).decode())
    _credit(work, _BY_ID, ids=[purchase.event["id"] for purchase in purchases])


def credit_clickers(work: Work, click_ids: list[str]) -> None:
    """Credit the orders and purchases that arrived before these clicks did."""
    _credit(work, _BY_CLICK, ids=click_ids)


def _follow_orders(work: Work, events: list[FeedEvent]) -> None:
    work.advisory_lock(LOCK)
    if ids := [event.subject_id for event in events if event.type != _IMPORTED]:
        _credit(work, _BY_ID, ids=ids)
    for ended_at in (event.occurred_at for event in events if event.type == _IMPORTED):
        _credit(work, _BY_IMPORT, since=ended_at - _LONGEST_IMPORT, until=ended_at)


def _credit(work: Work, statement: str, **values: object) -> None:
    """The database's time zone rules may differ from ours, so each sale's day is computed here."""
    matches = map(_Match._make, work.run(statement, **values))
    if rows := [{**each._asdict(), "day": clock.day_of(each.sold_at)} for each in matches]:
        work.run(_STORE_SALES, sales=orjson.dumps(rows).decode(), now=work.now)


READER = Reader(
    "sponsored_sales", FEED, _follow_orders, types=("order.placed", "order.claimed", _IMPORTED)
)
