"""The schema of clicks in messages."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import Index, text
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table
from handbill.messaging.tables import SourceKind

MAY_EXPIRE = "NOT is_first OR delivery_id IS NULL"
"""A link works for ever, so a person's first click on it is kept, to know them when they return."""


class MessageClick(Table):
    """A valid click on any message. One that an app reported has no delivery."""

    __tablename__ = "message_clicks"
    __table_args__ = (
        Index("ix_message_clicks_by_user", "user_id", "clicked_at"),
        Index(None, "clicked_at"),  # Exports read it.
        Index("ix_message_clicks_by_age", "clicked_at", postgresql_where=text(MAY_EXPIRE)),
    )

    user_id: Mapped[str] = mapped_column(primary_key=True)
    source_id: Mapped[UUID] = mapped_column(primary_key=True)
    # A repeat of a click has the same key.
    key: Mapped[UUID] = mapped_column(primary_key=True)
    source_kind: Mapped[SourceKind]
    delivery_id: Mapped[int | None]
    # This is the URL as its author wrote it. It is empty for a message that has none.
    link: Mapped[str]
    clicked_at: Mapped[datetime]
    # This is true for the first click that was stored of this person on this link.
    is_first: Mapped[bool]


class LinkCounts(Table):
    """The figures of one link of a source, which outlive its clicks."""

    __tablename__ = "message_link_counts"

    source_id: Mapped[UUID] = mapped_column(primary_key=True)
    # A link can be too long for an index, so its hash stands in for it.
    link_hash: Mapped[UUID] = mapped_column(primary_key=True)
    link: Mapped[str]
    clicks: Mapped[int]
    people: Mapped[int]
    # These people had clicked no other link of the source. So its sum counts each person once.
    new_people: Mapped[int]
