"""The stored orders of a period, or a sample of them, as carts that can be priced again."""

from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate, takewhile
from typing import NamedTuple

from handbill.kit import money
from handbill.kit.db.work import Work
from handbill.promotions import facts
from handbill.promotions.cart_contents import CartContents, Customer, Line
from handbill.promotions.terms import Terms

MOST_ORDERS = 10_000
MOST_LINES = 100_000
_ORDERS_A_READ = 500

# A subscription's payment is an order too, but it never was a cart.
_IN_PERIOD = """placed_at >= :start AND placed_at < :end AND cancelled_at IS NULL
    AND source <> 'SUBSCRIPTION' AND currency = :currency"""

_COUNT = f"SELECT count(*) FROM orders WHERE {_IN_PERIOD}"

# A hash shuffles the orders in the same way each time. If it is the customer's, each customer's
# orders stay together.
_SHUFFLED = f"""
SELECT placed_at, seq, id, (
  SELECT coalesce(max(position), 0) FROM order_lines WHERE order_id = shuffled.id
) AS line_count
FROM (
  SELECT placed_at, seq, id, hashtextextended(
    CASE WHEN CAST(:by_customer AS boolean) THEN customer_id ELSE id END, 0
  ) AS hash
  FROM orders WHERE {_IN_PERIOD}
  ORDER BY hash, placed_at, seq LIMIT :most
) AS shuffled
ORDER BY hash, placed_at, seq
"""

_READ = f"""
SELECT placed.placed_at, placed.customer_id, placed.shipping,
  (
    SELECT json_agg(json_build_array(product_id, quantity, unit_price) ORDER BY position)
    FROM order_lines WHERE order_id = placed.id
  ) AS lines,
  CASE WHEN CAST(:needs_segments AS boolean) THEN {facts.segments_sql("placed.customer_id")} END,
  CAST(:needs_history AS boolean) AND EXISTS (
    SELECT FROM orders AS earlier
    WHERE earlier.customer_id = placed.customer_id
      AND (earlier.placed_at, earlier.seq) < (placed.placed_at, placed.seq)
      AND earlier.cancelled_at IS NULL
      AND (earlier.refunded_at IS NULL OR earlier.refunded_at > placed.placed_at)
  ) AS has_ordered
FROM orders AS placed WHERE placed.id = ANY(CAST(:ids AS text[]))
ORDER BY placed.placed_at, placed.seq
"""


class Sample(NamedTuple):
    """`ids` are in order of time. They are all of the period's orders, unless it has too many."""

    orders_in_period: int
    ids: list[str]


class PastOrder(NamedTuple):
    placed_at: datetime
    customer_id: str
    customer: Customer
    cart: CartContents


def sample(work: Work, start: datetime, end: datetime, *, by_customer: bool) -> Sample:
    period = {"start": start, "end": end, "currency": money.currency()}
    shuffled = work.run(_SHUFFLED, **period, by_customer=by_customer, most=MOST_ORDERS)
    count = len(shuffled)
    if count == MOST_ORDERS:
        count = max(count, work.run(_COUNT, **period)[0][0])
    lines_so_far = accumulate(line_count for *_, line_count in shuffled)
    fitting = len(list(takewhile(lambda lines: lines <= MOST_LINES, lines_so_far)))
    return Sample(count, [id for _, _, id, _ in sorted(shuffled[:fitting])])


def read(work: Work, ids: list[str], terms: Terms) -> Iterator[PastOrder]:
    """A few at a time, with today's catalogue, and what `terms` ask about their customers."""
    for start in range(0, len(ids), _ORDERS_A_READ):
        rows = work.run(
            _READ,
            ids=ids[start : start + _ORDERS_A_READ],
            needs_segments=bool(terms.segments or terms.exclude_segments),
            needs_history=terms.first_order_only,
        )
        product_ids = {line[0] for _, _, _, lines, _, _ in rows for line in lines or ()}
        [[found]] = work.run(facts.PRODUCTS, product_ids=list(product_ids), cart_id=None)
        products = facts.parse_products(found)
        for placed_at, customer_id, shipping, lines, segments, has_ordered in rows:
            known_lines = facts.with_facts((Line(*line) for line in lines or ()), products)
            customer = facts.customer_of(segments or (), has_ordered)
            yield PastOrder(placed_at, customer_id, customer, CartContents(known_lines, shipping))
