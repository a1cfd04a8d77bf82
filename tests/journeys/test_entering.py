"""Who enters a journey, and when."""

from datetime import timedelta

import pytest
from sqlalchemy import text

from handbill.audience import stand_ins
from handbill.journeys import entering, existing_members
from handbill.journeys.tables import Journey
from handbill.kit.db.work import transaction
from handbill.kit.feed.readers import follow
from handbill.segments import compiling, members
from tests.banners.builders import ok
from tests.journeys.happening import LOG, VIEWED
from tests.journeys.planner import at, wait
from tests.racing import together
from tests.segments.upkeep import IN_MY, IN_SG, did, ordered
from tests.statements import recorded_statements

ORDERED = {"event": "order.placed"}
CSV = {"content-type": "text/csv"}


def test_an_event_starts_a_run_for_a_customer_who_fits_where_and_the_audience(scene):
    trigger = VIEWED | {"where": {"size": 1}}
    journey = scene.journey(trigger=trigger, audience=IN_SG)
    for user in "abcd":
        scene.person(user, country="SG")
    scene.person("abroad", country="MY")
    scene.person("clerk", country="SG", role="STAFF")
    for user, size in {"a": 1, "b": 1.0, "c": True, "d": "1", "abroad": 1, "clerk": 1}.items():
        scene.did(user, size=size)
    scene.person("a", country="MY")
    scene.person("a", country="SG")

    assert scene.runs(journey) == ["a ACTIVE", "b ACTIVE"]
    assert scene.sql("SELECT event FROM journey_runs WHERE user_id = 'a'") == [({"size": 1},)]


def test_activity_cannot_pass_for_an_event_of_the_feed(scene):
    journey = scene.journey(trigger=ORDERED)
    scene.did("a", "order.placed")
    scene.ordered("nobody")

    assert scene.runs(journey) == []


def test_only_what_came_while_it_was_active_counts_however_late_it_is_read(scene):
    scene.did("before")
    journey = scene.planner.draft(wait(), trigger=VIEWED)
    scene.did("draft")
    scene.planner.do(journey, "activate")
    scene.did("active")
    scene.planner.do(journey, "pause")
    scene.did("paused")
    assert scene.runs(journey) == ["active ACTIVE"]

    scene.did("paused-and-unread")
    scene.planner.do(journey, "activate")
    scene.did("resumed")
    assert scene.runs(journey) == ["active ACTIVE", "resumed ACTIVE"]


def test_a_new_trigger_counts_from_its_edit_and_other_edits_lose_nobody(scene):
    journey = scene.journey(trigger=VIEWED)
    scene.did("a", "Liked")
    scene.planner.edit(journey, trigger={"event": "Liked"})
    scene.did("b", "Liked")
    scene.planner.edit(journey, steps=[wait(5)])

    assert scene.runs(journey) == ["b ACTIVE"]


def test_imports_and_old_events_change_segments_and_start_nothing(scene):
    for name, rule in {"sg": IN_SG, "buyers": ordered(), "viewers": did("Viewed")}.items():
        scene.define(name, rule)
    triggers = [{"segment": name} for name in ("SG", "buyers", "viewers")]
    journeys = [scene.journey(trigger=each) for each in [*triggers, ORDERED, VIEWED]]
    scene.person("a")
    scene.person("b")
    scene.run()
    welcome = scene.journey()
    ok(scene.host.post("/host/users/import", content="id,country\nc,SG\n", headers=CSV))
    lines = [{"productId": "hat", "quantity": 1, "unitPrice": 500}]
    today = {"id": "o", "customerId": "c", "lines": lines, "placedAt": scene.ago().isoformat()}
    ok(scene.host.post("/host/orders/import", json=[today]))
    for user, hours in {"a": 73, "b": 71}.items():
        scene.ordered(user, hours_ago=hours)
        scene.did(user, hours_ago=hours)

    assert [scene.runs(each) for each in [welcome, *journeys]] == [[], []] + [["b ACTIVE"]] * 4
    assert [scene.members(name) for name in ("sg", "buyers", "viewers")] == ["c", "abc", "ab"]


