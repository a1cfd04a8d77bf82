import pytest

from tests.banners.builders import ok
from tests.media.builders import MEDIA, upload
from tests.messaging.templating import TEMPLATES, Messenger, at, faulty_fields, receipt, refusal
from tests.outreach.marketer import CAMPAIGNS, draft


@pytest.fixture
def messenger(system, signed_in):
    return Messenger(system, signed_in)


def test_a_template_is_written_changed_and_deleted_with_a_history(messenger):
    admin, made = messenger.admin, messenger.template(utm={"source": "shop"})
    assert refusal(admin.post(TEMPLATES, json=receipt())) == (409, "MESSAGE_TEMPLATE_KEY_TAKEN")

    changed = ok(admin.patch(at(made), json=made | {"name": "Receipt"}))
    assert (changed["name"], changed["title"]) == ("Receipt", made["title"])
    assert ok(admin.get(TEMPLATES, params={"transactional": "true"}))["data"] == [changed]
    admin.delete(at(made)).raise_for_status()

    assert refusal(admin.get(at(made))) == (404, "MESSAGE_TEMPLATE_NOT_FOUND")
    events = messenger.events("message_template.*")
    assert [each["type"].partition(".")[2] for each in events] == ["created", "updated", "deleted"]
    assert events[1]["changes"] == {"name": {"from": None, "to": "Receipt"}}
    assert messenger.template()["id"] != made["id"]


def test_a_bad_template_is_refused_by_field(messenger):
    for field, value in (
        ("key", "two words"),
        ("title", None),
        ("message", " "),
        ("message", "{{ usr.name }}"),
        ("message", "{% if %}"),
        ("codeValidDays", 3),
    ):
        refused = messenger.admin.post(TEMPLATES, json=receipt(**{field: value}))
        assert faulty_fields(refused) == [field]
    text = messenger.template(channel="SMS", title=None)
    assert ok(messenger.admin.patch(at(text), json=text))["title"] is None
    assert faulty_fields(messenger.admin.patch(at(text), json={"channel": "PUSH"})) == ["title"]


def test_a_template_without_a_key_is_hidden(messenger, sql):
    made = messenger.template()
    sql("UPDATE message_templates SET key = NULL")
    assert ok(messenger.admin.get(TEMPLATES))["data"] == []
    assert messenger.admin.delete(at(made)).status_code == 404


def test_a_campaign_cannot_be_transactional(messenger):
    messenger.template()
    broadcast = {"channel": "EMAIL", "title": "Sale", "message": "Hello", "all": True}
    for path, body in ((CAMPAIGNS, draft("EMAIL")), ("/api/admin/notifications/send", broadcast)):
        for field, value in (("transactional", True), ("template", "receipt")):
            assert faulty_fields(messenger.admin.post(path, json=body | {field: value})) == [field]


def test_a_test_send_takes_data_and_counts_nothing(messenger):
    messenger.person(marketingOptOut=True)
    made, body = messenger.template(), {"userId": "ada", "data": {"order": 7}}

    assert ok(messenger.admin.post(at(made, "/test-send"), json=body))["status"] == "SENT"

    assert [mail["subject"] for mail in messenger.outbox()] == ["Order 7"]
    assert ok(messenger.admin.get(at(made, "/stats")))["sent"] == 0
    ok(messenger.admin.patch(at(made), json={"transactional": False}))
    refused = messenger.admin.post(at(made, "/test-send"), json=body)
    assert refusal(refused) == (409, "USER_UNREACHABLE")


@pytest.mark.parametrize("was_sent", [False, True])
def test_its_images_are_in_use_and_stay_so_once_it_was_sent(messenger, was_sent):
    admin, image = messenger.admin, upload(messenger.admin)
    made = messenger.template(format="markdown", message=f"![Tea]({image['url']})")
    path = f"{MEDIA}/{image['id']}"
    assert refusal(admin.delete(path)) == (409, "IMAGE_IN_USE")
    assert [use["name"] for use in ok(admin.get(f"{path}/usage"))["data"]] == ["receipt"]
    if was_sent:
        messenger.person()
        messenger.outcome(messenger.ask())

    admin.delete(at(made)).raise_for_status()

    assert admin.delete(path).status_code == (409 if was_sent else 204)
