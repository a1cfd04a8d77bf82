"""Who is sent a campaign, and when."""

import pytest

from handbill.messaging.protocol import CONCURRENT_SENDS
from handbill.outreach import dispatch
from tests.outreach.sending.office import BROADCAST, CAMPAIGNS, once_each


def test_each_person_gets_one_email_on_its_date_however_often_the_job_runs(office, clock):
    clock.set("2030-12-01T00:00:00Z")
    office.launch(20, status="SCHEDULED", scheduledFrom="2030-12-02T00:00:00Z")
    office.run()
    assert office.received() == {}

    clock.advance(days=1)
    office.dispatch()
    office.run()
    office.run()
    assert office.received() == once_each(20)
    assert office.reached() == (20, 20)
    assert office.on_campaign("GET")["status"] == "ACTIVE"


def test_a_push_goes_to_each_device_counts_people_and_drops_stale_tokens(office, sql):
    office.launch(3, type="IN_APP_NOTIFICATION")
    office.add_devices("u000", "phone", "tablet", "gone-1")
    office.add_devices("u001", "gone-2")
    office.run()

    assert office.received() == {"phone": 1, "tablet": 1}
    assert office.statuses() == {"SENT": 1, "FAILED": 1, "SKIPPED": 1}
    assert office.reached() == (1, 1)
    active = sql("SELECT id FROM device_tokens")
    assert {row.id for row in active} == {"phone", "tablet"}


def test_consent_is_checked_at_the_moment_of_sending(office, sql):
    office.launch(4)
    office.dispatch()
    sql("UPDATE users SET marketing_opt_out = true WHERE id = 'u001'")
    office.mail.report("spamreport", "u002@example.com")
    sql("DELETE FROM users WHERE id = 'u003'")
    office.system.drain()

    assert office.received() == once_each(1)
    skipped = sql("SELECT DISTINCT detail FROM outreach_deliveries WHERE status = 'SKIPPED'")
    assert len(skipped) == 3


def test_pausing_stops_a_send_midway_and_resuming_finishes_it(office, sql):
    def pause(act):
        sql("UPDATE outreach_campaigns SET status = 'PAUSED'")
        return act()

    office.launch(40)
    office.mail.inject(pause)
    office.run()
    office.run()
    assert office.statuses() == {"SENT": CONCURRENT_SENDS, "WAITING": 40 - CONCURRENT_SENDS}

    office.on_campaign("PUT", "/status", status="ACTIVE")
    office.run()
    assert office.received() == once_each(40)
    assert office.reached() == (40, 40)


@pytest.mark.parametrize("ending", ["CANCELLED", "COMPLETED", "its date"])
def test_a_campaign_that_ends_skips_what_waits(office, clock, monkeypatch, ending):
    monkeypatch.setattr(dispatch, "USERS_AT_A_TIME", 2)
    clock.set("2030-12-01T00:00:00Z")
    office.launch(5, scheduledUntil="2030-12-02T00:00:00Z")
    office.dispatch()
    if ending == "its date":
        clock.advance(days=1)
    else:
        office.on_campaign("PUT", "/status", status=ending)
    office.system.drain()

    assert office.dispatch()["deliveries_skipped"] == 5
    assert office.statuses() == {"SKIPPED": 5}
    assert office.received() == {}


@pytest.mark.parametrize(
    ("asked", "again"),
    [({}, {2, 3}), ({"unknown": True}, {1, 2, 3}), ({"everyone": True}, {0, 1, 2, 3})],
)
def test_redispatch_repeats_only_what_was_asked(office, sql, asked, again):
    office.launch(3)
    office.run()
    sql("UPDATE outreach_deliveries SET status = 'UNKNOWN' WHERE user_id = 'u001'")
    sql("UPDATE outreach_deliveries SET status = 'FAILED' WHERE user_id = 'u002'")
    office.add_users(1, first=3)
    before = office.received()

    office.on_campaign("POST", "/redispatch", **asked)
    office.system.drain()
    assert office.received() - before == {f"u00{number}@example.com": 1 for number in again}
    assert office.reached() == (3 + len(again), len(again))


def test_redispatch_adds_nothing_for_those_who_still_wait(office):
    office.launch(3)
    office.dispatch()
    office.on_campaign("POST", "/redispatch", everyone=True)
    office.run()
    assert office.received() == once_each(3)


@pytest.mark.parametrize("whom", [{"all": True}, {"userIds": ["u000", "u001"]}])
def test_a_broadcast_goes_once_on_each_channel(office, admin, sql, whom):
    office.add_users(2)
    office.add_devices("u000", "phone")
    office.add_devices("u001", "tablet")
    sql("UPDATE users SET marketing_opt_out = true WHERE id = 'u001'")
    for channel in ("EMAIL", "PUSH", "SMS"):
        body = {"channel": channel, "title": "News", "message": "Hello {{ user.id }}"} | whom
        key = {"idempotency-key": f"broadcast-{channel}"}
        first, repeat = (admin.post(BROADCAST, json=body, headers=key) for _ in range(2))
        assert first.json()["id"] == repeat.json()["id"]
    office.system.drain()

    assert office.received() == {"u000@example.com": 1, "phone": 1, "+254700000000": 1}
    assert all("Hello u000" in each["text"] for each in office.system.providers.outbox())


def test_nothing_is_marked_while_a_provider_is_not_set_up(office, admin, configure, sql):
    office.launch(2)
    configure(PUBLIC_URL="")
    with pytest.raises(RuntimeError, match="1 steps failed"):
        office.dispatch()
    broadcast = {"channel": "EMAIL", "title": "News", "message": "Hello", "all": True}
    for answer in (
        admin.post(BROADCAST, json=broadcast),
        admin.post(f"{CAMPAIGNS}/{office.id}/redispatch"),
    ):
        assert (answer.status_code, answer.json()["errorCode"]) == (409, "PROVIDER_NOT_CONFIGURED")
    assert sql("SELECT round FROM outreach_campaigns") == [(0,)]
    assert office.statuses() == {}


def test_deliveries_wait_for_keys_that_were_taken_away(office, configure, system):
    office.launch(2)
    office.dispatch()
    own = system.stack.settings
    configure(SENDGRID_SECRET_ARN=own["FCM_SECRET_ARN"])
    system.drain()
    assert office.statuses() == {"WAITING": 2}

    configure(SENDGRID_SECRET_ARN=own["SENDGRID_SECRET_ARN"])
    office.run()
    assert office.received() == once_each(2)


def test_an_unknown_delivery_that_was_reported_delivered_is_not_repeated(office, sql):
    office.launch(2)
    office.run()
    sql("UPDATE deliveries SET status = 'UNKNOWN', delivered_at = NULL")
    sql("UPDATE deliveries SET delivered_at = now() WHERE user_id = 'u000'")
    office.add_users(1, first=2)
    sql("UPDATE users SET email = 'u000@example.com' WHERE id = 'u002'")
    office.on_campaign("POST", "/redispatch", unknown=True)
    office.system.drain()
    assert office.received() == {"u000@example.com": 1, "u001@example.com": 2}
    ids = [row["id"] for row in office.on_campaign("GET", "/deliveries")["data"]]
    assert len(set(ids)) == 4
    assert {type(id) for id in ids} == {str}