def test_a_user_who_joined_long_ago_or_is_known_only_by_old_activity_is_not_new(scene):
    journey = scene.journey()
    for user, hours in {"old": 73, "new": 71}.items():
        scene.person(user, createdAt=scene.ago(hours).isoformat())
        scene.did(f"{user}-visitor", hours_ago=hours)

    assert scene.runs(journey) == ["new ACTIVE", "new-visitor ACTIVE"]


def test_a_user_who_joined_long_ago_starts_nothing_by_a_segment_until_they_act(scene):
    for name, rule in {"sg": IN_SG, "idle": {"not": ordered()}, "buyers": ordered()}.items():
        scene.define(name, rule)
    journeys = [scene.journey(trigger={"segment": name}) for name in ("sg", "idle", "buyers")]
    for user, country in {"old": "SG", "buyer": "SG", "mover": "MY"}.items():
        scene.person(user, country=country, createdAt=scene.ago(73).isoformat())
    scene.person("new", country="SG")
    scene.ordered("buyer")
    scene.run()
    scene.person("mover", country="SG")

    assert [scene.runs(each) for each in journeys] == [
        ["mover ACTIVE", "new ACTIVE"],
        ["new ACTIVE"],
        ["buyer ACTIVE"],
    ]


@pytest.mark.parametrize("fault", ["1 / 0 = 1", "pg_sleep(5) IS NULL"], ids=["fails", "is slow"])
def test_an_audience_that_cannot_be_judged_holds_up_no_other_journey(scene, monkeypatch, fault):
    bad, good = scene.journey(audience=IN_SG), scene.journey()
    monkeypatch.setattr(compiling, "condition", lambda *_: text(fault))
    monkeypatch.setattr(members, "STATEMENT_SECONDS", 0.1)
    scene.person("a", country="SG")
    scene.person("b", country="SG")

    assert (scene.runs(bad), scene.runs(good)) == ([], ["a ACTIVE", "b ACTIVE"])


def test_joining_twice_is_one_run_ever_and_an_edit_of_the_rule_is_no_joining(scene):
    scene.define("near", IN_SG)
    journey = scene.journey(wait(1), trigger={"segment": "near"})
    scene.person("b", country="MY")
    for country in ("SG", "MY", "SG"):
        scene.person("a", country=country)
        scene.run()
        scene.clock.advance(days=40)
    scene.sql("DELETE FROM journey_runs WHERE status <> 'ACTIVE'")
    scene.define("near", {"any": [IN_SG, IN_MY]})
    for country in ("TH", "SG"):
        scene.person("a", country=country)
        scene.run()

    assert scene.members("near") == "ab"
    assert scene.runs(journey) == []
    assert scene.entered(journey) == 1


def test_reentry_needs_the_days_to_pass_and_the_run_to_end(scene):
    journey = scene.journey(wait(3 * 24 * 60), trigger=VIEWED, reentryDays=2, exitOn=["Left"])

    def entered_after(hours, *names):
        scene.clock.advance(hours=hours)
        for name in names:
            scene.did("a", name)
        return len(scene.runs(journey))

    assert entered_after(0, "Viewed", "Viewed") == 1
    assert entered_after(49, "Viewed") == 1
    assert entered_after(1, "Viewed", "Left", "Viewed") == 2
    assert entered_after(47, "Left", "Viewed") == 2
    assert entered_after(1, "Viewed") == 3


@pytest.mark.parametrize("reentry", [{}, {"reentryDays": 1}])
def test_entries_at_the_same_moment_make_one_run(scene, reentry):
    journey = scene.journey(trigger=VIEWED, **reentry)

    def enter(days):
        with transaction() as work:
            when = work.now + timedelta(days=days)
            entrants = [entering.Entrant(user, when, when, {}) for user in "abc"]
            return len(entering.enter(work, work.session.get(Journey, journey["id"]), entrants))

    assert sum(together(*(lambda days=days: enter(days) for days in (0, 0, 2, 4)))) == 3
    assert scene.entered(journey) == 3


