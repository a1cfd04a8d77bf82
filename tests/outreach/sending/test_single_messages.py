"""Single messages share the campaigns' sender: neither waits for the other, and none is lost."""

import json
from collections import Counter
from uuid import UUID

import pytest

from handbill.kit import queue
from handbill.kit.db.work import transaction
from handbill.kit.errors import Unavailable
from handbill.messaging import erasure
from handbill.messaging.protocol import CONCURRENT_SENDS
from handbill.messaging.rendering import composing
from handbill.messaging.results import counts
from handbill.messaging.sending import outgoing, recipients, recording, sender, tickets
from handbill.messaging.tables import Measure, SourceKind
from handbill_tools.local.events import sqs_event
from handbill_tools.providers import faults
from tests.outreach.sending.office import once_each
from tests.racing import held_up, together

TEMPLATES = "/api/admin/message-templates"
QUEUE = "OutreachSendsQueue"
TICKET = sqs_event([json.dumps({"v": 2, "single_messages": 100})])


class Singles:
    def __init__(self, office):
        self.office = office
        self.id = self.template("receipt")

    def template(self, key, **fields):
        body = {"key": key, "title": "Receipt", "message": "Thank you"} | fields
        return UUID(self.office.call("POST", TEMPLATES, body)["id"])

    def add(self, *numbers, template=None):
        with transaction() as work:
            for number in numbers:
                user, data = f"u{number:03}", {"order": number}
                outgoing.add(work, SourceKind.TEMPLATE, template or self.id, user, data)

    def rows(self, columns="status"):
        return self.office.sql(f"SELECT {columns} FROM deliveries WHERE round IS NULL ORDER BY id")

    def next_minute(self):
        self.office.system.run_job("feed_catch_up")
        self.office.system.drain()


@pytest.fixture
def singles(office):
    return Singles(office)


def subjects(office):
    return [mail["subject"] for mail in office.system.providers.outbox()]


def test_each_request_is_one_message_whose_data_is_then_forgotten(office, singles, system):
    office.add_users(1)
    singles.add(0, 0, 7)
    system.drain()
    assert office.received() == {"u000@example.com": 2}
    assert singles.rows("status, detail, data, provider_message_id IS NOT NULL") == [
        ("SENT", None, None, True),
        ("SENT", None, None, True),
        ("SKIPPED", "No such user", None, False),
    ]


def test_one_that_comes_during_a_campaign_of_100_000_goes_after_the_batch_under_way(
    office, singles, sql, monkeypatch
):
    monkeypatch.setattr(tickets, "DELIVERIES_PER_TICKET", 3 * CONCURRENT_SENDS)
    office.launch(100)
    office.dispatch()
    sql(
        """INSERT INTO deliveries (user_id, source_id, round)
        SELECT 'v' || n, :id, 1 FROM generate_series(1, 99900) AS n""",
        id=office.id,
    )
    office.mail.inject(lambda act: singles.add(99) or act())
    office.invoke("outreach_sender", office.ticket())
    assert subjects(office).index("Receipt") == CONCURRENT_SENDS
    assert office.statuses()["WAITING"] == 100_000 - 3 * CONCURRENT_SENDS


def test_a_backlog_of_them_leaves_a_campaign_its_turns(office, singles, monkeypatch):
    monkeypatch.setattr(sender, "SINGLE_BATCHES_IN_TURN", 1)
    office.launch(1)
    singles.add(*[0] * 4 * CONCURRENT_SENDS)
    office.dispatch()
    office.invoke("outreach_sender", sqs_event([json.dumps({"v": 2, "single_messages": 1})]))
    assert subjects(office) == ["Receipt"] * CONCURRENT_SENDS
    office.invoke("outreach_sender", office.ticket())
    assert subjects(office).index("Sale") == 2 * CONCURRENT_SENDS


def test_a_transactional_one_passes_a_backlog_of_marketing_ones(office, singles):
    office.add_users(1)
    singles.add(*[0] * 2 * CONCURRENT_SENDS)
    singles.template("reset", title="Reset", transactional=True)
    office.call("POST", "/host/messages", {"template": "reset", "userId": "u000"})
    office.invoke("outreach_sender", TICKET)
    assert subjects(office) == ["Reset"] + ["Receipt"] * 2 * CONCURRENT_SENDS


def test_senders_side_by_side_send_each_once(office, singles, system):
    office.add_users(60)
    other = singles.template("other")
    singles.add(*range(30))
    singles.add(*range(30, 60), template=other)
    together(*[lambda: office.invoke("outreach_sender", TICKET)] * 4)
    system.aws.purge()
    singles.next_minute()
    assert office.received() == once_each(60)


def test_a_backlog_whose_tickets_were_lost_is_sent_the_next_minute(office, singles, monkeypatch):
    def crash(*_):
        raise Unavailable("queue")

    monkeypatch.setattr(tickets, "DELIVERIES_PER_TICKET", CONCURRENT_SENDS)
    office.add_users(40)
    with monkeypatch.context() as patch:
        patch.setattr(queue, "send", crash)
        singles.add(*range(40))
    office.system.drain()
    assert not office.received()
    singles.next_minute()
    assert office.received() == once_each(40)


