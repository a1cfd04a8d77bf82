"""Claims due deliveries for a sender, and records what came of each attempt."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from http import HTTPStatus
from uuid import UUID, uuid4

from sqlalchemy import select, tuple_

from handbill.feed.views import EventView
from handbill.kit import logs
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.feed.tables import FeedEvent
from handbill.webhooks import calling, retry_after, signing
from handbill.webhooks.calling import Outcome
from handbill.webhooks.switching import switch_off
from handbill.webhooks.tables import Endpoint, OffReason, WebhookDelivery
from handbill.webhooks.tables import WebhookDeliveryStatus as Status

RETRY_AFTER = (
    timedelta(seconds=5),
    timedelta(minutes=5),
    timedelta(minutes=30),
    *(timedelta(hours=hours) for hours in (2, 5, 10, 14, 20, 24)),
)
# Behind a long backlog, retention could drop an event unseen before its tenth try.
_LONGEST_FAILING = timedelta(days=7)
CALLS_PER_ENDPOINT = 4
CLAIM_LASTS = timedelta(minutes=1)
_ATTEMPTS_KEPT = 30  # Replays add to them without end.

_CLAIM = f"""
UPDATE webhook_deliveries SET claim = :claim, next_attempt_at = :lapses_at
WHERE ctid = ANY(ARRAY(
  SELECT due.ctid FROM unnest(CAST(:endpoints AS uuid[])) AS endpoint (id), LATERAL (
    SELECT ctid FROM webhook_deliveries
    WHERE endpoint_id = endpoint.id AND next_attempt_at <= :now
    ORDER BY next_attempt_at, position
    LIMIT (
      SELECT greatest(0, {CALLS_PER_ENDPOINT} - count(*) FILTER (WHERE next_attempt_at > :now))
      FROM webhook_deliveries WHERE endpoint_id = endpoint.id AND claim IS NOT NULL)
  ) AS due))
RETURNING endpoint_id, position"""


@dataclass(frozen=True)
class Attempt:
    """All that a call needs, so that it can be made with no transaction open."""

    endpoint_id: UUID
    position: int
    claim: UUID
    at: datetime
    url: str = field(repr=False)
    headers: dict[str, str] = field(repr=False)
    body: bytes | None = field(repr=False)
    """None if the feed's retention has deleted the event."""

    def make(self) -> Outcome:
        if self.body is None:
            return Outcome(None, "The event is no longer kept.")
        return calling.post(self.url, self.headers, self.body)


def claim(work: Work, endpoints: Collection[Endpoint]) -> list[Attempt]:
    """Fill each endpoint's free places. The caller holds the senders' lock."""
    by_id, claim = {endpoint.id: endpoint for endpoint in endpoints}, uuid4()
    lapses_at = work.now + CLAIM_LASTS
    due = work.run(_CLAIM, endpoints=list(by_id), claim=claim, now=work.now, lapses_at=lapses_at)
    if not due:
        return []
    wanted = select(FeedEvent).where(FeedEvent.position.in_({position for _, position in due}))
    events = {event.position: event for event in work.session.scalars(wanted)}
    attempts = []
    for endpoint_id, position in sorted(due):
        endpoint, headers, body = by_id[endpoint_id], {}, None
        if event := events.get(position):
            body = EventView.of(event).model_dump_json().encode()
            headers = signing.headers(endpoint, event.id, body, work.now)
        attempts.append(
            Attempt(endpoint_id, position, claim, work.now, endpoint.url, headers, body)
        )
    return attempts


def record(work: Work, made: Sequence[tuple[Attempt, Outcome]]) -> list[WebhookDelivery]:
    """Return the deliveries that were still this sender's to settle."""
    if not made:
        return []
    key = tuple_(WebhookDelivery.endpoint_id, WebhookDelivery.position)
    found = select(WebhookDelivery).where(key.in_([(a.endpoint_id, a.position) for a, _ in made]))
    rows = {(row.endpoint_id, row.position): row for row in work.session.scalars(found)}
    settled = []
    for attempt, outcome in made:
        if delivery := rows.get((attempt.endpoint_id, attempt.position)):
            noted = {
                "at": attempt.at.isoformat(),
                "status_code": outcome.status_code,
                "error": outcome.error,
                "milliseconds": outcome.milliseconds,
            }
            delivery.attempts = [*delivery.attempts, noted][-_ATTEMPTS_KEPT:]
            if delivery.claim == attempt.claim:
                _settle(work, delivery, attempt, outcome)
                settled.append(delivery)
    work.session.flush()
    return settled


def _settle(work: Work, delivery: WebhookDelivery, attempt: Attempt, outcome: Outcome) -> None:
    delivery.claim = None
    if 200 <= (outcome.status_code or 0) < 300:
        delivery.status, delivery.next_attempt_at = Status.DELIVERED, None
        return
    delivery.failures += 1
    if attempt.body is not None:
        reason = _why_to_give_up(work, delivery, outcome)
        if not reason or not _switched_off(work, attempt, reason):
            wait = RETRY_AFTER[min(delivery.failures, len(RETRY_AFTER)) - 1]
            asked = retry_after.wait(outcome.retry_after, work.now)
            delivery.next_attempt_at = work.now + max(wait, asked)
            return
    delivery.status, delivery.next_attempt_at = Status.FAILED, None


def _why_to_give_up(work: Work, delivery: WebhookDelivery, outcome: Outcome) -> OffReason | None:
    if outcome.status_code == HTTPStatus.GONE:
        return OffReason.GONE
    is_stale = work.now - delivery.queued_at > _LONGEST_FAILING
    return OffReason.KEPT_FAILING if is_stale or delivery.failures > len(RETRY_AFTER) else None


def _switched_off(work: Work, attempt: Attempt, reason: OffReason) -> bool:
    """False if the URL was changed during the call, since the new one has not failed."""
    endpoint = records.fetch(work, Endpoint, attempt.endpoint_id, lock=True, deleted=True)
    if endpoint.url != attempt.url:
        return False
    if endpoint.is_active:
        switch_off(work, endpoint, reason)
        logs.warning("webhook switched off", id=str(endpoint.id), reason=reason)
    return True
