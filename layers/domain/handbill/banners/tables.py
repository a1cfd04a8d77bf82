"""The schema of house banners."""

from datetime import date, datetime, time
from enum import StrEnum
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, ForeignKey, ForeignKeyConstraint, Index, Text, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.banners.budget import Pacing
from handbill.banners.lifecycle import CampaignStatus
from handbill.banners.schedule import ScheduleStatus
from handbill.banners.slot_fill import Rotation
from handbill.catalog.tables import Brand, Category, Seo
from handbill.experiments.tables import Testable
from handbill.kit.db.daily_counts import DailyCounts
from handbill.kit.db.tables import Record, SoftDeleted, Table
from handbill.kit.feed.history import History
from handbill.targeting.rules import Operator, RuleType


class LayoutType(StrEnum):
    HERO = "hero"
    CAROUSEL = "carousel"
    GRID = "grid"
    STRIP = "strip"
    SIDEBAR = "sidebar"
    POPUP = "popup"


class CampaignSource(StrEnum):
    INTERNAL = "internal"
    BRAND = "brand"
    SPONSORED = "sponsored"


class Placement(SoftDeleted):
    __tablename__ = "banner_placements"
    noun = "Placement"
    history = History("placement")

    public_id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    slug: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str]
    description: Mapped[str | None]
    layout_type: Mapped[LayoutType]
    max_banners: Mapped[int]
    allow_partial_render: Mapped[bool]
    rotation: Mapped[Rotation] = mapped_column(server_default="ordered")
    is_active: Mapped[bool]


class Banner(SoftDeleted):
    __tablename__ = "banners"
    noun = "Banner"
    history = History("banner")
    __table_args__ = (Index(None, "seq"),)

    public_id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    title: Mapped[str]
    subtitle: Mapped[str | None]
    image_url: Mapped[str]
    mobile_image_url: Mapped[str | None]
    alt_text: Mapped[str | None]
    link_url: Mapped[str]
    cta_label: Mapped[str | None]
    brand_id: Mapped[str | None] = mapped_column(ForeignKey(Brand.id), index=True)
    category_id: Mapped[str | None] = mapped_column(ForeignKey(Category.id), index=True)
    seo_id: Mapped[str | None] = mapped_column(ForeignKey(Seo.id), index=True)
    is_active: Mapped[bool]
    schedule_status: Mapped[ScheduleStatus]
    publish_at: Mapped[datetime | None]
    expires_at: Mapped[datetime | None]
    recurrence_start: Mapped[time | None]
    recurrence_end: Mapped[time | None]


class Campaign(Testable, SoftDeleted):
    __tablename__ = "banner_campaigns"
    noun = "Campaign"
    history = History("banner_campaign")
    __table_args__ = (Index(None, "seq"),)

    public_id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    name: Mapped[str]
    description: Mapped[str | None]
    source: Mapped[CampaignSource]
    status: Mapped[CampaignStatus]
    priority: Mapped[int]
    starts_at: Mapped[datetime | None]
    ends_at: Mapped[datetime | None]
    budget_total_paisa: Mapped[int | None]
    budget_daily_paisa: Mapped[int | None]
    frequency_cap: Mapped[dict[str, int] | None] = mapped_column(JSONB(none_as_null=True))
    cpm_paisa: Mapped[int | None]
    cpc_paisa: Mapped[int | None]
    pacing: Mapped[Pacing] = mapped_column(server_default="asap")

    @classmethod
    def is_priced(cls) -> ColumnElement[bool]:
        return (cls.cpm_paisa > 0) | (cls.cpc_paisa > 0)


class PlacementLink(Record):
    __tablename__ = "banner_placement_links"
    noun = "Campaign placement"
    history = History(
        "campaign_placement",
        data=("campaign_public_id", "placement_public_id"),
        parent="campaign_public_id",
    )

    campaign_public_id: Mapped[UUID] = mapped_column(
        ForeignKey(Campaign.public_id), primary_key=True
    )
    placement_public_id: Mapped[UUID] = mapped_column(
        ForeignKey(Placement.public_id), primary_key=True, index=True
    )
    public_id: Mapped[UUID] = mapped_column(default=uuid4)
    is_active: Mapped[bool]


class Assignment(Record):
    __tablename__ = "banner_assignments"
    noun = "Assignment"
    history = History(
        "assignment",
        data=("campaign_public_id", "placement_public_id", "banner_public_id"),
        parent="campaign_public_id",
    )
    __table_args__ = (
        ForeignKeyConstraint(
            ["campaign_public_id", "placement_public_id"],
            [PlacementLink.campaign_public_id, PlacementLink.placement_public_id],
            ondelete="CASCADE",
        ),
    )

    campaign_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    placement_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    banner_public_id: Mapped[UUID] = mapped_column(
        ForeignKey(Banner.public_id), primary_key=True, index=True
    )
    public_id: Mapped[UUID] = mapped_column(default=uuid4)
    display_order: Mapped[int]
    weight: Mapped[int]
    is_fallback: Mapped[bool]
    fallback_priority: Mapped[int]
    is_active: Mapped[bool]


