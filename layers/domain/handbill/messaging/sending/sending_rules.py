"""Applies the sending rules to a sender's batch: quiet hours, and then the daily cap."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import timedelta

from sqlalchemy import select

from handbill.kit.db.work import Work
from handbill.messaging.content import Draft
from handbill.messaging.sending import putting_off
from handbill.messaging.sending.putting_off import zone_of
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import Delivery, DeliveryStatus, SendingRules

# One that is with the provider, or whose result is unknown, may well reach the person.
_COUNTED = (DeliveryStatus.SENDING, DeliveryStatus.SENT, DeliveryStatus.UNKNOWN)
_LONGER_THAN_ANY_DAY = timedelta(days=2)

# Every sender takes these locks in the same order, so that two cannot wait for each other.
_LOCK_USERS = """
SELECT pg_advisory_xact_lock(hashtextextended('daily cap ' || id, 0))
FROM unnest(CAST(:sorted_ids AS text[])) id"""


def apply(
    work: Work, draft: Draft, rows: Sequence[Delivery], people: Mapping[str, Recipient]
) -> list[Delivery]:
    """Return those of a source's claimed deliveries that may go now. The rest wait or are skipped.

    The caller must mark the ones that it sends in this same transaction, since that is what the
    next sender counts.
    """
    for row in rows:
        row.transactional = draft.transactional
    if draft.transactional or not rows:
        return list(rows)
    with work.session.no_autoflush:  # The batch would otherwise be written twice.
        rules = work.session.get(SendingRules, SendingRules.ID)
    if rules and (hours := rules.quiet_hours):
        rows = putting_off.put_off_sleepers(work, hours, rows, people)
    if rules and rules.max_per_day and rows:
        rows = _keep_within_cap(work, rules.max_per_day, rows, people)
    return list(rows)


def _keep_within_cap(
    work: Work, cap: int, rows: Sequence[Delivery], people: Mapping[str, Recipient]
) -> list[Delivery]:
    had = _lock_and_count_today(work, {row.user_id: people[row.user_id] for row in rows})
    in_batch: Counter[str] = Counter()
    kept = []
    for row in rows:
        if had[row.user_id] >= cap:
            row.status, row.detail = DeliveryStatus.SKIPPED, f"Reached the daily cap of {cap}"
        # A user's earlier delivery in this batch may yet be skipped or fail. So one that it leaves
        # no room for is not skipped here: it stays due, and a later batch decides.
        elif had[row.user_id] + in_batch[row.user_id] < cap:
            in_batch[row.user_id] += 1
            kept.append(row)
    return kept


def _lock_and_count_today(work: Work, people: Mapping[str, Recipient]) -> Counter[str]:
    """Count each user's marketing messages in their own calendar day.

    The deliveries are the count, so there is no counter to give back to when one is not sent.
    """
    work.run(_LOCK_USERS, sorted_ids=sorted(people))
    recent = select(Delivery.user_id, Delivery.attempted_at).where(
        Delivery.user_id.in_(people),
        Delivery.status.in_(_COUNTED),
        ~Delivery.transactional,
        Delivery.attempted_at > work.now - _LONGER_THAN_ANY_DAY,
    )
    had: Counter[str] = Counter()
    for user_id, attempted_at in work.session.execute(recent):
        zone = zone_of(people[user_id].user.time_zone)
        today = work.now.astimezone(zone).date()
        if attempted_at and attempted_at.astimezone(zone).date() == today:
            had[user_id] += 1
    return had
