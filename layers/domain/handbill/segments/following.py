"""Follows the feed and the activity log, and checks again the users whom they name."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, and_, case, func, select, update
from sqlalchemy.dialects.postgresql import array

from handbill.audience import activity
from handbill.audience.activity_tables import Activity
from handbill.audience.segment_tables import Filling, Member
from handbill.audience.tables import User
from handbill.kit import logs
from handbill.kit.db.lists import is_among
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent
from handbill.segments import announcing, kept_fillings, members
from handbill.segments.compiling import UserFilter, is_one_of
from handbill.segments.kept_fillings import CATEGORIES, ORDERS, KeptFilling

# These bound the events that a statement causes for a reader's batch, and its time to plan.
_SEGMENTS_PER_STATEMENT = 25
_CONDITIONS_PER_STATEMENT = 200

# `user.identified` is not needed: activity that joins a user comes through its own log again.
_OF_A_USER = ("user.created", "user.updated", "subscription.started", "subscription.ended")
_OF_AN_ORDER = ("order.placed", "order.refunded", "order.cancelled", "order.claimed")
_IMPORTS = ("audience.imported", "order.imported")
_OF_THE_CATALOGUE = (
    "catalog.imported",
    "product.created",
    "product.updated",
    "product.deleted",
    "category.updated",
    "category.deleted",
)


def _follow_feed(work: Work, events: list[FeedEvent]) -> None:
    members.lock(work)
    if not (kept := kept_fillings.load(work)):
        return
    if any(event.type in _IMPORTS for event in events):
        _make_due(work, kept)
    elif any(map(_moves_products, events)):
        _make_due(work, [each for each in kept if CATEGORIES in each.inputs])
    changed = {event.data["userId"] for event in events if event.type in _OF_A_USER}
    buyers = {event.data["userId"] for event in events if event.type in _OF_AN_ORDER}
    _check(work, kept, _with_stand_ins(work, changed))
    _check(work, [each for each in kept if ORDERS in each.inputs], buyers - changed)


def _follow_activity(work: Work, rows: list[Activity]) -> None:
    members.lock(work)
    kept = kept_fillings.load(work)
    named = {what for each in kept for what in each.inputs}
    done = {(row.user_id, kept_fillings.activity(row.type)) for row in rows if row.user_id}
    names = {what for _, what in done}
    user_ids = {user_id for user_id, what in done if what in named}
    _check(work, [each for each in kept if each.inputs & names], user_ids)


READERS: list[Reader[Any]] = [
    Reader(
        announcing.FEED_READER,
        FEED,
        _follow_feed,
        types=(*_OF_A_USER, *_OF_AN_ORDER, *_IMPORTS, *_OF_THE_CATALOGUE),
    ),
    Reader(announcing.ACTIVITY_READER, activity.LOG, _follow_activity),
]


def _moves_products(event: FeedEvent) -> bool:
    """Whether it can have changed which categories a product is in."""
    if event.type not in _OF_THE_CATALOGUE:
        return False
    return event.changes is None or bool(event.changes.keys() & {"categoryIds", "parentId"})


def _make_due(work: Work, kept: Sequence[KeptFilling]) -> None:
    """A pass that is under way goes on, and another follows it."""
    if ids := [each.filling.id for each in kept]:
        due = update(Filling).where(Filling.id.in_(ids)).values(next_pass_at=work.now)
        work.session.execute(due)


def _with_stand_ins(work: Work, user_ids: set[str]) -> set[str]:
    """A stand-in that a user replaced is deleted with no event of its own."""
    if not user_ids:
        return user_ids
    replaced = select(func.unnest(User.stand_in_ids)).where(is_among(User.id, user_ids))
    return user_ids.union(work.session.scalars(replaced))


def _check(work: Work, kept: Sequence[KeptFilling], user_ids: Collection[str]) -> None:
    """Bring these users' membership of these fillings up to date."""
    if not user_ids:
        return
    among = is_one_of(user_ids)
    for some in _groups(kept):
        held = array([case((_is_member(work, each, among), each.filling.id)) for each in some])
        matching = select(func.unnest(func.array_remove(held, None)), User.id)
        scope = and_(among(Member.user_id), Member.filling.in_(each.filling.id for each in some))
        try:
            with members.attempt(work):
                changes = members.reconcile(work, matching.where(among(User.id)), scope)
        except members.AttemptFailed:
            # A pass runs each rule by itself, over as few users as it must.
            logs.exception("segments are left to a refresh")
            _make_due(work, some)
        else:
            announcing.announce(work, some, changes)


def _groups(kept: Sequence[KeptFilling]) -> Iterator[list[KeptFilling]]:
    group: list[KeptFilling] = []
    for each in kept:
        conditions = sum(len(other.conditions) for other in [*group, each])
        is_full = len(group) == _SEGMENTS_PER_STATEMENT or conditions > _CONDITIONS_PER_STATEMENT
        if group and is_full:
            yield group
            group = []
        group.append(each)
    if group:
        yield group


def _is_member(work: Work, kept: KeptFilling, among: UserFilter) -> ColumnElement[bool]:
    """A filling that is being built has only the users whom its pass has reached."""
    condition = kept.condition(work.now, among)
    return condition if kept.is_shown else and_(User.id <= kept.filling.place, condition)
