"""The schema of ad inventory and campaigns."""

from datetime import datetime
from enum import StrEnum
from typing import TYPE_CHECKING
from uuid import UUID, uuid4

from sqlalchemy import CheckConstraint, ForeignKey, Identity, Index, case, func, select, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, column_property, mapped_column, relationship

from handbill.ads.event_tables import Impression
from handbill.ads.lifecycle import AdCampaignStatus, BookingStatus
from handbill.catalog.tables import Company
from handbill.kit.db.tables import SoftDeleted, Table
from handbill.kit.feed.history import History


class AdPlacement(SoftDeleted):
    __tablename__ = "ad_placements"
    noun = "Placement"
    history = History("ad_placement")
    __table_args__ = (Index(None, "key", unique=True, postgresql_where=text("deleted_at IS NULL")),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    key: Mapped[str]
    name: Mapped[str]
    description: Mapped[str | None]
    required_width: Mapped[int]
    required_height: Mapped[int]
    max_concurrent_ads: Mapped[int | None]
    is_active: Mapped[bool]

    prices: Mapped[list["Price"]] = relationship(
        primaryjoin=lambda: (Price.placement_id == AdPlacement.id) & Price.deleted_at.is_(None),
        order_by=lambda: (Price.duration_days, Price.seq),
        viewonly=True,
    )


class Price(SoftDeleted):
    __tablename__ = "ad_prices"
    noun = "Price"
    history = History("ad_price", data=("placement_id",), parent="placement_id")

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    placement_id: Mapped[UUID] = mapped_column(ForeignKey(AdPlacement.id), index=True)
    name: Mapped[str]
    duration_days: Mapped[int]
    credit_cost: Mapped[int]
    is_active: Mapped[bool]


class Creative(SoftDeleted):
    __tablename__ = "ad_creatives"
    noun = "Creative"
    history = History("creative", data=("company_id",))
    __table_args__ = (Index(None, "company_id", "seq"),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    company_id: Mapped[str]
    name: Mapped[str]
    asset_key: Mapped[str]
    width: Mapped[int]
    height: Mapped[int]


class AdCampaign(SoftDeleted):
    """Its row's lock guards its bookings and reviews too."""

    __tablename__ = "ad_campaigns"
    noun = "Campaign"
    history = History(
        "ad_campaign",
        data=("company_id",),
        internal=(
            "submitted_at",
            "approved_at",
            "paused_at",
            "cancelled_at",
            "cancelled_by",
            "cancelled_by_team",
            "cancellation_reason",  # It is free text, and may well name a person.
        ),
    )
    __table_args__ = (
        Index(None, "company_id", "seq"),
        Index(None, "status", "seq"),
        Index(None, "seq"),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    company_id: Mapped[str] = mapped_column()
    name: Mapped[str]
    status: Mapped[AdCampaignStatus]
    requested_start_date: Mapped[datetime | None]
    submitted_at: Mapped[datetime | None]
    approved_at: Mapped[datetime | None]
    paused_at: Mapped[datetime | None]
    """A pause is not a status: the campaign stays approved, and its days and billing go on."""
    cancelled_at: Mapped[datetime | None]
    cancelled_by: Mapped[str | None]
    cancelled_by_team: Mapped[bool | None]
    cancellation_reason: Mapped[str | None]

    company_name: Mapped[str | None] = column_property(
        select(Company.name).where(Company.id == company_id).scalar_subquery()
    )
    bookings: Mapped[list["Booking"]] = relationship(
        primaryjoin=lambda: (Booking.campaign_id == AdCampaign.id) & Booking.deleted_at.is_(None),
        order_by=lambda: Booking.seq,
        viewonly=True,
    )
    reviews: Mapped[list["Review"]] = relationship(order_by=lambda: Review.id, viewonly=True)
    if TYPE_CHECKING:
        submission: Mapped[int | None]  # Mapped below, once there is a `Review`.


class Booking(SoftDeleted):
    """One ad: a creative in a placement, at a price. The API calls it a campaign's placement."""

    __tablename__ = "ad_bookings"
    noun = "Campaign placement"
    history = History(
        "ad",
        data=("campaign_id",),
        parent="campaign_id",
        internal=("credits_reserved", "credits_consumed"),
    )
    __table_args__ = (
        Index(None, "placement_id", "status"),
        Index(None, "status", postgresql_where=text("status IN ('scheduled', 'active')")),
        CheckConstraint(
            "credits_reserved >= 0 AND credits_consumed >= 0"
            " AND credits_reserved + credits_consumed <= credit_cost_snapshot",
            "ad_bookings_credits_within_cost",
        ),
        CheckConstraint(
            "CASE WHEN status IN ('scheduled', 'active')"
            " THEN credits_reserved + credits_consumed = credit_cost_snapshot"
            " ELSE status = 'pending' OR credits_reserved = 0 END",
            "ad_bookings_reserved_while_running",
        ),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    campaign_id: Mapped[UUID] = mapped_column(ForeignKey(AdCampaign.id), index=True)
    placement_id: Mapped[UUID] = mapped_column(ForeignKey(AdPlacement.id))
    price_id: Mapped[UUID] = mapped_column(ForeignKey(Price.id))
    creative_id: Mapped[UUID] = mapped_column(ForeignKey(Creative.id), index=True)
    status: Mapped[BookingStatus]
    destination_url: Mapped[str]
    headline: Mapped[str]
    description: Mapped[str | None]
    targeting: Mapped[dict[str, list[str]] | None] = mapped_column(JSONB(none_as_null=True))
    credit_cost_snapshot: Mapped[int]
    duration_days: Mapped[int]
    credits_reserved: Mapped[int] = mapped_column(default=0)
    credits_consumed: Mapped[int] = mapped_column(default=0)
    start_time: Mapped[datetime | None]
    end_time: Mapped[datetime | None]

    last_served_at: Mapped[datetime | None] = column_property(
        select(Impression.created_at)
        .where(Impression.booking_id == id, text("invalid_reason = ''"))
        .order_by(Impression.created_at.desc())
        .limit(1)
        .scalar_subquery(),
        expire_on_flush=False,
    )
    placement: Mapped[AdPlacement] = relationship(lazy="joined", innerjoin=True, viewonly=True)
    creative: Mapped[Creative] = relationship(lazy="joined", innerjoin=True, viewonly=True)


class ReviewAction(StrEnum):
    APPROVED = "approved"
    REJECTED = "rejected"


class Review(Table):
    """A trigger refuses updates and deletes."""

    __tablename__ = "ad_reviews"

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    campaign_id: Mapped[UUID] = mapped_column(ForeignKey(AdCampaign.id), index=True)
    admin_id: Mapped[str]
    action: Mapped[ReviewAction]
    notes: Mapped[str | None]
    created_at: Mapped[datetime]


# The number of the submission that awaits review. Each earlier one ended in a verdict. It is read
# with the campaign's row, before the ads, so it is never newer than the ads that it is shown with.
AdCampaign.submission = column_property(
    case(
        (
            AdCampaign.status == AdCampaignStatus.PENDING_REVIEW,
            select(func.count() + 1)
            .where(Review.campaign_id == AdCampaign.id)
            .correlate_except(Review)
            .scalar_subquery(),
        )
    )
)
