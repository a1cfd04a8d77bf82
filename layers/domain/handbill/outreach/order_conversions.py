"""Has orders credited to messages, and makes a campaign's credited order its conversion."""

from collections.abc import Collection
from datetime import datetime

from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent
from handbill.messaging.results import crediting
from handbill.messaging.results.clicks import ValidClick
from handbill.outreach import counting

_IMPORTED = "order.imported"
_TO_CREDIT = ("order.placed", "order.claimed", "order.redeemed")
_MAY_END = ("order.refunded", "order.cancelled")

# A conversion loses its order if that has ended, is credited elsewhere now, or was a guest's and
# has been claimed. It is then deleted, unless a payment with the campaign's offer still earns it,
# or the app reported it and the order has only moved.
_WITHDRAW = """
WITH stale AS (
  SELECT conversion.order_id,
    payment_id IS NOT NULL OR (was_reported AND ended_at IS NULL) AS stays
  FROM orders JOIN message_orders AS credit ON credit.order_id = orders.id
  JOIN outreach_conversions AS conversion ON conversion.order_id = orders.id,
    coalesce(cancelled_at, refunded_at) AS ended_at
  WHERE customer_id = ANY(CAST(:customers AS text[])) AND (ended_at IS NOT NULL
    OR source_id <> campaign_id OR (user_id <> customer_id AND NOT is_erased))
), unlinked AS (
  UPDATE outreach_conversions SET order_id = NULL
  WHERE order_id = ANY(ARRAY(SELECT order_id FROM stale WHERE stays))
), gone AS (
  DELETE FROM outreach_conversions
  WHERE order_id = ANY(ARRAY(SELECT order_id FROM stale WHERE NOT stays)) RETURNING campaign_id
)
UPDATE outreach_campaigns SET conversions = conversions - lost
FROM (SELECT campaign_id, count(*) AS lost FROM gone GROUP BY 1) AS counted
WHERE id = campaign_id"""

# A customer converts a campaign once, by their first order that stands. A conversion that they have
# already takes that order's id, and is not counted again. A payment that used an offer is left
# to `counting.attribute`, so that it cannot convert two campaigns.
_CONVERT = """
WITH firsts AS (
  SELECT DISTINCT ON (customer_id, source_id) customer_id, source_id, orders.id, placed_at
  FROM orders JOIN message_orders AS credit ON credit.order_id = orders.id,
    CAST(CASE source WHEN 'SUBSCRIPTION' THEN orders.id END AS uuid) AS payment_id
  WHERE customer_id = ANY(CAST(:customers AS text[])) AND source_kind = 'CAMPAIGN'
    AND cancelled_at IS NULL AND refunded_at IS NULL AND NOT is_erased
    AND coalesce(
      (SELECT promo_id FROM subscription_payments WHERE id = payment_id),
      (SELECT promo_id FROM offer_redemptions WHERE id = payment_id)) IS NULL
  ORDER BY customer_id, source_id, placed_at, orders.id
), converted AS (
  INSERT INTO outreach_conversions AS conversion (user_id, campaign_id, order_id, occurred_at)
  SELECT * FROM firsts
  ON CONFLICT (user_id, campaign_id) DO UPDATE
  SET order_id = excluded.order_id, was_reported = conversion.payment_id IS NULL
  WHERE conversion.order_id IS NULL
  RETURNING campaign_id, xmax = 0 AS is_new
)
UPDATE outreach_campaigns SET conversions = conversions + bought
FROM (SELECT campaign_id, count(*) AS bought FROM converted WHERE is_new GROUP BY 1) AS counted
WHERE id = campaign_id"""


def follow_clicks(work: Work, clicks: Collection[ValidClick]) -> None:
    """The caller has just stored these clicks, under the lock that the reader takes."""
    first = min(datetime.fromisoformat(click["at"]) for click in clicks)
    _settle(work, crediting.credit_clickers(work, {click["user_id"] for click in clicks}, first))


def _follow_orders(work: Work, events: list[FeedEvent]) -> None:
    counting.lock(work)
    crediting.credit_orders(work, {each.subject_id for each in events if each.type in _TO_CREDIT})
    customers = {each.data["userId"] for each in events if each.type != _IMPORTED}
    for event in events:
        if event.type == _IMPORTED:
            customers |= crediting.credit_import(work, event.occurred_at)
    _settle(work, customers)


def _settle(work: Work, customer_ids: Collection[str]) -> None:
    """Bring these customers' conversions into line with their credited orders."""
    if customer_ids:
        work.run(_WITHDRAW, customers=list(customer_ids))
        work.run(_CONVERT, customers=list(customer_ids))


READER = Reader("message_orders", FEED, _follow_orders, types=(*_TO_CREDIT, *_MAY_END, _IMPORTED))
