"""What the pages of webhooks need beyond the API's own operations."""

from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import func, or_, select

from handbill.feed.event_types import matching
from handbill.kit.api.operations import allow
from handbill.kit.auth.access import access_of
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.tables import FeedEvent
from handbill.webhooks import endpoints
from handbill.webhooks.tables import Endpoint

MOST_COUNTED = 10_000


class SwitchedOff(NamedTuple):
    id: UUID
    url: str


@allow(access_of(endpoints.read))
def switched_off(work: Work) -> list[SwitchedOff]:
    """The endpoints that Handbill switched off by itself, not those that a person did."""
    found = select(Endpoint.id, Endpoint.url).where(
        Endpoint.off_reason.is_not(None), Endpoint.deleted_at.is_(None)
    )
    return [SwitchedOff(*row) for row in work.session.execute(found.order_by(Endpoint.seq))]


@allow(access_of(endpoints.replay))
def cursor_at(work: Work, instant: datetime) -> int:
    """The position just before the first event since then."""
    since = select(FeedEvent.position).where(FeedEvent.occurred_at >= instant)
    first = work.session.scalar(since.order_by(FeedEvent.occurred_at, FeedEvent.seq).limit(1))
    return first - 1 if first else FEED.last_placed(work)


@allow(access_of(endpoints.replay))
def count_events(work: Work, types: list[str], after: int) -> int:
    """Count the feed's events of these types after a position, stopping at `MOST_COUNTED`."""
    later = or_(FeedEvent.position > after, FeedEvent.position.is_(None))
    found = select(FeedEvent.seq).where(later, FeedEvent.type.in_(matching(types)))
    some = found.limit(MOST_COUNTED).subquery()
    return work.session.scalar(select(func.count()).select_from(some)) or 0
