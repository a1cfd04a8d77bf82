"""Events that end a run or cut its wait short, and journeys that trigger each other."""

from functools import partial
from uuid import UUID

import pytest

from handbill.journeys import chains, stepping
from handbill.kit.db.work import transaction
from tests.banners.builders import ok
from tests.journeys.happening import FEED, LOG, VIEWED
from tests.journeys.planner import message, wait
from tests.racing import held_up, together

DAY = 24 * 60


def wait_for(event, then=None):
    sides = {"then": [then or message("Came")], "else": [message("Never came")]}
    return {"type": "wait_for", "event": event, "minutes": 60, **sides}


def sent(scene):
    return sorted(f"{mail['to'][0]}: {mail['subject']}" for mail in scene.planner.settle())


@pytest.mark.parametrize("later_steps", [[], [wait(3 * DAY)]], ids=["completed", "active"])
@pytest.mark.parametrize("held_by", ["quiet hours", "the queue"])
def test_an_exit_stops_a_message_that_is_waiting(scene, held_by, later_steps):
    scene.clock.set("2031-03-03T23:00:00")
    if held_by == "quiet hours":
        quiet = {"quietFrom": "22:00", "quietUntil": "08:00"}
        ok(scene.planner.admin.put("/api/admin/sending-rules", json=quiet))
    scene.journey(message(), *later_steps, exitOn=["order.placed"])
    scene.person("a")
    scene.person("b")
    scene.run()
    if held_by == "quiet hours":
        assert sent(scene) == []
    scene.ordered("a")
    scene.run()
    scene.clock.advance(hours=10)
    scene.planner.dispatch()

    assert sent(scene) == ["b: Hello"]
    [(status, why)] = scene.sql("SELECT status, detail FROM deliveries WHERE user_id = 'a'")
    assert (status, "order.placed" in why) == ("SKIPPED", True)


@pytest.mark.parametrize("readers", [(FEED, LOG), (LOG, FEED), ()], ids=["feed", "log", "at once"])
def test_an_exit_counts_if_it_followed_the_trigger_whichever_log_is_read_first(scene, readers):
    happen = {"Viewed": scene.did, "order.placed": scene.ordered}
    happen |= {"Left": partial(scene.did, name="Left")}
    pairs = [("Viewed", "Left"), ("Viewed", "order.placed"), ("order.placed", "Left")]
    journeys = [scene.journey(trigger={"event": one}, exitOn=[other]) for one, other in pairs]
    for user, names in {"a": list(happen), "b": reversed(happen)}.items():
        scene.person(user)
        for name in names:
            happen[name](user)
    scene.read(*readers)
    together(partial(scene.read, FEED), partial(scene.read, LOG))

    assert [scene.runs(each) for each in journeys] == [["a EXITED", "b ACTIVE"]] * 3


def test_an_exit_that_is_reported_late_counts_unless_it_is_history(scene):
    journey = scene.journey(exitOn=["order.placed"])
    scene.person("a")
    scene.person("b")
    scene.run()
    scene.ordered("a", hours_ago=1)
    scene.ordered("b", hours_ago=73)

    assert scene.runs(journey) == ["a EXITED", "b ACTIVE"]


@pytest.mark.parametrize("in_one_batch", [False, True])
def test_an_event_that_is_trigger_and_exit_ends_the_run_before_and_not_its_own(scene, in_one_batch):
    fields = {"trigger": {"event": "order.placed"}, "exitOn": ["order.placed"]}
    once = scene.journey(wait(9 * DAY), **fields)
    again = scene.journey(wait(9 * DAY), **fields, reentryDays=1)
    scene.person("a")
    scene.ordered("a")
    if not in_one_batch:
        assert scene.runs(once) == ["a ACTIVE"]
    scene.clock.advance(days=2)
    scene.ordered("a")

    assert scene.runs(once) == ["a EXITED"]
    assert scene.runs(again) == ["a EXITED", "a ACTIVE"]


