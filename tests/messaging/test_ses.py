"""Amazon SES: what is sent, how fast, and what each of its answers means."""

import json
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from handbill.kit import aws, cache
from handbill.kit.secrets import NotConfigured
from handbill.kit.settings import SettingError
from handbill.messaging.protocol import Message
from handbill.messaging.providers import email_provider, pacing
from handbill.messaging.sending import tickets
from handbill.messaging.sending.recording import MAX_ATTEMPTS
from handbill_tools.local.gateway import Response, json_response
from handbill_tools.local.http_server import HttpServer
from tests.console.conftest import console, console_as  # noqa: F401
from tests.outreach.sending.office import Office, once_each

MAIL = Message("ada@example.com", "Sale", "Half off", "<p>Half off</p>", delivery_id=7)
UNVERIFIED = "Email address is not verified. The following identities failed the check in region X:"


@pytest.fixture
def office(system, admin, sql, configure):
    configure(EMAIL_PROVIDER="ses")
    return Office(system, admin, sql)


@pytest.fixture
def scripted(configure):
    @contextmanager
    def serve(response, per_second=1000, daily_quota=-1, **account):
        """Every send gets this response, where None is silence. Gives the sends."""
        sends = []

        def answer(request):
            if request.path.endswith("/account"):
                quota = {"MaxSendRate": per_second, "Max24HourSend": daily_quota}
                quota["SentLast24Hours"] = len(sends)
                flags = {"ProductionAccessEnabled": True, "SendingEnabled": True}
                return json_response(flags | account | {"SendQuota": quota})
            sends.append(json.loads(request.body))
            if response is None:
                raise ConnectionAbortedError
            return response

        with HttpServer(0) as server, server.serving(answer):
            configure(
                AWS_ENDPOINT_URL=server.url,
                EMAIL_PROVIDER="ses",
                SES_FROM_ADDRESS="shop@example.com",
                SES_CONFIGURATION_SET="shop-mail",
            )
            yield sends

    return serve


def error(status, code, text=""):
    return Response(status, [("x-amzn-errortype", code)], json.dumps({"message": text}).encode())


def test_a_send_names_its_delivery_and_each_answer_has_its_verdict(system, scripted):
    waits, fails, is_unknown = ("RETRY", False), ("FAILED", True), ("UNKNOWN", True)
    for response, expected in [
        (json_response({"MessageId": "m-1"}), ("SENT", True)),
        (error(429, "TooManyRequestsException", "Maximum sending rate exceeded."), waits),
        (error(429, "TooManyRequestsException", "Daily message quota exceeded."), waits),
        (error(400, "SendingPausedException"), waits),
        (error(400, "AccountSuspendedException"), waits),
        (error(400, "MailFromDomainNotVerifiedException"), waits),
        (error(404, "NotFoundException"), waits),
        (error(403, "AccessDeniedException"), waits),
        (error(400, "MessageRejected", f"{UNVERIFIED} Shop <shop@example.com>, {MAIL.to}"), waits),
        (error(400, "MessageRejected", f"{UNVERIFIED} workshop@example.com"), fails),
        (error(400, "MessageRejected", "Message contains a virus."), fails),
        (error(400, "BadRequestException", f"Illegal address {MAIL.to}"), fails),
        (error(400, "ThrottlingException", "Daily message quota exceeded"), waits),
        (error(400, "RequestExpired"), ("RETRY", True)),
        (error(408, "RequestTimeoutException"), ("RETRY", True)),
        (error(503, "ServiceUnavailable"), ("RETRY", True)),
        (error(500, "InternalFailure"), is_unknown),
        (None, is_unknown),
    ]:
        with scripted(response) as sends:
            result = email_provider.connect()(MAIL)
        assert (result.verdict, result.counts_as_attempt) == expected, response
        assert "@" not in result.detail
        assert result.provider_message_id == ("m-1" if result.verdict == "SENT" else None)
        [sent] = sends
        assert sent["EmailTags"] == [{"Name": "handbill_delivery", "Value": "7"}]
        assert sent["ConfigurationSetName"] == "shop-mail"


def test_senders_share_the_accounts_rate_and_put_off_what_would_wait_long(
    system, scripted, clock, monkeypatch
):
    waits = []
    clock.advance(seconds=1)
    with scripted(json_response({"MessageId": "m"}), per_second=1) as sends:
        senders = [email_provider.connect(), email_provider.connect()]
        monkeypatch.setattr(
            "handbill.messaging.providers.ses.time", SimpleNamespace(sleep=waits.append)
        )
        results = [send(MAIL) for send in senders * 10]
    assert waits == pytest.approx([number / 0.9 for number in range(19)], abs=0.001)
    assert len(sends) == 19
    assert (results[-1].verdict, results[-1].counts_as_attempt) == ("RETRY", False)


