"""What providers report of sent e-mail: what is counted, and who is suppressed."""

import json
from datetime import UTC, datetime
from itertools import permutations

import pytest

from handbill.audience import suppressions
from handbill.kit.db.work import transaction
from handbill.messaging.protocol import Channel
from handbill.messaging.sending import recipients
from handbill_tools.local import control
from handbill_tools.local.events import sqs_event
from handbill_tools.local.gateway import Request
from handbill_tools.providers.mail_reports import Outcome, ses_event
from handbill_tools.providers.outbox import Receipt
from tests.outreach.sending.office import Office

TO = "u000@example.com"


@pytest.fixture
def office(system, admin, sql):
    return Office(system, admin, sql)


@pytest.fixture
def sent(office, configure):
    """The receipt of one e-mail that SES has sent."""
    configure(EMAIL_PROVIDER="ses")
    office.launch(users=1)
    office.run()
    return office.system.providers.outbox_with_receipts()[0]["receipt"]


def local(system, method, path, **body):
    headers = [("host", "localhost"), ("accept", "text/html")]
    request = Request(method, f"/_local/{path}", headers, json.dumps(body).encode())
    return control.answer_control(system, request)


def event(outcome, receipt, **details):
    document = ses_event(Outcome(outcome), TO, receipt, datetime.now(UTC))
    document[outcome] |= details
    return json.dumps(document)


def write(system, *texts):
    batch = sqs_event([json.dumps({"Message": text}) for text in texts])
    return system.invoke("ses_event_writer", batch)["batchItemFailures"]


def counted(sql):
    return dict(sql("SELECT measure, count FROM message_counts"))


def reasons(sql):
    return sorted(reason for (reason,) in sql("SELECT reason FROM suppressions"))


@pytest.mark.parametrize("provider", ["sendgrid", "ses"])
def test_either_providers_reports_count_once_and_suppress(office, system, sql, configure, provider):
    configure(EMAIL_PROVIDER=provider)
    office.launch(users=3, title="Grüße")
    office.run()
    mails = system.providers.outbox_with_receipts()
    assert {(each["receipt"].provider, each["subject"]) for each in mails} == {(provider, "Grüße")}
    assert mails[0]["headers"]["List-Unsubscribe"][1:-1] in mails[0]["text"]
    assert "Half off" in mails[0]["html"]
    assert {id for (id,) in sql("SELECT provider_message_id FROM deliveries")} == {
        each["receipt"].message_id for each in mails
    }

    for outcome, user in [("complaint", 0), ("delivery", 0), ("delivery", 1), ("bounce", 2)] * 2:
        assert local(system, "POST", f"outbox/{outcome}", to=f"u00{user}@example.com").status == 200
    system.drain()
    assert counted(sql) == {"DELIVERED": 2, "BOUNCED": 1, "COMPLAINED": 1}
    assert reasons(sql) == ["bounce", "complaint"]


def test_the_outbox_has_buttons_and_says_what_it_cannot_report(system, sql, sent):
    button = f"outbox/bounce?messageId={sent.message_id}"
    assert button in local(system, "GET", "outbox").body.decode()
    assert local(system, "POST", button).status == 303
    assert local(system, "POST", "outbox/open", to=TO).status == 400
    assert local(system, "POST", "outbox/bounce").status == 400
    assert local(system, "POST", "outbox/bounce", to="other@example.com").status == 404
    system.drain()
    assert counted(sql) == {"BOUNCED": 1}


def test_any_order_gives_the_same_and_a_report_may_come_before_the_send_is_recorded(
    system, sql, sent
):
    for order in permutations(Outcome):
        sql("DELETE FROM suppressions")
        sql("DELETE FROM message_counts")
        sql("""UPDATE deliveries SET status = 'SENDING', provider_message_id = NULL,
            delivered_at = NULL, bounced_at = NULL, complained_at = NULL""")
        for outcome in order:
            assert write(system, *[event(outcome, sent)] * 2) == []
        assert counted(sql) == {"DELIVERED": 1, "BOUNCED": 1, "COMPLAINED": 1}
        assert reasons(sql) == [suppressions.COMPLAINT_THEN_BOUNCE], order


def test_only_a_permanent_bounce_and_a_real_complaint_suppress(system, sql, sent):
    harmless = (
        "Successfully validated SNS topic for Amazon SES event publishing.",
        event("bounce", sent, bounceType="Transient"),
        event("bounce", sent, bounceType="Undetermined"),
        event("complaint", sent, complaintFeedbackType="not-spam"),
        json.dumps({"eventType": "DeliveryDelay"}),
    )
    assert write(system, *harmless) == []
    assert (counted(sql), reasons(sql)) == ({}, [])
    write(system, event("complaint", sent, complaintSubType="OnAccountSuppressionList"))
    assert (counted(sql), reasons(sql)) == ({}, ["complaint"])


def test_a_report_of_another_message_suppresses_but_is_not_counted(system, sql, sent):
    others = [sent._replace(message_id="another-stacks"), Receipt("ses", "test", {})]
    others += [Receipt("ses", "m", {"handbill_delivery": tag}) for tag in ("9" * 30, "x", "12345")]
    assert write(system, *(event("bounce", each) for each in others)) == []
    assert (counted(sql), reasons(sql)) == ({}, ["bounce"])


def test_an_unreadable_event_holds_back_no_other(system, sql, sent):
    assert len(write(system, "{", event("delivery", sent))) == 1
    assert counted(sql) == {"DELIVERED": 1}


def test_a_bounce_and_a_complaint_in_one_batch_are_both_kept(system, sql, sent):
    write(system, event("bounce", sent), event("complaint", sent))
    with transaction() as work:
        people = recipients.load(work, Channel.EMAIL, ["u000"], transactional=True)
    assert people["u000"].why_unreachable
    assert reasons(sql) == [suppressions.COMPLAINT_THEN_BOUNCE]
