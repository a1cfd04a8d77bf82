"""The schema of ordered carts, and of the uses of promotions."""

from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import (
    CheckConstraint,
    ForeignKey,
    Identity,
    Index,
    and_,
    func,
    outerjoin,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table
from handbill.orders.tables import PARTLY_REFUNDED, Order
from handbill.promotions.tables import Promotion


class CartOrder(Table):
    """The answer that ordering a cart got. Its revenue is the row of `orders` with the same id."""

    __tablename__ = "cart_orders"

    id: Mapped[str] = mapped_column(primary_key=True)
    cart_id: Mapped[str]
    priced_cart: Mapped[dict[str, Any]] = mapped_column(JSONB)
    created_at: Mapped[datetime] = mapped_column(index=True)
    # This is when the order was wholly refunded or cancelled.
    refunded_at: Mapped[datetime | None]


class Usage(Table):
    """One promotion's part in one order. A refund gives the use back, but the row is kept."""

    __tablename__ = "promotion_usages"
    __table_args__ = (
        CheckConstraint("num_nonnulls(cart_id, order_id) >= 1", "promotion_usage_target_check"),
        Index("uq_promotion_usages_order_id_promotion_id", "order_id", "promotion_id", unique=True),
        Index(None, "promotion_id", "day"),
        Index(None, "day", postgresql_where=text("refunded_at IS NULL")),
        Index(None, "customer_id", "promotion_id"),
        Index(None, "single_use_code", unique=True, postgresql_where=text("refunded_at IS NULL")),
    )

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    promotion_id: Mapped[UUID] = mapped_column(ForeignKey(Promotion.id))
    code: Mapped[str | None]  # An automatic promotion has none.
    single_use_code: Mapped[str | None]
    customer_id: Mapped[str]
    cart_id: Mapped[str | None]
    order_id: Mapped[str | None] = mapped_column(ForeignKey(CartOrder.id))
    discount: Mapped[int]  # What this promotion took off, whether goods or shipping.
    # Its discount on each of the cart's lines, or an empty list if it is on shipping. An earlier
    # release's use has None: it is its order's only one, so the lines' whole discounts are its own.
    line_discounts: Mapped[list[int] | None] = mapped_column(JSONB(none_as_null=True))
    # The part of `discount` that refunds have returned.
    given_back: Mapped[int] = mapped_column(server_default="0")
    # What was paid for the whole order, and the part of that which was for shipping.
    total: Mapped[int]
    shipping: Mapped[int] = mapped_column(server_default="0")
    redeemed_at: Mapped[datetime]
    day: Mapped[date]
    # This is when the use was given back. If its order was `cancelled`, that was no refund.
    refunded_at: Mapped[datetime | None]
    cancelled: Mapped[bool] = mapped_column(server_default="false")


class PendingCount(Table):
    """A use that was taken (1) or given back (-1), and is not yet in `Promotion.usage_count`."""

    __tablename__ = "promotion_pending_counts"

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    promotion_id: Mapped[UUID] = mapped_column(
        ForeignKey(Promotion.id, ondelete="CASCADE"), index=True
    )
    change: Mapped[int]


# A use has its order's total, so a report over many uses need only read the partly refunded orders.
USES_WITH_REVENUE = outerjoin(Usage, Order, and_(Order.id == Usage.order_id, PARTLY_REFUNDED))
REVENUE_OF_USE = func.coalesce(Order.revenue, Usage.total - Usage.shipping)
"""SQL over `USES_WITH_REVENUE`, for a use that was not given back. It is the whole order's."""
