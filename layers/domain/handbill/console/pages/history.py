"""Who changed what. Each thing's own page ends with the latest of it."""

from handbill.console.pages.registry import Pages
from handbill.console.reads import history
from handbill.console.visit import Show, Visit
from handbill.feed import reading
from handbill.feed.event_types import EVENT_TYPES, subject_type

PAGES = Pages("/console/history")
_KINDS = sorted(
    {(subject_type(name), history.noun_of(subject_type(name))) for name in EVENT_TYPES},
    key=lambda kind: kind[1],
)


@PAGES.get("", reading.changes)
def listing(visit: Visit) -> Show:
    page = visit.listed(reading.changes, withParts="true")
    page = page.model_copy(update={"data": history.lines(visit.work, page.data)})
    return Show("history", "History", page=page, kinds=_KINDS)
