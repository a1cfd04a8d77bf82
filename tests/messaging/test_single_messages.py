from functools import partial

import pytest

from tests.banners.builders import ok
from tests.messaging.templating import MESSAGES, NOTICES, Messenger, at, faulty_fields, refusal
from tests.promotions.shop import Shop, path
from tests.racing import together


@pytest.fixture
def messenger(system, signed_in, clock):
    clock.set("2027-03-01T04:00Z")
    messenger = Messenger(system, signed_in)
    messenger.person()
    return messenger


def test_the_host_sends_a_template_with_its_data_and_reads_what_became_of_it(messenger):
    template = messenger.template(
        message="{% for line in data.lines %}{{ line.name }}: {{ line.price }}{% endfor %}"
    )
    accepted = messenger.ask(order=7, lines=[{"name": "<b>Tea</b> {{ user.id }}", "price": 2.5}])
    assert accepted.json().keys() == {"id"}

    message = messenger.outcome(accepted)

    [mail] = messenger.outbox()
    assert mail["subject"] == "Order 7"
    assert "<b>Tea</b> {{ user.id }}: 2.5" in mail["text"]
    assert "<b>Tea" not in mail["html"]
    assert (message["status"], message["template"], message["userId"]) == ("SENT", "receipt", "ada")
    assert ok(messenger.admin.get(at(template, "/messages")))["data"] == [message]
    assert ok(messenger.admin.get(at(template, "/stats")))["sent"] == 1
    assert ok(messenger.admin.get(at(template)))["sentCount"] == 1
    [event] = messenger.events("message.*")
    assert (event["type"], event["subject"]["id"]) == ("message.sent", message["id"])
    assert event["data"] == {"userId": "ada", "templateId": template["id"], "status": "SENT"}


def test_calls_that_race_with_one_key_send_one_message(messenger):
    messenger.template()
    ask = partial(messenger.ask, headers={"idempotency-key": "order-7"})

    answers = together(*[partial(ask, order=7, total=5)] * 3, partial(ask, total=5, order=7))

    assert len({ok(answer, 202)["id"] for answer in answers}) == 1
    assert refusal(ask(order=8)) == (409, "IDEMPOTENCY_KEY_REUSED")
    assert messenger.outcome(answers[0])["status"] == "SENT"
    assert len(messenger.outbox()) == 1
    messenger.outcome(messenger.ask(order=7, total=5))
    assert len(messenger.outbox()) == 2


def test_what_cannot_be_sent_is_refused_and_nothing_is_stored(messenger, sql):
    messenger.template()
    too_deep = [[[[[[[[1]]]]]]]]

    assert refusal(messenger.ask(template="nope")) == (404, "MESSAGE_TEMPLATE_NOT_FOUND")
    assert refusal(messenger.ask(user="nobody")) == (404, "USER_NOT_FOUND")
    assert faulty_fields(messenger.ask(note="é" * 16_384)) == ["data"]
    assert faulty_fields(messenger.ask(nested=too_deep)) == ["data"]
    assert sql("SELECT count(*) FROM deliveries") == [(0,)]
    ok(messenger.ask(nested=too_deep[0], note="x" * 32_000), 202)


def test_nothing_is_accepted_while_the_provider_is_not_set_up(messenger, configure):
    messenger.template()
    configure(PUBLIC_URL="")
    switch = messenger.admin.put(f"{NOTICES}/ad-campaign-ended", json={"isOn": True})
    assert refusal(messenger.ask()) == refusal(switch) == (409, "PROVIDER_NOT_CONFIGURED")


def test_only_a_single_message_has_an_id(messenger, sql):
    messenger.campaign("EMAIL")
    messenger.dispatch()
    [(of_campaign,)] = sql("SELECT id FROM deliveries")
    for id in (f"msg_{of_campaign}", "msg_" + "9" * 30, "1", "msg_٣"):
        assert refusal(messenger.host.get(f"{MESSAGES}/{id}")) == (404, "MESSAGE_NOT_FOUND")


