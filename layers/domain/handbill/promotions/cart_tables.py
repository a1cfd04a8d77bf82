"""The schema of carts, and of their holds on coupons."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import (
    Index,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table

_HAS_HOLD = text("hold_expires_at IS NOT NULL")


class Cart(Table):
    """A cart as it was last priced. Until `hold_expires_at`, it reserves one use of its coupon.

    That reservation, the *hold*, is stored on the cart so that releasing it needs no lock on the
    promotion, and two carts can swap coupons without a deadlock. For the same reason `promotion_id`
    has no foreign key, so an expired hold may name a promotion that was deleted.
    """

    __tablename__ = "carts"
    noun = "Cart"
    __table_args__ = (
        Index(None, "promotion_id", "hold_expires_at", postgresql_where=_HAS_HOLD),
        Index(None, "customer_id", "promotion_id", postgresql_where=_HAS_HOLD),
        Index("ix_carts_of_customer", "customer_id"),
        Index("ix_carts_by_age", "updated_at", postgresql_where=text("order_id IS NULL")),
        Index(None, "code", "hold_expires_at", postgresql_where=_HAS_HOLD),
    )

    id: Mapped[str] = mapped_column(primary_key=True)
    customer_id: Mapped[str]
    cart_type: Mapped[str]
    payment_method: Mapped[str]
    # A list of [product id, quantity, unit price].
    lines: Mapped[list[list[Any]]] = mapped_column(JSONB)
    discounts: Mapped[list[int] | None] = mapped_column(JSONB(none_as_null=True))
    code: Mapped[str | None]
    promotion_id: Mapped[UUID | None]
    hold_expires_at: Mapped[datetime | None]
    order_id: Mapped[str | None]
    updated_at: Mapped[datetime]


def subtotal_of(lines: list[list[Any]]) -> int:
    return sum(quantity * unit_price for _, quantity, unit_price in lines)


class Holder(Table):
    """Which of a customer's carts may hold a coupon that has a `usage_limit`, and until when.

    It outlives the cart, so that a new cart cannot start the time anew, and the order, so that a
    hold which was taken over stays lost. It is written only under the promotion's lock.
    """

    __tablename__ = "promotion_holders"

    customer_id: Mapped[str] = mapped_column(primary_key=True)
    promotion_id: Mapped[UUID] = mapped_column(primary_key=True)
    cart_id: Mapped[str]
    held_until: Mapped[datetime]
    renewals_end_at: Mapped[datetime] = mapped_column(index=True)
