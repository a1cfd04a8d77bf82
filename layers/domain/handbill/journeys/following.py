"""Follows the feed and the activity log, to start, wake and end runs.

A trigger counts if the journey was active when it was reported. So nobody enters for what came
during a pause, then or later. Exits and awaited events do count during a pause: someone who orders
meanwhile gets no reminder on resuming, and a `wait_for` that was met goes on with `then`.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import aliased, joinedload

from handbill.audience import activity
from handbill.audience.activity_tables import Activity
from handbill.journeys import (
    chains,
    entering,
    event_names,
    exiting,
    happenings,
    replaced_users,
    triggers,
    unread,
    waking,
)
from handbill.journeys.happenings import Happening
from handbill.journeys.tables import LIVE, Journey, JourneyVersion
from handbill.kit import logs
from handbill.kit.db.work import Work
from handbill.kit.feed.log import FEED
from handbill.kit.feed.readers import Reader
from handbill.kit.feed.tables import FeedEvent
from handbill.segments import members

_IMPORT = "audience.imported"
_MAY_REPLACE_A_STAND_IN = ("user.created", "user.updated")

# Runs finish on the version that they began, so every version counts.
_NAMES_IN_USE = """
SELECT DISTINCT role, named #>> '{}' FROM journeys
JOIN journey_versions AS version ON version.journey_id = journeys.id
CROSS JOIN (VALUES ('exit', 'lax $.exitOn[*]'),
  ('awaited', 'strict $.steps.** ? (@.type == "wait_for").event')) AS paths (role, path),
  jsonb_path_query(version.definition, CAST(path AS jsonpath)) AS named
WHERE status IN ('ACTIVE', 'PAUSED')"""


@dataclass(frozen=True)
class _Listening:
    """The live journeys, each with the period in which its trigger counts, and what runs heed."""

    periods: dict[Journey, triggers.OpenPeriod]
    exits: set[str]
    awaited: set[str]

    @property
    def names(self) -> set[str]:
        starting = {triggers.event_of(each.current.parsed.trigger) for each in self.periods}
        return starting | self.exits | self.awaited


def _follow_feed(work: Work, events: list[FeedEvent]) -> None:
    if not (listening := _load(work)):
        return
    found = happenings.of_feed(work, events, listening.names)
    changed = {event.subject_id for event in events if event.type in _MAY_REPLACE_A_STAND_IN}
    imports = [event.occurred_at for event in events if event.type == _IMPORT]
    if found or changed or imports:
        entering.lock(work)
    if imports:
        replaced_users.take_over_after_import(work, min(imports))
    _act(work, listening, found, changed)


def _follow_activity(work: Work, rows: list[Activity]) -> None:
    if (listening := _load(work)) and (
        found := happenings.of_activity(work, rows, listening.names)
    ):
        entering.lock(work)
        _act(work, listening, found)


READERS: list[Reader[Any]] = [
    Reader(unread.FEED_READER, FEED, _follow_feed, types=(*event_names.about_users(), _IMPORT)),
    Reader(unread.ACTIVITY_READER, activity.LOG, _follow_activity),
]


def _load(work: Work) -> _Listening | None:
    """An edit that changes the trigger counts from then on, as an activation does."""
    current, any_version, other = (aliased(JourneyVersion) for _ in range(3))
    last_with_other_trigger = select(func.max(other.number)).where(
        other.journey_id == Journey.id, other.definition["trigger"] != current.definition["trigger"]
    )
    trigger_set_at = select(any_version.created_at).where(
        any_version.journey_id == Journey.id,
        any_version.number
        == last_with_other_trigger.correlate(Journey, current).scalar_subquery() + 1,
    )
    start = func.greatest(
        Journey.activated_at, Journey.resumed_at, trigger_set_at.scalar_subquery()
    )
    live = select(Journey, start).join(current, current.id == Journey.version_id)
    live = live.where(Journey.status.in_(LIVE)).options(joinedload(Journey.current))
    found = work.session.execute(
        live.order_by(Journey.id).execution_options(populate_existing=True)
    )
    periods = {each: triggers.OpenPeriod(start, each.paused_at) for each, start in found}
    if not periods:
        return None
    in_use = work.run(_NAMES_IN_USE)
    exits, awaited = (
        {name for kind, name in in_use if kind == role} for role in ("exit", "awaited")
    )
    return _Listening(periods, exits, awaited)


def _act(
    work: Work, listening: _Listening, found: Sequence[Happening], changed: Collection[str] = ()
) -> None:
    """Each user's happenings take effect as if they were read one at a time, in their order."""
    replaced_users.take_over(work, {*changed, *(each.user_id for each in found)})
    starting = _triggers_by_journey(work, listening, found)
    every_trigger = [each for own in starting.values() for each in own]
    heeded = {name for each in starting for name in _heeded_by(each)}
    known = [*found, *happenings.since(work, every_trigger, heeded)]
    firsts = {
        journey: triggers.first_triggers(own, _named(known, journey.current.parsed.exit_on))
        for journey, own in starting.items()
    }
    for journey, first in firsts.items():
        _start(work, journey, first.before_exit, known)
    exiting.exit_on(work, _named(known, listening.exits))
    waking.wake(work, _named(found, listening.awaited))
    for journey, first in firsts.items():
        _start(work, journey, first.after_exits, known)


