"""Each provider's client against its stand-in: what an answer, or none, means for a message."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import urllib3

from handbill.kit import outbound
from handbill.kit.secrets import NotConfigured
from handbill.messaging.protocol import Message, Verdict
from handbill.messaging.providers import fcm, sendgrid, sns
from handbill_tools.local.gateway import Response, json_response
from handbill_tools.providers import faults
from tests.kit.network import refusing_port

MAIL = Message("a@example.com", "Sale", "Half off", "<p>Half off</p>", "https://example.com/u")
PUSH = Message("device-1", "Sale", "Half off", data={"campaignId": "1"})
TEXT = Message("+254712345678", "Sale", "Half off")
OVER_HTTP = pytest.mark.parametrize(
    ("name", "client", "message"),
    [("sendgrid", sendgrid, MAIL), ("fcm", fcm, PUSH)],
    ids=["mail", "push"],
)


def test_the_outbox_holds_what_each_provider_took_in_order(system):
    for client, message in ((sendgrid, MAIL), (sns, TEXT), (fcm, PUSH)):
        assert client.connect()(message).verdict is Verdict.SENT

    one_click = {
        "List-Unsubscribe": "<https://example.com/u>",
        "List-Unsubscribe-Post": "List-Unsubscribe=One-Click",
    }
    fields = ("channel", "to", "subject", "text", "html", "headers")
    assert system.providers.outbox() == [
        dict(zip(fields, values, strict=True))
        for values in (
            ("EMAIL", MAIL.to, "Sale", "Half off", MAIL.html, one_click),
            ("SMS", TEXT.to, None, "Sale\nHalf off", None, {}),
            ("PUSH", PUSH.to, "Sale", "Half off", None, PUSH.data),
        )
    ]


@OVER_HTTP
@pytest.mark.parametrize(
    ("status", "verdict"),
    [(400, "FAILED"), (401, "RETRY"), (429, "RETRY"), (500, "UNKNOWN"), (503, "RETRY")],
)
def test_only_a_refusal_that_is_certain_and_passing_is_retried(
    system, name, client, message, status, verdict
):
    getattr(system.providers, name).inject(faults.answer(Response(status)), on="send")
    assert client.connect()(message).verdict == verdict


@OVER_HTTP
def test_silence_is_unknown_and_not_repeated(system, monkeypatch, name, client, message):
    stand_in, send = getattr(system.providers, name), client.connect()
    stand_in.inject(faults.drop, on="send")
    assert send(message).verdict is Verdict.UNKNOWN

    monkeypatch.setattr(outbound, "READ_SECONDS", 0.05)
    with faults.Hang() as hang:
        stand_in.inject(hang, on="send")
        assert send(message).verdict is Verdict.UNKNOWN
        assert hang.reached.wait(30)
    assert len(system.providers.outbox()) == 2


def test_a_refused_connection_is_retried(configure):
    with refusing_port() as port:
        url = f"http://127.0.0.1:{port}"
        configure(SENDGRID_API_URL=url, FCM_API_URL=url)
        assert sendgrid.connect()(MAIL).verdict is Verdict.RETRY
        assert fcm.connect()(PUSH).verdict is Verdict.RETRY
        configure(AWS_ENDPOINT_URL=url)
        assert sns.connect()(TEXT).verdict is Verdict.RETRY


def test_a_rate_limit_says_how_long_to_wait(system, clock):
    clock.set("2030-01-01T09:00:00Z")
    mail, push = system.providers.sendgrid, system.providers.fcm
    mail.inject(faults.answer(mail.busy_for(200)))
    push.inject(faults.answer(push.busy), on="send")
    push.inject(faults.answer(Response(429, [("retry-after", "300")])), on="send")

    assert sendgrid.connect()(MAIL).retry_after == 200
    assert [fcm.connect()(PUSH).retry_after for _ in range(2)] == [60, 300]


def test_what_a_provider_refuses_fails_without_naming_the_address(system):
    results = [
        sendgrid.connect()(MAIL._replace(to="secret@")),
        sendgrid.connect()(MAIL._replace(title="")),
        sns.connect()(TEXT._replace(to="secret")),
        sns.connect()(TEXT._replace(title="", text="x" * 1601)),
    ]
    assert {result.verdict for result in results} == {Verdict.FAILED}
    assert "secret" not in repr(results)
    assert system.providers.outbox() == []
    assert sns.connect()(TEXT._replace(title="", text="é" * 1600)).verdict is Verdict.SENT


def test_a_token_is_dead_only_if_fcm_blames_it(system):
    send = fcm.connect()
    for token in ("gone-1", "not/a/token"):
        assert send(PUSH._replace(to=token)).verdict is Verdict.GONE
    for data in ({"from": "us"}, {"count": 1}, {"large": "x" * 4097}):
        assert send(PUSH._replace(data=data)).verdict is Verdict.FAILED


def test_a_key_that_apple_refuses_fails_the_push_and_keeps_our_sign_in(system):
    send = fcm.connect()
    refused = send(PUSH._replace(to="no-apns-1"))
    assert (refused.verdict, refused.detail) == (Verdict.FAILED, "FCM: APNS_AUTH_ERROR")
    system.providers.fcm.inject(faults.drop, on="/token")
    assert send(PUSH).verdict is Verdict.SENT


def test_a_long_push_is_cut_to_fit(system):
    send = fcm.connect()
    for long in ({"text": "🎄" * 2000}, {"text": '"\n' * 2100}, {"title": "é" * 3000}):
        assert send(PUSH._replace(**long)).verdict is Verdict.SENT

    trees, _, titled = system.providers.outbox()
    assert 3900 < len(trees["text"].encode()) < 4096
    assert trees["text"].endswith("🎄…")
    assert (titled["subject"][-2:], titled["text"]) == ("é…", PUSH.text)


@pytest.fixture
def pushed(system, monkeypatch):
    """`pushed(message)` gives the options of the request that sent it."""
    requests, really_request = [], urllib3.PoolManager.request

    def request(pool, method, url, **options):
        requests.append(options)
        return really_request(pool, method, url, **options)

    def push(message):
        assert fcm.connect()(message).verdict is Verdict.SENT
        return requests[-1]

    monkeypatch.setattr(urllib3.PoolManager, "request", request)
    return push


def test_fcm_is_given_at_least_ten_seconds(pushed):
    assert pushed(PUSH)["timeout"].read_timeout >= 10


def test_a_push_with_an_image_lets_ios_fetch_it(pushed):
    message = pushed(PUSH._replace(image_url="https://example.com/a.png"))["json"]["message"]
    assert message["notification"]["image"] == "https://example.com/a.png"
    assert message["apns"]["payload"]["aps"] == {"mutable-content": 1}
    assert "apns" not in pushed(PUSH)["json"]["message"]


def test_fcm_signs_in_once_an_hour_and_after_a_401(system, clock):
    stand_in, sign_ins = system.providers.fcm, []
    for _ in range(5):
        stand_in.inject(lambda act: sign_ins.append(1) or act(), on="/token")
    send = fcm.connect()
    with ThreadPoolExecutor(8) as threads:
        assert {result.verdict for result in threads.map(send, [PUSH] * 8)} == {Verdict.SENT}
    assert len(sign_ins) == 1

    clock.advance(hours=1)
    stand_in.inject(faults.answer(Response(401)), on="send")
    assert [send(PUSH).verdict for _ in range(2)] == [Verdict.RETRY, Verdict.SENT]
    assert len(sign_ins) == 3


def test_googles_sign_in_has_a_timeout(system, monkeypatch):
    send = fcm.connect()
    monkeypatch.setattr(outbound, "READ_SECONDS", 0.05)
    with faults.Hang() as hang:
        system.providers.fcm.inject(hang, on="/token")
        assert send(PUSH)[:3] == (Verdict.RETRY, "FCM's sign-in: no answer (ReadTimeoutError)", 0)


def test_a_private_key_that_cannot_be_read_is_not_configured(system, monkeypatch):
    keys = system.providers.fcm.keys | {"private_key": "pasted badly"}
    monkeypatch.setattr(fcm, "provider_keys", lambda *_: keys)
    with pytest.raises(NotConfigured, match="key file"):
        fcm.connect()


@pytest.mark.parametrize(
    "fault",
    [
        faults.drop,
        faults.answer(Response(503)),
        faults.answer(json_response({"access_token": "a", "expires_in": "soon"})),
    ],
    ids=["lost", "503", "unreadable"],
)
def test_a_failed_sign_in_is_not_tried_again_for_each_push(system, clock, fault):
    clock.set("2030-01-01T09:00:00Z")
    system.providers.fcm.inject(fault, on="/token")
    send = fcm.connect()
    assert [send(PUSH).verdict for _ in range(2)] == [Verdict.RETRY] * 2
    clock.advance(minutes=1)
    assert send(PUSH).verdict is Verdict.SENT
