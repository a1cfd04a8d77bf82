"""Lets in those who were in a journey's segment before it was activated, if that is asked for.

They enter in batches, each of which commits with its place, so there can be any number of them.
"""

from collections import Counter
from time import monotonic
from uuid import UUID

from sqlalchemy import Select, exists, func, select
from sqlalchemy.dialects.postgresql import insert

from handbill.audience import membership
from handbill.audience.segment_tables import Member, Segment
from handbill.audience.tables import User
from handbill.experiments.assignment_sql import admits, is_not_held_out
from handbill.journeys import entering, gating
from handbill.journeys.tables import Journey, JourneyIntake, JourneyStatus
from handbill.kit.db.work import Work
from handbill.kit.feed.emitting import nudge_readers

BATCH = 2000
TURN_SECONDS = 3.0


def segment_of(work: Work, journey: Journey) -> Segment | None:
    name = journey.current.parsed.trigger.segment
    return work.session.scalar(select(Segment).where(func.lower(Segment.name) == func.lower(name)))


def count(work: Work, journey: Journey, segment: Segment) -> int:
    """How many would enter now."""
    members = select(func.count()).select_from(Member).join(User, User.id == Member.user_id)
    wanted = [*entering.fits_audience(work, journey, None), entering.may_enter(work, journey)]
    gate, holdout = gating.gates_of(work, journey)
    if gate:
        wanted += [admits(gate, User.id), is_not_held_out(holdout, User.id)]
    return work.session.scalar(members.where(Member.filling == segment.filling, *wanted)) or 0


def is_filling(work: Work, segment: Segment) -> bool:
    return bool(work.session.scalar(select(membership.IS_FILLING).where(Segment.id == segment.id)))


def start(work: Work, journey: Journey) -> None:
    """The feed's functions do the work. Asking again begins again, and nobody enters twice."""
    if segment := segment_of(work, journey):
        fresh = {"segment_id": segment.id, "place": ""}
        adding = insert(JourneyIntake).values(journey_id=journey.id, **fresh)
        work.session.execute(
            adding.on_conflict_do_update(index_elements=["journey_id"], set_=fresh)
        )
        work.after_commit(nudge_readers)


def due(work: Work) -> list[UUID]:
    """With `take_turn`, a step of the feed's functions."""
    return list(work.session.scalars(_ready()))


def take_turn(work: Work, journey_id: UUID) -> Counter[str]:
    turn_ends = monotonic() + TURN_SECONDS
    done: Counter[str] = Counter()
    while True:
        entering.lock(work)
        if not work.session.scalar(_ready().where(JourneyIntake.journey_id == journey_id)):
            return done
        if done and monotonic() > turn_ends:
            work.after_commit(nudge_readers)
            return done
        done["journey_members_entered"] += _enter_batch(work, journey_id)
        work.checkpoint()


def _ready() -> Select[UUID]:
    """An intake waits during a pause, and until its segment's members have all been found."""
    is_unfinished = exists().where(Segment.id == JourneyIntake.segment_id, membership.IS_FILLING)
    intakes = select(JourneyIntake.journey_id).join(Journey)
    return intakes.where(Journey.status != JourneyStatus.PAUSED, ~is_unfinished)


def _enter_batch(work: Work, journey_id: UUID) -> int:
    """Archiving the journey, or giving it another trigger, ends the intake."""
    journey = work.session.get_one(Journey, journey_id)
    segment = segment_of(work, journey) if entering.hold_live(work, [journey]) else None
    intake = work.session.get_one(JourneyIntake, journey_id, populate_existing=True)
    if segment is None or segment.id != intake.segment_id:
        work.session.delete(intake)
        return 0
    later = select(Member.user_id).filter_by(filling=segment.filling)
    later = later.where(Member.user_id > intake.place).order_by(Member.user_id)
    user_ids = work.session.scalars(later.limit(BATCH)).all()
    if len(user_ids) < BATCH:
        work.session.delete(intake)
    else:
        intake.place = user_ids[-1]
    shown = {"segmentId": str(segment.id), "name": segment.name, "historic": False}
    entrants = [
        entering.Entrant(id, work.now, work.now, shown | {"userId": id})
        for id in entering.in_audience(work, journey, user_ids)
    ]
    return len(entering.enter(work, journey, entrants))
