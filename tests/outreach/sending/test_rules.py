"""Quiet hours and the daily cap. `TIME_ZONE` is Singapore's, eight hours ahead of UTC."""

from functools import partial

import pytest

from handbill.messaging.sending import putting_off
from handbill_tools.providers import faults
from tests.outreach.sending.office import BROADCAST, CAMPAIGNS, once_each
from tests.racing import held_up, together

RULES = "/api/admin/sending-rules"
OFF = {"quietFrom": None, "quietUntil": None, "maxPerDay": None}
NIGHT = {"quietFrom": "22:00", "quietUntil": "08:00"}
LATE, MORNING = "2027-03-01T23:00+08:00", "2027-03-02T08:00+08:00"


@pytest.fixture(autouse=True)
def late(clock):
    clock.set(LATE)


def deliveries(office, *fields):
    found = office.on_campaign("GET", "/deliveries")["data"]
    return [tuple(each[field] for field in fields) for each in found]


def has_state(office, state):
    return office.id in [
        each["id"] for each in office.call("GET", f"{CAMPAIGNS}?state={state}")["data"]
    ]


def test_rules_are_off_until_set_and_each_change_is_in_the_history(office):
    assert office.call("GET", RULES) == OFF
    office.call("PUT", RULES, NIGHT)
    both = {"quietFrom": "22:00:00", "quietUntil": "08:00:00", "maxPerDay": 2}
    assert office.call("PUT", RULES, {"maxPerDay": 2}) == both
    assert office.call("PUT", RULES, office.call("GET", RULES)) == both
    assert office.call("PUT", RULES, OFF) == OFF
    history = office.call("GET", "/api/admin/history?subjectType=sending_rules")["data"]
    assert [sorted(event["changes"]) for event in history] == [
        sorted(OFF),
        ["maxPerDay"],
        sorted(NIGHT),
    ]


def test_bad_rules_are_refused_by_field_and_change_nothing(office):
    for body, field in (
        ({"quietFrom": "22:00"}, "quietUntil"),
        ({"quietUntil": "00:00"}, "quietFrom"),
        ({"quietFrom": "00:00", "quietUntil": "00:00"}, "quietUntil"),
        (NIGHT | {"quietUntil": "24:00"}, "quietUntil"),
        (NIGHT | {"quietFrom": "22:00+02:00"}, "quietFrom"),
        *(({"maxPerDay": cap}, "maxPerDay") for cap in (0, 101, 1.5, True)),
    ):
        answer = office.admin.put(RULES, json=body)
        assert answer.status_code == 400, body
        assert [each["field"] for each in answer.json()["details"]["fields"]] == [field]
    assert office.call("GET", RULES) == OFF


def test_a_message_waits_for_its_readers_morning_without_using_an_attempt(office, sql, clock):
    office.call("PUT", RULES, NIGHT)
    office.launch(3)
    sql("UPDATE users SET time_zone = 'Europe/London' WHERE id = 'u000'")
    sql("UPDATE users SET time_zone = 'Asia/Tokyo' WHERE id = 'u001'")
    office.run()
    reason = "Quiet hours, from 22:00 to 08:00"
    assert deliveries(office, "status", "attempts", "retryAt", "detail") == [
        ("SENT", 1, None, None),
        ("WAITING", 0, "2027-03-01T23:00:00Z", reason),
        ("WAITING", 0, "2027-03-02T00:00:00Z", reason),
    ]
    progress = office.on_campaign("GET", "/progress")
    assert (progress["inQuietHours"], progress["quietHoursEndAt"]) == (2, "2027-03-01T23:00:00Z")
    assert has_state(office, "QUIET_HOURS")
    assert not any(office.dispatch().values())

    clock.set(MORNING)
    assert has_state(office, "ACTIVE")
    office.run()
    assert office.received() == once_each(3)
    assert deliveries(office, "attempts", "detail") == [(1, None)] * 3


def test_one_ticket_finds_the_few_who_are_awake_among_more_sleepers_than_it_may_claim(
    office, sql, monkeypatch
):
    monkeypatch.setattr(putting_off, "ROWS_AT_A_TIME", 1000)
    office.call("PUT", RULES, NIGHT)
    office.launch()
    sql("""INSERT INTO users (id, email, time_zone, updated_at)
        SELECT n, n || '@example.com', CASE WHEN n % 900 = 0 THEN 'Europe/London' END, now()
        FROM generate_series(1, 3000) n""")
    office.dispatch()
    office.invoke("outreach_sender", office.ticket())
    assert office.received() == {f"{n}@example.com": 1 for n in (900, 1800, 2700)}
    assert office.on_campaign("GET", "/progress")["inQuietHours"] == 2997


@pytest.mark.parametrize(
    ("change", "after"),
    [
        (OFF, ("SENT", None)),
        ({"quietFrom": "23:30"}, ("SENT", None)),
        ({"quietUntil": "06:00"}, ("WAITING", "2027-03-01T22:00:00Z")),
        ({"maxPerDay": 5}, ("WAITING", "2027-03-02T00:00:00Z")),
    ],
)
def test_those_who_wait_follow_a_change_of_the_hours(office, monkeypatch, change, after):
    monkeypatch.setattr(putting_off, "ROWS_AT_A_TIME", 2)
    office.call("PUT", RULES, NIGHT)
    office.launch(3)
    office.run()
    office.call("PUT", RULES, change)
    office.system.drain()
    assert deliveries(office, "status", "retryAt") == [after] * 3