def test_marketing_leaves_a_tenth_of_the_daily_quota_to_receipts(system, scripted, clock):
    offer = MAIL._replace(unsubscribe_url="https://example.com/unsubscribe")
    with scripted(json_response({"MessageId": "m"}), per_second=1, daily_quota=50) as sends:
        send = email_provider.connect()
        for _ in range(60):
            clock.advance(seconds=2)
            last = send(offer)
        assert len(sends) == 45
        assert (last.verdict, last.counts_as_attempt) == ("RETRY", False)
        assert "kept for transactional" in email_provider.warning()
        for message in (MAIL, offer._replace(delivery_id=None)):
            clock.advance(seconds=2)
            assert send(message).verdict == "SENT"


def test_an_account_under_review_is_warned_of(system, scripted):
    with scripted(None, EnforcementStatus="PROBATION"):
        assert "reviewing" in email_provider.warning()


def test_without_redis_each_sender_keeps_to_its_share(system, clock, monkeypatch):
    clock.advance(seconds=1)
    monkeypatch.setattr(cache, "run", lambda _command: [None])
    pace = pacing.Pace("ses", processes=4)
    assert [pace.reserve(per_second=8) for _ in range(3)] == [0, 0.5, 1]


def test_a_clock_that_is_put_back_does_not_stop_sending(system, clock):
    clock.advance(days=1)
    pace = pacing.Pace("ses", processes=2)
    pace.reserve(per_second=1)
    clock.advance(days=-1)
    assert [pace.reserve(per_second=1) for _ in range(2)] == [0, 1]


def test_wrong_settings_are_named(system, configure):
    configure(EMAIL_PROVIDER="ses", SES_FROM_ADDRESS="")
    with pytest.raises(NotConfigured, match="SES_FROM_ADDRESS"):
        email_provider.connect()
    configure(EMAIL_PROVIDER="postal")
    with pytest.raises(SettingError, match="EMAIL_PROVIDER must be sendgrid or ses"):
        email_provider.connect()


def test_a_paused_account_fails_nobody_however_long_it_lasts(office, sql, clock):
    ses = aws.client("sesv2", read_seconds=20)
    ses.put_account_sending_attributes(SendingEnabled=False)
    office.launch(users=2)
    office.dispatch()
    for _ in range(MAX_ATTEMPTS + 1):
        office.invoke("outreach_sender", office.ticket())
        clock.advance(minutes=16)
    waiting = sql("SELECT status, attempts, detail FROM deliveries")
    assert waiting == [("WAITING", 0, "SES: sending is paused")] * 2
    ses.put_account_sending_attributes(SendingEnabled=True)
    office.invoke("outreach_sender", office.ticket())
    assert office.received() == once_each(2)


def test_a_paused_account_is_asked_once_a_minute_but_for_tests(system, scripted, clock):
    clock.advance(seconds=1)
    with scripted(error(400, "SendingPausedException")) as sends:
        results = {email_provider.connect()(MAIL) for _ in range(5)}
        assert (len(results), len(sends)) == (1, 1)
        email_provider.connect()(MAIL._replace(delivery_id=None))
        clock.advance(minutes=1)
        email_provider.connect()(MAIL)
    assert len(sends) == 3


def test_tickets_do_not_pile_up_while_the_account_is_paused(office, system):
    aws.client("sesv2", read_seconds=20).put_account_sending_attributes(SendingEnabled=False)
    office.launch(users=20)
    office.dispatch()
    issued = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tickets, "issue", lambda *given, **_: issued.append(given))
        office.invoke("outreach_sender", office.ticket())
    assert (issued, office.statuses()) == ([], {"WAITING": 20})


def test_the_sandbox_fails_a_stranger_and_the_console_says_why(office, console, sql, configure):  # noqa: F811
    office.launch(users=1)
    pages = ("/console/outreach", f"/console/outreach/{office.id}")
    assert not any("sandbox:" in console.open(page).text for page in pages)
    aws.client("sesv2").put_account_details(
        MailType="MARKETING", WebsiteURL="https://example.com", ProductionAccessEnabled=False
    )
    configure()
    assert all("SES is in its sandbox" in console.open(page).text for page in pages)
    sql("UPDATE users SET email = 'ada@example.org'")
    office.run()
    assert sql("SELECT status, detail FROM deliveries") == [
        ("FAILED", "SES is in its sandbox, and this address is not verified")
    ]
