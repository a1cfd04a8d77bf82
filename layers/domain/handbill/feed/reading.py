"""The feed for the host, oldest first, and the same events as a history, newest first."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints
from sqlalchemy import ColumnElement, and_, or_, select

from handbill.feed import cursors
from handbill.feed.event_types import matching
from handbill.feed.views import EventView
from handbill.kit.api.fields import HostId
from handbill.kit.api.models import Input, View
from handbill.kit.api.operations import allow
from handbill.kit.api.paging import Page, PageQuery, page_of
from handbill.kit.auth.access import ADMINS, HOST, Actor
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.tables import FeedEvent

_BANNER_PERMISSIONS = {
    "banner": "Banners_READ",
    "placement": "Placements_READ",
    "banner_campaign": "Campaigns_READ",
    "campaign_placement": "Campaigns_READ",
    "assignment": "Assignments_READ",
    "targeting_rule": "TargetingRules_READ",
}
# These have a journey as their subject, and would bury its edits.
_OF_RUNS = ("journey.step", "journey.completed", "journey.exited")
_OF_MEMBERS = ("segment.entered", "segment.left")
# There is one of these for each customer, order or message.
_OF_TRADE = (
    *("user.created", "user.updated", "user.identified"),
    *("cart.abandoned", "order.placed", "message.sent", "message.failed"),
)


def _types(text: str) -> list[str]:
    return matching(pattern.strip() for pattern in text.split(",") if pattern.strip())


def _known_types(text: str) -> str:
    _types(text)
    return text


def _known_subject_type(name: str) -> str:
    try:
        matching([f"{name}.*"])
    except ValueError:
        raise ValueError("is not a type of subject") from None
    return name


class FeedQuery(Input):
    after: cursors.Cursor | None = Field(
        default=None,
        description="An earlier page's next. Without it, the oldest event comes first.",
    )
    types: Annotated[str, StringConstraints(max_length=2000), AfterValidator(_known_types)] = Field(
        default="", description="Comma-separated types, or patterns such as order.*."
    )
    limit: int = Field(default=100, ge=1, le=1000, description="The most events to give.")


class FeedPage(View):
    """The next events, oldest first."""

    data: list[EventView] = Field(description="Fewer than the limit once you have caught up.")
    next: str = Field(description="The cursor to read on from, also when the page is empty.")


class HistoryQuery(PageQuery):
    subject_type: Annotated[str, AfterValidator(_known_subject_type)] | None = Field(
        default=None, description="Only events about this kind of thing, such as promotion."
    )
    subject_id: HostId | None = Field(default=None, description="Only events about this one.")
    with_parts: bool = Field(
        default=False, description="Also those about its parts, such as a campaign's rules."
    )
    actor: HostId | None = Field(default=None, description="Only what this token's subject did.")


@allow(HOST.or_holding("Events_READ"))
def follow(work: Work, query: FeedQuery) -> FeedPage:
    """Read the events after a cursor, oldest first."""
    head = FEED.head(work)
    after = int(query.after) if query.after else FEED.expired_through(work)
    stretch = FEED.read(work, after, head, query.limit, _types(query.types) or None)
    cursors.check(work, after, head)  # Afterwards, in case retention was deleting meanwhile.
    return FeedPage(data=[EventView.of(event) for event in stretch.rows], next=str(stretch.next))


@allow(ADMINS.or_holding("Events_READ"))
def history(work: Work, query: HistoryQuery) -> Page[EventView]:
    """List what happened, newest first."""
    return _listed(work, query, _OF_RUNS if query.subject_id else ())


@allow(ADMINS.or_holding("Events_READ"))
def changes(work: Work, query: HistoryQuery) -> Page[EventView]:
    """As `history`, without the daily traffic that would bury what people changed."""
    is_narrowed = query.subject_type or query.subject_id or query.actor
    return _listed(work, query, (*_OF_RUNS, *_OF_MEMBERS, *(() if is_narrowed else _OF_TRADE)))


def _listed(work: Work, query: HistoryQuery, left_out: Sequence[str]) -> Page[EventView]:
    about: list[ColumnElement[bool]] = query.equality_filters(FeedEvent, "subject_id")
    if query.subject_type:
        about.append(FeedEvent.type.in_(matching([f"{query.subject_type}.*"])))
    if query.with_parts and query.subject_id:
        about = [or_(and_(*about), FeedEvent.parent_id == query.subject_id)]
    if hidden := [*left_out, *_hidden_from(work.actor)]:
        about.append(FeedEvent.type.not_in(hidden))
    found = select(FeedEvent).where(*about, *query.equality_filters(FeedEvent, "actor"))
    return page_of(work, found.order_by(FeedEvent.seq.desc()), query, EventView.of)


def _hidden_from(actor: Actor) -> list[str]:
    """Even an admin needs a permission to read the banners, and so their history."""
    if "SUPER_ADMIN" in actor.roles or "Events_READ" in actor.permissions:
        return []
    closed = (kind for kind, needs in _BANNER_PERMISSIONS.items() if needs not in actor.permissions)
    return matching(f"{kind}.*" for kind in closed)