def test_transactional_mail_ignores_every_no_but_a_hard_bounce(messenger, system, sql):
    messenger.template()
    messenger.template(key="news", transactional=False)
    reports = {
        "left": ["unsubscribe"],
        "angry": ["spamreport"],
        "gone": ["bounce", "spamreport", "unsubscribe"],
        "angry-then-gone": ["spamreport", "bounce", "spamreport"],
    }
    messenger.person("out", marketingOptOut=True)
    for user, events in reports.items():
        messenger.person(user)
        for event in events:
            system.providers.sendgrid.report(event, f"{user}@example.com", type="bounce")
    users = ["out", *reports]

    def reached(template):
        asked = [messenger.ask(user, template) for user in users]
        ended = [messenger.outcome(each) for each in asked]
        assert all(each["detail"] for each in ended if each["status"] != "SENT")
        return [each["userId"] for each in ended if each["status"] == "SENT"]

    assert reached("news") == []
    assert reached("receipt") == ["out", "left", "angry"]
    assert len(messenger.outbox()) == 3
    statuses = [each["data"]["status"] for each in messenger.events("message.failed")]
    assert statuses == ["SKIPPED"] * 7
    kept = sorted(row.reason for row in sql("SELECT reason FROM suppressions"))
    assert kept == ["complaint", "complaint_then_bounce", "complaint_then_bounce", "unsubscribe"]


def test_only_marketing_templates_obey_the_sending_rules(messenger):
    messenger.template()
    messenger.template(key="news", transactional=False)

    def statuses(*templates):
        return [messenger.outcome(messenger.ask(template=key))["status"] for key in templates]

    ok(messenger.admin.put("/api/admin/sending-rules", json={"maxPerDay": 1}))
    assert statuses("receipt", "news", "news", "receipt") == ["SENT", "SENT", "SKIPPED", "SENT"]
    quiet = {"quietFrom": "00:00", "quietUntil": "23:59", "maxPerDay": None}
    ok(messenger.admin.put("/api/admin/sending-rules", json=quiet))
    assert statuses("news", "receipt") == ["WAITING", "SENT"]


def test_a_waiting_message_follows_an_edit_and_is_skipped_after_a_deletion(messenger):
    template = messenger.template()
    waiting = messenger.ask(order=1)
    ok(messenger.admin.patch(at(template), json={"title": "Mended {{ data.order }}"}))
    messenger.outcome(waiting)
    waiting = messenger.ask(order=2)
    messenger.admin.delete(at(template)).raise_for_status()

    skipped = messenger.outcome(waiting)

    assert (skipped["status"], skipped["detail"]) == ("SKIPPED", "Its template was deleted")
    assert [mail["subject"] for mail in messenger.outbox()] == ["Mended 1"]
    assert [event["type"] for event in messenger.events("message.*")] == [
        "message.sent",
        "message.failed",
    ]


def test_a_message_whose_sender_died_is_unknown_and_the_feed_says_so(messenger, system, clock, sql):
    messenger.template()
    accepted = messenger.ask()
    sql("UPDATE deliveries SET status = 'SENDING', attempted_at = created_at")
    clock.advance(minutes=6)
    for _ in range(2):
        system.run_job("feed_catch_up")

    assert messenger.outcome(accepted)["status"] == "UNKNOWN"
    assert [event["data"]["status"] for event in messenger.events("message.*")] == ["UNKNOWN"]


def test_a_template_whose_coupon_is_of_no_use_is_not_sent(messenger, signed_in):
    coupon = Shop(signed_in).coupon()
    messenger.template(promotionId=coupon["id"], message="Use {{ coupon.code }}")
    waiting = messenger.ask()
    ok(messenger.admin.post(path(coupon, "disable")))

    held = messenger.outcome(waiting)

    assert (held["status"], held["detail"]) == ("WAITING", "Its promotion is disabled")
    assert refusal(messenger.ask()) == (409, "MESSAGE_TEMPLATE_HELD")
