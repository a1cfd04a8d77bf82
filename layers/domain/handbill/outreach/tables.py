"""The schema of outreach."""

from datetime import datetime
from enum import StrEnum
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import (
    ColumnElement,
    ForeignKey,
    Index,
    Integer,
    SQLColumnExpression,
    and_,
    func,
    or_,
    select,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import Mapped, mapped_column, relationship

from handbill.experiments.gates import Gate
from handbill.experiments.tables import Experiment, Testable
from handbill.kit.db.tables import SoftDeleted, Table
from handbill.kit.feed.history import History
from handbill.messaging.content import Draft, Format, MessageColumns
from handbill.messaging.rendering.personalising import Content
from handbill.messaging.tables import DeliveryStatus, SourceKind
from handbill.outreach.lifecycle import CHANNELS, OutreachStatus, OutreachType
from handbill.subscriptions.tables import Offer

SEGMENT_FIELDS = ("userSegments", "excludeSegments")
"""The fields of a campaign's audience that name segments."""


class Repeat(StrEnum):
    """Who is sent a campaign again in a new round, though they have had it or may have."""

    NOBODY = "NOBODY"
    UNKNOWN = "UNKNOWN"
    EVERYONE = "EVERYONE"


class OutreachCampaign(Testable, MessageColumns, SoftDeleted):
    """A campaign or a broadcast.

    The lock on its row guards its dispatch and its counters. To avoid deadlocks, take that lock
    before the lock on any of its deliveries.
    """

    __tablename__ = "outreach_campaigns"
    noun = "Campaign"
    history = History(
        "outreach_campaign",
        internal=(
            "round",
            "repeats",
            "written_through",
            "open_rounds",
            "last_dispatched_at",
            "last_dispatch_count",
            "deleted_offer_id",
        ),
    )
    __table_args__ = (Index(None, "status", "priority"), Index(None, "seq"))

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    name: Mapped[str]
    description: Mapped[str | None]
    type: Mapped[OutreachType]
    status: Mapped[OutreachStatus]
    target_audience: Mapped[dict[str, list[str]]] = mapped_column(JSONB, default=dict)
    display_settings: Mapped[dict[str, Any]] = mapped_column(JSONB, default=dict)
    scheduled_from: Mapped[datetime | None]
    scheduled_until: Mapped[datetime | None]
    priority: Mapped[int] = mapped_column(default=50)
    promotional_item_id: Mapped[UUID | None] = mapped_column(
        ForeignKey(Offer.id, ondelete="SET NULL"), index=True
    )
    # A trigger sets this when the linked offer is deleted. It holds the send, and that offer's
    # payments still convert.
    deleted_offer_id: Mapped[UUID | None]
    is_broadcast: Mapped[bool] = mapped_column(default=False)
    # This is true for a broadcast to a list of user ids. Its deliveries are the only record of that
    # list.
    is_to_named_users: Mapped[bool] = mapped_column(default=False)
    # These two are a short way to make its experiment. Each variant is {key, title, message}.
    variants: Mapped[list[dict[str, Any]]] = mapped_column(JSONB, server_default="[]")
    holdout_percent: Mapped[int | None]

    impressions: Mapped[int] = mapped_column(default=0)
    clicks: Mapped[int] = mapped_column(default=0)
    conversions: Mapped[int] = mapped_column(default=0)
    # Payments with its offer that were made before this have been looked at for conversions.
    credited_until: Mapped[datetime] = mapped_column(server_default="1970-01-01 00:00:00+00")

    # Each dispatch is a round. While its deliveries are being written, `written_through` is the
    # last user id that has been looked at.
    round: Mapped[int] = mapped_column(default=0)
    repeats: Mapped[Repeat] = mapped_column(default=Repeat.NOBODY)
    written_through: Mapped[str | None]
    # These are the rounds of which the feed has not yet been told that they are sent.
    open_rounds: Mapped[list[int]] = mapped_column(ARRAY(Integer), server_default="{}")
    last_dispatched_at: Mapped[datetime | None]
    last_dispatch_count: Mapped[int] = mapped_column(default=0)

    offer: Mapped[Offer | None] = relationship(viewonly=True)
    tested_in: Mapped[Experiment | None] = relationship(viewonly=True)

    @hybrid_property
    def has_own_experiment(self) -> bool:
        """Whether its experiment is one that its variants or its holdout made."""
        return bool(self.variants or self.holdout_percent)

    @has_own_experiment.inplace.expression
    @classmethod
    def _has_own_experiment(cls) -> ColumnElement[bool]:
        return (func.jsonb_array_length(cls.variants) > 0) | cls.holdout_percent.is_not(None)

    @property
    def gate(self) -> Gate | None:
        return self.tested_in.gate(self.experiment_arms) if self.tested_in else None

    def text_of(self, arm: str | None) -> dict[str, Any]:
        """An arm's title and message. The campaign's own stand in for any that it lacks."""
        variant: dict[str, Any] = next((v for v in self.variants or () if v["key"] == arm), {})
        return {name: variant.get(name) or getattr(self, name) for name in ("title", "message")}

    def content(self, arm: str | None) -> Content:
        return Content.of(self)._replace(**self.text_of(arm))

    def contents(self) -> list[Content]:
        """Every text that someone may get."""
        return [self.content(each["key"]) for each in self.variants or ()] or [Content.of(self)]

    @property
    def coupon_code(self) -> str | None:
        return self.promotion.code if self.promotion and not self.unique_codes else None

    def draft(self, arm: str | None = None) -> Draft:
        """What the campaign says, or one of its variants. Only a type that is sent has one."""
        channel, text = CHANNELS[self.type], self.text_of(arm)
        return Draft.of(self, channel, SourceKind.CAMPAIGN, self.id, offer=self.offer, **text)

    def fields_with_images(self) -> dict[str, str | None]:
        bodies = {
            f"variants.{place}.message": variant.get("message")
            for place, variant in enumerate(self.variants)
            if self.format is not Format.TEXT
        }
        return super().fields_with_images() | bodies

    @classmethod
    def is_live(cls, now: datetime) -> ColumnElement[bool]:
        """A scheduled campaign is live from its start date, even before the job activates it."""
        return and_(
            cls.deleted_at.is_(None),
            cls.status.in_((OutreachStatus.ACTIVE, OutreachStatus.SCHEDULED)),
            or_(cls.scheduled_from.is_(None), cls.scheduled_from <= now),
            or_(cls.scheduled_until.is_(None), cls.scheduled_until > now),
        )

    @classmethod
    def names_segment(cls, name: str | SQLColumnExpression[str]) -> ColumnElement[bool]:
        """Whether the audience includes or excludes the segment of this name."""

        def is_in(field: str) -> ColumnElement[bool]:
            listed = func.jsonb_array_elements_text(cls.target_audience[field]).table_valued(
                "value"
            )
            found = select(1).where(func.lower(listed.c.value) == func.lower(name))
            return found.correlate_except(listed).exists()

        return or_(*map(is_in, SEGMENT_FIELDS))


class ExpiredDeliveries(Table):
    """How many deliveries retention has deleted, so that a campaign's figures still add up."""

    __tablename__ = "outreach_expired_deliveries"

    campaign_id: Mapped[UUID] = mapped_column(primary_key=True)
    round: Mapped[int] = mapped_column(primary_key=True)
    status: Mapped[DeliveryStatus] = mapped_column(primary_key=True)
    deliveries: Mapped[int]


class Engagement(Table):
    """An impression or a click. `invalid_reason` is empty for those that count."""

    __tablename__ = "outreach_events"
    __table_args__ = (
        Index(
            "ix_outreach_events_by_age",
            "occurred_at",
            postgresql_where=text("kind <> 'email_click' OR invalid_reason <> ''"),
        ),
    )

    user_id: Mapped[str] = mapped_column(primary_key=True)
    campaign_id: Mapped[UUID] = mapped_column(primary_key=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    correlation_id: Mapped[str] = mapped_column(primary_key=True)
    invalid_reason: Mapped[str] = mapped_column(primary_key=True)
    occurred_at: Mapped[datetime]


class Conversion(Table):
    __tablename__ = "outreach_conversions"
    __table_args__ = (Index(None, "order_id", postgresql_where=text("order_id IS NOT NULL")),)

    user_id: Mapped[str] = mapped_column(primary_key=True)
    campaign_id: Mapped[UUID] = mapped_column(primary_key=True)
    payment_id: Mapped[UUID | None] = mapped_column(unique=True)
    # This is a credited order that earns it, and whether an app had reported it before that.
    order_id: Mapped[str | None]
    was_reported: Mapped[bool] = mapped_column(server_default="false")
    occurred_at: Mapped[datetime]
