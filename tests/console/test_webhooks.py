"""The pages of webhooks."""

import re

from standardwebhooks import Webhook

from tests.console.jargon import jargon_in
from tests.webhooks.conftest import deliver, happen, hook, host, receiver

__all__ = ["deliver", "happen", "hook", "host", "receiver"]


def secret_on(screen):
    return re.search(r"whsec_\S+", screen.text)[0]


def test_a_secret_is_shown_once_and_signs_a_test(console, sql, receiver, deliver):
    to = receiver()
    form = console.open("/console/webhooks/new").form("Create webhook").fill({"Address": to.url})
    shown = form.submit()
    assert shown.response.headers["cache-control"] == "no-store"
    again = form.submit()
    assert "shown only once" in again.notice
    assert "whsec_" not in again.response.text + str(sql("SELECT answer FROM idempotency_keys"))
    assert console.open("/console/webhooks").rows == [[to.url, "Every event", "On"]]

    page = shown.follow("Go to the webhook")
    question = page.press("Replace the secret")
    assert "24 hours" in question.text
    rotated = question.press("Yes, replace it")
    page.press("Send a test")
    deliver()
    assert to.got[0].headers["webhook-signature"].count("v1,") == 2
    for secret in (secret_on(shown), secret_on(rotated)):
        assert Webhook(secret).verify(to.got[0].body, to.got[0].headers)
    assert to.types() == ["webhook.test", "webhook.updated"]
    row = page.open(page.path).rows[0]
    assert (row[0][:14], row[1], row[2][:13]) == ("Webhook tested", "Delivered", "Answered 204.")


def test_editing_checks_the_address_and_no_events_means_all(console, receiver, hook):
    edited = hook(receiver())
    edit = console.open(f"/console/webhooks/{edited.id}/edit")
    assert "public address" in edit.press("Save", {"Address": "https://10.0.0.1"}).errors["Address"]
    saved = edit.press("Save", {"Events": ["Order: every event", "Promotion created"]})
    assert edited.read()["types"] == ["order.*", "promotion.created"]
    assert jargon_in(saved.text) == []
    saved.follow("Edit").press("Save", {"Events": []})
    assert edited.read()["types"] == ["*"]
    assert saved.press("Delete").press("Yes, delete it").rows == []


def test_the_overview_leads_to_one_that_was_switched_off_and_to_its_replay(
    console, console_as, receiver, hook, happen, deliver
):
    hook(to := receiver(410))
    for _ in range(2):
        happen()
        deliver()
    assert to.url not in console_as("ADMIN").text
    page = console.open("/console").follow(to.url)
    assert "answered 410" in page.text
    assert jargon_in(page.text) == []

    to.answer, to.got = 200, []
    question = page.press("Switch on").press("Replay", {"Events": "What it missed"})
    assert "2 events will be sent" in question.text
    deliver()
    assert to.got == []
    question.press("Yes, replay")
    deliver()
    assert len(to.got) == 2
    assert to.url not in console.open("/console").text


def test_a_replay_of_the_last_hour_leaves_older_events_out(
    console, clock, receiver, hook, happen, deliver
):
    happen()
    clock.advance(minutes=61)
    happen()
    deliver()
    page = console.open(f"/console/webhooks/{hook(to := receiver()).id}")
    page.press("Replay", {"Events": "The last hour"}).press("Yes, replay")
    deliver()
    assert [each.event["subject"]["id"] for each in to.got] == ["t1"]
