"""The host's users, as far as marketing needs to know them."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Index, Text, text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table

FREE_TIER = "FREE"
MAY_BE_ANOTHER_SPELLING = "email ~ '[^ -~]|[.]$'"
"""SQL that is true of every stored address that differs from its normal form by more than case."""


class User(Table):
    __tablename__ = "users"
    noun = "User"
    __table_args__ = (
        Index(
            "ix_users_segments",
            text("lower_each(segments)"),
            postgresql_using="gin",
            postgresql_where=text("segments <> '{}'"),
        ),
        Index("ix_users_phone", "phone", postgresql_where=text("phone IS NOT NULL")),
        Index("ix_users_address_hash", text("user_address_hash(email, normal_email)")),
        Index(
            "ix_users_not_noted",
            "id",
            postgresql_where=text(f"normal_email IS NULL AND {MAY_BE_ANOTHER_SPELLING}"),
        ),
    )

    id: Mapped[str] = mapped_column(primary_key=True)
    email: Mapped[str | None]
    name: Mapped[str | None]
    phone: Mapped[str | None]
    first_name: Mapped[str | None]
    last_name: Mapped[str | None]
    time_zone: Mapped[str | None]
    language: Mapped[str | None]
    attributes: Mapped[dict[str, Any]] = mapped_column(JSONB, server_default="{}")
    # When they joined the host. It is null for someone whom the first release stored.
    created_at: Mapped[datetime | None]
    role: Mapped[str] = mapped_column(server_default="USER")
    tier: Mapped[str] = mapped_column(server_default=FREE_TIER)
    country: Mapped[str | None]
    segments: Mapped[list[str]] = mapped_column(ARRAY(Text), server_default="{}")
    marketing_opt_out: Mapped[bool] = mapped_column(server_default="false")
    # An import removed their number for a no to SMS, so an identify must not put one back.
    refused_sms: Mapped[bool | None]
    # The API gives the later of this and the suppression of the address.
    updated_at: Mapped[datetime] = mapped_column(index=True)
    # `spellings` sets this where `email` may not be in normal form. A trigger clears it when
    # `email` changes.
    normal_email: Mapped[str | None]
    # These are the `stand_ins` that this user replaced. Their deliveries are erased with the user.
    stand_in_ids: Mapped[list[str] | None] = mapped_column(ARRAY(Text))


class Erasure(Table):
    """One erasure of a user, until their events can have left the queues."""

    __tablename__ = "recent_erasures"
    # This outlasts a message's wait in a queue, and then in its dead-letter queue.
    KEPT_DAYS = 30

    id: Mapped[UUID] = mapped_column(primary_key=True)
    id_hash: Mapped[str] = mapped_column(index=True)
    erased_at: Mapped[datetime] = mapped_column(index=True)


class Suppression(Table):
    """An address that must get no e-mail. Only its hash is kept, so it outlives erasure."""

    __tablename__ = "suppressions"

    address_hash: Mapped[bytes] = mapped_column(primary_key=True)
    reason: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(index=True)
    # This is when the address was last mailed a link with which to subscribe again.
    confirmation_sent_at: Mapped[datetime | None]


class AddressSpelling(Table):
    """Another spelling of an address. Both are hashes, kept for as long as links and suppressions.

    Only an address that was typed in another form than its normal one has a row.
    """

    __tablename__ = "address_spellings"

    spelling_hash: Mapped[bytes] = mapped_column(primary_key=True)
    address_hash: Mapped[bytes] = mapped_column(index=True)