class AssignmentHistory(Table):
    """Every assignment that there has been. A trigger on `banner_assignments` adds the rows.

    They are kept for good: an event may come at any time, and only an admin's edit makes one.
    """

    __tablename__ = "banner_assignment_history"

    banner_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    placement_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    campaign_public_id: Mapped[UUID] = mapped_column(primary_key=True)


class TargetingRule(Record):
    __tablename__ = "banner_targeting_rules"
    noun = "Targeting rule"
    history = History("targeting_rule", data=("campaign_public_id",), parent="campaign_public_id")

    public_id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    campaign_public_id: Mapped[UUID] = mapped_column(ForeignKey(Campaign.public_id), index=True)
    rule_type: Mapped[RuleType]
    operator: Mapped[Operator]
    value: Mapped[Any] = mapped_column(JSONB, nullable=False)
    is_active: Mapped[bool]


class Event(Table):
    """An impression or a click.

    The key makes a repeat a no-op, and has `counted` in it so that a crawler cannot take a
    person's place. There are no foreign keys: the writer checks the ids once for each batch.
    """

    __tablename__ = "banner_events"
    __table_args__ = (
        Index(None, "user_id", postgresql_where=text("user_id IS NOT NULL")),
        Index("ix_banner_events_by_age", "occurred_at"),
    )

    correlation_id: Mapped[str] = mapped_column(Text(collation="C"), primary_key=True)
    kind: Mapped[str] = mapped_column(Text(collation="C"), primary_key=True)
    counted: Mapped[bool] = mapped_column(primary_key=True)
    banner_public_id: Mapped[UUID]
    placement_public_id: Mapped[UUID]
    campaign_public_id: Mapped[UUID]
    user_id: Mapped[str | None]
    invalid_reason: Mapped[str]
    occurred_at: Mapped[datetime]
    day: Mapped[date]


class SpentHash(Table):
    """All that is left of an event after its retention: enough to know a repeat."""

    __tablename__ = "banner_spent_hashes"

    hash: Mapped[bytes] = mapped_column(primary_key=True)


class SpentId(Table):
    """What the first release kept in place of a `SpentHash`. It is still read."""

    __tablename__ = "banner_spent_ids"

    correlation_id: Mapped[str] = mapped_column(Text(collation="C"), primary_key=True)
    kind: Mapped[str] = mapped_column(Text(collation="C"), primary_key=True)
    counted: Mapped[bool] = mapped_column(primary_key=True)


class DailyCount(Table):
    """`invalid_reason` is empty for the events that count."""

    __tablename__ = "banner_daily_counts"
    __table_args__ = (
        Index(None, "placement_public_id", "day"),
        Index(None, "campaign_public_id", "day"),
        Index(None, "day", postgresql_where=text("lane <> 0")),
        # For the overview. It is partial so that the planner cannot choose it for a single
        # subject's report, which would then read every subject's days.
        Index("ix_banner_daily_counts_by_day", "day", postgresql_where=text("invalid_reason = ''")),
    )

    banner_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True)
    placement_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    campaign_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    invalid_reason: Mapped[str] = mapped_column(primary_key=True)
    lane: Mapped[int] = mapped_column(primary_key=True)
    impressions: Mapped[int]
    clicks: Mapped[int]


class Charge(Table):
    """What one event of a priced campaign cost, in thousandths of a minor unit. It names nobody.

    The key lets a token spend once for each kind. A token is too old to spend long before
    retention deletes its charges.
    """

    __tablename__ = "banner_charges"
    __table_args__ = (Index(None, "occurred_at"),)

    token_id: Mapped[str] = mapped_column(Text(collation="C"), primary_key=True)
    kind: Mapped[str] = mapped_column(Text(collation="C"), primary_key=True)
    banner_public_id: Mapped[UUID]
    placement_public_id: Mapped[UUID]
    campaign_public_id: Mapped[UUID]
    thousandths: Mapped[int]
    occurred_at: Mapped[datetime]
    day: Mapped[date]


class DailySpend(Table):
    """The sum of a campaign's charges on one day. It is kept for good, as the daily counts are.

    It has no lanes, since writers must take turns to keep within a budget.
    """

    __tablename__ = "banner_daily_spend"

    campaign_public_id: Mapped[UUID] = mapped_column(primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True, index=True)
    thousandths: Mapped[int]
    budget_daily_paisa: Mapped[int | None]
    """The daily budget at the day's last charge, which the audit needs once it has changed."""


DAILY_COUNTS = DailyCounts(
    DailyCount.__tablename__,
    keys=("banner_public_id", "placement_public_id", "campaign_public_id", "invalid_reason"),
    counts=("impressions", "clicks"),
)
