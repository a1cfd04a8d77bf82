"""Sends waiting deliveries, a batch at a time. A batch is from one source.

A batch is marked as sending and committed, then sent with no lock held, and then its results are
recorded. If a sender dies in between, nobody knows whether those messages went out. To keep them
few, a batch holds only as many deliveries as are sent concurrently.

`preparing` does the first of those steps, and `recording` the last.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from uuid import UUID

from sqlalchemy import Select, select

from handbill.kit import logs
from handbill.kit.db.work import Work, is_outage
from handbill.kit.secrets import NotConfigured
from handbill.messaging import coupons
from handbill.messaging.content import Draft
from handbill.messaging.protocol import CONCURRENT_SENDS, Message, Result, Send, Verdict
from handbill.messaging.rendering import composing
from handbill.messaging.sending import tickets
from handbill.messaging.sending.preparing import DeliveryKey, prepare
from handbill.messaging.sending.recording import PersonResult, record_results, set_aside
from handbill.messaging.sending.sources import Ended, Held, Source, Sources
from handbill.messaging.tables import Delivery, SourceKind

SINGLE_BATCHES_IN_TURN = 4
"""A campaign's batch waits for at most this many batches of single messages."""
_BATCH_SECONDS = 45  # Another batch begins only if this much time is left.
_DISPATCH_EVERY_SECONDS = 900


@dataclass
class _UnknownResults:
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
    single_unknowns: _UnknownResults = field(default_factory=_UnknownResults)

    def send_campaign(self, id: UUID) -> None:
        """Send a ticket's worth of a campaign, with the due single messages ahead of each batch."""
        work, source = self.work, self.sources[SourceKind.CAMPAIGN](id)
        send, unknowns, last_user_id = None, _UnknownResults(), ""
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
            if wait := self._send_batch(source, send, prepare(work, source, draft, rows), unknowns):
                # The dispatch job issues a full set of tickets on each run. If those of a long wait
                # were renewed too, they would pile up for as long as the provider refuses.
                if wait < _DISPATCH_EVERY_SECONDS:
                    tickets.issue(id, 1, delay_seconds=wait)
                return
            if unknowns.are_too_many:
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
        if self.single_unknowns.are_too_many or work.seconds_left() < _BATCH_SECONDS:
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
            set_aside(work, rows, obstacle)
            work.checkpoint()
        else:
            self._send_batch(source, send, batch, self.single_unknowns)
        return len(rows)

    def _send_batch(
        self,
        source: Source,
        send: Send,
        batch: Mapping[DeliveryKey, list[Message]],
        unknowns: _UnknownResults,
    ) -> int:
        """Return how many seconds the provider wants to be left alone."""
        with self.work.released():
            sent = list(self.threads.map(lambda each: send_to_one(send, each), batch.values()))
        wait = record_results(self.work, source, dict(zip(batch, sent, strict=True)))
        self.work.checkpoint()
        unknowns.note([each.result.verdict for each in sent])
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
