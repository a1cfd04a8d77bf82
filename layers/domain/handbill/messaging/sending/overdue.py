"""Each minute, finds the deliveries that no ticket is coming for.

Those are single messages whose ticket was lost or whose sender died, and any delivery whose time to
be tried again has come. The dispatch job replaces a campaign's lost tickets.
"""

from collections import Counter
from collections.abc import Callable
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Select, Update, func, select, update

from handbill.kit.db.work import Work
from handbill.messaging.sending import outcomes, tickets
from handbill.messaging.tables import Delivery, DeliveryStatus

ABANDONED_AFTER = timedelta(minutes=5)  # This is longer than a sender can run.
SENDER_DIED = "Its sender died"
ROWS_AT_A_TIME = 10_000

Task = Callable[[Work], Counter[str]]


def tasks(work: Work) -> list[Task]:
    """List what there is to do. Finding nothing costs one statement, on small indexes."""
    found: dict[Task, Select[int]] = {
        _close_abandoned: _abandoned(work.now),
        _wake_for_singles: _due_singles(work.now),
        _release_campaigns: _no_longer_put_off(work.now),
    }
    firsts = work.session.execute(
        select(*(ids.limit(1).scalar_subquery() for ids in found.values()))
    )
    return [task for task, id in zip(found, firsts.one(), strict=True) if id is not None]


def do(work: Work, task: Task) -> Counter[str]:
    return task(work)


def _close_abandoned(work: Work) -> Counter[str]:
    """Nobody knows whether these went out, so they are never sent again."""
    closed = _update(_abandoned(work.now)).values(
        status=DeliveryStatus.UNKNOWN, detail=SENDER_DIED, data=None
    )
    rows = work.session.scalars(closed.returning(Delivery)).all()
    outcomes.announce(work, rows)
    return Counter(deliveries_unknown=len(rows))


def _wake_for_singles(work: Work) -> Counter[str]:
    """One ticket is enough for any backlog, since a sender that uses up a full one renews it."""
    due = _due_singles(work.now).limit(tickets.DELIVERIES_PER_TICKET).subquery()
    count = work.session.execute(select(func.count()).select_from(due)).scalar_one()
    work.after_commit(lambda: tickets.issue_for_singles(count))
    return Counter(single_messages_queued=count)


def _release_campaigns(work: Work) -> Counter[str]:
    """Clearing `retry_at` queues each delivery once, even if its campaign is paused for weeks."""
    released = _update(_no_longer_put_off(work.now)).values(retry_at=None)
    counts = Counter(work.session.connection().scalars(released.returning(Delivery.source_id)))
    work.checkpoint()
    for campaign_id, count in counts.items():
        tickets.issue(campaign_id, count)
    return Counter(deliveries_released=counts.total())


def _abandoned(now: datetime) -> Select[int]:
    sending = Delivery.is_single(DeliveryStatus.SENDING)
    return _ids(sending, Delivery.attempted_at < now - ABANDONED_AFTER).order_by(
        Delivery.attempted_at
    )


def _due_singles(now: datetime) -> Select[int]:
    return _ids(Delivery.is_due_single(now)).order_by(*Delivery.order_of_singles())


def _no_longer_put_off(now: datetime) -> Select[int]:
    return _ids(Delivery.waits_in_campaign(), Delivery.retry_at <= now).order_by(Delivery.retry_at)


def _ids(*where: ColumnElement[bool]) -> Select[int]:
    """Each caller adds its index's order, which keeps the planner from reading the table."""
    return select(Delivery.id).where(*where).correlate(None)


def _update(ids: Select[int]) -> Update:
    return update(Delivery).where(Delivery.is_among_unlocked(ids, ROWS_AT_A_TIME))
