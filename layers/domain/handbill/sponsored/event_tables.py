"""The schema of what happens to sponsored products: impressions, clicks and sales."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import Index, text
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table

HAS_SPEND = text("spend_milli > 0")
"""SQL for the daily counts that a report over all sellers reads. It has an index."""


class SponsoredEvent(Table):
    """An impression or a click. `free_reason` is empty for a click that was billed."""

    __tablename__ = "sponsored_events"
    __table_args__ = (
        Index(None, "nonce", unique=True, postgresql_where=text("billed_milli > 0")),
        Index(
            "ix_sponsored_events_billed_daily",
            "user_id",
            "product_id",
            "day",
            unique=True,
            postgresql_where=text("billed_milli > 0"),
        ),
        Index(
            None,
            "user_id",
            "product_id",
            "occurred_at",
            postgresql_where=text("user_id IS NOT NULL"),
        ),
        Index("ix_sponsored_events_by_age", "received_at"),
    )

    kind: Mapped[str] = mapped_column(primary_key=True)
    id: Mapped[str] = mapped_column(primary_key=True)  # The host's own.
    campaign_id: Mapped[UUID]
    product_id: Mapped[str]
    nonce: Mapped[str]
    user_id: Mapped[str | None]  # Only a click has one.
    billed_milli: Mapped[int]
    free_reason: Mapped[str]
    # The budget that a billed click was held to. The audit needs it, as a seller may change it.
    daily_budget_milli: Mapped[int | None]
    occurred_at: Mapped[datetime]
    received_at: Mapped[datetime]
    day: Mapped[date]


class SponsoredDailyCount(Table):
    __tablename__ = "sponsored_daily_counts"
    __table_args__ = (
        Index(None, "day", postgresql_where=text("lane <> 0")),
        Index("ix_sponsored_daily_counts_spend", "day", postgresql_where=HAS_SPEND),
    )

    campaign_id: Mapped[UUID] = mapped_column(primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True)
    product_id: Mapped[str] = mapped_column(primary_key=True)
    free_reason: Mapped[str] = mapped_column(primary_key=True)
    lane: Mapped[int] = mapped_column(primary_key=True)
    impressions: Mapped[int]
    clicks: Mapped[int]
    billed_clicks: Mapped[int]
    spend_milli: Mapped[int]


class SponsoredPurchase(Table):
    """One product of a purchase, kept for as long as its click may still arrive."""

    __tablename__ = "sponsored_purchases"
    __table_args__ = (
        Index(None, "user_id", "product_id"),
        Index("ix_sponsored_purchases_by_age", "received_at"),
    )

    order_id: Mapped[str] = mapped_column(primary_key=True)
    product_id: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[str]
    amount: Mapped[int]  # In minor units.
    occurred_at: Mapped[datetime]
    received_at: Mapped[datetime]


class SponsoredSale(Table):
    """One product of an order or a purchase, with the click that it is credited to.

    It names no user, and is kept for good like the daily counts, since reports sum it afresh.
    """

    __tablename__ = "sponsored_sales"
    __table_args__ = (Index(None, "campaign_id", "day"), Index(None, "created_at"))

    order_id: Mapped[str] = mapped_column(primary_key=True)
    product_id: Mapped[str] = mapped_column(primary_key=True)
    campaign_id: Mapped[UUID]
    click_id: Mapped[str]
    clicked_at: Mapped[datetime]
    day: Mapped[date]  # Of the order, or else of the purchase.
    purchase_amount: Mapped[int | None]  # It counts only if no order has this product.
    created_at: Mapped[datetime]
