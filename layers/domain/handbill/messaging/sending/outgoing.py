"""Puts one message to one user on its way."""

from collections.abc import Mapping
from typing import Any
from uuid import UUID

from handbill.kit.db.work import Work
from handbill.messaging.sending import tickets
from handbill.messaging.tables import Delivery, DeliveryStatus, SourceKind


def add(
    work: Work,
    kind: SourceKind,
    source_id: UUID,
    user_id: str,
    data: Mapping[str, Any] | None = None,
    *,
    transactional: bool = False,
) -> Delivery:
    """Write a delivery, and wake a sender for it once it is committed.

    A transactional one goes ahead of the others. If the queue cannot be reached, `overdue` wakes a
    sender within a minute.
    """
    delivery = Delivery(
        source_kind=kind,
        source_id=source_id,
        user_id=user_id,
        status=DeliveryStatus.WAITING,
        data=dict(data) if data else None,
        transactional=transactional,
        created_at=work.now,
    )
    work.session.add(delivery)
    work.session.flush()
    work.after_commit(lambda: tickets.issue_for_singles(1))
    return delivery
