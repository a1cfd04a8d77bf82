"""Reads the feed's events and the activity log's rows as one kind of thing: a *happening*.

A journey names an event of either log. A name that is a type of the feed always means the feed's,
so that an app cannot pass its activity off as an order.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import orjson

from handbill.audience.activity_tables import Activity
from handbill.feed.event_types import EVENT_TYPES
from handbill.journeys import event_data
from handbill.kit.db.work import Work
from handbill.kit.feed.tables import FeedEvent
from handbill.segments.announcing import HISTORIC_AFTER

AS_ROWS = """json_to_recordset(CAST(:happenings AS json)) AS given (
  name text, user_id text, at timestamptz, reported_at timestamptz, is_historic boolean)"""
"""SQL for what `as_json` gives."""
CONCERNS_RUN = """(given.at >= coalesce(run.triggered_at, run.entered_at)
  OR given.reported_at > run.entered_at AND NOT given.is_historic)"""
"""SQL that is true if it happened after the run's trigger, or is news that came during the run."""

_PLACED, _CLAIMED, _CREATED = "order.placed", "order.claimed", "user.created"

_ORDERS = """
SELECT id, placed_at, created_at, source = 'IMPORT' FROM orders
WHERE id = ANY(CAST(:ids AS text[]))"""
# Someone who signs up today may bring an old date from their stand-in, or old activity from their
# device, so neither counts here.
_JOINED_BEFORE = """
SELECT id FROM users WHERE id = ANY(CAST(:ids AS text[])) AND stand_in_ids IS NULL
  AND least(created_at, (
    SELECT max(occurred_at) FROM activity
    WHERE user_id = users.id AND anonymous_id IS NULL AND received_at <= users.created_at
  )) < :before"""
# The feed has no index by user, so only its newest stretch is read. Orders have one, and their own
# table also knows when each was placed, and whose it is now.
_SINCE = """
SELECT type, user_id, max(occurred_at) FROM activity
WHERE user_id = ANY(CAST(:users AS text[])) AND type = ANY(CAST(:activities AS text[]))
  AND occurred_at > :since
GROUP BY 1, 2
UNION ALL
SELECT type, data ->> 'userId', max(occurred_at) FROM feed_events
WHERE cardinality(CAST(:feed_types AS text[])) > 0 AND type = ANY(:feed_types)
  AND occurred_at > :since AND data ->> 'userId' = ANY(:users)
GROUP BY 1, 2
UNION ALL
SELECT 'order.placed', customer_id, max(placed_at) FROM orders
WHERE :orders AND customer_id = ANY(:users) AND placed_at > :since
GROUP BY 2"""


@dataclass(frozen=True)
class Happening:
    name: str
    user_id: str
    at: datetime
    """When it happened, which the host may say of an order or of activity."""
    reported_at: datetime
    """When Handbill first heard of it."""
    position: int = 0
    """Its place in its log, which orders what happened at one instant."""
    is_historic: bool = False
    """Whether it came from an import, or happened over 72 hours ago."""
    data: Mapping[str, Any] = field(default_factory=dict)
    row: FeedEvent | Activity | None = None

    def is_after(self, other: "Happening") -> bool:
        return (self.at, self.position) > (other.at, other.position)


def of_feed(work: Work, events: Sequence[FeedEvent], names: Collection[str]) -> list[Happening]:
    """Those that have one of these names. Orders cost one statement in all, as new users do."""
    found = [
        Happening(
            name=name,
            user_id=event.data["userId"],
            at=event.occurred_at,
            reported_at=event.occurred_at,
            position=event.position or 0,
            is_historic=event.data.get("historic", False),
            data=event.data,
            row=event,
        )
        for event in events
        if event.data.get("userId")
        for name in _names_of(event)
        if name in names
    ]
    return _with_long_standing_users(work, _with_orders_dates(work, found))


def of_activity(work: Work, rows: Sequence[Activity], names: Collection[str]) -> list[Happening]:
    """Those that have one of these names. Anonymous activity comes again once it has a user."""
    return [
        Happening(
            name=row.type,
            user_id=row.user_id,
            at=row.occurred_at,
            reported_at=row.received_at,
            position=row.position or 0,
            is_historic=_is_old(row.occurred_at, work.now),
            data=row.properties,
            row=row,
        )
        for row in rows
        if row.user_id and row.type in names and row.type not in EVENT_TYPES
    ]


def since(work: Work, triggers: Sequence[Happening], names: Collection[str]) -> list[Happening]:
    """The latest happening of each name that followed a user's trigger, from both logs.

    The logs are read one after the other, so what followed a trigger may have been read before it.
    """
    if not triggers or not names:
        return []
    earliest = {each.user_id: each.at for each in sorted(triggers, key=_at, reverse=True)}
    rows = work.run(
        _SINCE,
        users=list(earliest),
        since=min(earliest.values()),
        activities=[name for name in names if name not in EVENT_TYPES],
        feed_types=[name for name in names if name in EVENT_TYPES and name != _PLACED],
        orders=_PLACED in names,
    )
    return [Happening(name, user, at, at) for name, user, at in rows if at > earliest[user]]


def as_json(found: Sequence[Happening]) -> str:
    columns = ("name", "user_id", "at", "reported_at", "is_historic")
    return orjson.dumps(
        [{name: getattr(each, name) for name in columns} for each in found]
    ).decode()


def as_event_data(work: Work, triggers: Sequence[Happening]) -> list[event_data.EventData]:
    """What each trigger's messages see as `event`. They are all of one log."""
    if events := [each.row for each in triggers if isinstance(each.row, FeedEvent)]:
        return event_data.of_feed_events(work, events)
    return event_data.of_activity([each.row for each in triggers if isinstance(each.row, Activity)])


def _names_of(event: FeedEvent) -> tuple[str, ...]:
    """A guest's order is placed, as far as its user's journeys go, when it becomes theirs."""
    return (_CLAIMED, _PLACED) if event.type == _CLAIMED else (event.type,)


def _with_orders_dates(work: Work, found: list[Happening]) -> list[Happening]:
    order_ids = {_order_id(each) for each in found} - {None}
    orders = work.run(_ORDERS, ids=list(order_ids)) if order_ids else []
    dates = {
        id: {"at": at, "reported_at": reported, "is_historic": imported or _is_old(at, work.now)}
        for id, at, reported, imported in orders
    }
    return [replace(each, **dates.get(_order_id(each), {})) for each in found]


def _with_long_standing_users(work: Work, found: list[Happening]) -> list[Happening]:
    """A host that sends its old users, or their old activity, one by one wants no welcome sent."""
    ids = [each.user_id for each in found if each.name == _CREATED]
    rows = work.run(_JOINED_BEFORE, ids=ids, before=work.now - HISTORIC_AFTER) if ids else []
    old = {(_CREATED, id) for (id,) in rows}
    return [
        replace(each, is_historic=True) if (each.name, each.user_id) in old else each
        for each in found
    ]


def _order_id(happening: Happening) -> str | None:
    row = happening.row
    return row.subject_id if isinstance(row, FeedEvent) and happening.name == _PLACED else None


def _is_old(at: datetime, now: datetime) -> bool:
    return at < now - HISTORIC_AFTER


def _at(happening: Happening) -> datetime:
    return happening.at
