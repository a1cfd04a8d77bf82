"""Tells the feed that a user's paid time is about to run out."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import ColumnElement, and_, exists, or_, select, update
from sqlalchemy.orm import aliased

from handbill.kit.db.work import Work
from handbill.subscriptions import events, settlement
from handbill.subscriptions.tables import Subscription, SubscriptionStatus

NOTICE = timedelta(days=3)
_MOST_IN_A_RUN = 1000


def due(work: Work) -> Iterable[UUID]:
    found = select(Subscription.id).where(_is_due(work.now))
    return work.session.scalars(found.order_by(Subscription.end_date).limit(_MOST_IN_A_RUN))


def announce(work: Work, subscription_id: UUID) -> Counter[str]:
    """The user may have renewed since the period was listed, so look again under their lock."""
    settlement.lock_subscriber(work, subscription_id)
    period = work.session.scalar(
        update(Subscription)
        .where(Subscription.id == subscription_id, _is_due(work.now))
        .values(announced_end=Subscription.end_date)
        .returning(Subscription)
        .execution_options(synchronize_session=False)
    )
    if period:
        events.period_ending(work, period)
    return Counter(subscriptions_ending=int(period is not None))


def _is_due(now: datetime) -> ColumnElement[bool]:
    bought, end, later = Subscription.created_at, Subscription.end_date, aliased(Subscription)
    return and_(
        Subscription.status == SubscriptionStatus.ACTIVE,
        end > now,
        end <= now + NOTICE,
        Subscription.announced_end.is_distinct_from(end),
        # A short period waits until half has gone, or its warning would come with its purchase.
        or_(end - bought > NOTICE, end - now <= now - bought),
        ~exists().where(
            later.user_id == Subscription.user_id,
            later.status == SubscriptionStatus.ACTIVE,
            later.end_date > end,
        ),
    )
