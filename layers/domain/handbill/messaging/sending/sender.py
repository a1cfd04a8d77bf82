"""Sends waiting deliveries, a batch at a time. A batch is from one source.

A batch is marked as sending and committed, then sent with no lock held, and then its results are
recorded. If a sender dies in between, nobody knows whether those messages went out. To keep them
few, a batch holds only as many deliveries as are sent concurrently.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Select, select

from handbill.kit import logs
from handbill.kit.db.work import Work, is_outage
from handbill.kit.secrets import NotConfigured
from handbill.messaging import brand, coupons, devices
from handbill.messaging.content import Draft
from handbill.messaging.protocol import CONCURRENT_SENDS, Channel, Message, Result, Send, Verdict
from handbill.messaging.rendering import composing
from handbill.messaging.rendering.personalising import BadTemplate
from handbill.messaging.sending import (
    holding_out,
    outcomes,
    recipients,
    sending_rules,
    tickets,
    unique_codes,
)
from handbill.messaging.sending.sources import Ended, Held, Source, Sources
from handbill.messaging.tables import Delivery, DeliveryStatus, SourceKind

MAX_ATTEMPTS = 10
SINGLE_BATCHES_IN_TURN = 4
"""A campaign's batch waits for at most this many batches of single messages."""
_FIRST_WAIT_SECONDS = 60
_MAX_WAIT_SECONDS = 6 * 3600
_BATCH_SECONDS = 45  # Another batch begins only if this much time is left.
_HELD_FOR = timedelta(minutes=5)
_DISPATCH_EVERY_SECONDS = 900
_SAME_ADDRESS = "Another user has the same address"

_STATUSES = {
    Verdict.SENT: DeliveryStatus.SENT,
    Verdict.UNKNOWN: DeliveryStatus.UNKNOWN,
    Verdict.RETRY: DeliveryStatus.WAITING,
    Verdict.FAILED: DeliveryStatus.FAILED,
    Verdict.GONE: DeliveryStatus.FAILED,
}

DeliveryKey = tuple[int, str]
"""A delivery's id and its user's. An erasure changes the second, so no result is stored later."""


class PersonResult(NamedTuple):
    result: Result
    dead_tokens: list[str]


@dataclass
class _Doubts:
    """Counts the unknown results since the last successful send.

    Such a delivery is never retried, so a sender stops before a failing provider makes many.
    """

    count: int = 0

    def note(self, verdicts: Sequence[Verdict]) -> None:
        self.count = 0 if Verdict.SENT in verdicts else self.count + verdicts.count(Verdict.UNKNOWN)

    @property
    def are_too_many(self) -> bool:
        return self.count >= CONCURRENT_SENDS


def send_deliveries(sources: Sources, work: Work, ticket: tickets.Ticket) -> None:
    """Send as many waiting deliveries as one ticket allows."""
    with ThreadPoolExecutor(CONCURRENT_SENDS) as threads:
        sender = _Sender(work, sources, threads)
        if ticket["v"] == 1:
            sender.send_campaign(UUID(ticket["campaign_id"]))
        else:
            sender.send_singles(ticket["single_messages"])


