"""The schema of carts, and of their holds on coupons."""

from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index, Text, Uuid, text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table

RELEASED = datetime(1970, 1, 1, tzinfo=UTC)
"""The expiry of a hold that was given up or taken over. It is past on every process's clock."""

_HAS_HOLD = text("hold_expires_at IS NOT NULL")


class Cart(Table):
    """A cart as it was last priced.

    Its promotions' ids have no foreign key, so a cart without a hold may name a deleted one.
    """

    __tablename__ = "carts"
    noun = "Cart"
    __table_args__ = (
        Index(None, "promotion_id", "hold_expires_at", postgresql_where=_HAS_HOLD),
        Index(None, "customer_id", "promotion_id", postgresql_where=_HAS_HOLD),
        Index("ix_carts_of_customer", "customer_id"),
        Index("ix_carts_by_age", "updated_at", postgresql_where=text("order_id IS NULL")),
        Index(None, "code", "hold_expires_at", postgresql_where=_HAS_HOLD),
        Index(None, "idle_since", postgresql_where=text("idle_since IS NOT NULL")),
    )

    id: Mapped[str] = mapped_column(primary_key=True)
    customer_id: Mapped[str]
    cart_type: Mapped[str]
    payment_method: Mapped[str]
    # A list of [product id, quantity, unit price].
    lines: Mapped[list[list[Any]]] = mapped_column(JSONB)
    line_ids: Mapped[list[str | None] | None] = mapped_column(JSONB)
    shipping: Mapped[int] = mapped_column(server_default="0")
    discounts: Mapped[list[int] | None] = mapped_column(JSONB(none_as_null=True))
    # The fields of the priced cart that no other column has, such as `promotions` and `hints`.
    price_details: Mapped[dict[str, Any] | None] = mapped_column(JSONB)
    # The first code is where the first release's code reads it. Only that code reads
    # `hold_expires_at`, which is what the cart showed when it was last written.
    code: Mapped[str | None]
    promotion_id: Mapped[UUID | None]
    hold_expires_at: Mapped[datetime | None]
    more_codes: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    more_promotion_ids: Mapped[list[UUID]] = mapped_column(ARRAY(Uuid), server_default="{}")
    order_id: Mapped[str | None]
    updated_at: Mapped[datetime]
    # When its customer last changed it. It is None unless the cart waits to be judged abandoned.
    idle_since: Mapped[datetime | None]
    was_abandoned: Mapped[bool] = mapped_column(server_default="false")
    # Every update must raise this. The first release's code does not, which tells a trigger to
    # bring the newer columns and the cart's holds into line with what it wrote.
    revision: Mapped[int] = mapped_column(server_default="0")


class Hold(Table):
    """Until `expires_at`, a cart reserves one use of a coupon.

    Triggers keep the number of these rows, live or ended, in the `hold_count` of a promotion that
    has a `usage_limit`. So inserting or deleting one locks such a promotion, but ending one does
    not, and two carts can swap coupons without a deadlock. Another trigger ends a deleted cart's.
    """

    __tablename__ = "promotion_holds"
    __table_args__ = (
        Index(None, "promotion_id", "expires_at"),
        Index(None, "customer_id", "promotion_id", "expires_at"),
        Index(None, "single_use_code", postgresql_where=text("single_use_code IS NOT NULL")),
    )

    cart_id: Mapped[str] = mapped_column(primary_key=True)
    promotion_id: Mapped[UUID] = mapped_column(primary_key=True)
    customer_id: Mapped[str | None]  # None once the customer is erased.
    single_use_code: Mapped[str | None]
    expires_at: Mapped[datetime] = mapped_column(index=True)


class Holder(Table):
    """How much longer a customer may renew their hold on a coupon that has a `usage_limit`.

    It outlives the cart, so that a new cart cannot start the time anew.
    """

    __tablename__ = "promotion_holders"

    customer_id: Mapped[str] = mapped_column(primary_key=True)
    promotion_id: Mapped[UUID] = mapped_column(primary_key=True)
    cart_id: Mapped[str]
    held_until: Mapped[datetime]
    renewals_end_at: Mapped[datetime] = mapped_column(index=True)