def test_a_run_exits_by_its_own_version_and_during_a_pause(scene):
    journey = scene.journey(trigger=VIEWED, exitOn=["Left"])
    scene.did("old")
    scene.run()
    scene.planner.edit(journey, exitOn=[])
    scene.did("new")
    scene.planner.do(journey, "pause")
    scene.did("old", "Left")
    scene.did("new", "Left")

    assert scene.runs(journey) == ["new ACTIVE", "old EXITED"]


def test_an_exit_does_not_deadlock_with_a_pause_that_puts_its_message_off(scene):
    journey = scene.journey(message(), wait(), exitOn=["order.placed"])
    scene.person("a")
    scene.run()
    scene.person("b")
    scene.ordered("a")
    scene.planner.do(journey, "pause")

    def put_off():
        with transaction() as work:
            stepping.take_turn(work, UUID(journey["id"]))

    blocker = "SELECT FROM journey_runs FOR UPDATE"
    held_up(scene.system.postgres, blocker, partial(scene.read, FEED), put_off)

    assert scene.runs(journey) == ["a EXITED", "b ACTIVE"]
    assert scene.sql("SELECT status FROM deliveries") == [("SKIPPED",)]


def test_an_event_cuts_a_wait_for_short_also_during_a_pause(scene):
    journey = scene.journey(wait_for("Liked"))
    for user in "abc":
        scene.person(user)
    scene.run()
    scene.did("a", "Liked")
    assert sent(scene) == ["a: Came"]
    scene.planner.do(journey, "pause")
    scene.clock.advance(days=7)
    scene.did("b", "Liked")
    assert sent(scene) == ["a: Came"]
    scene.planner.do(journey, "activate")
    assert sent(scene) == ["a: Came", "b: Came"]
    scene.clock.advance(hours=1)
    assert sent(scene) == ["a: Came", "b: Came", "c: Never came"]


def test_an_event_just_before_a_wait_for_counts_but_not_the_trigger_or_an_earlier_one(scene):
    scene.journey(wait_for("order.placed", wait_for("Viewed")), trigger=VIEWED)
    for user in "abcd":
        scene.person(user)
    scene.ordered("b")
    for user in "abcd":
        scene.did(user)
    scene.ordered("a")
    scene.ordered("c")
    scene.did("a")
    scene.read(FEED, LOG)
    scene.ordered("d")
    scene.did("d")

    assert sent(scene) == ["a: Came", "d: Came"]


def test_an_event_during_an_earlier_wait_does_not_count_but_one_after_its_end_does(scene):
    scene.journey(wait(10), wait_for("Liked"))
    scene.person("a")
    scene.person("b")
    scene.run()
    scene.did("a", "Liked")
    scene.clock.advance(minutes=10)
    scene.did("b", "Liked")

    assert sent(scene) == ["b: Came"]


def by_event(scene, own, other):
    trigger = {"event": "journey.step", "where": {"name": own}}
    return trigger, {"type": "emit", "name": other}


def by_label(scene, own, other):
    scene.define(f"has-{own}", {"segment": own})
    return {"segment": f"has-{own}"}, {"type": "label", "add": [other], "remove": [own]}


@pytest.mark.parametrize("link", [by_event, by_label])
def test_journeys_that_trigger_each_other_stop_and_say_so(scene, link):
    for own, other in [("ping", "pong"), ("pong", "ping")]:
        trigger, step = link(scene, own, other)
        scene.journey(wait(DAY), step, trigger=trigger, reentryDays=1)
    scene.journey(step)
    scene.person("a")
    for _ in range(chains.LONGEST + 1):
        scene.planner.settle()
        scene.clock.advance(days=1)

    runs = scene.sql("SELECT depth, status, reason FROM journey_runs ORDER BY id")
    assert runs[:-1] == [(depth, "COMPLETED", None) for depth in range(chains.LONGEST)]
    assert runs[-1] == (chains.LONGEST, "EXITED", chains.TOO_LONG)
