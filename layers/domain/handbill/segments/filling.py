"""Goes through all users in ranges, to build a new filling or to refresh the one that is shown.

A *filling* is the set of members that one version of a rule selects, and a *pass* is one walk
through all users. A filling is *shown* once it is whole, and products then read it.

Each range commits with its place, so a run can stop or die anywhere and the next one goes on.
"""

from collections import Counter
from datetime import timedelta
from enum import StrEnum
from functools import partial
from time import monotonic

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Select,
    SQLColumnExpression,
    and_,
    delete,
    literal,
    select,
    update,
)

from handbill.audience import membership
from handbill.audience.segment_tables import Filling, Member, Segment
from handbill.audience.tables import User
from handbill.kit import logs
from handbill.kit.db.work import Work
from handbill.kit.feed.emitting import nudge_readers
from handbill.kit.feed.log import FEED
from handbill.segments import announcing, kept_fillings, members
from handbill.segments.kept_fillings import KeptFilling

# This leaves a pass ten minutes in which to keep the promise of an hour.
BETWEEN_PASSES = timedelta(minutes=50)
PAUSE_AFTER_FAILURE = timedelta(minutes=5)
FIRST_RANGE = 5000
LARGEST_RANGE = 100_000
MOST_CHANGES = 5000  # Each change of a range is an event, which is held in memory.
DELETED_AT_A_TIME = 20_000
TURN_SECONDS = 3.0
# Readers, erasures and edits wait for a range. But each range may scan all recent orders, so
# shorter ones would make a pass much slower.
_RANGE_SECONDS = 1.0
_REQUEST_NEEDS_SECONDS = 12


class Task(StrEnum):
    """Each has a turn of its own, so that a new segment never waits behind fifty refreshes."""

    BUILD = "build"
    REFRESH = "refresh"
    CLEAR = "clear"


def start(work: Work, segment: Segment) -> None:
    """Begin a new filling, after a change to the segment's rule or to a rule that it names.

    The first range is done here, so with few users the segment is ready at once. The caller takes
    `members.lock` before it locks or changes the segment.
    """
    members.lock(work)
    _retire_filling(work, segment)
    filling = Filling(segment_id=segment.id, users_per_range=FIRST_RANGE, next_range_at=work.now)
    _begin_pass(work, filling)
    work.session.add(filling)
    work.session.flush()
    if work.seconds_left() > _REQUEST_NEEDS_SECONDS:
        _advance(work, filling.id)
    work.session.flush()
    work.session.refresh(segment)


def discard(work: Work, segment: Segment) -> None:
    """Call this when a segment is deleted. Its rows are deleted later, in batches."""
    members.lock(work)
    _retire_filling(work, segment)
    membership.changed_for_everyone(work)


def due_tasks(work: Work) -> list[Task]:
    """List the tasks that have work. `feed_readers` calls `take_turn` for each."""
    are_due = work.session.execute(select(*(_waiting(work, task).exists() for task in Task))).one()
    return [task for task, is_due in zip(Task, are_due, strict=True) if is_due]


def take_turn(work: Work, task: Task) -> Counter[str]:
    """Do ranges for a few seconds, each for the filling that has waited longest."""
    turn_ends = monotonic() + TURN_SECONDS
    done: Counter[str] = Counter()
    while True:
        members.lock(work)
        filling_id = work.session.scalar(_waiting(work, task).limit(1))
        if filling_id is None:
            return done
        if done and monotonic() > turn_ends:
            work.after_commit(nudge_readers)
            return done
        done[_clear(work, filling_id) if task is Task.CLEAR else _advance(work, filling_id)] += 1
        work.checkpoint()


def _waiting(work: Work, task: Task) -> Select[int]:
    is_shown = select(Segment.id).where(Segment.filling == Filling.id).exists()
    is_kept = Filling.segment_id.is_not(None)
    pass_is_due = Filling.place.is_not(None) | (Filling.next_pass_at <= work.now)
    is_due = is_kept & pass_is_due & (Filling.next_range_at <= work.now)
    needs = {
        Task.BUILD: is_due & ~is_shown,
        Task.REFRESH: is_due & is_shown,
        Task.CLEAR: ~is_kept & ~is_shown,
    }
    return select(Filling.id).where(needs[task]).order_by(Filling.next_range_at, Filling.id)


