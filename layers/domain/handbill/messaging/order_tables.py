"""The schema of orders that are credited to messages."""

from uuid import UUID

from sqlalchemy.orm import Mapped, mapped_column

from handbill.kit.db.tables import Table
from handbill.messaging.tables import SourceKind


class CodeBatch(Table):
    """A source that has sent unique codes. They form one batch, which has the source's id.

    So a code still names its source once retention has deleted the delivery.
    """

    __tablename__ = "message_code_batches"

    source_id: Mapped[UUID] = mapped_column(primary_key=True)
    source_kind: Mapped[SourceKind]


class CreditedOrder(Table):
    """The one source that an order is credited to. Like the order, it is kept for good.

    It names no delivery, since that would lead from an erased user's order to their messages. It
    has no foreign key, whose check would wait for a refund that may itself wait for the crediting.
    """

    __tablename__ = "message_orders"

    order_id: Mapped[str] = mapped_column(primary_key=True)
    source_kind: Mapped[SourceKind]
    source_id: Mapped[UUID] = mapped_column(index=True)
    by_code: Mapped[bool]
    # Its customer was erased, so it never moves to another source, and makes no new conversion.
    is_erased: Mapped[bool] = mapped_column(server_default="false")
