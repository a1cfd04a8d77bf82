"""A cart's row: what it has, how it is written, and how it is shown as it was last priced."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any
from uuid import UUID

import orjson
from pydantic import BaseModel

from handbill.kit.db.work import Work
from handbill.kit.errors import Conflict, NotFound
from handbill.promotions import queries
from handbill.promotions.cart_contents import CartContents, Line
from handbill.promotions.cart_tables import RELEASED, Cart
from handbill.promotions.priced_cart import PricedCart

_PRICE_DETAILS = {"shipping_discount", "promotions", "not_applied", "hints"}

_INSERT = """
INSERT INTO carts (
  id, customer_id, cart_type, payment_method, lines, line_ids, shipping, discounts, price_details,
  updated_at, idle_since)
VALUES (
  :cart_id, :customer_id, :cart_type, :payment_method, :lines, :line_ids, :shipping, :discounts,
  :price_details, :now, CASE WHEN CAST(:lines AS jsonb) <> '[]' THEN CAST(:now AS timestamptz) END)
ON CONFLICT DO NOTHING RETURNING id"""

# Only what a customer chooses restarts the wait for `cart.abandoned`. Prices do not, or a host that
# reprices its carts would revive the old ones and put off the rest for ever.
_IDLE_SINCE = """
CASE
  WHEN CAST(:order_id AS text) IS NOT NULL OR CAST(:lines AS jsonb) = '[]' THEN NULL
  WHEN customer_id <> :customer_id THEN CAST(:now AS timestamptz)
  WHEN was_abandoned THEN NULL
  WHEN cart_type <> :cart_type OR payment_method <> :payment_method
    OR NOT CAST(:codes AS text[]) <@ array_prepend(code, more_codes)
    OR jsonb_path_query_array(lines, '$[*][0, 1]')
      <> jsonb_path_query_array(CAST(:lines AS jsonb), '$[*][0, 1]')
    THEN CAST(:now AS timestamptz)
  ELSE idle_since
END"""

UPDATE_CART = f"""
UPDATE carts SET
  customer_id = :customer_id, cart_type = :cart_type, payment_method = :payment_method,
  lines = :lines, line_ids = :line_ids, shipping = :shipping, discounts = :discounts,
  price_details = :price_details, order_id = :order_id, hold_expires_at = :hold_expires_at,
  code = (CAST(:codes AS text[]))[1], more_codes = (CAST(:codes AS text[]))[2:],
  promotion_id = (CAST(:promotion_ids AS uuid[]))[1],
  more_promotion_ids = (CAST(:promotion_ids AS uuid[]))[2:],
  idle_since = {_IDLE_SINCE}, was_abandoned = was_abandoned AND customer_id = :customer_id,
  updated_at = :now, revision = revision + 1
WHERE id = :cart_id"""
"""SQL that takes `parameters`."""


class StoredCart(BaseModel):
    """A copy of a cart's row, without its price. Changing the copy stores nothing."""

    id: str
    customer_id: str
    cart_type: str
    payment_method: str
    lines: list[tuple[str, int, int]]
    line_ids: list[str | None] | None
    shipping: int
    codes: list[str]
    promotion_ids: list[UUID]
    """The promotion that each of `codes` had when it was applied."""
    order_id: str | None = None

    def contents(self) -> CartContents:
        ids = self.line_ids or [None] * len(self.lines)
        lines = [Line(*line, id) for line, id in zip(self.lines, ids, strict=True)]
        return CartContents(lines, self.shipping, self.cart_type, self.payment_method)

    def with_codes(self, codes: Mapping[str, UUID]) -> "StoredCart":
        return self.model_copy(update={"codes": [*codes], "promotion_ids": [*codes.values()]})

    @property
    def promotion_by_code(self) -> dict[str, UUID]:
        return dict(zip(self.codes, self.promotion_ids, strict=True))


class _LastPriced(BaseModel):
    cart: StoredCart
    discounts: list[int] | None
    price_details: dict[str, Any] | None
    hold_expiries: dict[UUID, datetime]


def still_open(cart: StoredCart | None) -> StoredCart:
    """The cart, if there is one and it is not ordered."""
    if cart is None:
        raise NotFound(Cart.noun)
    if cart.order_id:
        message = f"The cart became order {cart.order_id}. Another order needs a new cart."
        raise Conflict("CART_ALREADY_ORDERED", message, orderId=cart.order_id)
    return cart


def first_expiry(expiries: Iterable[datetime | None]) -> datetime | None:
    """Until when every one of a cart's codes is held. None if one of them has no hold."""
    first = min((expiry or RELEASED for expiry in expiries), default=RELEASED)
    return None if first == RELEASED else first


def parameters(work: Work, cart: StoredCart, priced: PricedCart) -> dict[str, object]:
    return {
        "cart_id": cart.id,
        "customer_id": cart.customer_id,
        "cart_type": cart.cart_type,
        "payment_method": cart.payment_method,
        "lines": orjson.dumps(cart.lines).decode(),
        "line_ids": cart.line_ids and orjson.dumps(cart.line_ids).decode(),
        "shipping": cart.shipping,
        "discounts": orjson.dumps([line.discount for line in priced.lines]).decode(),
        "price_details": priced.model_dump_json(include=_PRICE_DETAILS),
        "codes": cart.codes,
        "promotion_ids": cart.promotion_ids,
        "hold_expires_at": priced.hold_expires_at,
        "order_id": priced.order_id,
        "now": work.now,
    }


def insert(work: Work, cart: StoredCart, priced: PricedCart) -> bool:
    """Store a new cart, which has no codes. False, with nothing done, if its id is taken."""
    return bool(work.run(_INSERT, **parameters(work, cart, priced)))


def as_last_priced(work: Work, id: str) -> PricedCart:
    [found] = work.run_together(queries.CART_AS_LAST_PRICED, cart_id=id)
    if found is None:
        raise NotFound(Cart.noun)
    last = _LastPriced.model_validate_json(found)
    cart, contents = last.cart, last.cart.contents()
    discounts = last.discounts or [0] * len(cart.lines)
    # A cart that the first release priced has no details, and at most one code.
    details = last.price_details or {
        "promotions": [
            {"id": promotion_id, "name": None, "code": code, "amount": sum(discounts)}
            for code, promotion_id in cart.promotion_by_code.items()
        ]
    }
    to_pay_for_shipping = cart.shipping - details.get("shippingDiscount", 0)
    return PricedCart.model_validate(
        details
        | cart.model_dump(exclude={"id", "lines", "line_ids", "promotion_ids"})
        | {
            "cart_id": cart.id,
            "code": next(iter(cart.codes), None),
            "subtotal": contents.subtotal,
            "discount": sum(discounts),
            "total": contents.subtotal - sum(discounts) + to_pay_for_shipping,
            "lines": [
                line._asdict() | {"discount": discount}
                for line, discount in zip(contents.lines, discounts, strict=True)
            ],
            "hold_expires_at": first_expiry(map(last.hold_expiries.get, cart.promotion_ids)),
        }
    )
