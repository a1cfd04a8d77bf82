"""Stores what became of a batch, and decides when each of its deliveries is retried."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import select

from handbill.kit import logs
from handbill.kit.db.work import Work
from handbill.kit.secrets import NotConfigured
from handbill.messaging import devices
from handbill.messaging.protocol import Result, Verdict
from handbill.messaging.sending import (
    outcomes,
)
from handbill.messaging.sending.preparing import DeliveryKey, log_unexpected
from handbill.messaging.sending.sources import Ended, Held, Source
from handbill.messaging.tables import Delivery, DeliveryStatus

MAX_ATTEMPTS = 10
_FIRST_WAIT_SECONDS = 60
_MAX_WAIT_SECONDS = 6 * 3600
_HELD_FOR = timedelta(minutes=5)

_STATUSES = {
    Verdict.SENT: DeliveryStatus.SENT,
    Verdict.UNKNOWN: DeliveryStatus.UNKNOWN,
    Verdict.RETRY: DeliveryStatus.WAITING,
    Verdict.FAILED: DeliveryStatus.FAILED,
    Verdict.GONE: DeliveryStatus.FAILED,
}


class PersonResult(NamedTuple):
    result: Result
    dead_tokens: list[str]


def record_results(work: Work, source: Source, sent: Mapping[DeliveryKey, PersonResult]) -> int:
    """Store a batch's results, and return how many seconds to wait before the next batch."""
    source.lock(work)
    found = select(Delivery).where(Delivery.id.in_([id for id, _ in sent])).order_by(Delivery.id)
    locked = work.session.scalars(found.with_for_update()) if sent else ()
    rows = [row for row in locked if (row.id, row.user_id) in sent]
    waits = [_store_result(work, row, sent[row.id, row.user_id].result) for row in rows]
    outcomes.announce(work, rows)
    source.settle(work, [row for row in rows if row.status is DeliveryStatus.SENT])
    devices.drop(work, [token for each in sent.values() for token in each.dead_tokens])
    if failures := sum(
        each.result.verdict in (Verdict.UNKNOWN, Verdict.RETRY) for each in sent.values()
    ):
        logs.add_to_metric("ProviderFailures", failures)
    return max(waits, default=0)


def set_aside(work: Work, rows: Sequence[Delivery], obstacle: Exception) -> None:
    """Move single messages that cannot go now out of the way of the others."""
    if isinstance(obstacle, Held | Ended):
        why = str(obstacle)
    elif isinstance(obstacle, NotConfigured):
        why = obstacle.message
        logs.warning("cannot send", source=str(rows[0].source_id), why=why)
        logs.add_to_metric("ProviderFailures", len(rows))
    else:
        why = log_unexpected(obstacle)
    for row in rows:
        if isinstance(obstacle, Held):
            row.retry_at, row.detail = work.now + _HELD_FOR, why
        elif isinstance(obstacle, Ended):
            row.status, row.detail, row.attempted_at = DeliveryStatus.SKIPPED, why, work.now
            row.forget_data_if_settled()
        else:
            row.attempts, row.attempted_at = row.attempts + 1, work.now
            _store_result(work, row, Result(Verdict.RETRY, why))
    outcomes.announce(work, rows)


def _store_result(work: Work, row: Delivery, result: Result) -> int:
    """Return the seconds until the delivery is tried again, or 0 if it is settled."""
    row.status, row.detail = _STATUSES[result.verdict], result.detail or None
    row.provider_message_id = result.provider_message_id or row.provider_message_id
    wait = 0
    if not result.counts_as_attempt:
        row.attempts -= 1
    if result.verdict is Verdict.RETRY and row.attempts >= MAX_ATTEMPTS:
        row.status = DeliveryStatus.FAILED
    elif result.verdict is Verdict.RETRY:
        backoff = _FIRST_WAIT_SECONDS * 2 ** max(0, row.attempts - 1)
        wait = min(max(result.retry_after, backoff), _MAX_WAIT_SECONDS)
        row.retry_at = work.now + timedelta(seconds=wait)
    row.forget_data_if_settled()
    return wait
