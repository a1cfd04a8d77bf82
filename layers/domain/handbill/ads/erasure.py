from sqlalchemy import update

from handbill.ads.counting import EVENTS_LOCK
from handbill.ads.event_tables import Click, Impression
from handbill.ads.events import AdEvent
from handbill.audience import erasures
from handbill.kit.db.work import Work


def erase(work: Work, user_id: str) -> None:
    """The user's impressions and clicks stay, as an anonymous visitor's."""
    # The writer copies an impression's viewer to its clicks, so it must not run meanwhile.
    work.advisory_lock(EVENTS_LOCK)
    work.session.execute(update(Impression).filter_by(viewer_id=user_id).values(viewer_id=None))
    work.session.execute(update(Click).filter_by(clicker_id=user_id).values(clicker_id=None))


def anonymise(work: Work, events: list[AdEvent]) -> None:
    """Take erased users' ids out of a batch. A writer calls this before it takes any lock."""
    erased = erasures.find(work, (event["viewer_id"] for event in events))
    for event in events:
        if erased.covering(event["viewer_id"], event["at"]):
            event["viewer_id"] = None
