"""Removes a user's personal data from their deliveries."""

from sqlalchemy import select, update

from handbill.kit.db.work import Work
from handbill.messaging.tables import Delivery, DeliveryStatus

# A provider may have quoted the address in `detail`, and knows the address of its own message id.
# An order names a code, and so would lead back to the user.
_PERSONAL = (
    "detail",
    "address_hash",
    "data",
    "provider_message_id",
    "coupon_code",
    "coupon_valid_until",
)
_CLOSED_AS = {
    DeliveryStatus.WAITING: DeliveryStatus.SKIPPED,
    # Once the row has another user id, its sender does not record the result.
    DeliveryStatus.SENDING: DeliveryStatus.UNKNOWN,
}


def erase(work: Work, user_id: str, alias: str) -> None:
    """Move the deliveries to an alias. They are kept, so that the counts still add up."""
    # Senders and the writers of reports lock deliveries by id, so the same order is kept here.
    in_order = select(Delivery.id).filter_by(user_id=user_id).order_by(Delivery.id)
    work.session.execute(in_order.with_for_update())
    deliveries = update(Delivery).filter_by(user_id=user_id)
    work.session.execute(deliveries.values(dict.fromkeys(_PERSONAL)))
    for status, closed in _CLOSED_AS.items():
        under_way = deliveries.filter_by(status=status)
        work.session.execute(under_way.values(status=closed, retry_at=None, detail="Erased"))
    work.session.execute(deliveries.values(user_id=alias))
