"""Taking back the conversion of a payment whose order was cancelled or refunded."""

from uuid import UUID

from sqlalchemy import delete, func, update

from handbill.kit.db.work import Work
from handbill.outreach import counting
from handbill.outreach.tables import Conversion, OutreachCampaign


def withdraw(work: Work, payment_id: UUID) -> None:
    counting.lock(work)
    conversion = work.session.scalar(
        delete(Conversion).filter_by(payment_id=payment_id).returning(Conversion)
    )
    if conversion:
        # A user converts once, so a later payment of theirs was passed over. It is looked at again.
        credited_until = func.least(OutreachCampaign.credited_until, conversion.occurred_at)
        work.session.execute(
            update(OutreachCampaign)
            .filter_by(id=conversion.campaign_id)
            .values(conversions=OutreachCampaign.conversions - 1, credited_until=credited_until)
        )