@dataclass
class _Sender:
    work: Work
    sources: Sources
    threads: Executor
    single_doubts: _Doubts = field(default_factory=_Doubts)

    def send_campaign(self, id: UUID) -> None:
        """Send a ticket's worth of a campaign, with the due single messages ahead of each batch."""
        work, source = self.work, self.sources[SourceKind.CAMPAIGN](id)
        send, doubts, last_user_id = None, _Doubts(), ""
        for _ in range(tickets.DELIVERIES_PER_TICKET // CONCURRENT_SENDS):
            for _ in range(SINGLE_BATCHES_IN_TURN):
                if not self._send_batch_of_singles():
                    break
            if work.seconds_left() < _BATCH_SECONDS:
                work.after_commit(lambda: tickets.issue(id, 1))
                return
            try:
                draft = _draft_to_send(work, source)
                send = send or composing.connect(draft)
            except (Held, Ended):
                return
            # The deliveries keep waiting, and the dispatch job reports the problem on each run.
            except NotConfigured as problem:
                logs.warning("cannot send", campaign=str(id), why=problem.message)
                return
            if not (rows := claim_of_campaign(work, id, last_user_id)):
                return
            last_user_id = rows[-1].user_id
            if wait := self._send_batch(source, send, prepare(work, source, draft, rows), doubts):
                # The dispatch job issues a full set of tickets on each run. If those of a long wait
                # were renewed too, they would pile up for as long as the provider refuses.
                if wait < _DISPATCH_EVERY_SECONDS:
                    tickets.issue(id, 1, delay_seconds=wait)
                return
            if doubts.are_too_many:
                return

    def send_singles(self, count: int) -> None:
        """Send this many single messages, or a batch if that is more.

        Later ones have tickets of their own. Leaving them to those lets a campaign's ticket reach
        the head of the queue, however many keep coming.
        """
        left = max(count, CONCURRENT_SENDS)
        while left > 0 and (taken := self._send_batch_of_singles()):
            left -= taken
        if left <= 0 and count == tickets.DELIVERIES_PER_TICKET:  # `overdue` counts no further.
            self.work.after_commit(lambda: tickets.issue_for_singles(count))

    def _send_batch_of_singles(self) -> int:
        """Return how many were dealt with. What is left, for any reason, is found by `overdue`."""
        work = self.work
        if self.single_doubts.are_too_many or work.seconds_left() < _BATCH_SECONDS:
            return 0
        if not (rows := claim_singles(work)):
            return 0
        try:
            with work.savepoint():
                source = self.sources[rows[0].source_kind](rows[0].source_id)
                draft = _draft_to_send(work, source)
                send, batch = composing.connect(draft), prepare(work, source, draft, rows)
        # Left as they are, these would be claimed first by every sender, and stop all sending.
        except Exception as obstacle:
            if is_outage(obstacle):
                raise
            _set_aside(work, rows, obstacle)
            work.checkpoint()
        else:
            self._send_batch(source, send, batch, self.single_doubts)
        return len(rows)

    def _send_batch(
        self,
        source: Source,
        send: Send,
        batch: Mapping[DeliveryKey, list[Message]],
        doubts: _Doubts,
    ) -> int:
        """Return how many seconds the provider wants to be left alone."""
        with self.work.released():
            sent = list(self.threads.map(lambda each: send_to_one(send, each), batch.values()))
        wait = _record_results(self.work, source, dict(zip(batch, sent, strict=True)))
        self.work.checkpoint()
        doubts.note([each.result.verdict for each in sent])
        return wait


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


def claim_of_campaign(work: Work, id: UUID, last_user_id: str = "") -> Sequence[Delivery]:
    """Lock a campaign's next due deliveries.

    Going on from the last batch saves reading past those that are put off, again for each batch.
    """
    due = select(Delivery).where(Delivery.source_id == id, Delivery.is_due(work.now))
    due = due.order_by(Delivery.status, Delivery.user_id)
    ahead = last_user_id and _claim(work, due.where(Delivery.user_id > last_user_id))
    return ahead or _claim(work, due)


def claim_singles(work: Work) -> Sequence[Delivery]:
    """Lock the next due single messages, and return those that share the first one's source."""
    due = select(Delivery).where(Delivery.is_due_single(work.now))
    rows = _claim(work, due.order_by(*Delivery.order_of_singles()))
    return [row for row in rows if row.source_id == rows[0].source_id]


def _claim(work: Work, due: Select[Delivery]) -> Sequence[Delivery]:
    return work.session.scalars(due.limit(CONCURRENT_SENDS).with_for_update(skip_locked=True)).all()


def _draft_to_send(work: Work, source: Source) -> Draft:
    """Raises `Held` or `Ended`. The lock keeps the promotion as it is while its codes are made."""
    draft = source.draft(work)
    if why := coupons.why_held(draft, coupons.lock(work, draft.promotion_id), work.now):
        raise Held(why)
    return draft


def _set_aside(work: Work, rows: Sequence[Delivery], obstacle: Exception) -> None:
    """Move single messages that cannot go now out of the way of the others."""
    if isinstance(obstacle, Held | Ended):
        why = str(obstacle)
    elif isinstance(obstacle, NotConfigured):
        why = obstacle.message
        logs.warning("cannot send", source=str(rows[0].source_id), why=why)
        logs.add_to_metric("ProviderFailures", len(rows))
    else:
        why = _unexpected(obstacle)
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


def _unexpected(error: Exception) -> str:
    """Log an error that is being handled, and return a `detail` that quotes none of its data."""
    logs.exception("message not prepared")
    logs.add_to_metric("RefusedMessages")
    return f"It could not be prepared ({type(error).__name__})"


def prepare(
    work: Work, source: Source, draft: Draft, claimed: Sequence[Delivery]
) -> dict[DeliveryKey, list[Message]]:
    """Mark those of the claimed deliveries that may go as sending, and return their messages."""
    user_ids = [row.user_id for row in claimed]
    people = recipients.load(work, draft.channel, user_ids, transactional=draft.transactional)
    rows, kept_back = [], source.keep_back(work, claimed)
    for row in claimed:
        if row in kept_back:
            continue
        if why_not := _why_skipped(work, source, people.get(row.user_id)):
            row.status, row.detail = DeliveryStatus.SKIPPED, why_not
        else:
            rows.append(row)
    rows = sending_rules.apply(work, draft, rows, people)
    if not (draft.transactional or source.ignores_holdout()):
        rows = holding_out.outside_holdout(work, rows)
    if gate := None if draft.transactional else source.gate(work):
        # Who enters must not depend on their arm. So addresses are given out first, to people in
        # every arm, and before anyone's own text can fail.
        addresses = {row: people[row.user_id].addresses[0] for row in rows}
        rows = holding_out.skip(rows, source.claim_addresses(work, addresses), _SAME_ADDRESS)
        rows = holding_out.enter_and_admit(work, gate, rows)
    given = unique_codes.for_batch(work, draft, rows)
    composed, dress = {}, brand.load(work) if draft.channel is Channel.EMAIL else brand.NO_BRAND
    for row in rows:
        try:
            composed[row] = composing.compose(
                source.variant_for(draft, row.user_id),
                people[row.user_id],
                brand=dress,
                delivery_id=row.id,
                data=row.data,
                coupon=given.variables(row),
            )
        except BadTemplate as error:
            row.status, row.detail = DeliveryStatus.FAILED, f"For this user the text {error}"
        except Exception as error:  # One person's values must not hold up the rest of the batch.
            if is_outage(error):
                raise
            row.status, row.detail = DeliveryStatus.FAILED, _unexpected(error)
    addresses = {row: each[0].to for row, each in composed.items()}
    repeats = set() if gate else source.claim_addresses(work, addresses)
    batch = {}
    for row, messages in composed.items():
        if row in repeats:
            row.status, row.detail = DeliveryStatus.SKIPPED, _SAME_ADDRESS
        else:
            row.status, row.attempts = DeliveryStatus.SENDING, row.attempts + 1
            batch[row.id, row.user_id] = [each._replace(delivery_id=row.id) for each in messages]
    for row in claimed:
        if row.status is not DeliveryStatus.WAITING:
            row.attempted_at = work.now
        row.forget_data_if_settled()
    unique_codes.settle(work, given, claimed)
    outcomes.announce(work, claimed)
    return batch


def _why_skipped(work: Work, source: Source, person: recipients.Recipient | None) -> str | None:
    if person is None:
        return "No such user"
    why_not = source.why_skipped(work, person) or person.why_unreachable
    return why_not or (None if person.addresses else "No address")


def _record_results(work: Work, source: Source, sent: Mapping[DeliveryKey, PersonResult]) -> int:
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
