"""The hourly job. It enters users into the global holdout, and then stores experiments' results."""

from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import func, or_, select

from handbill.audience import erasure_lock, erasures
from handbill.audience.tables import Erasure, User
from handbill.experiments import entries
from handbill.experiments.tables import Entry, Experiment, StoredResult
from handbill.kit.db.work import Work
from handbill.lift import results, stored_results

LATE_REFUNDS = timedelta(days=30)
"""How long results are kept up to date after the last window has closed."""
STATEMENT_SECONDS = 300
USERS_A_BATCH = 10_000

# Entering stops while this much of the run is left, so that results are stored too.
_SECONDS_FOR_RESULTS = 480
_DAY = timedelta(days=1)


def holdouts_to_fill(work: Work) -> list[UUID]:
    """List the running holdout, and any that just stopped and may lack the newest users."""
    is_recent = or_(Experiment.stopped_at.is_(None), Experiment.stopped_at > work.now - _DAY)
    found = select(Experiment.id).where(
        Experiment.is_holdout, Experiment.deleted_at.is_(None), is_recent
    )
    return list(work.session.scalars(found.order_by(Experiment.seq.desc())))


def fill_holdout(work: Work, id: UUID) -> dict[str, int]:
    """Enter each user as of the later of the holdout's start and their joining.

    Each batch is committed. If the time runs out, the next run passes quickly over what is done.
    """
    entered, after = 0, ""
    while True:
        batch = select(User.id).where(User.id > after).order_by(User.id).limit(USERS_A_BATCH)
        last = work.session.scalar(select(func.max(batch.subquery().c.id)))
        if last is None:
            return {"entered": entered}
        entered += _enter_users(work, work.session.get_one(Experiment, id), after, last)
        after = last
        work.checkpoint()
        if work.seconds_left() < _SECONDS_FOR_RESULTS:
            return {"entered": entered, "left_for_next_run": 1}


def experiments_due(work: Work) -> list[UUID]:
    """The small ones come first, since they are quick. Then those that have waited longest."""
    last_run = (
        select(func.max(StoredResult.computed_at))
        .where(StoredResult.experiment_id == Experiment.id)
        .scalar_subquery()
    )
    started = select(Experiment, last_run).where(
        Experiment.started_at.is_not(None), Experiment.deleted_at.is_(None)
    )
    due = [
        experiment.id
        for experiment, computed_at in work.session.execute(
            started.order_by(last_run.nulls_first(), Experiment.seq)
        )
        if is_due(experiment.last_window_closes_at, computed_at, work.now)
    ]
    return sorted(due, key=lambda id: not results.is_small(work, id))


def is_due(closes_at: datetime | None, computed_at: datetime | None, now: datetime) -> bool:
    """Each run until the last window has closed, and then daily while refunds may still come."""
    if closes_at is None or computed_at is None or computed_at < closes_at:
        return True
    return computed_at < closes_at + LATE_REFUNDS and now - computed_at >= _DAY


def store_results(work: Work, id: UUID) -> dict[str, int]:
    return {"results_stored": int(stored_results.store(work, work.session.get_one(Experiment, id)))}


def _enter_users(work: Work, holdout: Experiment, after: str, last: str) -> int:
    """Enter the users in this range of ids who have no entry yet, and return their number.

    An erased user's orders stay in the totals. If the host creates them again, perhaps with the
    old `createdAt`, they enter after the erasure, so that those orders do not count twice.
    Erasures are kept for a limited time, so nobody enters as of a time before that.
    """
    erasure_lock.hold_up(work)
    remembered_since = work.now - timedelta(Erasure.KEPT_DAYS)
    joined_at = func.greatest(holdout.started_at, User.created_at, remembered_since)
    # The range is given for the entries too, or each batch could read all of them.
    has_entered = select(Entry.user_id).where(
        Entry.experiment_id == holdout.id,
        Entry.user_id == User.id,
        Entry.user_id.between(after, last),
    )
    missing = select(User.id, joined_at).where(
        User.id > after,
        User.id <= last,
        joined_at < holdout.stopped_at if holdout.stopped_at else joined_at <= work.now,
        ~has_entered.exists(),
    )
    times: dict[str, datetime] = dict(work.session.execute(missing).all())
    for user_id, erased in erasures.find(work, times).by_user.items():
        times[user_id] = max(times[user_id], erased[-1].erased_at + timedelta.resolution)
    entries.enter_each(work, holdout.gate(), times)
    return len(times)
