"""What an endpoint gets, and what happens when it or a sender fails."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import pytest
from standardwebhooks import Webhook

from handbill.kit import queue
from handbill.kit.db.work import Work, transaction
from handbill.kit.errors import Unavailable
from handbill.webhooks import attempts, calling, sender
from tests.banners.builders import ok
from tests.feed.following import Follower
from tests.webhooks.receiving import Hook, hang


def send(seconds=100):
    """One sender, outside the in-process system's lock."""
    with transaction(total_seconds=seconds) as work:
        sender.send_due(work, sender.WakeUp(v=1))


def codes(delivery):
    return [attempt["statusCode"] for attempt in delivery["attempts"]]


def test_a_change_arrives_signed_as_the_feed_shows_it(system, nudging, host, receiver):
    to = receiver()
    hook = Hook(host, to.url + "?shop=1")
    ok(host.put("/host/catalog/tags/sale", json={"name": "Soldes d'été"}), 201)
    system.drain()
    [got] = to.got
    [event] = Follower(host, types="tag.*").new()
    assert Webhook(hook.secret).verify(got.body, got.headers) == event
    assert (got.path, got.headers["webhook-id"]) == ("/hooks?shop=1", event["id"])
    assert got.headers["content-type"] == "application/json"
    [delivery] = hook.deliveries()
    assert (delivery["eventId"], delivery["status"]) == (event["id"], "DELIVERED")
    assert (codes(delivery), delivery["nextAttemptAt"]) == ([204], None)


def test_an_endpoint_gets_its_types_from_its_creation_on(receiver, hook, happen, deliver):
    to = receiver()
    happen()
    hook(to, types=["tag.*", "brand.deleted"])
    for each in ("tag.deleted", "brand.created", "brand.deleted"):
        happen(event_type=each)
    deliver()
    deliver()
    assert to.types() == ["brand.deleted", "tag.deleted"]


def test_nothing_comes_of_a_change_that_rolled_back(receiver, hook, happen, deliver):
    hook(to := receiver())

    def change_and_fail():
        with transaction() as work:
            work.emit("tag.deleted", "t")
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        change_and_fail()
    happen()
    deliver()
    assert to.types() == ["tag.created"]


def test_the_minutely_job_makes_up_for_a_lost_wake_up(system, receiver, hook, happen, deliver):
    hook(to := receiver())
    happen()
    system.run_job("feed_catch_up")
    system.aws.purge()
    system.drain()
    assert to.got == []
    deliver()
    assert len(to.got) == 1
    assert "webhook_senders_woken" not in system.run_job("feed_catch_up")


def test_retries_keep_one_id_and_the_schedule_then_switch_it_off(
    system, clock, receiver, hook, happen, deliver
):
    clock.set("2030-01-01T00:00:00Z")
    failing = hook(to := receiver(500))
    happen()
    deliver()
    waits = [5, 300, 1800, *(3600 * hours for hours in (2, 5, 10, 14, 20, 24))]
    for made, seconds in enumerate(waits, start=1):
        due = datetime.fromisoformat(failing.deliveries()[0]["nextAttemptAt"])
        assert due == clock.now() + timedelta(seconds=seconds)
        clock.advance(seconds=seconds - 1)
        send()
        assert len(to.got) == made
        clock.advance(seconds=1)
        deliver()
        Webhook(failing.secret).verify(to.got[made].body, to.got[made].headers)
    [delivery] = failing.deliveries()
    assert (delivery["status"], codes(delivery)) == ("FAILED", [500] * 10)
    assert to.ids() == [delivery["eventId"]] * 10
    assert (failing.read()["isActive"], failing.read()["offReason"]) == (False, "KEPT_FAILING")


def test_retry_after_lengthens_a_wait_up_to_a_day(clock, receiver, hook, happen, deliver):
    clock.set("2030-01-01T00:00:00Z")

    def busy(header):
        def answer(handler):
            handler.send_response(429)
            handler.send_header("retry-after", header)
            handler.end_headers()

        return hook(receiver(answer))

    expected = [
        (busy("120"), 120),
        (busy("Tue, 01 Jan 2030 01:00:00 GMT"), 3600),
        (busy("9" * 5000), 86_400),
        (busy("1"), 5),
        (busy("Mon, 01 Jan 2001 01:00:00 GMT"), 5),
        (busy("soon"), 5),
    ]
    happen()
    deliver()
    for endpoint, seconds in expected:
        due = datetime.fromisoformat(endpoint.deliveries()[0]["nextAttemptAt"])
        assert due == clock.now() + timedelta(seconds=seconds)


def test_a_failure_after_a_week_behind_a_backlog_switches_it_off(
    clock, receiver, hook, happen, deliver
):
    clock.set("2030-01-01T00:00:00Z")
    failing = hook(receiver(500))
    happen()
    deliver()
    clock.advance(days=7, seconds=1)
    deliver()
    assert failing.read()["offReason"] == "KEPT_FAILING"


def test_the_first_retry_does_not_wait_for_the_minutely_job(
    system, clock, monkeypatch, receiver, hook, happen
):
    flaky = hook(to := receiver(503))
    happen()
    system.run_job("feed_catch_up")
    system.aws.purge()
    delays, send_all = [], queue.send_all
    monkeypatch.setattr(queue, "send_all", lambda *all: (delays.append(all[2]), send_all(*all)))
    send()
    assert delays == [6]
    to.answer = 200
    clock.advance(seconds=6)
    system.drain()
    assert codes(flaky.deliveries()[0]) == [503, 200]


