"""The schema of messaging."""

from datetime import datetime, time
from enum import StrEnum
from typing import Any, ClassVar
from uuid import UUID

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Identity,
    Index,
    Select,
    SQLColumnExpression,
    Text,
    and_,
    any_,
    func,
    literal_column,
    or_,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Record, Table
from handbill.kit.feed.history import History
from handbill.messaging.sending.quiet_hours import QuietHours

QUIET_HOURS = "Quiet hours"
"""How the `detail` of a delivery begins while it waits for them to end."""
_IS_PUT_OFF = f"(status = 'WAITING' AND starts_with(detail, '{QUIET_HOURS}'))"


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
    JOURNEY = "JOURNEY"


class DeliveryStatus(StrEnum):
    WAITING = "WAITING"
    SENDING = "SENDING"
    SENT = "SENT"
    SKIPPED = "SKIPPED"
    FAILED = "FAILED"
    UNKNOWN = "UNKNOWN"


UNDER_WAY = (DeliveryStatus.WAITING, DeliveryStatus.SENDING)
"""A delivery with any other status is *settled*: no sender will take it again."""

# The planner uses a partial index only if a query has its condition written out, not as parameters.
_IS_SINGLE = "source_kind <> 'CAMPAIGN'"
_WAITS_IN_CAMPAIGN = "source_kind = 'CAMPAIGN' AND status = 'WAITING'"
# One that was never put off is due since 1970: from second 0 if it is transactional, else from 1.
_DUE_AT = "COALESCE(retry_at, to_timestamp((NOT transactional)::integer::double precision))"


class Delivery(Table):
    """One message to one user, from one source.

    Checking a foreign key for each row would double the cost of a dispatch, so it has none. The
    first release knows this table through the view `outreach_deliveries`.
    """

    __tablename__ = "deliveries"
    __table_args__ = (
        Index("ix_deliveries_user_id", "user_id", "source_id", "round", unique=True),
        Index(None, "source_id", "status", "user_id"),
        Index("ix_deliveries_put_off", "source_id", "retry_at", postgresql_where=text(_IS_PUT_OFF)),
        Index(
            "ix_deliveries_address",
            "source_id",
            "address_hash",
            postgresql_where=text("address_hash IS NOT NULL"),
        ),
        Index(
            "ix_deliveries_waiting_singles",
            text(_DUE_AT),
            "id",
            postgresql_where=text(f"{_IS_SINGLE} AND status = 'WAITING'"),
        ),
        Index(
            "ix_deliveries_sending_singles",
            "attempted_at",
            postgresql_where=text(f"{_IS_SINGLE} AND status = 'SENDING'"),
        ),
        Index(
            "ix_deliveries_by_age", "created_at", postgresql_where=text("created_at IS NOT NULL")
        ),
        Index(
            "ix_deliveries_to_try_again",
            "retry_at",
            postgresql_where=text(f"{_WAITS_IN_CAMPAIGN} AND retry_at IS NOT NULL"),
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
    # The daily cap goes by what the message was when it was sent, since a template can be edited.
    transactional: Mapped[bool] = mapped_column(server_default="false")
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

    @classmethod
    def is_single(cls, status: DeliveryStatus) -> ColumnElement[bool]:
        return literal_column(f"({_IS_SINGLE} AND status = '{status}')", Boolean)

    @classmethod
    def is_due_single(cls, now: datetime) -> ColumnElement[bool]:
        return and_(cls.is_single(DeliveryStatus.WAITING), literal_column(_DUE_AT) <= now)

    @classmethod
    def order_of_singles(cls) -> tuple[SQLColumnExpression[Any], ...]:
        """New transactional messages, then other new ones, and then those that were put off."""
        return literal_column(_DUE_AT), cls.id

    @classmethod
    def waits_in_campaign(cls) -> ColumnElement[bool]:
        return literal_column(f"({_WAITS_IN_CAMPAIGN})", Boolean)

    @classmethod
    def is_among_unlocked(cls, ids: Select[int], limit: int) -> ColumnElement[bool]:
        """For an UPDATE of at most `limit` of these deliveries, which passes over locked ones."""
        unlocked = ids.limit(limit).with_for_update(skip_locked=True).correlate(None)
        return cls.id == any_(func.array(unlocked.scalar_subquery()))

    def forget_data_if_settled(self) -> None:
        """`data` may be personal, and is needed only to compose the message."""
        if self.status not in UNDER_WAY:
            self.data = None

    @classmethod
    def is_put_off(cls) -> ColumnElement[bool]:
        """Whether quiet hours put it off. It has no parameters, so its partial index is used."""
        return literal_column(_IS_PUT_OFF, Boolean)

    @classmethod
    def is_asleep(cls, now: datetime) -> ColumnElement[bool]:
        """Whether it waits for quiet hours that have not ended yet."""
        return and_(cls.is_put_off(), cls.retry_at > now)


class SendingRules(Record):
    """When marketing may be sent, and how much. It has one row, once they have been set."""

    __tablename__ = "sending_rules"
    noun = "Sending rules"
    history = History("sending_rules")
    ID: ClassVar[str] = "sending-rules"

    id: Mapped[str] = mapped_column(primary_key=True)
    quiet_from: Mapped[time | None]
    quiet_until: Mapped[time | None]
    max_per_day: Mapped[int | None]

    @property
    def quiet_hours(self) -> QuietHours | None:
        if self.quiet_from is None or self.quiet_until is None:
            return None
        return QuietHours(self.quiet_from, self.quiet_until)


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


class StoredBrand(Table):
    """It has one row at most."""

    __tablename__ = "message_brand"
    noun = "Brand"
    history = History("message_brand")

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str | None]
    logo_url: Mapped[str | None]
    color: Mapped[str | None]
    footer: Mapped[str | None]
    postal_address: Mapped[str | None]
    reply_to: Mapped[str | None]
    updated_at: Mapped[datetime]