def test_existing_members_enter_only_if_asked_and_as_many_as_were_counted(scene, monkeypatch):
    monkeypatch.setattr(existing_members, "BATCH", 300)
    monkeypatch.setattr(existing_members, "TURN_SECONDS", 0)
    scene.add_users([f"user-{number}" for number in range(1000)])
    scene.add_users(["abroad"], "MY")
    scene.sql("UPDATE users SET language = 'de' WHERE id LIKE 'user-_'")
    scene.sql("UPDATE users SET role = 'STAFF' WHERE id = 'user-10'")
    scene.define("sg", IN_SG)
    audience = {"not": {"field": "language", "op": "eq", "value": "de"}}
    fields = {"trigger": {"segment": "sg"}, "audience": audience}
    unasked, asked = scene.journey(**fields), scene.planner.draft(wait(), **fields)

    def counted():
        return ok(scene.planner.admin.get(at(asked, "/existing-members")))

    assert counted() == {"count": 989, "isFilling": False}
    scene.planner.do(asked, "activate", includeExisting=True)
    scene.run()
    scene.planner.do(asked, "pause")
    so_far = len(scene.runs(asked))
    assert 0 < so_far <= 300
    assert counted()["count"] == 989 - so_far
    scene.planner.do(asked, "activate")
    scene.planner.settle()

    assert (scene.entered(unasked), scene.entered(asked), counted()["count"]) == (0, 989, 0)
    assert scene.sql("SELECT * FROM journey_intakes") == []


def test_anonymous_activity_and_a_guests_order_count_once_they_are_a_users(scene):
    scene.person("a")
    browsing, buying = scene.journey(trigger=VIEWED), scene.journey(trigger=ORDERED)
    reminder = scene.journey(trigger=VIEWED, exitOn=["order.placed"])
    scene.as_guest("phone")
    assert [scene.runs(each) for each in (browsing, buying)] == [[], []]

    scene.signed_in("a", "phone")

    assert scene.runs(browsing) == scene.runs(buying) == ["a ACTIVE"]
    assert scene.runs(reminder) == ["a EXITED"]


@pytest.mark.parametrize("by_import", [False, True])
def test_a_user_goes_on_with_the_run_of_the_stand_in_whom_they_replace(scene, by_import):
    emails = "email\na@example.com\nb@example.com\n"
    ok(scene.host.post("/host/users/import", content=emails, headers=CSV))
    journey = scene.journey(trigger=VIEWED)
    other = stand_ins.id_for("b@example.com")
    for user in (stand_ins.id_for("a@example.com"), other, "b"):
        scene.did(user)
    scene.run()
    if by_import:
        both = "id,email\na,a@example.com\nb,b@example.com\n"
        ok(scene.host.post("/host/users/import", content=both, headers=CSV))
    else:
        scene.person("a")
        scene.person("b")

    assert sorted(scene.runs(journey)) == ["a ACTIVE", "b ACTIVE", "b EXITED"]
    assert scene.sql("SELECT user_id FROM journey_entries ORDER BY 1") == [("a",), ("b",)]


def test_someone_who_is_erased_before_their_trigger_is_read_does_not_enter(scene):
    journey = scene.journey()
    scene.person("a")
    scene.host.delete("/host/users/a").raise_for_status()

    assert scene.runs(journey) == []


@pytest.mark.parametrize("name", ["Ignored", "Viewed", "Left", "Liked"])
def test_a_batch_costs_as_many_statements_as_one_event(scene, name):
    waiting = {"type": "wait_for", "event": "Liked", "minutes": 60}
    scene.journey(waiting, trigger=VIEWED, exitOn=["Left", "order.placed"], audience=IN_SG)

    def statements(users):
        scene.add_users(users)
        if name in ("Left", "Liked"):
            scene.all_did(users, "Viewed")
        scene.run()
        scene.all_did(users, name)
        with transaction() as work, recorded_statements() as recorded:
            assert follow(work, LOG) == {LOG.name: len(users)}
        return len(recorded)

    assert statements(["a"]) == statements([f"user-{number}" for number in range(200)])
