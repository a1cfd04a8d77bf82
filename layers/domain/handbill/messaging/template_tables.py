"""The schema of message templates."""

from uuid import UUID, uuid4

from sqlalchemy import Index, text
from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import SoftDeleted
from handbill.kit.feed.history import History
from handbill.messaging.content import MessageColumns
from handbill.messaging.protocol import Channel


class MessageTemplate(MessageColumns, SoftDeleted):
    """A deleted template keeps its row, since deliveries, clicks and orders name it."""

    __tablename__ = "message_templates"
    noun = "Message template"
    history = History("message_template", internal=("notice_after_seq",), only_with="key")
    __table_args__ = (Index(None, "key", unique=True, postgresql_where=text("deleted_at IS NULL")),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    # A template without a key belongs to a journey's step, and the admin routes do not show it.
    key: Mapped[str | None]
    name: Mapped[str | None]
    channel: Mapped[Channel]
    transactional: Mapped[bool] = mapped_column(server_default="false")
    # The messages that a provider has taken. Unlike the deliveries, this outlives retention.
    sent_count: Mapped[int] = mapped_column(server_default="0")
    notice_is_on: Mapped[bool] = mapped_column(server_default="false")
    # The `seq` of the feed's last event when the notice was switched on.
    notice_after_seq: Mapped[int] = mapped_column(server_default="0")

    @property
    def label(self) -> str:
        return self.name or self.key or self.title
