"""Removes a user's personal data from outreach."""

from sqlalchemy import update

from handbill.audience import erasures
from handbill.audience.erasures import ErasedUser
from handbill.kit.db.work import Work
from handbill.messaging import erasure as deliveries
from handbill.messaging.results import clicks, crediting
from handbill.messaging.results.link_events import LinkClick
from handbill.outreach import counting
from handbill.outreach.events import OutreachEvent
from handbill.outreach.tables import Conversion, Engagement


def erase(work: Work, erased: ErasedUser) -> None:
    """Move the user's rows to aliases. The rows are kept, so that the counts still add up."""
    counting.lock(work)
    deliveries.erase(work, erased.user_id, _alias(erased, is_conversion=False))
    for table in (Engagement, Conversion):
        alias = _alias(erased, is_conversion=table is Conversion)
        work.session.execute(update(table).filter_by(user_id=erased.user_id).values(user_id=alias))
    clicks.erase(work, erased.user_id, _alias(erased, is_conversion=False))
    crediting.erase(work, erased.user_id)


def anonymise(work: Work, events: list[OutreachEvent | LinkClick]) -> None:
    """Give erased users' events the ids that their rows got, so that a repeat is still known.

    A writer calls this before it takes any lock.
    """
    recent = erasures.find(work, (event["user_id"] for event in events))
    for event in events:
        if erased := recent.covering(event["user_id"], event["at"]):
            event["user_id"] = _alias(erased, is_conversion=event["kind"] == "conversion")
            if event["v"] == 1:
                # Nothing is left to check against a campaign's audience, so the event is believed.
                event.pop("token_segments", None)


def _alias(erased: ErasedUser, *, is_conversion: bool) -> str:
    # A conversion names a payment, and the payment names the user. If their deliveries and events
    # had the same alias, those would lead back to them too.
    return erased.alias("conversions" if is_conversion else "messages")