def test_a_410_switches_it_off_and_a_replay_fills_the_gap(host, receiver, hook, happen, deliver):
    gone = hook(to := receiver())
    happen()
    deliver()
    to.answer = 410
    happen()
    deliver()
    happen()
    deliver()
    assert (len(to.got), gone.read()["offReason"]) == (2, "GONE")
    [told] = Follower(host, types="webhook.updated").new()
    assert (told["actor"], told["changes"]["isActive"]) == (None, {"from": True, "to": False})

    to.answer, to.got = 200, []
    happen()
    switched_on = gone.change(isActive=True)
    deliver()
    assert (to.got, switched_on["offReason"]) == ([], None)
    assert gone.do("replay", after=switched_on["missedAfter"])["missedAfter"] is None
    deliver()
    assert sorted(each.event["subject"]["id"] for each in to.got) == ["t1", "t2", "t3"]


def test_a_410_from_the_url_that_it_had_before_leaves_it_on(system, receiver, hook, happen):
    new = receiver()
    old = receiver(lambda handler: (moving.change(url=new.url), handler.reply(410)))
    moving = hook(old)
    happen()
    system.run_job("feed_catch_up")
    send()
    assert moving.read()["isActive"]
    assert [(each["status"], codes(each)) for each in moving.deliveries()] == [("PENDING", [410])]


@pytest.mark.parametrize("status", [301, 307])
def test_a_redirect_is_a_failure_and_is_not_followed(receiver, hook, happen, deliver, status):
    moved = hook(to := receiver(status))
    happen()
    deliver()
    assert [each.path for each in to.got] == ["/hooks"]
    assert [(each["status"], codes(each)) for each in moved.deliveries()] == [("PENDING", [status])]


def test_a_hanging_endpoint_with_a_backlog_delays_no_other_and_holds_no_lock(
    system, sql, receiver, hook, happen
):
    hook(stuck := receiver(hang))
    hook(well := receiver(), types=["brand.*"])
    happen(3000)
    system.run_job("feed_catch_up")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(send)
        stuck.wait_for(4)
        happen(10, "brand.created")
        system.run_job("feed_catch_up")
        well.wait_for(10)
        send()
        assert len(stuck.got) == 4
        busy = "SELECT 1 FROM pg_stat_activity WHERE state = 'idle in transaction'"
        assert any(time.sleep(0.05) or not sql(busy) for _ in range(20))
        sql("UPDATE webhook_endpoints SET is_active = false")
        stuck.released.set()
        running.result()
    # Had any call run out of time before the others were served, it would have been counted.
    assert sql("SELECT max(failures) FROM webhook_deliveries") == [(0,)]


def test_a_sender_leaves_a_hanging_endpoints_backlog_for_later(
    monkeypatch, receiver, hook, happen, deliver
):
    monkeypatch.setattr(calling, "TOTAL_SECONDS", 0.2)
    stuck = hook(to := receiver(hang))
    happen(50)
    deliver()
    assert 4 <= len(to.got) < 8
    oldest = stuck.deliveries(limit=100)[-1]
    assert (oldest["status"], codes(oldest)) == ("PENDING", [None])
    assert oldest["attempts"][0]["error"] == "No answer came in time."


def test_two_senders_at_once_send_each_event_once(system, receiver, hook, happen):
    hook(to := receiver())
    happen(60)
    system.run_job("feed_catch_up")
    with ThreadPoolExecutor() as pool:
        for each in [pool.submit(send), pool.submit(send)]:
            each.result()
    assert len(to.ids()) == len(set(to.ids())) == 60


def test_what_a_killed_sender_held_is_sent_again_under_its_id(
    system, clock, monkeypatch, receiver, hook, happen, deliver
):
    kept = hook(to := receiver())
    happen(2)
    system.run_job("feed_catch_up")
    record = attempts.record

    def die_after_calling(work, made):
        if made:
            raise Unavailable("database")
        return record(work, made)

    with monkeypatch.context() as patch:
        patch.setattr(attempts, "record", die_after_calling)
        with pytest.raises(Unavailable):
            send()
    deliver()
    assert len(to.got) == 2
    clock.advance(minutes=1)
    deliver()
    assert sorted(to.ids()) == sorted([each["eventId"] for each in kept.deliveries()] * 2)
    assert len(kept.deliveries(status="DELIVERED")) == 2


def test_a_sender_that_runs_out_of_time_wakes_a_successor(
    system, monkeypatch, receiver, hook, happen
):
    hook(to := receiver())
    happen(20)
    system.run_job("feed_catch_up")
    system.aws.purge()
    with monkeypatch.context() as patch:
        patch.setattr(Work, "seconds_left", lambda _: 15 if to.got else 100)
        send()
    assert 0 < len(to.got) < 20
    system.drain()
    assert len(to.ids()) == len(set(to.ids())) == 20


def test_an_event_that_expired_fails_without_switching_it_off(system, sql, receiver, hook, happen):
    kept = hook(to := receiver())
    happen()
    system.run_job("feed_catch_up")
    sql("DELETE FROM feed_events")
    system.drain()
    assert (to.got, kept.deliveries()[0]["status"], kept.read()["isActive"]) == ([], "FAILED", True)


def test_deliveries_are_kept_for_30_days(system, clock, receiver, hook, happen, deliver):
    kept = hook(receiver())
    happen()
    deliver()
    for days, left in ((29, 1), (3, 0)):
        clock.advance(days=days)
        system.run_job("event_retention")
        assert len(kept.deliveries()) == left
