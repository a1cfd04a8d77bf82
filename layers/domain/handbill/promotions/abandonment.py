"""Tells the feed of carts that were left. `stored_carts` keeps the `idle_since` that this reads."""

from datetime import datetime, timedelta
from math import ceil
from typing import NamedTuple

from handbill.kit import money
from handbill.kit.db.work import Work
from handbill.promotions import settings

TOO_LATE = timedelta(hours=6)
"""A cart that is found this long after it was due, as after an outage, is passed over."""

# A batch's carts are locked until it commits, so it is small. A run has other steps to take too.
_BATCH = 200
_MOST_BATCHES = 25

_COUNT_DUE = """
SELECT count(*) FROM (
  SELECT FROM carts WHERE idle_since <= :cutoff ORDER BY idle_since LIMIT :most) AS due"""

# A cart that a request has locked is left for the next run, so this never waits for a checkout.
# The previous release's code orders or empties a cart without clearing `idle_since`.
_TAKE_DUE = """
WITH due AS MATERIALIZED (
  SELECT id, idle_since,
    idle_since > :oldest AND order_id IS NULL AND lines <> '[]' AND (
      SELECT true FROM orders
      WHERE orders.customer_id = carts.customer_id AND placed_at >= carts.idle_since
        AND cancelled_at IS NULL
      LIMIT 1
    ) IS NULL AS is_abandoned
  FROM carts WHERE idle_since <= :cutoff
  ORDER BY idle_since LIMIT :most FOR NO KEY UPDATE SKIP LOCKED
)
UPDATE carts SET idle_since = NULL, was_abandoned = is_abandoned, revision = revision + 1
FROM due WHERE carts.id = due.id AND carts.id = ANY(ARRAY(SELECT id FROM due))
RETURNING carts.id, customer_id, due.idle_since, is_abandoned,
  (SELECT CAST(sum(CAST(line ->> 1 AS bigint)) AS bigint) FROM jsonb_array_elements(lines) AS line),
  (SELECT CAST(sum(CAST(line ->> 1 AS bigint) * CAST(line ->> 2 AS bigint)) AS bigint)
    FROM jsonb_array_elements(lines) AS line)"""


class _IdleCart(NamedTuple):
    id: str
    customer_id: str
    idle_since: datetime
    is_abandoned: bool
    quantity: int | None
    subtotal: int | None


def due_batches(work: Work) -> range:
    [[due]] = work.run(_COUNT_DUE, cutoff=_cutoff(work), most=_BATCH * _MOST_BATCHES)
    return range(ceil(due / _BATCH))


def announce(work: Work, _batch: int) -> dict[str, int]:
    """Judge the carts that have been idle longest. None is judged again unless it changes."""
    cutoff = _cutoff(work)
    rows = work.run(_TAKE_DUE, cutoff=cutoff, oldest=cutoff - TOO_LATE, most=_BATCH)
    abandoned = [cart for cart in map(_IdleCart._make, rows) if cart.is_abandoned]
    for cart in abandoned:
        work.emit(
            "cart.abandoned",
            cart.id,
            userId=cart.customer_id,
            cartId=cart.id,
            quantity=cart.quantity,
            subtotal=cart.subtotal,
            currency=money.currency(),
            changedAt=cart.idle_since,
        )
    return {"carts_abandoned": len(abandoned), "carts_passed_over": len(rows) - len(abandoned)}


def _cutoff(work: Work) -> datetime:
    return work.now - timedelta(minutes=settings.current().cart_abandoned_minutes)