def _retire_filling(work: Work, segment: Segment) -> None:
    """Stop updating the segment's filling. A shown one is still read until the next is whole."""
    retiring = update(Filling).filter_by(segment_id=segment.id)
    work.session.execute(retiring.values(segment_id=None, place=""))


def _advance(work: Work, filling_id: int) -> str:
    """Do a filling's next range, and say what came of it. A failure holds up no other filling."""
    [kept] = kept_fillings.load(work, Filling.id == filling_id)
    filling = kept.filling
    if filling.place is None:
        _begin_pass(work, filling)
    filling.next_range_at = work.now
    try:
        with members.attempt(work):
            _do_range(work, kept)
    except members.AttemptFailed as failure:
        if failure.timed_out and filling.users_per_range > 1:
            filling.users_per_range = max(1, filling.users_per_range // 8)
        else:
            logs.exception("a segment's range failed", segment=str(filling.segment_id))
            filling.next_range_at = work.now + PAUSE_AFTER_FAILURE
        return "segment_ranges_failed"
    return "segment_ranges" if filling.place is not None else _end_pass(work, kept)


def _do_range(work: Work, kept: KeptFilling) -> None:
    filling, started = kept.filling, monotonic()
    after, users = filling.place or "", filling.users_per_range
    later = select(User.id).where(User.id > after).order_by(User.id)
    last = work.session.scalar(later.offset(users - 1).limit(1))
    among = partial(_in_range, after, last)
    holds = kept.condition(work.now, among)
    matching = select(literal(filling.id, BigInteger), User.id).where(among(User.id), holds)
    if kept.is_shown:
        scope = and_(Member.filling == filling.id, among(Member.user_id))
        changes = members.reconcile(work, matching, scope, MOST_CHANGES)
        announcing.announce(work, [kept], changes, by_pass=True)
        if len(changes) == MOST_CHANGES:
            last, users = changes[-1].user_id, max(1, users // 4)
    else:
        members.add(work, filling.id, matching)
    growth = min(8.0, _RANGE_SECONDS / (monotonic() - started))
    filling.place = last
    if last is not None:  # The last range is short, and so says nothing of the pace.
        filling.users_per_range = max(1, min(LARGEST_RANGE, round(users * growth)))


def _in_range(after: str, last: str | None, id: SQLColumnExpression[str]) -> ColumnElement[bool]:
    return id > after if last is None else and_(id > after, id <= last)


def _begin_pass(work: Work, filling: Filling) -> None:
    filling.pass_position = FEED.last_placed(work)
    filling.place = ""
    filling.pass_started_at = work.now
    filling.next_pass_at = work.now + BETWEEN_PASSES


def _end_pass(work: Work, kept: KeptFilling) -> str:
    filling, segment = kept.filling, kept.segment
    filling.refreshed_position = filling.pass_position
    segment.refreshed_at = filling.pass_started_at
    if kept.is_shown:
        return "segments_refreshed"
    work.session.refresh(filling, ["size"])
    segment.filling, segment.size = filling.id, filling.size
    membership.changed_for_everyone(work)
    return "segments_filled"


def _clear(work: Work, filling_id: int) -> str:
    """Delete a batch of a filling that nobody sees, and then the filling itself."""
    filling = work.session.get_one(Filling, filling_id, populate_existing=True)
    own, after = Member.filling == filling_id, filling.place or ""
    later = select(Member.user_id).where(own, Member.user_id > after).order_by(Member.user_id)
    filling.place = work.session.scalar(later.offset(DELETED_AT_A_TIME - 1).limit(1))
    batch = delete(Member).where(own, _in_range(after, filling.place, Member.user_id))
    work.session.connection().execute(batch)
    if filling.place is None:
        work.session.delete(filling)
    return "segment_batches_cleared"
