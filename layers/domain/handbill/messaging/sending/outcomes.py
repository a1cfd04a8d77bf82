"""Tells the feed what became of the messages that templates send to one person."""

from collections.abc import Iterable

from handbill.kit.db.work import Work
from handbill.messaging import message_ids
from handbill.messaging.tables import UNDER_WAY, Delivery, DeliveryStatus, SourceKind


def announce(work: Work, changed: Iterable[Delivery]) -> None:
    """Emit an event for each that has just been settled. A campaign has one for its whole round."""
    for row in changed:
        if row.source_kind is SourceKind.TEMPLATE and row.status not in UNDER_WAY:
            work.emit(
                "message.sent" if row.status is DeliveryStatus.SENT else "message.failed",
                message_ids.of(row.id),
                userId=row.user_id,
                templateId=row.source_id,
                status=row.status,
            )
