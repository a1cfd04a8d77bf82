"""The schema of messaging."""

from datetime import datetime
from enum import StrEnum
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, Identity, Index, Text, and_, or_, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table


class Platform(StrEnum):
    ANDROID = "android"
    IOS = "ios"
    WEB = "web"


class Device(Table):
    __tablename__ = "device_tokens"
    __table_args__ = (
        Index("ix_device_tokens_by_age", "updated_at", postgresql_where=text("NOT is_active")),
    )

    id: Mapped[str] = mapped_column(primary_key=True)  # The id is the device's push token.
    user_id: Mapped[str] = mapped_column(index=True)
    platform: Mapped[Platform | None]
    is_active: Mapped[bool]  # Only the first release stored inactive devices.
    updated_at: Mapped[datetime]


class SourceKind(StrEnum):
    """What a message comes from."""

    CAMPAIGN = "CAMPAIGN"
    TEMPLATE = "TEMPLATE"


class DeliveryStatus(StrEnum):
    WAITING = "WAITING"
    SENDING = "SENDING"
    SENT = "SENT"
    SKIPPED = "SKIPPED"
    FAILED = "FAILED"
    UNKNOWN = "UNKNOWN"


class Delivery(Table):
    """One message to one user, from one source.

    Checking a foreign key for each row would double the cost of a dispatch, so it has none. The
    first release knows this table through the view `outreach_deliveries`.
    """

    __tablename__ = "deliveries"
    __table_args__ = (
        Index("ix_deliveries_user_id", "user_id", "source_id", "round", unique=True),
        Index(None, "source_id", "status", "user_id"),
        Index(
            "ix_deliveries_address",
            "source_id",
            "address_hash",
            postgresql_where=text("address_hash IS NOT NULL"),
        ),
    )

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    user_id: Mapped[str] = mapped_column(Text(collation="C"))
    source_kind: Mapped[SourceKind] = mapped_column(server_default="CAMPAIGN")
    source_id: Mapped[UUID]
    # A source sends to a user once in each round. A single message has none, so it can be repeated.
    round: Mapped[int | None]
    status: Mapped[DeliveryStatus] = mapped_column(server_default="WAITING")
    attempts: Mapped[int] = mapped_column(server_default="0")
    attempted_at: Mapped[datetime | None]
    retry_at: Mapped[datetime | None]
    detail: Mapped[str | None]
    # This is the hash of the e-mail address or the phone number that it was last sent to.
    address_hash: Mapped[bytes | None]
    # These are the values that came with the message, for its template.
    data: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    # A campaign's deliveries have none, since their campaign knows when they were written.
    created_at: Mapped[datetime | None]
    provider_message_id: Mapped[str | None]
    coupon_code: Mapped[str | None]
    coupon_valid_until: Mapped[datetime | None]
    # Only `counts.note` sets these, so that each is counted once.
    delivered_at: Mapped[datetime | None]
    bounced_at: Mapped[datetime | None]
    complained_at: Mapped[datetime | None]
    unsubscribed_at: Mapped[datetime | None]
    opened_at: Mapped[datetime | None]

    @classmethod
    def is_due(cls, now: datetime) -> ColumnElement[bool]:
        # BETWEEN stands in for an equality here. Given an equality, the planner drops `status` from
        # the sender's ORDER BY. It may then walk the primary key, past every delivery that was sent
        # since the table was last analysed.
        waiting = cls.status.between(DeliveryStatus.WAITING, DeliveryStatus.WAITING)
        return and_(waiting, or_(cls.retry_at.is_(None), cls.retry_at <= now))


class Measure(StrEnum):
    """Something that can happen to a message after it is sent."""

    DELIVERED = "DELIVERED"
    BOUNCED = "BOUNCED"
    COMPLAINED = "COMPLAINED"
    UNSUBSCRIBED = "UNSUBSCRIBED"
    OPENED = "OPENED"


class MessageCount(Table):
    """How many of a source's deliveries had a measure. It outlives those deliveries."""

    __tablename__ = "message_counts"

    source_id: Mapped[UUID] = mapped_column(primary_key=True)
    measure: Mapped[Measure] = mapped_column(primary_key=True)
    count: Mapped[int]
