from sqlalchemy import update

from handbill.audience import erasures
from handbill.banners import caps, entering
from handbill.banners.event_message import EventMessage
from handbill.banners.tables import Event
from handbill.kit import cache
from handbill.kit.db.work import Work


def erase(work: Work, user_id: str) -> None:
    """The user's events stay, as an anonymous visitor's."""
    work.session.execute(update(Event).filter_by(user_id=user_id).values(user_id=None))
    keys = caps.key_for(user_id, None) or "", entering.marks_key(user_id)
    work.after_commit(lambda: cache.run(*(("DEL", key) for key in keys), even_during_outage=True))


def anonymise(work: Work, events: list[EventMessage]) -> None:
    """Take erased users' ids out of a batch. A writer calls this before it takes any lock."""
    erased = erasures.find(work, (event["user_id"] for event in events))
    for event in events:
        if erased.covering(event["user_id"], event["occurred_at"]):
            event["user_id"] = None