def test_the_job_releases_what_a_change_missed_but_not_a_providers_wait(office, sql):
    office.call("PUT", RULES, NIGHT)
    office.launch(2)
    office.run()
    sql("UPDATE deliveries SET detail = 'Too many requests' WHERE user_id = 'u001'")
    sql("UPDATE sending_rules SET quiet_from = NULL, quiet_until = NULL")
    office.run()
    assert office.received() == once_each(1)


def test_the_cap_spans_channels_and_follows_each_users_own_day(office, sql, clock):
    office.launch(2)
    sql("UPDATE users SET time_zone = 'Europe/London' WHERE id = 'u001'")
    office.run()
    office.call("PUT", RULES, {"maxPerDay": 1})  # What was sent earlier today counts.
    clock.set("2027-03-02T00:00+08:00")
    office.id = office.call("POST", BROADCAST, {"channel": "SMS", "message": "Hi", "all": True})[
        "id"
    ]
    office.system.drain()
    assert deliveries(office, "status", "detail") == [
        ("SENT", None),
        ("SKIPPED", "Reached the daily cap of 1"),
    ]


def test_only_a_message_that_may_have_arrived_counts(office, sql):
    office.call("PUT", RULES, {"maxPerDay": 1})
    office.launch(5)
    office.run()
    for number, status in enumerate(("FAILED", "SKIPPED", "UNKNOWN", "SENDING")):
        sql(f"UPDATE deliveries SET status = '{status}' WHERE user_id = 'u00{number}'")
    office.launch()
    office.run()
    assert deliveries(office, "status") == [("SENT",)] * 2 + [("SKIPPED",)] * 3


def test_a_test_obeys_no_rule_and_a_retry_counts_once(office, sql, clock):
    office.call("PUT", RULES, {"quietFrom": "22:00", "quietUntil": "23:10", "maxPerDay": 1})
    office.launch(1)
    assert office.on_campaign("POST", "/test-send", userId="u000")["status"] == "SENT"
    clock.set("2027-03-01T23:10+08:00")
    office.mail.inject(faults.answer(office.mail.busy_for(60)))
    office.run()
    assert deliveries(office, "status", "attempts") == [("WAITING", 1)]
    clock.set("2027-03-01T23:30+08:00")
    office.run()
    assert deliveries(office, "status", "attempts") == [("SENT", 2)]


def tickets_of_campaigns(office, count):
    tickets = []
    for _ in range(count):
        office.launch()
        tickets.append(partial(office.invoke, "outreach_sender", office.ticket()))
    office.dispatch()
    office.system.handler("outreach_sender")
    return tickets


def test_senders_that_run_at_once_keep_to_the_cap(office):
    office.call("PUT", RULES, {"maxPerDay": 2})
    office.add_users(20)
    together(*tickets_of_campaigns(office, 5))
    assert office.received() == dict.fromkeys(once_each(20), 2)


def test_a_sender_counts_the_batch_that_another_has_yet_to_commit(office):
    office.call("PUT", RULES, {"maxPerDay": 1})
    office.add_users(1)
    # This lets a sender claim and count, and stops it from marking its batch.
    held_up(
        office.system.postgres, "LOCK deliveries IN SHARE MODE", *tickets_of_campaigns(office, 2)
    )
    assert office.received() == once_each(1)


def send_singles(office, key, *amounts):
    """Gives each one's status, once all have been queued and then sent."""
    bodies = ({"template": key, "userId": "u000", "data": {"n": n}} for n in amounts)
    ids = [office.call("POST", "/host/messages", body)["id"] for body in bodies]
    office.system.drain()
    return [office.call("GET", f"/host/messages/{id}")["status"] for id in ids]


@pytest.fixture
def templates(office):
    office.add_users(1)
    for key in ("receipt", "tip"):
        text = {"title": "Hi", "message": "{% if data.n > 1 %}Many{% endif %} thanks"}
        body = {"key": key, "transactional": key == "receipt", **text}
        office.call("POST", "/api/admin/message-templates", body)


def test_a_transactional_message_is_neither_put_off_nor_capped_nor_counted(office, templates):
    office.call("PUT", RULES, NIGHT | {"maxPerDay": 1})
    assert send_singles(office, "tip", 1, 1) == ["WAITING"] * 2
    assert send_singles(office, "receipt", 1, 1) == ["SENT"] * 2
    office.call("PUT", RULES, dict.fromkeys(NIGHT))
    office.system.drain()
    assert office.received() == {"u000@example.com": 3}


def test_one_users_messages_in_a_batch_share_the_cap_with_campaigns(office, templates):
    office.call("PUT", RULES, {"maxPerDay": 2})
    office.launch()
    office.run()
    # A text cannot be compared with a number, so the first fails, and leaves room for the second.
    assert send_singles(office, "tip", "one", 1, 1) == ["FAILED", "SENT", "SKIPPED"]
