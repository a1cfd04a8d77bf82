"""Erasing, exporting and watching runs."""

from uuid import UUID

import pytest

from handbill.host import erasure
from handbill.journeys import entering, stepping
from handbill.journeys.tables import Journey
from handbill.kit.auth.access import Actor
from handbill.kit.db.work import transaction
from tests.banners.builders import ok
from tests.exports.warehouse import Warehouse
from tests.journeys.planner import at, message, wait
from tests.racing import held_up

USER = "ada-lovelace"


def traces(sql):
    return [
        row
        for table in ("journey_runs", "journey_entries", "deliveries")
        for row in sql(f"SELECT * FROM {table} AS each WHERE CAST(each AS text) LIKE '%{USER}%'")
    ]


def totals(planner, journey):
    shown = ok(planner.admin.get(at(journey, "/stats")))
    return [shown[name] for name in ("entered", "active", "completed", "exited")]


def test_an_erased_users_runs_end_and_keep_nothing_of_them(planner, system, clock, sql):
    short, long = planner.journey(), planner.journey(message(), wait(), message("Again"))
    planner.person(USER)
    planner.person("bo")
    planner.settle()
    assert traces(sql)
    planner.host.delete(f"/host/users/{USER}").raise_for_status()
    assert traces(sql) == []
    assert USER not in str(planner.events("journey.exited"))
    clock.advance(hours=1)
    assert [each["to"] for each in planner.settle()[4:]] == ["bo@example.com"]
    assert (totals(planner, short), totals(planner, long)) == ([2, 0, 2, 0], [2, 0, 1, 1])
    [run] = ok(planner.admin.get(at(long, "/runs?status=EXITED")))["data"]
    assert (run["why"], run["steps"][0]["message"]["status"]) == ("Erased", "SENT")
    assert system.run_job("audit")["listed"] == []


@pytest.mark.parametrize("erases_first", [True, False])
@pytest.mark.parametrize("beside", ["a step", "an entry"])
def test_erasure_beside_a_worker_leaves_nothing(planner, system, sql, beside, erases_first):
    planner.person(USER)
    journey = planner.journey({"type": "label", "add": ["met"]}, message(), wait())
    id = UUID(journey["id"])

    def enter():
        with transaction() as work:
            entering.lock(work)
            row = work.session.get_one(Journey, id)
            found = entering.in_audience(work, row, [USER])
            entrants = [entering.Entrant(each, work.now, work.now, {"of": each}) for each in found]
            entering.enter(work, row, entrants)

    def step():
        with transaction() as work:
            stepping.take_turn(work, id)

    def erase():
        with transaction(Actor(id="host", roles=frozenset({"SERVICE"}))) as work:
            erasure.erase(work, USER)

    if beside == "a step":
        enter()
    calls = [erase, step if beside == "a step" else enter]
    # This stops each of them halfway.
    blocker = "LOCK TABLE journey_counts, deliveries IN SHARE MODE"
    held_up(system.postgres, blocker, *(calls if erases_first else reversed(calls)))
    assert (traces(sql), planner.settle()) == ([], [])
    entered = int(beside == "a step" or not erases_first)
    assert totals(planner, journey) == [entered, 0, 0, entered]


def test_a_late_run_is_named_and_measured_unless_it_is_paused(planner, system, clock, capsys):
    journey = planner.journey(wait(60))
    planner.person()
    planner.settle()
    planner.do(journey, "pause")
    clock.advance(days=1)
    assert system.run_job("audit")["listed"] == []
    assert "oldest_due_run_seconds" not in system.run_job("feed_catch_up")
    planner.do(journey, "activate")
    system.drain()
    clock.advance(minutes=60 + 14)
    assert system.run_job("audit")["listed"] == []

    clock.advance(minutes=6, seconds=5)
    [run] = ok(planner.admin.get(at(journey, "/runs")))["data"]
    [named] = system.run_job("audit")["listed"]
    assert named["subject"] == f"run {run['id']} of journey {journey['id']}"
    assert (named["figure"], named["recorded"]) == ("minutes overdue", 20)
    assert system.run_job("feed_catch_up")["oldest_due_run_seconds"] // 60 == 20
    assert '"OldestDueRunSeconds":[12' in capsys.readouterr().out
    assert system.run_job("audit")["listed"] == []


def test_ended_runs_and_their_messages_are_exported(planner, system, clock, tmp_path):
    journey = planner.journey(message(id="hello"))
    planner.person()
    planner.settle()
    clock.advance(days=1)
    system.run_job("data_export")
    joined = """
    SELECT run.journey_id, run.user_id, run.status, path, step, sent.status
    FROM journey_runs AS run JOIN journey_messages AS sent ON run_id = run.id"""
    found = Warehouse(system, tmp_path)(joined)
    assert found == [(journey["id"], "ada", "COMPLETED", '["hello"]', "hello", "SENT")]
