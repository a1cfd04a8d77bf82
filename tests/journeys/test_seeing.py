"""A journey's figures, its runs, and the walk that tests it."""

from datetime import datetime, timedelta
from uuid import UUID

import pytest

from handbill.journeys.admin import stats
from handbill.kit.db.work import transaction
from tests.banners.builders import ok
from tests.journeys.planner import at, message, wait
from tests.messaging.templating import faulty_fields
from tests.outreach.marketer import link
from tests.system.test_rows_read import FEW, FIRST, fill, rows_read, work

__all__ = ["work"]

NOON = datetime.fromisoformat("2030-03-01T12:00:00Z")
TOTALS = ("entered", "active", "completed", "exited", "orders", "revenue")


@pytest.fixture(autouse=True)
def noon(clock):
    clock.set(NOON.isoformat())


def figures(planner, journey):
    return ok(planner.admin.get(at(journey, "/stats")))


def runs(planner, journey, **query):
    return ok(planner.admin.get(at(journey, "/runs"), params=query))


def walk(planner, journey, **body):
    return planner.admin.post(at(journey, "/test"), json={"userId": "ada", **body})


def test_figures_add_up_over_versions_and_outlive_retention(planner, system, clock):
    hello = message(id="hello", callToAction="Shop", callToActionUrl="/shop")
    journey = planner.journey(hello, wait(id="old"), exitOn=["order.placed"])
    planner.person("ada")
    planner.person("bo")
    planner.settle()
    planner.edit(journey, steps=[hello, wait(120, id="new")])
    planner.person("cy")
    mail = next(each for each in planner.settle() if each["to"] == "ada@example.com")
    clock.advance(minutes=5)
    system.client.get(link(mail, "click"))
    system.drain()
    clock.advance(minutes=60 - 6)
    order = {"customerId": "ada", "lines": [{"productId": "tea", "quantity": 2, "unitPrice": 450}]}
    planner.host.put("/host/orders/1", json=order).raise_for_status()
    planner.settle()
    clock.advance(minutes=2)
    planner.settle()

    shown = figures(planner, journey)
    assert [shown[name] for name in TOTALS] == [3, 1, 1, 1, 1, 900]
    columns = ("id", "path", "people", "active", "sends", "clicks", "revenue")
    assert [tuple(step[name] for name in columns) for step in shown["steps"]] == [
        ("hello", "steps[0]", 3, 0, 3, 1, 900),
        ("new", "steps[1]", 1, 1, 0, 0, 0),
        ("old", None, 2, 0, 0, 0, 0),
    ]
    with transaction() as reading:
        [totals] = stats.totals_of(reading, [UUID(journey["id"])]).values()
    assert dict(totals) == {name: shown[name] for name in TOTALS}
    assert system.run_job("audit")["listed"] == []

    planner.do(journey, "pause")
    clock.advance(days=401)
    expired = system.run_job("event_retention")
    assert (expired["journey_runs"], expired["single_messages"]) == (2, 3)
    assert figures(planner, journey) == shown
    assert "takes each person once" in runs(planner, journey, userId="bo")["whyNoRun"]
    assert system.run_job("audit")["listed"] == []


@pytest.mark.parametrize("plans", ["force_custom_plan", "force_generic_plan"])
def test_figures_read_no_run_that_has_ended(planner, work, plans):
    id = UUID(planner.draft()["id"])
    status = "CASE WHEN n <= 5 THEN 'ACTIVE' ELSE 'COMPLETED' END"
    work.run("TRUNCATE journey_runs")  # Dead entries from earlier tests would sway the planner.
    fill(work, "journey_runs", journey_id=f"'{id}'", version_id=f"'{FIRST}'", status=status)
    work.run(f"SET LOCAL plan_cache_mode = {plans}")
    assert rows_read(work, "journey_runs", lambda: stats.get_stats(work, id)) < FEW


