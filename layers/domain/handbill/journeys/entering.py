"""Starts runs. Constraints decide who may have one, so any number of callers can try at once."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import selectinload

from handbill.audience import erasure_lock
from handbill.audience.tables import User
from handbill.journeys import counts, definition, gating
from handbill.journeys.event_data import EventData
from handbill.journeys.tables import LIVE, Journey, JourneyEntry, JourneyRun, RunStatus
from handbill.kit.db.work import Work
from handbill.outreach.targeting import IS_CUSTOMER
from handbill.segments import compiling
from handbill.segments.compiling import UserFilter

# The upsert locks a user's entry, and judges re-entry by its newest version. A trigger that meets
# an active run must not move the entry, so that is looked for first. The index of active runs has
# the last word.
_ENTER = """
WITH given AS (
  SELECT * FROM jsonb_to_recordset(CAST(:entrants AS jsonb)) AS given (user_id text,
    triggered_at timestamptz, reported_at timestamptz, event jsonb, depth int, heard text[])
), admitted AS (
  INSERT INTO journey_entries AS last (journey_id, user_id, entered_at)
  SELECT CAST(:journey AS uuid), user_id, reported_at FROM given WHERE NOT EXISTS (
    SELECT FROM journey_runs
    WHERE journey_id = :journey AND user_id = given.user_id AND status = 'ACTIVE' OFFSET 0)
  ORDER BY user_id
  ON CONFLICT (journey_id, user_id) DO UPDATE SET entered_at = excluded.entered_at
  WHERE last.entered_at + make_interval(hours => 24 * CAST(:days AS int)) <= excluded.entered_at
  RETURNING user_id
)
INSERT INTO journey_runs (journey_id, version_id, user_id, step, due_at, event, depth, heard,
  triggered_at, entered_at)
SELECT :journey, :version, user_id, :step, :due_at, event, depth, heard, triggered_at, :now
FROM given JOIN admitted USING (user_id) ORDER BY user_id
ON CONFLICT (journey_id, user_id) WHERE status = 'ACTIVE' DO NOTHING
RETURNING user_id, id"""
# This is the upsert's rule for re-entry. It leaves out the rule about an active run, since how long
# a run lasts can depend on the arm, and entering an experiment must not.
_NOT_TOO_SOON = """
SELECT user_id
FROM unnest(CAST(:ids AS text[]), CAST(:times AS timestamptz[])) AS given (user_id, reported_at)
WHERE NOT EXISTS (
  SELECT FROM journey_entries WHERE journey_id = :journey AND user_id = given.user_id AND coalesce(
    entered_at + make_interval(hours => 24 * CAST(:days AS int)) > reported_at, true) OFFSET 0)"""


@dataclass(frozen=True)
class Entrant:
    user_id: str
    triggered_at: datetime
    reported_at: datetime
    """`reentryDays` runs from one trigger's report to the next, however late each is read."""
    event: EventData
    depth: int = 0
    heard: list[str] = field(default_factory=list)


def lock(work: Work) -> None:
    """Take this before starting or ending runs for events, and before any row's lock.

    Each log's reader must see the runs that the other starts, or it could miss their exits. And an
    erasure must see a user's new run, or come first.
    """
    erasure_lock.hold_up(work)
    work.advisory_lock("journey entries")
    work.refresh_now()


def hold_live(work: Work, journeys: Collection[Journey]) -> set[Journey]:
    """Those that are still live. Archiving one now waits, and so finds its new runs."""
    if not journeys:
        return set()
    live = select(Journey).where(
        Journey.id.in_(each.id for each in journeys), Journey.status.in_(LIVE)
    )
    held = (
        live.order_by(Journey.id).with_for_update(read=True).options(selectinload(Journey.current))
    )
    return set(work.session.scalars(held.execution_options(populate_existing=True)))


def fits_audience(
    work: Work, journey: Journey, among: UserFilter | None
) -> list[ColumnElement[bool]]:
    """SQL that is true of the customers who fit the journey's audience now."""
    if (audience := journey.current.parsed.audience) is None:
        return [IS_CUSTOMER]
    compiling.plan_for_many_users(work)
    return [
        IS_CUSTOMER,
        compiling.condition(audience, work.now, compiling.stored_rules(work), among),
    ]


def may_enter(work: Work, journey: Journey) -> ColumnElement[bool]:
    """SQL that is true of the users whom `enter` would admit now. It serves to count them."""
    entered = exists().where(JourneyEntry.journey_id == journey.id, JourneyEntry.user_id == User.id)
    if days := journey.current.parsed.reentry_days:
        entered = entered.where(JourneyEntry.entered_at > work.now - timedelta(days=days))
    runs = exists().where(JourneyRun.journey_id == journey.id, JourneyRun.user_id == User.id)
    return ~entered & ~runs.where(JourneyRun.status == RunStatus.ACTIVE)


def in_audience(work: Work, journey: Journey, user_ids: Collection[str]) -> set[str]:
    """Those who are in it. A guest is not, nor anyone else whom Handbill has no user for."""
    among = compiling.is_one_of(user_ids)
    fitting = select(User.id).where(among(User.id), *fits_audience(work, journey, among))
    return set(work.session.scalars(fitting))


def enter(work: Work, journey: Journey, entrants: Sequence[Entrant]) -> dict[str, int]:
    """Start a run for each of these users who may have one. Gives the runs' ids by user."""
    if entrants and journey.experiment_id:
        entrants = _past_the_experiment(work, journey, entrants)
    if not entrants:
        return {}
    version = journey.current
    started = work.run(
        _ENTER,
        # orjson is not used, since it refuses an integer beyond 64 bits, which a property may be.
        entrants=json.dumps([vars(each) for each in entrants], default=datetime.isoformat),
        journey=journey.id,
        version=version.id,
        days=version.parsed.reentry_days,
        step=definition.first_id(version.parsed),
        due_at=journey.time_at(work.now),
        now=work.now,
    )
    counts.add(work, journey.id, entered=len(started))
    return {row[0]: row[1] for row in started}


def _past_the_experiment(
    work: Work, journey: Journey, entrants: Sequence[Entrant]
) -> list[Entrant]:
    """Those who are kept out use up no entry, so they can enter once the journey is detached."""
    found = work.run(
        _NOT_TOO_SOON,
        ids=[each.user_id for each in entrants],
        times=[each.reported_at.isoformat() for each in entrants],
        journey=journey.id,
        days=journey.current.parsed.reentry_days,
    )
    wanted = {user_id for (user_id,) in found}
    refused = gating.expose(work, journey, wanted)
    counts.add(work, journey.id, kept_out=len(refused))
    admitted = wanted - refused.keys()
    return [each for each in entrants if each.user_id in admitted]
