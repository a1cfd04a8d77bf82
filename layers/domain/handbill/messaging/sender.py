"""Sends a campaign's waiting deliveries, a batch at a time.

A batch is marked as sending and committed, then sent with no lock held, and then its results are
recorded. If a sender dies in between, nobody knows whether those messages went out. To keep them
few, a batch holds only as many deliveries as are sent concurrently.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import select, tuple_

from handbill.kit import logs
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.kit.secrets import NotConfigured
from handbill.messaging import composing, devices, recipients, shared_addresses, tickets
from handbill.messaging.personalising import BadTemplate
from handbill.messaging.protocol import CONCURRENT_SENDS, Message, Result, Send, Verdict
from handbill.messaging.tables import Delivery, DeliveryStatus
from handbill.outreach import dispatch, holds, rounds, targeting
from handbill.outreach.lifecycle import CHANNELS
from handbill.outreach.tables import OutreachCampaign

MAX_ATTEMPTS = 10
_FIRST_WAIT_SECONDS = 60
_MAX_WAIT_SECONDS = 6 * 3600
_BATCH_SECONDS = 45  # Another batch begins only if this much time is left.

_STATUSES = {
    Verdict.SENT: DeliveryStatus.SENT,
    Verdict.UNKNOWN: DeliveryStatus.UNKNOWN,
    Verdict.RETRY: DeliveryStatus.WAITING,
    Verdict.FAILED: DeliveryStatus.FAILED,
    Verdict.GONE: DeliveryStatus.FAILED,
}

DeliveryKey = tuple[str, int]
"""A user id and a round, which identify a delivery within its campaign."""


class PersonResult(NamedTuple):
    result: Result
    dead_tokens: list[str]


def send_deliveries(work: Work, ticket: tickets.Ticket) -> None:
    """Send as many of the campaign's waiting deliveries as one ticket allows."""
    campaign_id = UUID(ticket["campaign_id"])
    if not dispatch.is_live(work, campaign_id):
        return
    try:
        send = composing.connect(work.session.get_one(OutreachCampaign, campaign_id).draft())
    # The deliveries keep waiting, and the dispatch job reports the problem on each run.
    except NotConfigured as problem:
        logs.warning("cannot send", campaign=str(campaign_id), why=problem.message)
        return
    unknown_count = 0  # This counts the unknown results since the last successful send.
    with ThreadPoolExecutor(CONCURRENT_SENDS) as threads:
        for _ in range(tickets.DELIVERIES_PER_TICKET // CONCURRENT_SENDS):
            if work.seconds_left() < _BATCH_SECONDS:
                work.after_commit(lambda: tickets.issue(campaign_id, 1))
                return
            if (batch := _claim_batch(work, campaign_id)) is None:
                return
            with work.released():
                sent = list(threads.map(lambda each: send_to_one(send, each), batch.values()))
            wait = _record_results(work, campaign_id, dict(zip(batch, sent, strict=True)))
            work.checkpoint()
            if wait:
                tickets.issue(campaign_id, 1, delay_seconds=wait)
                return
            verdicts = [each.result.verdict for each in sent]
            unknown_count = (
                0 if Verdict.SENT in verdicts else unknown_count + verdicts.count(Verdict.UNKNOWN)
            )
            if unknown_count >= CONCURRENT_SENDS:
                # The provider is failing. A delivery with an unknown result is never retried, so
                # the sender stops before it makes more of them.
                return


def send_to_one(send: Send, messages: Sequence[Message]) -> PersonResult:
    """Send a person's messages, one for each device, and return the result that counts for all.

    If any device has or may have the message, that result wins, so the person is not sent it again.
    """
    results = [_attempt(send, message) for message in messages]
    dead = [
        m.to for m, result in zip(messages, results, strict=True) if result.verdict is Verdict.GONE
    ]
    best = min(results, key=lambda result: list(Verdict).index(result.verdict))
    return PersonResult(best, dead)


def _attempt(send: Send, message: Message) -> Result:
    """Send one message. An unexpected error becomes a result, so the batch's others are kept."""
    try:
        return send(message)
    except Exception as error:
        logs.exception("send failed")
        return Result(Verdict.UNKNOWN, f"The send failed ({type(error).__name__})")


def _claim_batch(work: Work, campaign_id: UUID) -> dict[DeliveryKey, list[Message]] | None:
    """Mark the next due deliveries as sending, and return their messages.

    Returns None if the campaign has stopped or is held, or nothing is due. The batch is empty if
    every delivery in it was skipped or could not be composed.
    """
    if not dispatch.is_live(work, campaign_id):
        return None
    campaign = work.session.get_one(OutreachCampaign, campaign_id)
    if holds.why_held(campaign, work.now):
        return None
    claimed = work.session.scalars(
        select(Delivery)
        .where(Delivery.source_id == campaign_id, Delivery.is_due(work.now))
        .order_by(Delivery.status, Delivery.user_id)
        .limit(CONCURRENT_SENDS)
        .with_for_update(skip_locked=True)
    ).all()
    if not claimed:
        return None
    people = recipients.load(work, CHANNELS[campaign.type], [row.user_id for row in claimed])
    composed = {}
    for row in claimed:
        row.attempted_at, person = work.now, people.get(row.user_id)
        why_not = targeting.why_skipped(campaign, person) if person else "No such user"
        if person is None or why_not:
            row.status, row.detail = DeliveryStatus.SKIPPED, why_not
            continue
        try:
            composed[row] = composing.compose(campaign.draft(), person, delivery_id=row.id)
        except BadTemplate as error:
            row.status, row.detail = DeliveryStatus.FAILED, f"For this user the text {error}"
    addresses = {row: messages[0].to for row, messages in composed.items()}
    repeats = shared_addresses.claim(work, campaign, addresses)
    batch = {}
    for row, messages in composed.items():
        if row in repeats:
            row.status, row.detail = DeliveryStatus.SKIPPED, "Another user has the same address"
        else:
            row.status, row.attempts = DeliveryStatus.SENDING, row.attempts + 1
            batch[row.user_id, row.round] = messages
    return batch


def _record_results(work: Work, campaign_id: UUID, sent: Mapping[DeliveryKey, PersonResult]) -> int:
    """Store a batch's results, and return how many seconds to wait before the next batch."""
    campaign = records.fetch(work, OutreachCampaign, campaign_id, lock=True, deleted=True)
    if not sent:  # The whole batch was skipped, which also settles it.
        rounds.close_settled(work, campaign)
        return 0
    found = select(Delivery).where(
        Delivery.source_id == campaign_id, tuple_(Delivery.user_id, Delivery.round).in_(sent)
    )
    longest_wait = 0
    for row in work.session.scalars(found.with_for_update()):
        result = sent[row.user_id, row.round].result
        row.status, row.detail = _STATUSES[result.verdict], result.detail or None
        if result.verdict is Verdict.SENT:
            campaign.impressions += 1
            campaign.last_dispatch_count += row.round == campaign.round
        elif result.verdict is Verdict.RETRY and row.attempts >= MAX_ATTEMPTS:
            row.status = DeliveryStatus.FAILED
        elif result.verdict is Verdict.RETRY:
            backoff = _FIRST_WAIT_SECONDS * 2 ** (row.attempts - 1)
            wait = min(max(result.retry_after, backoff), _MAX_WAIT_SECONDS)
            row.retry_at, longest_wait = work.now + timedelta(seconds=wait), max(longest_wait, wait)
    rounds.close_settled(work, campaign)
    devices.drop(work, [token for each in sent.values() for token in each.dead_tokens])
    if failures := sum(
        each.result.verdict in (Verdict.UNKNOWN, Verdict.RETRY) for each in sent.values()
    ):
        logs.add_to_metric("ProviderFailures", failures)
    return longest_wait
