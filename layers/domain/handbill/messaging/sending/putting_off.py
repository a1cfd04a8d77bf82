"""Puts deliveries off until quiet hours end, and releases them if those hours change.

A delivery that is put off is `WAITING`, with a `retry_at`, and a `detail` that names the hours.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, time
from functools import cache
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy import ARRAY, BigInteger, ColumnElement, Row, any_, literal, select, update

from handbill.audience.tables import User
from handbill.kit import clock
from handbill.kit.db.work import Work
from handbill.messaging.sending import tickets
from handbill.messaging.sending.quiet_hours import QuietHours, quiet_until
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import QUIET_HOURS, Delivery, SendingRules, SourceKind

ROWS_AT_A_TIME = 5000
_STEP_SECONDS = 4  # Another step begins only if this much time is left.


def zone_of(users_zone: str | None) -> ZoneInfo:
    return ZoneInfo(users_zone) if users_zone else clock.zone()


def put_off_sleepers(
    work: Work, hours: QuietHours, rows: Sequence[Delivery], people: Mapping[str, Recipient]
) -> list[Delivery]:
    """Return the deliveries to people for whom it is not quiet, and put the others off."""
    awake = []
    for row in rows:
        if until := quiet_until(hours, zone_of(people[row.user_id].user.time_zone), work.now):
            row.retry_at, row.detail = until, _reason(hours)
        else:
            awake.append(row)
    if len(awake) < len(rows):
        _put_off_those_ahead(work, hours, rows)
    return awake


def _put_off_those_ahead(work: Work, hours: QuietHours, batch: Sequence[Delivery]) -> None:
    """Put off the sleepers among the source's next deliveries, thousands at a time.

    Otherwise a large audience that is asleep would be claimed and put back a handful at a time.
    Those who are awake are not locked, so that other senders still find them.
    """
    users_zone = select(User.time_zone).where(User.id == Delivery.user_id.collate("default"))
    last = batch[-1]
    ahead = select(Delivery.id, users_zone.scalar_subquery()).where(
        Delivery.source_id == last.source_id
    )
    # They are read in the order in which the sender will come to them.
    if last.source_kind is SourceKind.CAMPAIGN:
        ahead = ahead.where(Delivery.is_due(work.now), Delivery.user_id > last.user_id)
        ahead = ahead.order_by(Delivery.status, Delivery.user_id)
    else:
        ahead = ahead.where(Delivery.is_due_single(work.now)).order_by(*Delivery.order_of_singles())
    until_in = cache(lambda name: quiet_until(hours, zone_of(name), work.now))
    sleepers: defaultdict[datetime, list[int]] = defaultdict(list)
    for id, zone_name in work.session.execute(ahead.limit(ROWS_AT_A_TIME)):
        if until := until_in(zone_name):
            sleepers[until].append(id)
    for until, ids in sleepers.items():
        listed = Delivery.id == any_(literal(ids, ARRAY(BigInteger)))
        _change(work, listed & Delivery.is_due(work.now), until, _reason(hours))


def sources_to_release(work: Work) -> Sequence[Row[SourceKind, UUID]]:
    """List the sources with deliveries that wait for hours which are no longer the quiet ones."""
    found = select(Delivery.source_kind, Delivery.source_id).where(_is_outdated(work))
    return work.session.execute(found.distinct()).all()


def release(work: Work, source: Row[SourceKind, UUID]) -> Counter[str]:
    """Make those deliveries due, so that a sender judges each anew.

    A change of the rules calls this. So does the dispatch job, for those that the request had no
    time for, or that a sender was putting off at that very moment.
    """
    kind, source_id = source
    released = 0
    while work.seconds_left() > _STEP_SECONDS:
        outdated = _is_outdated(work) & (Delivery.source_id == source_id)
        if not (count := _change(work, outdated, None, None)):
            break
        released += count
        work.checkpoint()
    if released:
        work.after_commit(lambda: tickets.issue_for(kind, source_id, released))
    return Counter(deliveries_released=released)


def _is_outdated(work: Work) -> ColumnElement[bool]:
    rules = work.session.get(SendingRules, SendingRules.ID)
    if rules and rules.quiet_hours:
        return Delivery.is_put_off() & (Delivery.detail != _reason(rules.quiet_hours))
    return Delivery.is_put_off()


def _change(
    work: Work, which: ColumnElement[bool], retry_at: datetime | None, detail: str | None
) -> int:
    """Change a limited number of deliveries that no sender has locked, and return how many."""
    batch = Delivery.is_among_unlocked(select(Delivery.id).where(which), ROWS_AT_A_TIME)
    changed = update(Delivery).where(batch).values(retry_at=retry_at, detail=detail)
    return work.session.connection().execute(changed).rowcount


def _reason(hours: QuietHours) -> str:
    return f"{QUIET_HOURS}, from {_shown(hours.start)} to {_shown(hours.end)}"


def _shown(moment: time) -> str:
    return moment.isoformat("seconds" if moment.second else "minutes")