def test_a_run_says_where_it_is_and_when_it_goes_on_by_the_real_clock(planner, clock):
    pause = {"type": "wait_for", "id": "buy", "event": "order.placed", "minutes": 60}
    journey = planner.journey(message(id="hello"), pause)
    planner.person("ada")
    planner.person("bo", marketingOptOut=True)
    planner.settle()
    [run] = runs(planner, journey, userId="bo")["data"]
    assert (run["step"], run["why"]) == ("buy", "It waits for order.placed")
    hello, buy = run["steps"]
    assert (hello["message"]["status"], buy["message"]) == ("SKIPPED", None)
    assert hello["message"]["detail"] == "Opted out of marketing"

    planner.do(journey, "pause")
    page = runs(planner, journey, limit=1)
    assert (page["meta"]["total"], page["whyNoRun"]) == (2, None)
    assert [(each["why"], each["dueAt"]) for each in page["data"]] == [
        ("The journey is paused", None)
    ]
    clock.advance(days=7)
    planner.do(journey, "activate")
    [run] = runs(planner, journey, userId="ada")["data"]
    late = datetime.fromisoformat(run["dueAt"]) - (NOON + timedelta(days=7, hours=1))
    assert abs(late) < timedelta(minutes=1)
    assert run["steps"][0]["message"]["status"] == "SENT"


def test_a_user_with_no_run_is_told_why(planner, clock):
    planner.person("early", segments=["club"])
    planner.person("outsider")
    clock.advance(minutes=1)
    journey = planner.draft(audience={"segment": "club"})
    assert "is a draft" in runs(planner, journey, userId="early")["whyNoRun"]
    planner.do(journey, "activate")
    planner.settle()
    for user, why in {"early": "has not come", "outsider": "not fit", "nobody": "no user"}.items():
        assert why in runs(planner, journey, userId=user)["whyNoRun"]


def test_a_walk_of_a_draft_sees_its_own_labels_and_leaves_nothing_behind(planner, system, sql):
    planner.person("ada", name="Ada", marketingOptOut=True)
    coupon = ok(
        planner.admin.post(
            "/api/admin/promotions",
            json={"code": "TEN", "discountType": "percentage", "discountValue": 10},
        ),
        201,
    )
    gift = message("{{ user.name }}, {{ event.n }}", promotionId=coupon["id"], uniqueCodes=True)
    journey = planner.draft(
        {"type": "label", "add": ["met"]},
        {"type": "emit", "name": "met"},
        wait(30),
        {"type": "branch", "if": {"segment": "met"}, "then": [gift], "else": [message("No")]},
        {"type": "wait_for", "event": "order.placed", "minutes": 60, "else": [message("Late")]},
    )
    system.drain()
    tables = ("users", "feed_events", "deliveries", "promotion_codes", "journey_runs")

    def stored():
        return [sql(f"SELECT CAST(each AS text) FROM {name} AS each") for name in tables]

    before = stored()
    walked = ok(walk(planner, journey, event={"n": 7}))
    assert [(step["path"], step["afterMinutes"], step["took"]) for step in walked["path"]] == [
        ("steps[0]", 0, None),
        ("steps[1]", 0, None),
        ("steps[2]", 0, None),
        ("steps[3]", 30, "then"),
        ("steps[3].then[0]", 30, None),
        ("steps[4]", 30, "else"),
        ("steps[4].else[0]", 90, None),
    ]
    assert [each["subject"] for each in walked["messages"]] == ["Ada, 7", "Late"]
    assert walked["messages"][0]["whyNotSent"] == "Opted out of marketing"
    assert ok(walk(planner, journey, awaited=["order.placed"]))["path"][-1]["took"] == "then"
    system.drain()
    assert (stored(), planner.outbox()) == (before, [])


def test_a_walk_needs_a_user_who_exists_and_the_right_to_see_users(planner, signed_in):
    journey = planner.draft()
    assert walk(planner, journey).status_code == 404
    assert faulty_fields(walk(planner, journey, event=[])) == ["event"]
    planner.person("ada")
    staff = signed_in("STAFF", permissions=["Outreach_READ"])
    assert staff.post(at(journey, "/test"), json={"userId": "ada"}).status_code == 403
