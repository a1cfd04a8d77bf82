"""Storing orders, whichever way they arrive. The first order with an id keeps it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import orjson

from handbill.kit import money
from handbill.kit.db.work import Work
from handbill.orders import events
from handbill.orders.tables import Order, Source

# Two batches that share ids would deadlock, unless both insert them in the same order.
_INSERT = """
WITH given AS (
  SELECT * FROM jsonb_to_recordset(CAST(:orders AS jsonb)) AS given (
    id text, customer_id text, source text, currency text, subtotal bigint, discount bigint,
    shipping bigint, placed_at timestamptz, lines jsonb)
), new_orders AS (
  INSERT INTO orders
    (id, customer_id, source, currency, subtotal, discount, shipping, placed_at, created_at)
  SELECT id, customer_id, source, currency, subtotal, discount, shipping, placed_at, :now
  FROM given ORDER BY id
  ON CONFLICT (id) DO NOTHING
  RETURNING id
), new_lines AS (
  INSERT INTO order_lines (order_id, position, line_id, product_id, quantity, unit_price, discount)
  SELECT id, position, line_id, product_id, quantity, unit_price, line.discount
  FROM new_orders JOIN given USING (id), jsonb_to_recordset(lines) AS line (
    position bigint, line_id text, product_id text, quantity bigint, unit_price bigint,
    discount bigint)
)
SELECT id FROM new_orders"""


@dataclass(frozen=True)
class NewLine:
    product_id: str
    quantity: int
    unit_price: int
    discount: int = 0
    """On the whole line, and at most its price."""
    line_id: str | None = None
    """By default its position in the order, counted from 1."""


@dataclass(frozen=True)
class NewOrder:
    """Amounts are minor units. Whoever reads them from outside must check them first."""

    id: str
    customer_id: str
    source: Source
    lines: Sequence[NewLine]
    shipping: int = 0
    placed_at: datetime | None = None
    """By default, now."""
    currency: str | None = None
    """By default, the stack's."""

    @property
    def subtotal(self) -> int:
        return sum(line.quantity * line.unit_price for line in self.lines)

    @property
    def discount(self) -> int:
        return sum(line.discount for line in self.lines)

    def is_same_as(self, stored: Order) -> bool:
        """Whether this repeats that order. A time or a line's id counts only if it is given."""
        return (
            (self.customer_id, self.shipping) == (stored.customer_id, stored.shipping)
            and self.placed_at in (None, stored.placed_at)
            and len(self.lines) == len(stored.lines)
            and all(
                (new.product_id, new.quantity, new.unit_price, new.discount)
                == (old.product_id, old.quantity, old.unit_price, old.discount)
                and new.line_id in (None, old.line_id)
                for new, old in zip(self.lines, stored.lines, strict=True)
            )
        )


def record(work: Work, new_order: NewOrder, origin: events.FromCart | None = None) -> bool:
    """Store an order and emit `order.placed`. False, with nothing done, if its id is taken."""
    return bool(record_all(work, [new_order], origin))


def record_all(
    work: Work, new_orders: Sequence[NewOrder], origin: events.FromCart | None = None
) -> set[str]:
    """As `record`, in one round trip, for orders with distinct ids. Gives the ids that were new."""
    new_ids = record_without_events(work, new_orders)
    for new_order in new_orders:
        if new_order.id in new_ids:
            order = Order(**_columns(work, new_order))
            events.emit(work, "order.placed", order, origin or events.FromCart())
    return new_ids


def record_without_events(work: Work, new_orders: Sequence[NewOrder]) -> set[str]:
    """Store orders that have distinct ids, in one round trip. Gives the ids that were new."""
    rows = [_columns(work, order) | {"lines": _line_columns(order)} for order in new_orders]
    return {id for (id,) in work.run(_INSERT, orders=orjson.dumps(rows).decode(), now=work.now)}


def _columns(work: Work, order: NewOrder) -> dict[str, object]:
    return {
        "id": order.id,
        "customer_id": order.customer_id,
        "source": order.source,
        "currency": order.currency or money.currency(),
        "subtotal": order.subtotal,
        "discount": order.discount,
        "shipping": order.shipping,
        "placed_at": order.placed_at or work.now,
    }


def _line_columns(order: NewOrder) -> list[dict[str, object]]:
    return [
        vars(line) | {"position": position, "line_id": line.line_id or str(position)}
        for position, line in enumerate(order.lines, start=1)
    ]