def _triggers_by_journey(
    work: Work, listening: _Listening, found: Sequence[Happening]
) -> dict[Journey, list[Happening]]:
    starting = {}
    for journey, period in listening.periods.items():
        trigger = journey.current.parsed.trigger
        if own := [each for each in found if not triggers.why_not_triggered(trigger, period, each)]:
            starting[journey] = own
    held = entering.hold_live(work, starting)
    return {journey: own for journey, own in starting.items() if journey in held}


def _start(
    work: Work, journey: Journey, firsts: Sequence[Happening], known: Sequence[Happening]
) -> None:
    if not firsts:
        return
    wanted = _in_audience(work, journey, [each.user_id for each in firsts])
    firsts = [each for each in firsts if each.user_id in wanted]
    awaited = _named(known, waking.awaited_by(journey.current.parsed))
    values = zip(
        firsts, happenings.as_event_data(work, firsts), chains.depths(work, firsts), strict=True
    )
    entrants = [
        entering.Entrant(
            trigger.user_id,
            trigger.at,
            trigger.reported_at,
            event,
            depth,
            heard=triggers.names_after(trigger, awaited),
        )
        for trigger, event, depth in values
    ]
    run_ids = entering.enter(work, journey, entrants)
    too_deep = {each.user_id for each in entrants if each.depth >= chains.LONGEST}
    exiting.end(work, [run_ids[id] for id in too_deep & run_ids.keys()], chains.TOO_LONG)


def _in_audience(work: Work, journey: Journey, user_ids: list[str]) -> set[str]:
    """A rule that cannot be judged admits nobody. It costs no other journey its events."""
    if journey.current.parsed.audience is None:
        return entering.in_audience(work, journey, user_ids)
    try:
        with members.attempt(work):
            return entering.in_audience(work, journey, user_ids)
    except members.AttemptFailed as failure:
        if failure.timed_out and len(user_ids) > 1:
            raise  # The reader halves its batch, so the rule is tried on fewer users.
        logs.exception("a journey's audience could not be judged", journey=str(journey.id))
        logs.add_to_metric("RefusedMessages", len(user_ids))
        return set()


def _heeded_by(journey: Journey) -> set[str]:
    return {*journey.current.parsed.exit_on, *waking.awaited_by(journey.current.parsed)}


def _named(found: Sequence[Happening], names: Collection[str]) -> list[Happening]:
    return [each for each in found if each.name in names]