def test_a_429_is_retried_with_its_data_and_a_500_never(office, singles, system, clock):
    office.add_users(2)
    for number, answer in enumerate((office.mail.busy, office.mail.broken)):
        office.mail.inject(faults.answer(answer))
        singles.add(number)
        system.drain()
    singles.next_minute()
    assert singles.rows("status, data") == [("WAITING", {"order": 0}), ("UNKNOWN", None)]
    clock.advance(minutes=15)
    singles.next_minute()
    assert singles.rows("status, attempts") == [("SENT", 2), ("UNKNOWN", 1)]
    assert office.received() == once_each(1)


def test_one_whose_sender_died_is_in_doubt_and_not_sent_again(office, singles, sql, clock):
    clock.set("2030-12-01T00:00:00Z")
    office.add_users(1)
    singles.add(0)
    sql("UPDATE deliveries SET status = 'SENDING', attempted_at = :now", now=clock.now())
    clock.advance(minutes=4)
    singles.next_minute()
    assert singles.rows() == [("SENDING",)]
    clock.advance(minutes=2)
    singles.next_minute()
    assert singles.rows("status, detail, data") == [("UNKNOWN", "Its sender died", None)]
    assert not office.received()


def test_a_batch_that_cannot_be_prepared_stops_no_other_message(office, singles, monkeypatch):
    def load(work, *args, transactional):
        if transactional:
            work.run("SELECT 1 / 0")
        return real_load(work, *args)

    def compose(draft, person, **given):
        if person.user.id == "u001":
            raise RecursionError(person.user.email)
        return real_compose(draft, person, **given)

    real_load, real_compose = recipients.load, composing.compose
    office.add_users(3)
    singles.add(0, template=singles.template("broken", transactional=True))
    singles.add(1, 2)
    monkeypatch.setattr(recipients, "load", load)
    monkeypatch.setattr(composing, "compose", compose)
    office.system.drain()
    assert singles.rows("status, attempts, detail") == [
        ("WAITING", 1, "It could not be prepared (DBAPIError)"),
        ("FAILED", 0, "It could not be prepared (RecursionError)"),
        ("SENT", 1, None),
    ]


def test_without_a_provider_one_fails_in_the_end_and_says_why(
    office, singles, configure, clock, monkeypatch
):
    monkeypatch.setattr(recording, "MAX_ATTEMPTS", 2)
    office.add_users(1)
    singles.add(0)
    configure(PUBLIC_URL="")
    office.system.drain()
    assert singles.rows() == [("WAITING",)]
    clock.advance(minutes=2)
    singles.next_minute()
    [(status, detail, data)] = singles.rows("status, detail, data")
    assert (status, data) == ("FAILED", None)
    assert "PUBLIC_URL" in detail


def test_those_of_a_deleted_template_are_skipped_and_the_feed_is_told(office, singles, sql):
    office.add_users(1)
    singles.add(0)
    office.call("DELETE", f"{TEMPLATES}/{singles.id}")
    office.system.drain()
    assert singles.rows("status, data") == [("SKIPPED", None)]
    assert sql("SELECT type FROM feed_events WHERE type LIKE 'message.%'") == [("message.failed",)]


def test_erasure_while_one_is_with_the_provider_leaves_nothing_personal(office, singles, system):
    def erase_first(act):
        with transaction() as work:
            erasure.erase(work, "u000", "erased:1")
        return act()

    office.add_users(1)
    singles.add(0)
    office.mail.inject(erase_first)
    system.drain()
    assert singles.rows("user_id, status, data, provider_message_id") == [
        ("erased:1", "UNKNOWN", None, None)
    ]


def test_erasure_and_a_batch_of_reports_do_not_deadlock(office, singles, system, sql):
    def report():
        with transaction() as work:
            return counts.note(work, Measure.DELIVERED, dict.fromkeys(ids, work.now))

    def erase():
        with transaction() as work:
            erasure.erase(work, "u000", "erased:1")

    singles.add(0, 0)
    ids = [row.id for row in singles.rows("id")]
    sql("UPDATE deliveries SET status = 'SENT' WHERE id = :id", id=ids[0])  # It is now stored last.
    blocker = f"SELECT FROM deliveries WHERE id = {ids[0]} FOR UPDATE"
    assert held_up(system.postgres, blocker, report, erase) == [set(ids), None]


def test_settled_ones_expire_by_age_and_their_counts_stay(
    office, singles, system, sql, clock, configure
):
    configure(EVENT_RETENTION_DAYS=30)
    office.launch(2)
    singles.add(0)
    office.run()
    singles.add(1)
    clock.advance(days=31)
    assert system.run_job("event_retention")["single_messages"] == 1
    assert Counter(sql("SELECT source_kind, status FROM deliveries")) == {
        ("CAMPAIGN", "SENT"): 2,
        ("TEMPLATE", "WAITING"): 1,
    }
    assert office.call("GET", f"{TEMPLATES}/{singles.id}")["sentCount"] == 1
    assert system.run_job("audit")["differences"] == 0


def test_a_campaigns_delivery_is_queued_once_when_its_time_comes(office, system, sql, clock):
    clock.set("2030-12-01T00:00:00Z")
    office.launch(2)
    office.dispatch()
    sql("UPDATE deliveries SET retry_at = '2030-12-01T08:00:00Z'")
    system.drain()

    def tickets_of_a_minute():
        system.aws.purge()
        system.run_job("feed_catch_up")
        return len(system.aws.bodies(QUEUE))

    assert tickets_of_a_minute() == 0
    clock.advance(hours=8)
    assert [tickets_of_a_minute(), tickets_of_a_minute()] == [1, 0]
    office.invoke("outreach_sender", office.ticket())
    assert office.received() == once_each(2)
